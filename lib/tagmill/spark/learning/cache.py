"""Keep one large value for each partition of an RDD on the executors, without sending it to Python for every task.

Spark caches the small rows that a value is built from. It therefore schedules tasks beside them, and computes them
again if an executor is lost. The first task on an executor writes the value to a file, and later ones map that file.
"""

import collections
import mmap
import os
import pickle
import struct
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyspark import StorageLevel

if TYPE_CHECKING:
    from pyspark import RDD

_CHUNK, _ALIGNMENT = 8 << 20, 64
_SIZE = struct.Struct(f"<q{_ALIGNMENT - 8}x")


class PartitionCache:
    def __init__(self, rows: "RDD", build: Callable[[int, Iterable[Any]], Any]) -> None:
        """Cache `rows`. `build` makes a partition's value from its number and its rows, when a task first needs it."""
        name = self._name = f"tagmill-{uuid.uuid4().hex}"

        def from_file(number: int, own: Iterator[Any]) -> Any:
            if not (path := _path(name, number)).exists():
                with tempfile.NamedTemporaryFile(dir=path.parent, prefix=name, delete=False) as file:
                    file.writelines(_to_chunks(build(number, own)))
                os.replace(file.name, path)
            _drain(own)
            with path.open("rb") as mapped:
                # Writable, because kernels would be compiled again for read-only arrays. The file never changes.
                return _from_buffer(mmap.mmap(mapped.fileno(), 0, access=mmap.ACCESS_COPY))

        self._load: Callable[[int, Any], Any] = from_file
        if rows.context.getConf().get("spark.io.encryption.enabled", "false").strip().lower() == "true":
            # Our files would not be encrypted, so Spark caches the values themselves.
            rows = rows.mapPartitionsWithIndex(lambda number, own: map(bytes, _to_chunks(build(number, own))))
            self._load = lambda _, chunks: _from_buffer(bytearray().join(chunks))
        self._rows = rows.persist(StorageLevel.DISK_ONLY)

    def map(self, work: Callable[[int, Any], Iterable[Any]]) -> "RDD":
        """Return an RDD of what `work` yields for each partition's number and value."""
        load = self._load
        return self._rows.mapPartitionsWithIndex(lambda number, own: work(number, load(number, own)))

    def unpersist(self, delete_files: bool) -> None:
        """Free the cached rows. Deleting the files takes a job, and without it they go when the application ends."""
        name = self._name

        def delete(own: Iterable[Any]) -> None:
            for folder in _local_folders():
                for path in Path(folder).glob(f"{name}*"):
                    path.unlink(missing_ok=True)
            _drain(own)

        if delete_files:
            self._rows.foreachPartition(delete)
        self._rows.unpersist()


def _local_folders() -> list[str]:
    """Return the executor's scratch folders, which Spark names to its Python workers and removes at the end."""
    return os.environ.get("SPARK_LOCAL_DIRS", tempfile.gettempdir()).split(",")


def _path(name: str, number: int) -> Path:
    folders, file = _local_folders(), f"{name}-{number}"
    return Path(folders[zlib.crc32(file.encode()) % len(folders)], file)


def _drain(rows: Iterable[Any]) -> None:
    """Read the rest of a task's input, because Spark ends a worker that leaves some."""
    collections.deque(rows, 0)


def _to_chunks(value: Any) -> Iterator[bytes | memoryview]:
    """Serialise the value's structure, and then each of its arrays, aligned and as it lies in memory."""
    arrays: list[pickle.PickleBuffer] = []
    structure = pickle.dumps(value, 5, buffer_callback=arrays.append)
    for part in (memoryview(structure), *(each.raw() for each in arrays)):
        yield _SIZE.pack(len(part))
        yield from (part[at : at + _CHUNK] for at in range(0, len(part), _CHUNK))
        yield bytes(-len(part) % _ALIGNMENT)


def _from_buffer(buffer: mmap.mmap | bytearray) -> Any:
    """Restore a value from its joined chunks. Its arrays share the buffer's memory."""
    data, parts, at = np.frombuffer(buffer, np.uint8), [], 0
    while at < len(data):
        (size,) = _SIZE.unpack_from(buffer, at)
        parts.append(data[at + _SIZE.size : at + _SIZE.size + size])
        at += _SIZE.size + size + -size % _ALIGNMENT
    return pickle.loads(parts[0].tobytes(), buffers=parts[1:])
