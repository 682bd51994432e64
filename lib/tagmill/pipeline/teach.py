"""The teach stage, and the training data that it adds to."""

import logging
from dataclasses import dataclass

from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.pipeline.gate_corpus import Stored, gate_corpus
from tagmill.pipeline.labelling import label_corpus, parts_by_age, unlabel
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.warehouse.tombstones import forgotten, not_forgotten

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Taught:
    sampled: int = 0
    documents: int = 0
    tokens: int = 0
    entities: int = 0


@stage(gate_corpus, wanted=lambda config: config.label is not None)
def teach(run: Run, stored: Stored) -> Taught:
    """Have a teacher label a sample of the run's documents, for training."""
    batch, settings, tombstones = stored.batch, run.config.label, run.corpus.tombstones
    if settings is None or not batch.sizes() or not run.staging.has(batch.rows):
        return Taught()
    with run.training_lease():
        documents, parts = batch.documents(run.staging), tombstones.parts()
        allowed = not_forgotten(documents, tombstones.read(parts))
        added = label_corpus(
            run.spark,
            allowed,
            settings.teacher,
            run.teacher_labels,
            settings.sample,
            settings.weight,
            settings.seed,
            settings.student,
            run.date,
        )
        if tombstones.parts() != parts:  # `forget` does not wait for the teacher.
            unlabel(forgotten(documents, tombstones.read()), run.teacher_labels)
    log.info("The teacher labelled %d more documents, with %d entities", added.documents, added.entities)
    return Taught(*added)


def training_data(run: Run) -> tuple[LabelledSource, ...]:
    recent = parts_by_age(run.spark, run.teacher_labels, run.config.label_days)[0] if run.config.label else []
    return (*run.config.labelled, *map(LabelledSource, recent))
