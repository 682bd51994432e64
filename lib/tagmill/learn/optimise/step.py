"""The step that mixing takes after each round.

A row of the state's history is its last step, and then the sum of each round's mean weights.
"""

from typing import Any, NamedTuple

import numpy as np

from tagmill.jit import leaf
from tagmill.learn.data.state import State
from tagmill.learn.sparse import Rows, union
from tagmill.model.lanes import LANES, aligned_zeros, load, maximum, splat, store


class Pace(NamedTuple):
    """All float32."""

    momentum: Any
    l1: Any
    l2_divisor: Any


def at_rest(weights: Rows) -> State:
    keys, values = weights
    return State(weights, np.zeros((len(keys), 2 * values.shape[1]), np.float32))


@leaf
def _step(old: State, sums: Rows, pace: Pace, new: State) -> None:
    """The penalties' proximal step is taken here, once a round, so that shards touch only their own rows."""
    (keys, values), zero, was, at = new.weights, splat(0), 0, 0
    width = values.shape[1]
    for row in range(len(keys)):
        is_old = was < len(old.history) and old.weights.keys[was] == keys[row]
        is_changed = at < len(sums.keys) and sums.keys[at] == keys[row]
        for column in range(0, width, LANES):
            weights = step = total = zero
            if is_old:
                weights = load(old.weights.values, was * width + column)
                step = load(old.history, 2 * was * width + column) * splat(pace.momentum)
                total = load(old.history, (2 * was + 1) * width + column) + weights
            if is_changed:
                given, shares = at * sums.values.shape[1] + column, splat(sums.values[at, 2 * width])
                step = step + load(sums.values, given) / shares
                total = total + load(sums.values, given + width) / shares
            weights = weights + step
            if pace.l1:
                weights = maximum(weights - splat(pace.l1), zero) - maximum(zero - weights - splat(pace.l1), zero)
            store(values, row * width + column, weights / splat(pace.l2_divisor))
            store(new.history, 2 * row * width + column, step)
            store(new.history, (2 * row + 1) * width + column, total)
        was, at = was + is_old, at + is_changed


def take_step(pace: Pace, state: State, sums: Rows) -> State:
    keys, width = union([state.weights.keys, sums.keys]), state.weights.values.shape[1]
    new = State(Rows(keys, aligned_zeros(len(keys), width)), aligned_zeros(len(keys), 2 * width))
    _step(state, sums, pace, new)
    return new


def mean_weights(pace: Pace, rounds: int, state: State, wanted: np.ndarray | None = None) -> Rows:
    """Average the weights over all examples so far, for the sorted keys that are `wanted`, or for all."""
    keys, weights = state.weights
    rows: Any = slice(None)
    if wanted is not None and len(keys):
        rows = np.searchsorted(keys, wanted := wanted[(wanted >= keys[0]) & (wanted <= keys[-1])])
        rows = rows[keys[rows] == wanted]
    mean = state.history[rows, weights.shape[1] :] / np.float32(rounds)
    if pace.l1:
        mean[weights[rows] == 0] = 0  # or the mean would bring back all that L1 removed
    return Rows(keys[rows].copy(), mean)
