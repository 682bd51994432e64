"""One run of the pipeline: its folder, and the small JSON results that its stages leave for each other."""

import datetime
import json
import re
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec
from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.model.file import from_bytes, read_model, to_bytes
from tagmill.model.model import Model
from tagmill.pipeline.config import Config
from tagmill.pipeline.lease import holding_lease
from tagmill.pipeline.paths import model_path
from tagmill.pipeline.staging import StagingArea
from tagmill.spark import files
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.days import Day
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.ledger import Ledger
from tagmill.warehouse.registry import Registry, Version
from tagmill.warehouse.triggers import TriggerCounts

# The result that all runs of a day share, for later days' gates to compare with.
PUBLISHED = "published"
_FOLDER_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(?:_to_(\d{4}-\d\d-\d\d))?")


@dataclass(frozen=True)
class Volume:
    """What one source brought to a run."""

    documents: int
    mentions: int
    is_backlog: bool | None = None  # Not in format 1, where a path that does not name the day brought all its files.

    def is_a_night(self, is_daily: bool) -> bool:
        return is_daily if self.is_backlog is None else not self.is_backlog


@dataclass(frozen=True)
class Run:
    """The run for `date`, or with `through`, the one that tags a range of days again.

    A run with a `name` keeps its own results, and so cannot be confused by another run of its day. The day's folder
    always has the latest results of any of its runs.
    """

    spark: SparkSession
    config: Config
    date: datetime.date
    through: datetime.date | None = None
    name: str = ""
    held_results: dict[str, str] | None = field(default=None, compare=False)  # Of a run that is all in one process.

    @property
    def folder(self) -> str:
        name = f"{self.date}_to_{self.through}" if self.through else str(self.date)
        return f"{self.config.out}/runs/{name}"

    @property
    def _results(self) -> str:
        return f"{self.folder}/notes/{self.name}" if self.name else self.folder

    @property
    def report(self) -> str:
        return f"{self.folder}/report.html"

    @cached_property
    def staging(self) -> StagingArea:
        """Where rows wait for their gate."""
        remedy = f"Start again from {'retag' if self.through else 'normalize'}."
        return StagingArea(self.spark, f"{self.folder}/staged", remedy)

    @property
    def teacher_labels(self) -> str:
        return f"{self.config.out}/model-labelled"

    def training_lease(self) -> AbstractContextManager[None]:
        """Take the lease that spares two runs the work of labelling the same texts, or training the same model."""
        return holding_lease(self.spark, f"{self.config.out}/.locks/train")

    @cached_property
    def corpus(self) -> Corpus:
        return Corpus(self.spark, self.config.tables.corpus, f"{self.config.out}/corpus")

    @cached_property
    def triggers(self) -> TriggerCounts:
        return TriggerCounts(self.corpus, self.config.tables.triggers, self.config.adapt.triggers)

    @cached_property
    def tables(self) -> EntityTables:
        at = self.config.tables
        places = at.mentions, at.entities_daily, at.entities, at.entity_days
        return EntityTables(self.spark, *places, self.config.link, self.config.watch.list, self.corpus.table)

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.spark, self.config.tables.registry)

    @property
    def ledger(self) -> Ledger:
        """The files that have reached this corpus and these mentions. A new table of either kind starts with none."""
        tables = [self.tables.mentions, *([self.corpus.table] if self.corpus.table.is_named else [])]
        return Ledger(self.spark, f"{self.corpus.path}/_read/{'-'.join(table.id for table in tables)}")

    def save_result(self, stage: str, result: dict[str, Any]) -> None:
        text = json.dumps(result, indent=1, default=str)
        if self.held_results is not None:
            self.held_results[stage] = text
        for folder in dict.fromkeys((self.folder, self._results if self.held_results is None else self.folder)):
            files.write_bytes(self.spark, f"{folder}/{stage}.json", text.encode())

    def has_result(self, stage: str) -> bool:
        if self.held_results is not None:
            return stage in self.held_results
        return files.exists(self.spark, f"{self._results}/{stage}.json")

    def result(self, stage: str) -> dict[str, Any]:
        with suppress(FileNotFoundError, KeyError):
            if self.held_results is not None:
                return json.loads(self.held_results[stage])
            return json.loads(files.read_bytes(self.spark, f"{self._results}/{stage}.json"))
        raise TagmillError(f"The stage {stage} has not succeeded for {self.folder}. Run it first.")

    def drop_results(self, *stages: str) -> None:
        for stage in stages:
            if self.held_results is not None:
                self.held_results.pop(stage, None)
            else:
                files.delete(self.spark, f"{self._results}/{stage}.json")

    def days(self) -> list[Day]:
        """List the days that this run's documents lie in. A late file brings old ones."""
        listed = self.result("retag" if self.through else "normalize")["days"]
        return [Day(source, datetime.date.fromisoformat(date)) for source, date in listed]

    def all_runs(self) -> list["Run"]:
        """List each day and range of this pipeline that has a folder, by date."""
        matches = map(_FOLDER_NAME.fullmatch, files.list_names(self.spark, f"{self.config.out}/runs"))
        dates = [list(map(datetime.date.fromisoformat, filter(None, match.groups()))) for match in matches if match]
        return [Run(self.spark, self.config, first, rest[0] if rest else None) for first, *rest in dates]

    def published(self) -> dict[str, Volume]:
        """Return each source's fullest run of this day."""
        day = Run(self.spark, self.config, self.date, self.through)
        return msgspec.convert(day.result(PUBLISHED), dict[str, Volume]) if day.has_result(PUBLISHED) else {}

    def recent(self) -> list[dict[str, Volume]]:
        """Return what the latest days before this one published."""
        earlier = [run for run in self.all_runs() if run.through is None and run.date < self.date]
        found: list[dict[str, Volume]] = []
        while earlier and len(found) < self.config.gates.recent_runs:
            if sources := earlier.pop().published():
                found.append(sources)
        return found

    def is_old(self) -> bool:
        """Tell whether a later day has been published. One in the future is taken for a slip of the keyboard."""
        today = datetime.datetime.now(datetime.UTC).date()
        return any(
            run.has_result(PUBLISHED) for run in self.all_runs() if not run.through and self.date < run.date <= today
        )

    def read_model(self, path: str) -> Model:
        if model_path(path) is None:
            return read_model(None)
        return from_bytes(files.read_bytes(self.spark, path), path)

    def file_of(self, version: Version) -> str:
        if not files.exists(self.spark, version.path):
            raise TagmillError(
                f"The file of version {version.version} is gone: {version.path}. `tagmill compact` deletes old models. "
                "Put it back from a backup, or choose another version."
            )
        return version.path

    def store_model(self, model: Model) -> str:
        path = f"{self.config.out}/models/{model.id}.tagmill"
        if not files.exists(self.spark, path):
            files.write_bytes(self.spark, path, to_bytes(model))
        return path
