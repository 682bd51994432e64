"""Iterative parameter mixing (McDonald, Hall and Mann, 2010), with averaging.

Each round, every shard makes a pass from the shared weights w and sends back Δ for the rows that it changed:

    step = Σ μ·Δ / Σ μ + momentum · last step        w += step

μ is 1, or the shard's number of errors. The paper divides by all shards, which shrinks a rare feature's step by their
number; here each row is averaged over only the shards that changed it. Momentum is ours too, and one shard has none.
The model is the mean of the weights over all examples of all rounds.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import leaf
from tagmill.learn.gradient import coupling_of
from tagmill.learn.monitor import Monitor
from tagmill.learn.passes import Pass, Rule, run_pass
from tagmill.learn.settings import TrainSettings
from tagmill.learn.shard import Shard
from tagmill.learn.shards import Result, Shards
from tagmill.learn.space import Dense, Space
from tagmill.learn.sparse import Rows, union
from tagmill.model.rows import aligned_zeros
from tagmill.progress import progress

_NEGLIGIBLE = 1e-3


class Round(NamedTuple):
    rule: Rule
    weights: Rows
    number: int
    settings: TrainSettings


def shard_pass(shard: Shard, number: int, dense: Dense, given: Round) -> Result:
    """For each changed row: μ times its change, μ times its mean change during the pass, and μ."""
    settings = given.settings
    rng = np.random.default_rng([settings.seed, number, given.number])
    weights = given.weights.take(shard.keys)
    lag = aligned_zeros(*weights.shape)
    order, seed = rng.permutation(len(shard.importance)), int(rng.integers(1 << 62))
    run = Pass(order, weights, weights, lag, float(settings.dropout), seed, _NEGLIGIBLE)
    loss, errors = run_pass(given.rule, shard, dense, coupling_of(shard.states), run)
    changed = np.zeros(len(weights), np.bool_)
    _mark_changed(shard.keys, weights, given.weights, changed)
    keys = shard.keys[changed]
    change = weights[changed] - given.weights.take(keys)
    share = np.float32(errors if settings.mixing == "error" else 1)
    return Result(
        Rows(keys, share * np.hstack([change, change - lag[changed], np.ones((len(keys), 1), np.float32)])), loss
    )


@leaf
def _mark_changed(keys: np.ndarray, weights: np.ndarray, before: Rows, changed: np.ndarray) -> None:
    at = 0
    for row in range(len(keys)):
        while at < len(before.keys) and before.keys[at] < keys[row]:
            at += 1
        existed = at < len(before.keys) and before.keys[at] == keys[row]
        differs = False
        for column in range(weights.shape[1]):
            differs |= weights[row, column] != (before.values[at, column] if existed else 0)
        changed[row] = differs


def _penalise(weights: np.ndarray, l1: float, l2: float) -> np.ndarray:
    """The proximal step for the penalties, taken once a round so that shards touch only their own rows."""
    if l1:
        weights = np.sign(weights) * np.maximum(np.abs(weights) - np.float32(l1), 0)
    return weights / np.float32(1 + 2 * l2) if l2 else weights


def mix(
    rule: Rule, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor, penalised: bool = False
) -> None:
    # A row of the state is the weights, the last step, and the sum of each round's mean weights.
    width = space.states.width
    state = monitor.resume() or Rows(space.start.keys, np.pad(space.start.values, ((0, 0), (0, 2 * width))))
    momentum = np.float32(settings.momentum if shards.count > 1 else 0)
    l1, l2 = (settings.learning_rate * each * penalised for each in (settings.l1, settings.l2))
    for number in progress(range(len(monitor.curve) + 1, settings.epochs + 1), "Training", "passes"):
        if monitor.stalled:
            break
        shared = Rows(state.keys, np.ascontiguousarray(state.values[:, :width]))
        result = shards.total(shard_pass, Round(rule, shared, number, settings))
        keys = union([state.keys, result.rows.keys])
        state, sums = Rows(keys, state.take(keys)), result.rows.values
        weights, step, total = np.split(state.values, 3, axis=1)
        changed = np.searchsorted(keys, result.rows.keys)
        total += weights
        total[changed] += sums[:, width:-1] / sums[:, -1:]
        step *= momentum
        step[changed] += sums[:, :width] / sums[:, -1:]
        weights[:] = _penalise(weights + step, l1, l2)
        mean = total / np.float32(number)
        if l1:
            mean[weights == 0] = 0  # or the mean would bring back all that L1 removed
        monitor.record(Rows(keys, mean), number, result.loss, result.sent)
        monitor.save(state)
