"""One run of the pipeline: its folder, and the small JSON notes that its stages leave for each other."""

import datetime
import json
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.model.file import from_bytes, read_model, to_bytes
from tagmill.model.model import Model
from tagmill.pipeline.config import Config
from tagmill.pipeline.paths import model_path
from tagmill.spark import files
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.days import Day
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.lock import locked
from tagmill.warehouse.registry import Registry

# The note that outlives a repeat of the run, for later runs' gates to compare with.
PUBLISHED = "published"
_FOLDER_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(?:_to_(\d{4}-\d\d-\d\d))?")


@dataclass(frozen=True)
class Run:
    """The run for `date`, or with `through`, the one that tags a range of days again."""

    spark: SparkSession
    config: Config
    date: datetime.date
    through: datetime.date | None = None

    @property
    def folder(self) -> str:
        name = f"{self.date}_to_{self.through}" if self.through else str(self.date)
        return f"{self.config.out}/runs/{name}"

    def staged(self, name: str = "") -> str:
        """Where rows wait for their gate."""
        return f"{self.folder}/staged/{name}"

    @property
    def teacher_labels(self) -> str:
        return f"{self.config.out}/model-labelled"

    def training_lock(self) -> AbstractContextManager[None]:
        """Held to train, and to change the teacher's labels."""
        return locked(self.spark, f"{self.config.out}/.locks/train")

    @cached_property
    def corpus(self) -> Corpus:
        return Corpus(self.spark, self.config.tables.corpus)

    @cached_property
    def tables(self) -> EntityTables:
        return EntityTables(self.spark, self.config.tables.mentions, self.config.tables.entities_daily)

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.spark, self.config.tables.registry)

    def write_note(self, stage: str, note: dict[str, Any]) -> None:
        files.write_bytes(self.spark, f"{self.folder}/{stage}.json", json.dumps(note, indent=1, default=str).encode())

    def has_note(self, stage: str) -> bool:
        return files.exists(self.spark, f"{self.folder}/{stage}.json")

    def note(self, stage: str) -> dict[str, Any]:
        if not self.has_note(stage):
            raise TagmillError(f"The stage {stage} has not succeeded for {self.folder}. Run it first.")
        return json.loads(files.read_bytes(self.spark, f"{self.folder}/{stage}.json"))

    def drop_notes(self, *stages: str) -> None:
        for stage in stages:
            files.delete(self.spark, f"{self.folder}/{stage}.json")

    def start_afresh(self) -> None:
        for name in files.list_names(self.spark, self.folder):
            if name != f"{PUBLISHED}.json":
                files.delete(self.spark, f"{self.folder}/{name}")

    def days(self) -> list[Day]:
        """The days that this run's documents lie in. A late file brings old ones."""
        listed = self.note("retag" if self.through else "normalize")["days"]
        return [Day(source, datetime.date.fromisoformat(date)) for source, date in listed]

    def all_runs(self) -> list["Run"]:
        """Each run of this pipeline that has a folder, by date."""
        matches = map(_FOLDER_NAME.fullmatch, files.list_names(self.spark, f"{self.config.out}/runs"))
        dates = [map(datetime.date.fromisoformat, filter(None, match.groups())) for match in matches if match]
        return [Run(self.spark, self.config, *each) for each in dates]

    def recent(self) -> list[dict[str, Any]]:
        """What the latest runs before this one published: for each source, its documents and mentions."""
        earlier = [run for run in self.all_runs() if run.through is None and run.date < self.date]
        found: list[dict[str, Any]] = []
        while earlier and len(found) < self.config.gates.recent_runs:
            run = earlier.pop()
            if run.has_note(PUBLISHED) and (sources := run.note(PUBLISHED)):
                found.append(sources)
        return found

    def read_model(self, path: str) -> Model:
        if model_path(path) is None:
            return read_model(None)
        return from_bytes(files.read_bytes(self.spark, path), path)

    def store_model(self, model: Model) -> str:
        path = f"{self.config.out}/models/{model.id}.tagmill"
        if not files.exists(self.spark, path):
            files.write_bytes(self.spark, path, to_bytes(model))
        return path
