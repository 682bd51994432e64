"""Values in an application's temporary files, laid out so that their arrays are mapped and not read."""

import mmap
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyspark import cloudpickle

_CHUNK, _ALIGNMENT = 8 << 20, 64
_SIZE = struct.Struct(f"<q{_ALIGNMENT - 8}x")


def to_chunks(value: Any) -> Iterator[bytes | memoryview]:
    """The value's structure, and then each of its arrays as it lies in memory."""
    arrays: list[Any] = []
    structure = cloudpickle.dumps(value, 5, arrays.append)
    for part in (memoryview(structure), *(each.raw() for each in arrays)):
        yield _SIZE.pack(len(part))
        yield from (part[at : at + _CHUNK] for at in range(0, len(part), _CHUNK))
        yield bytes(_padding(len(part)))


def from_chunks(chunks: Iterable[bytes]) -> Any:
    return _from_bytes(np.frombuffer(bytearray().join(chunks), np.uint8))


def write_mapped(path: str | bytes, value: Any) -> None:
    with open(path, "wb") as file:
        file.writelines(to_chunks(value))


def read_mapped(path: str | bytes) -> Any:
    with open(path, "rb") as file:
        # Writable, because kernels would be compiled again for read-only arrays. The file never changes.
        return _from_bytes(np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8))


def _padding(size: int) -> int:
    return _ALIGNMENT - size % _ALIGNMENT


def _from_bytes(data: np.ndarray) -> Any:
    parts, at = [], 0
    while at < len(data):
        (size,) = _SIZE.unpack_from(data.data, at)
        parts.append(data[at + _SIZE.size : at + _SIZE.size + size])
        at += _SIZE.size + size + _padding(size)
    return cloudpickle.loads(parts[0].tobytes(), buffers=parts[1:])
