"""Add a teacher's labels for a sample of the run's documents to the training data."""

import logging

from tagmill.corpus.labelled import LabelledSource
from tagmill.pipeline.label import label_corpus
from tagmill.pipeline.normalize import staged_documents
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.warehouse.lock import locked

log = logging.getLogger(__name__)


def teach(run: Run) -> None:
    run.note("gate_corpus")
    if settings := run.config.label:
        documents = staged_documents(run)
        with locked(run.spark, f"{run.config.out}/.locks/train"):
            added = label_corpus(
                run.spark, documents, settings.teacher, _folder(run), settings.sample, settings.weight, settings.seed
            )
        log.info("The teacher labelled %d more documents, with %d entities", added.documents, added.entities)
        run.write_note("teach", added._asdict())


def training_data(run: Run) -> tuple[LabelledSource, ...]:
    taught = run.config.label is not None and files.list_files(run.spark, _folder(run))
    return (*run.config.labelled, LabelledSource(_folder(run))) if taught else run.config.labelled


def _folder(run: Run) -> str:
    return f"{run.config.out}/model-labelled"
