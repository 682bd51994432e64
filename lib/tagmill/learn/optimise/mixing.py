"""Iterative parameter mixing (McDonald, Hall and Mann, 2010), with averaging.

Each round, every shard makes a pass from the shared weights w and sends back Δ for the rows that it changed:

    step = Σ μ·Δ / Σ μ + momentum · last step        w += step

μ is 1, or the shard's number of errors. The paper divides by all shards, which shrinks a rare feature's step by their
number; here each row is averaged over only the shards that changed it. Momentum is ours too, and one shard has none.
The model is the mean of the weights over all examples of all rounds.
"""

from functools import partial

import numpy as np

from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space
from tagmill.learn.optimise.adagrad import run_adaptively
from tagmill.learn.optimise.changes import Descend, shard_pass
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import Rule, run_pass
from tagmill.learn.optimise.step import Pace, at_rest, mean_weights, take_step
from tagmill.learn.settings import TrainSettings
from tagmill.progress import progress


def mix(
    rule: Rule,
    space: Space,
    shards: Shards,
    settings: TrainSettings,
    monitor: Monitor,
    penalised: bool = False,
    descend: Descend = run_pass,
) -> None:
    l1, l2 = (settings.learning_rate * each * penalised for each in (settings.l1, settings.l2))
    pace = Pace(*np.array([settings.momentum if shards.count > 1 else 0, l1, 1 + 2 * l2], np.float32))
    checkpoints = Checkpoints(monitor.checkpoint)
    curve, latest, best, best_round = checkpoints.last() or Reached.at_start(at_rest(space.start))
    monitor.curve = curve
    for number in progress(range(len(curve) + 1, settings.epochs + 1), "Training", "passes"):
        if monitor.stalled:
            break
        sums, loss, sent = shards.total(partial(shard_pass, rule, settings, descend, number), latest.weights)
        latest = take_step(pace, latest, sums)
        del sums  # Or two rounds' sums would be in memory at once.
        if monitor.record(mean_weights(pace, number, latest, monitor.watched), number, loss, sent):
            best, best_round = latest, number
        if number < settings.epochs:
            checkpoints.offer(Reached(curve, latest, best, best_round))
    monitor.best = mean_weights(pace, best_round, best)


mix_penalised = partial(mix, penalised=True)


def mix_adaptively(rule: Rule, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    mix(rule, space, shards, settings, monitor, descend=partial(run_adaptively, step_size=settings.step_size))
