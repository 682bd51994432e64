"""A shard's pass from the shared weights, and what it sends back."""

from collections.abc import Callable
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
    """A shard's own copy of its rows of the shared weights."""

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


def shard_pass(
    rule: Rule,
    settings: TrainSettings,
    descend: Descend,
    round: int,
    shard: Shard,
    number: int,
    dense: Dense,
    shared: Rows,
) -> Result:
    """Make a pass, and return for each changed row μ times its change, μ times its mean change in the pass, and μ."""
    rng, width = np.random.default_rng([settings.seed, number, round]), shard.states.width
    weights, lag = aligned_zeros(len(shard.keys), width), aligned_zeros(len(shard.keys), width)
    order, seed = rng.permutation(len(shard.importance)), int(rng.integers(1 << 62))
    run = Pass(order, weights, weights, lag, float(settings.dropout), seed, _NEGLIGIBLE)
    copy = _Copy(shard.keys, weights, lag, shared.values, _places(shard.keys, shared.keys))
    _fill(copy)
    loss, errors = descend(rule, new_example(shard, dense), run)
    share, changed = np.float32(errors if settings.mixing == "error" else 1), _changed(copy)
    sums = Rows(np.empty(len(changed), np.int64), np.empty((len(changed), 2 * width + 1), np.float32))
    _write_changes(copy, changed, share, sums.keys, sums.values)
    return Result(sums, loss)
