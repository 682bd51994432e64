"""Iterative parameter mixing (McDonald, Hall and Mann, 2010), with averaging.

Each round, every shard makes a pass from the shared weights w and sends back Δ for the rows that it changed:

    step = Σ μ·Δ / Σ μ + momentum · last step        w += step

μ is 1, or the shard's number of errors. The paper divides by all shards, which shrinks a rare feature's step by their
number; here each row is averaged over only the shards that changed it. Momentum is ours too, and one shard has none.
The model is the mean of the weights over all examples of all rounds.
"""

import logging
import tempfile
from functools import partial

import numpy as np

from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Round, StateLost
from tagmill.learn.optimise.adagrad import run_adaptively
from tagmill.learn.optimise.changes import Descend, shard_pass
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import Rule, run_pass
from tagmill.learn.optimise.step import Pace, at_rest, mean_weights, take_step
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, joined
from tagmill.progress import progress

log = logging.getLogger(__name__)

_MOST_LOSSES = 4
"""Of the state, with no checkpoint between them."""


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
    hold, losses = partial(shards.hold, watched=monitor.watched), 0

    def at_start() -> Reached:
        state = hold(at_rest(space.start))
        return Reached([], state, state, 0)

    def go_on(checkpoints: Checkpoints) -> Rows:
        nonlocal losses
        curve, latest, best, best_round = checkpoints.last(hold) or at_start()
        monitor.curve = curve
        for number in progress(range(len(curve) + 1, settings.epochs + 1), "Training", "passes"):
            if monitor.stalled:
                break
            work = partial(shard_pass, rule, settings, descend, number)
            latest, result = latest.after(Round(work, partial(take_step, pace), partial(mean_weights, pace, number)))
            if monitor.record(result.rows, number, result.loss, result.sent):
                best, best_round = latest, number
            if number < settings.epochs and checkpoints.offer(Reached(curve, latest, best, best_round)):
                losses = 0
        return joined(map(partial(mean_weights, pace, best_round), best.parts()))

    with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
        checkpoints = Checkpoints(folder, monitor.checkpoint)
        while True:
            try:
                monitor.best = go_on(checkpoints)
                return
            except StateLost as error:
                if (losses := losses + 1) > _MOST_LOSSES:
                    raise
                log.warning("Going back to the last checkpoint. %s", error)


mix_penalised = partial(mix, penalised=True)


def mix_adaptively(rule: Rule, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    mix(rule, space, shards, settings, monitor, descend=partial(run_adaptively, step_size=settings.step_size))
