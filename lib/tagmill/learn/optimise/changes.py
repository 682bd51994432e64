"""A shard's pass from the shared weights, and what it sends back."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, kernel, leaf
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.state import Result
from tagmill.learn.optimise.example import Example, new_example
from tagmill.learn.optimise.passes import Pass, Rule
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.model.lanes import LANES, Lanes, aligned_zeros, beyond, load, splat, store
from tagmill.text.keys import MISSING

_NEGLIGIBLE = 1e-3

Descend = Callable[[Rule, Example, Pass], tuple[float, int]]
"""How a shard makes its pass."""


class _Copy(NamedTuple):
    """The rows of a shard that lie in one part of the shared weights."""

    keys: np.ndarray
    weights: np.ndarray
    lag: np.ndarray
    shared: np.ndarray
    places: np.ndarray  # of each row in `shared`, or MISSING


@kernel
def _places(keys: np.ndarray, shared_keys: np.ndarray) -> np.ndarray:
    """A merge with no branch, since the processor cannot guess which side has the next key."""
    places, row, at = np.full(len(keys), MISSING, np.int32), 0, 0
    while row < len(keys) and at < len(shared_keys):
        key, other = keys[np.uint64(row)], shared_keys[np.uint64(at)]
        places[np.uint64(row)] = (key == other) * (at - MISSING) + MISSING
        row, at = row + (key <= other), at + (other <= key)
    return places


@inline
def _before(copy: _Copy, row: int, column: int) -> Lanes:
    place = copy.places[np.uint64(row)]
    return splat(0) if place == MISSING else load(copy.shared, place * copy.shared.shape[1] + column)


@leaf
def _fill(copy: _Copy) -> None:
    width = copy.weights.shape[1]
    for row in range(len(copy.keys)):
        for column in range(0, width, LANES):
            store(copy.weights, row * width + column, splat(0) + _before(copy, row, column))  # no negative zeros


@kernel
def _changed(copy: _Copy) -> np.ndarray:
    rows, count, width = np.empty(len(copy.keys), np.int32), 0, copy.weights.shape[1]
    for row in range(len(copy.keys)):
        found = 0
        for column in range(0, width, LANES):
            found |= beyond(load(copy.weights, row * width + column) - _before(copy, row, column), splat(0))
        rows[np.uint64(count)] = row
        count += found != 0
    return rows[:count]


@leaf
def _write_changes(copy: _Copy, rows: np.ndarray, share: float, keys: np.ndarray, sums: np.ndarray) -> None:
    width = copy.weights.shape[1]
    for at in range(len(rows)):
        for column in range(0, width, LANES):
            offset, to = rows[at] * width + column, at * sums.shape[1] + column
            change = load(copy.weights, offset) - _before(copy, rows[at], column)
            store(sums, to, splat(share) * change)
            store(sums, to + width, splat(share) * (change - load(copy.lag, offset)))
        keys[at], sums[at, 2 * width] = copy.keys[rows[at]], share


def _copies(keys: np.ndarray, run: Pass, parts: Sequence[Rows]) -> list[_Copy]:
    parts = [part for part in parts if len(part.keys)] or parts[:1]
    bounds = [0, *np.searchsorted(keys, [part.keys[0] for part in parts[1:]]), len(keys)]
    return [
        _Copy(keys[rows], run.weights[rows], run.lag[rows], part.values, _places(keys[rows], part.keys))
        for part, rows in zip(parts, itertools.starmap(slice, itertools.pairwise(bounds)), strict=True)
    ]


def shard_pass(
    rule: Rule,
    settings: TrainSettings,
    descend: Descend,
    round: int,
    shard: Shard,
    number: int,
    dense: Dense,
    shared: Sequence[Rows],
) -> Result:
    """For each changed row: μ times its change, μ times its mean change during the pass, and μ."""
    rng, width = np.random.default_rng([settings.seed, number, round]), shard.states.width
    weights, lag = aligned_zeros(len(shard.keys), width), aligned_zeros(len(shard.keys), width)
    order, seed = rng.permutation(len(shard.importance)), int(rng.integers(1 << 62))
    run = Pass(order, weights, weights, lag, float(settings.dropout), seed, _NEGLIGIBLE)
    for copy in (copies := _copies(shard.keys, run, shared)):
        _fill(copy)
    loss, errors = descend(rule, new_example(shard, dense), run)
    share, changed = np.float32(errors if settings.mixing == "error" else 1), list(map(_changed, copies))
    bounds = np.cumsum([0, *map(len, changed)])
    sums = Rows(np.empty(bounds[-1], np.int64), np.empty((bounds[-1], 2 * width + 1), np.float32))
    for copy, rows, first in zip(copies, changed, bounds[:-1], strict=True):
        _write_changes(copy, rows, share, sums.keys[first:], sums.values[first:])
    return Result(sums, loss)
