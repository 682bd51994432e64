"""One large value for each partition, which tasks map from the executor's disk instead of receiving it each time.

Spark caches the bytes, and so schedules tasks beside them and computes them again if an executor is lost. But it
would also send them to Python for every task. LocalCopy.java writes them to a file, and sends only its path.
"""

import mmap
import os
import struct
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from pyspark import RDD, StorageLevel, cloudpickle
from pyspark.serializers import NoOpSerializer

from tagmill.spark.java import executor_object

_CHUNK, _ALIGNMENT = 8 << 20, 64
_SIZE = struct.Struct(f"<q{_ALIGNMENT - 8}x")


def _to_chunks(value: Any) -> Iterator[bytes]:
    """The value's structure, and then each of its arrays as it lies in memory."""
    arrays: list[Any] = []
    structure = cloudpickle.dumps(value, 5, arrays.append)
    for part in (memoryview(structure), *(each.raw() for each in arrays)):
        yield _SIZE.pack(len(part))
        yield from (bytes(part[at : at + _CHUNK]) for at in range(0, len(part), _CHUNK))
        yield bytes(_padding(len(part)))


def _padding(size: int) -> int:
    return _ALIGNMENT - size % _ALIGNMENT


def _mapped(paths: Iterable[bytes]) -> np.ndarray:
    (path,) = paths
    with open(path, "rb") as file:
        # Writable, because kernels would be compiled again for read-only arrays. The file never changes.
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)


def _joined(chunks: Iterable[bytes]) -> np.ndarray:
    return np.frombuffer(bytearray().join(chunks), np.uint8)


def _from_bytes(data: np.ndarray) -> Any:
    parts, at = [], 0
    while at < len(data):
        (size,) = _SIZE.unpack_from(data.data, at)
        parts.append(data[at + _SIZE.size : at + _SIZE.size + size])
        at += _SIZE.size + size + _padding(size)
    return cloudpickle.loads(parts[0].tobytes(), buffers=parts[1:])


class Resident:
    def __init__(self, rows: RDD, build: Callable[[int, Iterable[Any]], Any]) -> None:
        """`build` makes the value from a partition's number and rows."""
        context = rows.context
        chunks = rows.mapPartitionsWithIndex(lambda number, own: _to_chunks(build(number, own)))
        chunks._bypass_serializer = True  # type: ignore[attr-defined]
        self._cached = self._given = chunks.persist(StorageLevel.DISK_ONLY)
        self._read: Callable[[Iterable[bytes]], np.ndarray] = (
            _joined  # A copy would not be encrypted, where Spark's own files are.
        )
        if not context._encryption_enabled:
            copy = executor_object(context, "learning/LocalCopy", f"tagmill-{uuid.uuid4().hex}")
            paths = chunks._jrdd.mapPartitionsWithIndex(copy, True)
            self._given, self._read = RDD(paths, context, NoOpSerializer()), _mapped

    def map(self, work: Callable[[int, Any], Iterable[Any]]) -> RDD:
        """What `work` yields for each partition's number and value."""
        read = self._read
        return self._given.mapPartitionsWithIndex(lambda number, given: work(number, _from_bytes(read(given))))

    def free(self, copies: bool) -> None:
        """Deleting the `copies` takes a job. Otherwise they go when the application ends."""
        if copies and self._given is not self._cached:
            self._given.foreach(os.unlink)
        self._cached.unpersist()
