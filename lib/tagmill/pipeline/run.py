"""The stages in order, in one Spark application. The nightly DAG submits the same ones one by one."""

import logging
import time
from collections.abc import Callable, Sequence

from tagmill.pipeline.adapt import adapt
from tagmill.pipeline.gates import gate_corpus, gate_mentions
from tagmill.pipeline.normalize import normalize
from tagmill.pipeline.promote import evaluate, promote
from tagmill.pipeline.publish import publish
from tagmill.pipeline.report import report
from tagmill.pipeline.state import Run
from tagmill.pipeline.tag import retag, tag
from tagmill.pipeline.teach import teach
from tagmill.pipeline.train import train
from tagmill.pipeline.triggers import triggers
from tagmill.spark.progress import task_progress

log = logging.getLogger(__name__)

Stage = Callable[[Run], None]

STAGES: tuple[Stage, ...] = (
    normalize,
    gate_corpus,
    triggers,
    teach,
    train,
    adapt,
    evaluate,
    promote,
    tag,
    gate_mentions,
    publish,
    report,
)


def run_stages(run: Run, stages: Sequence[Stage] = STAGES) -> None:
    """Run the whole pipeline for one day."""
    stages = [stage for stage in stages if stage is not teach or run.config.label]
    for number, stage in enumerate(stages, 1):
        log.info("[%d/%d] %s", number, len(stages), stage.__name__)
        started = time.monotonic()
        with task_progress(run.spark, stage.__name__):
            stage(run)
        log.debug("%s took %.1f s", stage.__name__, time.monotonic() - started)


def run_retag(run: Run, model: str | None) -> None:
    with task_progress(run.spark, "retag"):
        retag(run, model)
    run_stages(run, (gate_mentions, publish))
