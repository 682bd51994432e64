"""Lossless compression of weights and their changes, to send them between processes.

Each entity type has four states, and most features score a state alike for all types but one or two. So most values
repeat the one four places before. A bitmap marks the others, and only those are kept. That saves about as much as LZ4
does, in a fraction of its time.
"""

import io
import pickle
from typing import Any

import numpy as np

from tagmill.jit import leaf
from tagmill.learn.sparse import Rows

_LAG = 4


@leaf
def _gather(values: np.ndarray, kept: np.ndarray) -> int:
    """Copy the values that are no repeats to `kept`, and count them. It writes one more, and so needs no branch."""
    count = np.uint64(0)
    for at in range(_LAG, len(values)):
        kept[count] = value = values[np.uint64(at)]
        count += np.uint64(value != values[np.uint64(at - _LAG)])
    return int(count)


@leaf
def _scatter(bitmap: np.ndarray, kept: np.ndarray, values: np.ndarray) -> None:
    """Fill in all but the first `_LAG` values. It reads one past the last that was kept, and so needs no branch."""
    count = np.uint64(0)
    for byte in range(len(bitmap)):
        for bit in range(8):
            is_kept, at = np.uint64(bitmap[byte] >> bit & 1), np.uint64(8 * byte + bit)
            values[at + np.uint64(_LAG)] = kept[count] * is_kept + values[at] * (np.uint64(1) - is_kept)
            count += is_kept


def _expand(keys: np.ndarray, columns: int, first: np.ndarray, bitmap: np.ndarray, kept: np.ndarray) -> Rows:
    values = np.empty(_LAG + 8 * len(bitmap), np.uint32)
    values[: len(first)] = first
    _scatter(bitmap, kept, values)
    return Rows(keys, values.view(np.float32)[: len(keys) * columns].reshape(len(keys), columns))


def _reduce(rows: Rows) -> tuple[Any, ...]:
    bits = np.ascontiguousarray(rows.values, np.float32).reshape(-1).view(np.uint32)  # As floats, -0.0 would equal 0.0.
    bitmap, kept = np.packbits(bits[_LAG:] != bits[:-_LAG], bitorder="little"), np.empty(len(bits) + 1, np.uint32)
    kept[count := _gather(bits, kept)] = 0
    return _expand, (rows.keys, rows.values.shape[1], bits[:_LAG].copy(), bitmap, kept[: count + 1])


def compress(value: Any) -> bytes:
    """Serialise any value, with the `Rows` inside it compressed."""
    pickler = pickle.Pickler(buffer := io.BytesIO(), protocol=5)
    pickler.dispatch_table = {Rows: _reduce}
    pickler.dump(value)
    return buffer.getvalue()


def decompress(data: bytes) -> Any:
    """Restore a value that a process of this job has compressed. It unpickles, so it is not for stored files."""
    return pickle.loads(data)
