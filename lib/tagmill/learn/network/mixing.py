"""Iterative parameter mixing for a network. The step is that of `optimise/mixing.py`, with three differences.

All shards start from one seeded draw. Several shards are mixed several times in a pass, before their units drift
apart. The model is not the mean of all rounds, since early ones would spoil it: steps shrink to nothing instead.
"""

from functools import partial

import numpy as np

from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Result, State
from tagmill.learn.network.descent import Pace, descend
from tagmill.learn.network.layout import first_weights
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.rules.crf import Crf
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, union
from tagmill.progress import progress

_ROW_STEP, _MATRIX_STEP = 8.0, 0.02
"""Times `step_size`."""
_MIXES = 4
K = dict(irow=1.0, imat=1.0)


def _shard_round(
    settings: TrainSettings,
    pace: Pace,
    epoch: int,
    part: int,
    parts: int,
    shard: Shard,
    number: int,
    dense: Dense,
    shared: Rows,
) -> Result:
    """Train on one part of a pass, and return each changed row's change, with a 1 that counts the shard."""
    random = np.random.default_rng([settings.seed, number, epoch])
    order = np.array_split(random.permutation(len(shard.importance)), parts)[part]
    weights, pace = shared.take(shard.keys), pace._replace(seed=int(random.integers(1 << 62)))
    loss = descend(Crf(1.0, float(settings.miss_cost)), shard, dense, weights, order, pace)
    weights -= shared.take(shard.keys)
    changed = weights.any(axis=1)
    return Result(Rows(shard.keys[changed], np.pad(weights[changed], ((0, 0), (0, 1)), constant_values=1)), loss)


def _mixed(state: State, sums: Rows, momentum: float) -> State:
    keys = union([state.weights.keys, sums.keys])
    step = Rows(state.weights.keys, state.history).take(keys)
    step *= np.float32(momentum)
    step[np.searchsorted(keys, sums.keys)] += sums.values[:, :-1] / sums.values[:, -1:]
    weights = state.weights.take(keys)
    weights += step
    return State(Rows(keys, weights), step)


def _pace(settings: TrainSettings, shards: int) -> Pace:
    """One of several shards takes few steps between two mixes, so its batches are smaller and its rows' steps longer."""
    longer, batch = (2, 4) if shards > 1 else (1, 16)
    steps = longer * _ROW_STEP * settings.step_size, _MATRIX_STEP * settings.step_size
    return Pace(*steps, 1.0, 0.0, batch, float(settings.dropout), settings.dropout / 2, 0)


def mix_network(space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    start = first_weights(space.dense.shape, space.states, space.projected, settings.seed, space.start, space.trained)
    checkpoints = Checkpoints(monitor.checkpoint)
    curve, latest, best, best_round = checkpoints.last() or Reached.at_start(State(start, np.zeros_like(start.values)))
    monitor.curve = curve
    parts, momentum = (_MIXES, settings.momentum / 2) if shards.count > 1 else (1, 0.0)
    shares, pace = np.linspace(1, 0, settings.epochs * parts + 1).tolist(), _pace(settings, shards.count)
    if space.trained:
        pace = pace._replace(row_step=pace.row_step * K["irow"], matrix_step=pace.matrix_step * K["imat"])
    for epoch in progress(range(len(curve) + 1, settings.epochs + 1), "Training", "passes"):
        if monitor.stalled:
            break
        loss, sent = 0.0, 0
        for part in range(parts):
            done = (epoch - 1) * parts + part
            pace = pace._replace(first_share=shares[done], last_share=shares[done + 1])
            result = shards.total(partial(_shard_round, settings, pace, epoch, part, parts), latest.weights)
            latest, loss, sent = _mixed(latest, result.rows, momentum), loss + result.loss, sent + result.sent
            del result  # Or two rounds' sums would be in memory at once.
        if monitor.record(latest.weights, epoch, loss, sent):
            best, best_round = latest, epoch
        if epoch < settings.epochs:
            checkpoints.offer(Reached(curve, latest, best, best_round))
    monitor.best = best.weights
