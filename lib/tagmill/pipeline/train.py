"""Train a model, unless the labelled data and the settings are those of one already trained."""

import dataclasses
import hashlib
import json
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import SparkSession

from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.lexicon.hub import pinned
from tagmill.model.model import Model
from tagmill.pipeline.config import Config
from tagmill.pipeline.paths import is_remote
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.teach import training_data
from tagmill.spark import files
from tagmill.spark.inputs.listing import list_inputs
from tagmill.spark.learning.training import train_on_spark
from tagmill.spark.tagging import open_model
from tagmill.version import __version__

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    path: str
    fingerprint: str
    trained: bool  # False if an earlier run's model, or the configured one, serves.


@stage()
def train(run: Run) -> Trained:
    """Train a model, unless one has been trained on the same data with the same settings."""
    config = run.config
    if not training_data(run):
        model = open_model(run.spark, config.model)
        log.info("No labelled data: starting from %s", config.model or "the starter model")
        return Trained(run.store_model(model), model.id, trained=False)
    # Of two days that are backfilled at once, one trains and the other then finds the model.
    with run.training_lease():
        labelled = training_data(run)
        key = fingerprint(run.spark, config, labelled)
        pointer, checkpoint = f"{config.out}/models/trained/{key}", f"{config.out}/models/checkpoints/{key}"
        path = _trained_before(run, pointer)
        trained = path is None
        if path is None:
            model = train_on_spark(run.spark, labelled, config.train, config.dev, checkpoint)
            path = _keep(run, model, pointer)
        else:
            log.info("The labelled data and settings are unchanged: not retraining")
        files.delete(run.spark, checkpoint)
    return Trained(path, key, trained)


def fingerprint(spark: SparkSession, config: Config, labelled: Sequence[LabelledSource]) -> str:
    """Make a checksum of all that decides the weights. Files count by their content, not their place or age."""
    settings = dataclasses.asdict(
        config.train.with_paths(lambda path: _content(spark, path, path in config.train.vectors))
    )
    parts = [__version__, settings, _labelled(spark, labelled), _labelled(spark, config.dev)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _labelled(spark: SparkSession, sources: Sequence[LabelledSource]) -> list[dict[str, Any]]:
    return [
        dataclasses.asdict(source)
        | {"path": [files.checksum(spark, found.path) for found in list_inputs(spark, [source.path])]}
        for source in sources
    ]


def _content(spark: SparkSession, value: str, may_be_on_hub: bool) -> str:
    # GATE's lists.def stands for the lists beside it.
    path = os.path.dirname(value) if value.endswith(".def") else value
    # Training reads a path with no scheme from the driver's disk, whatever Hadoop's default file system is.
    found = files.list_files(spark, path if is_remote(path) else f"file:{os.path.abspath(path)}")
    if not found:
        return pinned(value) if may_be_on_hub else value
    return json.dumps([(file.path.rpartition("/")[2], files.checksum(spark, file.path)) for file in found])


def _trained_before(run: Run, pointer: str) -> str | None:
    if not files.exists(run.spark, pointer):
        return None
    path = f"{run.config.out}/models/{files.read_bytes(run.spark, pointer).decode()}"
    return path if files.exists(run.spark, path) else None


def _keep(run: Run, model: Model, pointer: str) -> str:
    path = run.store_model(model)
    files.write_bytes(run.spark, pointer, path.rpartition("/")[2].encode())
    log.info("Trained model %s", model.id)
    return path
