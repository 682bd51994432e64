"""The stages in order, in one Spark application. The nightly DAG submits the same ones one by one."""

import dataclasses
import logging
import uuid
from collections.abc import Sequence

from tagmill.pipeline.adapt import adapt
from tagmill.pipeline.gate_corpus import gate_corpus
from tagmill.pipeline.gate_mentions import gate_mentions
from tagmill.pipeline.normalize import normalize
from tagmill.pipeline.promote import evaluate, promote
from tagmill.pipeline.publish import publish
from tagmill.pipeline.report import report
from tagmill.pipeline.stage import Stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.tag import retag, tag
from tagmill.pipeline.teach import teach
from tagmill.pipeline.train import train
from tagmill.pipeline.triggers import triggers
from tagmill.spark.progress import task_progress

log = logging.getLogger(__name__)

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
    stages = [stage for stage in stages if stage.wanted(run.config)]
    own = _on_its_own(run) if all(need in stages for stage in stages for need in stage.needs) else run
    for number, stage in enumerate(stages, 1):
        log.info("[%d/%d] %s", number, len(stages), stage.name)
        with task_progress(run.spark, stage.name):
            stage(own)


def run_retag(run: Run, model: str | None) -> None:
    own = _on_its_own(run)
    with task_progress(run.spark, "retag"):
        retag(own, model)
    run_stages(own, (gate_mentions, publish))


def _on_its_own(run: Run) -> Run:
    """Let a run that needs no earlier job's results keep its own in memory, apart from other runs of its day."""
    return run if run.name else dataclasses.replace(run, name=uuid.uuid4().hex[:16], held_results={})
