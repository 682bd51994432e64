"""Rows of numbers by feature key: weights, and what shards send back."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tagmill.jit import leaf
from tagmill.model.lanes import LANES, aligned_zeros, load, store


@leaf
def _add_matching(keys: np.ndarray, values: np.ndarray, other_keys: np.ndarray, other: np.ndarray) -> None:
    at, width, whole = 0, other.shape[1], other.shape[1] // LANES * LANES
    for row in range(len(other_keys)):
        while at < len(keys) and keys[at] < other_keys[row]:
            at += 1
        if at < len(keys) and keys[at] == other_keys[row]:
            for column in range(0, whole, LANES):
                offset = at * width + column
                store(values, offset, load(values, offset) + load(other, row * width + column))
            for column in range(whole, width):
                values[at, column] += other[row, column]


def union(keys: Sequence[np.ndarray]) -> np.ndarray:
    merged = np.sort(np.concatenate(keys))
    is_first = np.ones(len(merged), bool)
    is_first[1:] = merged[1:] != merged[:-1]
    return merged[is_first]


class Rows(NamedTuple):
    keys: np.ndarray  # [rows] sorted and distinct
    values: np.ndarray  # [rows, columns] float32

    def take(self, keys: np.ndarray) -> np.ndarray:
        """A new array of the rows with these sorted keys, and of zeros where there is none."""
        values = aligned_zeros(len(keys), self.values.shape[1])
        _add_matching(keys, values, self.keys, np.ascontiguousarray(self.values, np.float32))
        return values

    def where(self, chosen: np.ndarray | slice) -> "Rows":
        return Rows(self.keys[chosen], self.values[chosen])


def add_rows(parts: Sequence[Rows]) -> Rows:
    """The sum, taken in the order given."""
    if len(parts) == 1:
        return parts[0]
    keys = union([part.keys for part in parts])
    total = Rows(keys, parts[0].take(keys))
    for part in parts[1:]:
        _add_matching(keys, total.values, part.keys, np.ascontiguousarray(part.values, np.float32))
    return total


def joined(parts: Iterable[Rows]) -> Rows:
    """Each part's keys come after the last one's. A part is freed once it is copied, so nothing is held twice."""
    waiting = list(parts)[::-1]
    if len(waiting) == 1:
        return waiting[0]
    keys = np.concatenate([part.keys for part in reversed(waiting)])
    values, at = np.empty((len(keys), waiting[0].values.shape[1]), np.float32), 0
    while waiting:
        part = waiting.pop()
        values[at : at + len(part.keys)] = part.values
        at += len(part.keys)
    return Rows(keys, values)
