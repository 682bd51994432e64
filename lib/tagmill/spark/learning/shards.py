"""Shards that are featurised once and stay on the executors, one a partition.

`total` sums their results on the executors too: each of several tasks owns a range of keys, and sums it over all the
shards. So the driver receives each row once, however many shards there are.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import RDD
from pyspark.serializers import NoOpSerializer
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.learn.data.arrays import Shard
from tagmill.learn.data.shards import FAN_IN, Work, make_shard, run_work, sum_in_tree
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Part, Result, State, StateHere
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import joined
from tagmill.spark import files
from tagmill.spark.inputs.packs import Ranks, pack, unpack, unpack_all
from tagmill.spark.learning.exchange import open_exchange
from tagmill.spark.learning.owners import hold, in_ranges
from tagmill.spark.learning.resident import Resident
from tagmill.spark.versions import partition_by_number
from tagmill.spark.workers import settle

_SENT_DIRECTLY = 2
"""With so few shards, their sum is hardly smaller than their results, and is not worth a shuffle."""
_MOST_OWNERS = 32
"""Every shard fetches a file from each owner, and leaves one for each."""


def _deal(packs: DataFrame, ranks: Ranks, count: int) -> RDD:
    """Packs, each in its shard's own partition. Sentences are dealt by their rank."""

    def split(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in unpack_all(batches):
            numbers = ranks.rank(np.asarray(batch["position"])) % count
            for number in np.unique(numbers).tolist():
                part = pack(batch.take(np.flatnonzero(numbers == number)))
                yield part.select(["sentences"]).append_column("shard", pa.array([number], pa.int32()))

    dealt = partition_by_number(packs.mapInArrow(split, "sentences binary, shard int"), count, F.col("shard"))
    spark = packs.sparkSession
    as_bytes = files.java_class(spark, "org.apache.spark.sql.Encoders").BINARY()
    rows = getattr(dealt.select("sentences")._jdf, "as")(as_bytes).toJavaRDD()
    return RDD(rows, spark.sparkContext, NoOpSerializer())


def _sum(numbered: Iterable[tuple[int, Result]]) -> Result:
    results = dict(numbered)
    return sum_in_tree(results.pop, len(results))


def _sum_range(received: Iterable[tuple[int, tuple[int, Result]]]) -> Iterator[Result]:
    yield _sum(numbered for _, numbered in received)
    settle()


class SparkShards:
    """A context manager, which frees the executors' disks on leaving."""

    def __init__(self, space: Space, packs: DataFrame, ranks: Ranks, count: int, settings: TrainSettings) -> None:
        self.count = count
        self._context = packs.sparkSession.sparkContext
        self._space = shared_space = self._context.broadcast(space)

        def featurise(number: int, rows: Iterable[bytes]) -> Shard:
            table = pa.Table.from_batches(map(unpack, rows)).sort_by("position")
            return make_shard(shared_space.value, table, number, settings)

        self._shards = Resident(_deal(packs, ranks, count), featurise)
        self._exchange = open_exchange(self._shards) if count > 1 else None

    def hold(self, whole: Part, watched: np.ndarray) -> State:
        """On the driver if there is nothing to mix, or no exchange."""
        if self._exchange is None:
            return StateHere(whole, watched, self.total)
        owners = min(self.count, self._context.defaultParallelism, _MOST_OWNERS)
        return hold(self._exchange, self.count, self._space, owners, whole, watched)

    def total(self, work: Work, shared: Any) -> Result:
        sent, space = self._context.broadcast(shared), self._space
        # No task receives more than FAN_IN shards send.
        owners = max(min(self.count, self._context.defaultParallelism), -(-self.count // FAN_IN))

        def whole(number: int, shard: Shard) -> Iterator[tuple[int, Result]]:
            yield number, run_work(work, shard, number, space.value.dense, sent.value)
            settle()

        def by_owner(number: int, shard: Shard) -> Iterator[tuple[int, tuple[int, Result]]]:
            for _, result in whole(number, shard):
                yield from ((owner, (number, part)) for owner, part in enumerate(in_ranges(result, owners)))

        try:
            if self.count <= _SENT_DIRECTLY:
                return _sum(self._shards.map(whole).collect())
            ranges = self._shards.map(by_owner).partitionBy(owners, int).mapPartitions(_sum_range).collect()
            return ranges[0]._replace(rows=joined(each.rows for each in ranges))
        finally:
            sent.destroy()

    def __enter__(self) -> "SparkShards":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._exchange:
            self._exchange.free()
        self._shards.free(copies=error is None)
        self._space.unpersist()
