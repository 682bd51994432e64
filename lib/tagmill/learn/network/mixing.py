"""Iterative parameter mixing for a network. The step is that of `optimise/mixing.py`, with three differences.

All shards start from one seeded draw. Several shards are mixed several times in a pass, before their units drift
apart. The model is not the mean of all rounds, since early ones would spoil it: steps shrink to nothing instead.
"""

from functools import partial

import numpy as np

from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.network_rows import first_weights
from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space, strongest
from tagmill.learn.data.state import Result, State
from tagmill.learn.network.descent import Pace, descend
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.rules.crf import Crf
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, union
from tagmill.progress import progress

_ROW_STEP, _MATRIX_STEP = 8.0, 0.02
"""Times `step_size`."""
_MIXES = 4
_OLD_EVIDENCE = 4000  # Sentences.
_DAMPING = 2.0
_NEW_TYPE = 100.0
"""How much faster the weights of a new type learn, which begin at nothing and serve no other."""


def _shard_round(
    settings: TrainSettings,
    pace: Pace,
    epoch: int,
    part: int,
    parts: int,
    is_pruned: bool,
    shard: Shard,
    number: int,
    dense: Dense,
    shared: Rows,
) -> Result:
    """Train on one part of a pass, and return each changed row's change, with a 1 that counts the shard."""
    random = np.random.default_rng([settings.seed, number, epoch])
    order = np.array_split(random.permutation(len(shard.importance)), parts)[part]
    weights, pace = shared.take(shard.keys), pace._replace(seed=int(random.integers(1 << 62)))
    fixed = ~np.isin(shard.keys, shared.keys, assume_unique=True) & is_pruned
    loss = descend(Crf(1.0, float(settings.miss_cost)), shard, dense, weights, order, pace, fixed)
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


def _pruned(state: State, space: Space, count: int) -> State:
    """Keep the strongest features. The later passes learn to do without the others."""
    keys = state.weights.keys
    kept = (keys <= space.reserved_keys()[-1]) | np.isin(keys, space.phrases)
    kept[~kept] = strongest(state.weights.where(~kept), count)
    return State(state.weights.where(kept), state.history[kept])


def _pace(space: Space, settings: TrainSettings, shards: int, sentences: int) -> Pace:
    """Choose the steps. One of several shards takes few between mixes, so its batches are small and its steps long.

    A few corrections say much about their own names and little about the rest. So the matrices and the common rows,
    which keep a trained model right on other text, move only by the new sentences' share of the evidence.
    """
    share = sentences / (sentences + _OLD_EVIDENCE) if space.trained else 1.0
    longer, batch = 2 if shards > 1 or space.trained else 1, 4 if shards > 1 else 16
    row_step, matrix_step = longer * _ROW_STEP * settings.step_size, _MATRIX_STEP * settings.step_size
    is_new = [space.teacher is not None and name not in space.teacher.types for name in space.types]
    state_steps = matrix_step * np.where(np.resize(is_new, space.states.width), _NEW_TYPE, share)
    dropouts, damping = (float(settings.dropout), settings.dropout / 2), _DAMPING * (1 - share)
    return Pace(row_step, share * matrix_step, state_steps, 1.0, 0.0, batch, *dropouts, damping, 0)


def mix_network(sentences: int, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    start = first_weights(space.dense.shape, space.states, space.projected, settings.seed, space.start, space.trained)
    checkpoints = Checkpoints(monitor.checkpoint)
    curve, latest, best, best_round = checkpoints.last() or Reached.at_start(State(start, np.zeros_like(start.values)))
    monitor.curve = curve
    parts, momentum = (_MIXES, settings.momentum / 2) if shards.count > 1 else (1, 0.0)
    shares, pace = (
        np.linspace(1, 0, settings.epochs * parts + 1).tolist(),
        _pace(space, settings, shards.count, sentences),
    )
    pruning = -(-settings.epochs // 3) if settings.max_features else settings.epochs
    for epoch in progress(range(len(curve) + 1, settings.epochs + 1), "Training", "passes"):
        if monitor.stalled:
            break
        if epoch == pruning + 1:
            latest = _pruned(latest, space, settings.max_features)
        loss, sent = 0.0, 0
        for part in range(parts):
            done = (epoch - 1) * parts + part
            pace = pace._replace(first_share=shares[done], last_share=shares[done + 1])
            result = shards.total(
                partial(_shard_round, settings, pace, epoch, part, parts, epoch > pruning), latest.weights
            )
            latest, loss, sent = _mixed(latest, result.rows, momentum), loss + result.loss, sent + result.sent
            del result  # Or two rounds' sums would be in memory at once.
        if monitor.record(latest.weights, epoch, loss, sent) or epoch == pruning + 1:
            best, best_round = latest, epoch
        if epoch < settings.epochs:
            checkpoints.offer(Reached(curve, latest, best, best_round))
    monitor.best = best.weights
