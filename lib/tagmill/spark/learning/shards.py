"""Shards that are featurised once and stay on the executors, one a partition.

Their results are summed on the executors too: each of several tasks owns a range of keys, and sums it over all the
shards. So the driver receives each row once, however many shards there are.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import RDD
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from tagmill.learn.data.arrays import Shard
from tagmill.learn.data.shards import FAN_IN, Result, Work, make_shard, run_work, sum_in_tree
from tagmill.learn.data.space import Space
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.spark.inputs.packs import Ranks, pack, unpack, unpack_all
from tagmill.spark.learning.resident import Resident
from tagmill.spark.versions import partition_by_number
from tagmill.spark.workers import settle

_SENT_DIRECTLY = 2
"""With so few shards, their sum is hardly smaller than their results, and is not worth a shuffle."""


def _deal(packs: DataFrame, ranks: Ranks, count: int) -> RDD:
    """Rows of `sentences`, each in its shard's own partition. Sentences are dealt by their rank."""

    def split(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in unpack_all(batches):
            numbers = ranks.rank(np.asarray(batch["position"])) % count
            for number in np.unique(numbers).tolist():
                part = pack(batch.take(np.flatnonzero(numbers == number)))
                yield part.select(["sentences"]).append_column("shard", pa.array([number], pa.int32()))

    return partition_by_number(packs.mapInArrow(split, "sentences binary, shard int"), count, F.col("shard")).rdd


def _in_ranges(result: Result, count: int) -> list[Result]:
    """Keys are hashes, so equal ranges of them have about as many rows. The first range has the result's figures."""
    keys, values = result.rows
    bounds = [0, *np.searchsorted(keys, np.arange(1, count) * (np.iinfo(np.int64).max // count)), len(keys)]
    first, *others = (Rows(keys[start:end], values[start:end]) for start, end in itertools.pairwise(bounds))
    return [result._replace(rows=first), *map(Result, others)]


def _sum(numbered: Iterable[tuple[int, Result]]) -> Result:
    results = dict(numbered)
    return sum_in_tree(results.pop, len(results))


def _sum_range(received: Iterable[tuple[int, tuple[int, Result]]]) -> Iterator[Result]:
    yield _sum(numbered for _, numbered in received)
    settle()


def _joined(ranges: list[Result]) -> Result:
    keys, values = (np.concatenate(columns) for columns in zip(*(each.rows for each in ranges), strict=True))
    return ranges[0]._replace(rows=Rows(keys, values))


class SparkShards:
    """A context manager, which frees the executors' disks on leaving."""

    def __init__(self, space: Space, packs: DataFrame, ranks: Ranks, count: int, settings: TrainSettings) -> None:
        self.count = count
        self._context = packs.sparkSession.sparkContext
        self._space = shared_space = self._context.broadcast(space)

        def featurise(number: int, rows: Iterable[Row]) -> Shard:
            table = pa.Table.from_batches(unpack(row.sentences) for row in rows).sort_by("position")
            return make_shard(shared_space.value, table, number, settings)

        self._shards = Resident(_deal(packs, ranks, count), featurise)

    def total(self, work: Work, shared: Any) -> Result:
        sent, space = self._context.broadcast(shared), self._space
        # No task receives more than FAN_IN shards send.
        owners = max(min(self.count, self._context.defaultParallelism), -(-self.count // FAN_IN))

        def whole(number: int, shard: Shard) -> Iterator[tuple[int, Result]]:
            yield number, run_work(work, shard, number, space.value.dense, sent.value)
            settle()

        def by_owner(number: int, shard: Shard) -> Iterator[tuple[int, tuple[int, Result]]]:
            for _, result in whole(number, shard):
                yield from ((owner, (number, part)) for owner, part in enumerate(_in_ranges(result, owners)))

        try:
            if self.count <= _SENT_DIRECTLY:
                return _sum(self._shards.map(whole).collect())
            return _joined(self._shards.map(by_owner).partitionBy(owners, int).mapPartitions(_sum_range).collect())
        finally:
            sent.destroy()

    def __enter__(self) -> "SparkShards":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._shards.free(copies=error is None)
        self._space.unpersist()
