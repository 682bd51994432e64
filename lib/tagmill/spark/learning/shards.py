"""Shards that are featurised once and stay on the executors, one in each partition of an RDD.

Their results are summed on the executors too: each of several reducers sums one range of keys over all the shards. So
the driver receives each row once, however many shards there are.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.learn.compression import compress, decompress
from tagmill.learn.data.arrays import Shard
from tagmill.learn.data.shards import FAN_IN, Work, make_shard, run_work, sum_in_tree
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Result
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import joined
from tagmill.spark.inputs.packs import Ranks, pack, unpack, unpack_all
from tagmill.spark.learning.cache import PartitionCache
from tagmill.spark.versions import partition_by_number
from tagmill.spark.workers import settle

if TYPE_CHECKING:
    from pyspark import RDD

_SENT_DIRECTLY = 2
"""With so few shards, their sum is hardly smaller than their results, and is not worth a shuffle."""
_LEAST_HASH = 1 << 62


def _partition_by_shard(packs: DataFrame, ranks: Ranks, count: int) -> "RDD":
    """Deal the sentences to the shards in turn, and return each shard's serialised batches in its own partition."""

    def split(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in unpack_all(batches):
            numbers = ranks.rank(np.asarray(batch["position"])) % count
            for number in np.unique(numbers).tolist():
                part = pack(batch.take(np.flatnonzero(numbers == number)))
                yield part.select(["sentences"]).append_column("shard", pa.array([number], pa.int32()))

    dealt = partition_by_number(packs.mapInArrow(split, "sentences binary, shard int"), count, F.col("shard"))
    return dealt.rdd.map(lambda row: bytes(row.sentences))


def split_by_key(result: Result, count: int) -> list[Result]:
    """Split a result into ranges of keys, which are hashes and so spread evenly. The first keeps loss and size."""
    starts = np.searchsorted(result.rows.keys, _LEAST_HASH + np.arange(1, count) * (_LEAST_HASH // count))
    first, *others = (result.rows.where(slice(*ends)) for ends in itertools.pairwise([0, *starts, None]))
    return [result._replace(rows=first), *map(Result, others)]


def _sum(numbered: Iterable[tuple[int, bytes]]) -> Result:
    results = dict(numbered)
    return sum_in_tree(lambda number: decompress(results.pop(number)), len(results))


def _sum_range(received: Iterable[tuple[int, tuple[int, bytes]]]) -> Iterator[bytes]:
    yield compress(_sum(numbered for _, numbered in received))
    settle()


class _Compressed:
    """A value that travels compressed, and is itself again once a worker has unpickled it."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return decompress, (compress(self._value),)


class SparkShards:
    """Shards on the executors. Leaving the context frees the executors' disks."""

    def __init__(self, space: Space, packs: DataFrame, ranks: Ranks, count: int, settings: TrainSettings) -> None:
        self.count = count
        self._context = packs.sparkSession.sparkContext
        self._space = shared_space = self._context.broadcast(space)

        def featurise(number: int, rows: Iterable[bytes]) -> Shard:
            table = pa.Table.from_batches(map(unpack, rows)).sort_by("position")
            return make_shard(shared_space.value, table, number, settings)

        self._shards = PartitionCache(_partition_by_shard(packs, ranks, count), featurise)

    def total(self, work: Work, shared: Any) -> Result:
        """Broadcast `shared`, run `work` on every shard, and sum the results."""
        sent, space = self._context.broadcast(_Compressed(shared)), self._space
        # No reducer receives more than FAN_IN shards send.
        reducers = max(min(self.count, self._context.defaultParallelism), -(-self.count // FAN_IN))
        is_direct = self.count <= _SENT_DIRECTLY

        def run(number: int, shard: Shard) -> Iterator[tuple[int, tuple[int, bytes]]]:
            result = run_work(work, shard, number, space.value.dense, sent.value)
            for reducer, part in enumerate(split_by_key(result, 1 if is_direct else reducers)):
                yield reducer, (number, compress(part))
            settle()

        try:
            results = self._shards.map(run)
            if is_direct:
                return _sum(numbered for _, numbered in results.collect())
            sums = list(map(decompress, results.partitionBy(reducers, int).mapPartitions(_sum_range).collect()))
            return sums[0]._replace(rows=joined(each.rows for each in sums))
        finally:
            sent.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._shards.unpersist(delete_files=error is None)
        self._space.unpersist()
