"""Iterative parameter mixing (McDonald, Hall and Mann, 2010), with averaging.

Each round, every shard makes a pass from the shared weights w and sends back Δ for the rows that it changed:

    step = Σ μ·Δ / Σ μ + momentum · last step        w += step

μ is 1, or the shard's number of errors. The paper divides by all shards, which shrinks a rare feature's step by their
number; here each row is averaged over only the shards that changed it. Momentum is ours too, and one shard has none.
The model is the mean of the weights over all examples of all rounds.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tagmill.jit import kernel, leaf
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.shards import Result, Shards
from tagmill.learn.data.space import Space
from tagmill.learn.optimise.adagrad import run_adaptively
from tagmill.learn.optimise.example import Example, new_example
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import Pass, Rule, run_pass
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, union
from tagmill.model.lanes import LANES, aligned_zeros, beyond, load, maximum, splat, store
from tagmill.progress import progress

_NEGLIGIBLE = 1e-3


Descend = Callable[[Rule, Example, Pass], tuple[float, int]]
"""How a shard makes its pass."""


class Round(NamedTuple):
    rule: Rule
    weights: Rows
    number: int
    settings: TrainSettings
    descend: Descend


def shard_pass(shard: Shard, number: int, dense: Dense, given: Round) -> Result:
    """For each changed row: μ times its change, μ times its mean change during the pass, and μ."""
    settings = given.settings
    rng = np.random.default_rng([settings.seed, number, given.number])
    before, weights = given.weights.take(shard.keys), given.weights.take(shard.keys)
    lag = aligned_zeros(*weights.shape)
    order, seed = rng.permutation(len(shard.importance)), int(rng.integers(1 << 62))
    run = Pass(order, weights, weights, lag, float(settings.dropout), seed, _NEGLIGIBLE)
    loss, errors = given.descend(given.rule, new_example(shard, dense), run)
    changed = np.flatnonzero(_changed(weights, before))
    sums = np.empty((len(changed), 2 * weights.shape[1] + 1), np.float32)
    _write_changes(changed, before, weights, lag, np.float32(errors if settings.mixing == "error" else 1), sums)
    return Result(Rows(shard.keys[changed], sums), loss)


@kernel
def _changed(weights: np.ndarray, before: np.ndarray) -> np.ndarray:
    changed, width = np.zeros(len(weights), np.bool_), weights.shape[1]
    for row in range(len(weights)):
        for offset in range(row * width, (row + 1) * width, LANES):
            changed[row] |= beyond(load(weights, offset) - load(before, offset), splat(0)) != 0
    return changed


@leaf
def _write_changes(
    rows: np.ndarray, before: np.ndarray, weights: np.ndarray, lag: np.ndarray, share: float, sums: np.ndarray
) -> None:
    width = weights.shape[1]
    for at in range(len(rows)):
        for column in range(0, width, LANES):
            offset, to = rows[at] * width + column, at * sums.shape[1] + column
            change = load(weights, offset) - load(before, offset)
            store(sums, to, splat(share) * change)
            store(sums, to + width, splat(share) * (change - load(lag, offset)))
        sums[at, 2 * width] = share


class _Pace(NamedTuple):
    """All float32."""

    momentum: Any
    l1: Any
    l2_divisor: Any
    rounds: Any


@leaf
def _take_step(keys: np.ndarray, state: Rows, sums: Rows, pace: _Pace, shared: np.ndarray, mean: np.ndarray) -> None:
    """Update the state, and write its weights to `shared` and their mean to `mean`.

    `keys` are those of `state` and of `sums`. The state's values have room for them all, and rows move to their new
    places from the last to the first, so that the state is never held twice.
    The penalties' proximal step is taken here, once a round, so that shards touch only their own rows.
    """
    width, values, zero = shared.shape[1], state.values, splat(0)
    old, at = len(state.keys) - 1, len(sums.keys) - 1
    for row in range(len(keys) - 1, -1, -1):
        is_old, is_changed = old >= 0 and state.keys[old] == keys[row], at >= 0 and sums.keys[at] == keys[row]
        for column in range(0, width, LANES):
            weights = step = total = zero
            if is_old:
                offset = 3 * old * width + column
                weights, step = load(values, offset), load(values, offset + width) * splat(pace.momentum)
                total = load(values, offset + 2 * width) + weights
            if is_changed:
                given, shares = at * sums.values.shape[1] + column, splat(sums.values[at, 2 * width])
                step = step + load(sums.values, given) / shares
                total = total + load(sums.values, given + width) / shares
            weights = weights + step
            if pace.l1:
                weights = maximum(weights - splat(pace.l1), zero) - maximum(zero - weights - splat(pace.l1), zero)
            weights = weights / splat(pace.l2_divisor)
            offset = 3 * row * width + column
            store(values, offset, weights)
            store(values, offset + width, step)
            store(values, offset + 2 * width, total)
            store(shared, row * width + column, weights)
            store(mean, row * width + column, total / splat(pace.rounds))
        old, at = old - is_old, at - is_changed


def mix(
    rule: Rule,
    space: Space,
    shards: Shards,
    settings: TrainSettings,
    monitor: Monitor,
    penalised: bool = False,
    descend: Descend = run_pass,
) -> None:
    # A row of the state is the weights, the last step, and the sum of each round's mean weights.
    width = space.states.width
    state = monitor.resume() or Rows(space.start.keys, np.pad(space.start.values, ((0, 0), (0, 2 * width))))
    state, shared = Rows(state.keys, state.values.copy()), state.values[:, :width].copy()
    momentum = settings.momentum if shards.count > 1 else 0
    l1, l2 = (settings.learning_rate * each * penalised for each in (settings.l1, settings.l2))
    for number in progress(range(len(monitor.curve) + 1, settings.epochs + 1), "Training", "passes"):
        if monitor.stalled:
            break
        result = shards.total(shard_pass, Round(rule, Rows(state.keys, shared), number, settings, descend))
        keys = union([state.keys, result.rows.keys])
        for grown in (state.values, shared):
            grown.resize((len(keys), grown.shape[1]), refcheck=False)  # Nothing keeps a view of either.
        mean, pace = np.empty_like(shared), _Pace(*np.array([momentum, l1, 1 + 2 * l2, number], np.float32))
        _take_step(keys, state, result.rows, pace, shared, mean)
        state = Rows(keys, state.values)
        if l1:
            mean[shared == 0] = 0  # or the mean would bring back all that L1 removed
        monitor.record(Rows(keys, mean), number, result.loss, result.sent)
        del result, mean
        monitor.save(state)


mix_penalised = partial(mix, penalised=True)


def mix_adaptively(rule: Rule, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    mix(rule, space, shards, settings, monitor, descend=partial(run_adaptively, step_size=settings.step_size))
