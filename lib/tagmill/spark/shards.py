"""Shards that are featurised once and stay on the executors, one a partition."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import RDD, StorageLevel
from pyspark.sql import DataFrame

from tagmill.learn.settings import TrainSettings
from tagmill.learn.shards import FAN_IN, Result, Work, add_results, make_shard, run_work
from tagmill.learn.space import Space


def _to_ipc(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _deal(sentences: DataFrame, count: int) -> RDD:
    """(shard, Arrow bytes) in the shard's own partition. Sentences are dealt by their `rank`."""

    def split(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            numbers = np.asarray(batch["rank"]) % count
            for number in np.unique(numbers).tolist():
                part = _to_ipc(pa.table(batch.take(np.flatnonzero(numbers == number))))
                yield pa.record_batch([pa.array([number], pa.int32()), pa.array([part])], names=["shard", "part"])

    parts = sentences.mapInArrow(split, "shard int, part binary").rdd.map(lambda row: (row.shard, bytes(row.part)))
    return parts.partitionBy(count, lambda number: number)


def _add_in_order(numbered: Iterable[tuple[int, Result]]) -> Result:
    return add_results([result for _, result in sorted(numbered, key=lambda pair: pair[0])])


class SparkShards:
    """A context manager, which frees the executors' memory on leaving."""

    def __init__(self, space: Space, sentences: DataFrame, count: int, settings: TrainSettings) -> None:
        self.count = count
        self._context = sentences.sparkSession.sparkContext
        self._space = shared_space = self._context.broadcast(space)

        def featurise(number: int, parts: Iterable[tuple[int, bytes]]) -> Iterator[Any]:
            table = pa.concat_tables([pa.ipc.open_stream(part).read_all() for _, part in parts]).sort_by("rank")
            yield number, make_shard(shared_space.value, table, number, settings)

        self._shards = _deal(sentences, count).mapPartitionsWithIndex(featurise).persist(StorageLevel.MEMORY_AND_DISK)

    def total(self, work: Work, shared: Any) -> Result:
        sent, space = self._context.broadcast(shared), self._space
        results = self._shards.map(
            lambda pair: (pair[0], run_work(work, pair[1], pair[0], space.value.dense, sent.value))
        )
        count = self.count
        while count > FAN_IN:
            count = -(-count // FAN_IN)
            branches = results.partitionBy(count, lambda number: number // FAN_IN)
            results = branches.mapPartitionsWithIndex(lambda number, pairs: [(number, _add_in_order(pairs))])
        try:
            return _add_in_order(results.collect())
        finally:
            sent.destroy()

    def __enter__(self) -> "SparkShards":
        return self

    def __exit__(self, *error: object) -> None:
        self._shards.unpersist()
        self._space.unpersist()
