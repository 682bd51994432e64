"""One large value for each partition, which tasks map from the executor's disk instead of receiving it each time.

Spark caches the rows that it is built from, and so schedules tasks beside them and computes them again if an executor
is lost. LocalCopy.java gives a task the path of the value's file, and the rows only if that is not there yet.
"""

import collections
import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pyspark import RDD, StorageLevel
from pyspark.serializers import NoOpSerializer

from tagmill.spark.java import executor_object
from tagmill.spark.learning.mapped import from_chunks, read_mapped, to_chunks, write_mapped

Build = Callable[[int, Iterable[bytes]], Any]
"""From a partition's number and rows to its value."""


def _drain(rows: Iterator[bytes]) -> None:
    """Spark ends a worker that has not read all its input."""
    collections.deque(rows, 0)


def _from_file(build: Build) -> Build:
    def load(number: int, given: Iterable[bytes]) -> Any:
        path = next(rows := iter(given))
        if not os.path.exists(path):
            write_mapped(partial := path + uuid.uuid4().hex.encode(), build(number, rows))
            os.rename(partial, path)
        _drain(rows)
        return read_mapped(path)

    return load


class Resident:
    def __init__(self, rows: RDD, build: Build) -> None:
        """`rows` are bytes, with no serialiser. `load` makes a partition's value from its part of `given`."""
        context = rows.context
        self.is_mapped = not context._encryption_enabled  # A copy would not be encrypted, where Spark's own files are.
        self.load: Build = _from_file(build) if self.is_mapped else lambda _, chunks: from_chunks(chunks)
        if not self.is_mapped:
            rows = rows.mapPartitionsWithIndex(lambda number, own: map(bytes, to_chunks(build(number, own))))
            rows._bypass_serializer = True  # type: ignore[attr-defined]
        self._cached = self.given = rows.persist(StorageLevel.DISK_ONLY)
        if self.is_mapped:
            copy = executor_object(context, "learning/LocalCopy", f"tagmill-{uuid.uuid4().hex}")
            self.given = RDD(rows._jrdd.mapPartitionsWithIndex(copy, True), context, NoOpSerializer())

    def map(self, work: Callable[[int, Any], Iterable[Any]]) -> RDD:
        """What `work` yields for each partition's number and value."""
        load = self.load
        return self.given.mapPartitionsWithIndex(lambda number, given: work(number, load(number, given)))

    def free(self, copies: bool) -> None:
        """Deleting the `copies` takes a job. Otherwise they go when the application ends."""

        def delete(given: Iterator[bytes]) -> None:
            if os.path.exists(path := next(given)):
                os.unlink(path)
            _drain(given)

        if copies and self.is_mapped:
            self.given.foreachPartition(delete)  # type: ignore[arg-type]
        self._cached.unpersist()
