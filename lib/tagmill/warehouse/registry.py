"""The model registry: every version that a run has made, and which one tags."""

import dataclasses
import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql.pandas.types import to_arrow_schema

from tagmill.errors import TagmillError
from tagmill.warehouse.table import Layout, Table

CURRENT, RETIRED, REJECTED, ROLLED_BACK = "current", "retired", "rejected", "rolled back"

REGISTRY = Layout(
    {
        "version": ("int", "Counts from 1, in the order that models were registered"),
        "model": ("string", "The model's id, as in mentions.model"),
        "status": ("string", "current, retired, rejected or rolled back"),
        "date": ("date", "The day of the run that made the model"),
        "path": ("string", "The model file"),
        "fingerprint": ("string", "Checksum of the labelled data, lexicons and training settings"),
        "settings": ("string", "Training and adaptation settings, as JSON"),
        "theta": ("string", "The adaptation as JSON: tau, and theta for each type; null if there is none"),
        "dev_f1": ("double", "Exact-span F1 on the dev set when registered, from 0 to 1; null without a dev set"),
        "dev_scores": ("string", "Precision, recall and F1, overall and by type, as JSON"),
        "promoted_at": ("timestamp", "When it last became current; null if it never did"),
    }
)


@dataclass
class Version:
    version: int
    model: str
    status: str
    date: datetime.date
    path: str
    fingerprint: str
    settings: str
    theta: str | None
    dev_f1: float | None
    dev_scores: str | None
    promoted_at: datetime.datetime | None = None


class Versions(list[Version]):
    """The registry's rows, oldest first."""

    @property
    def current(self) -> Version | None:
        return next((version for version in self if version.status == CURRENT), None)

    def find(self, name: str) -> Version:
        """By version number or model id."""
        for version in self:
            if name in (str(version.version), version.model):
                return version
        known = f"Its versions are 1 to {len(self)}" if self else "It is empty"
        raise TagmillError(f"The registry has no model '{name}'. {known}; `tagmill models` lists them.")

    def promote(self, chosen: Version, automatic: bool = False) -> None:
        """Only a person's choice of an earlier version is a rollback, which later runs must respect."""
        if (current := self.current) is chosen:
            return
        if current is not None:
            current.status = ROLLED_BACK if chosen.version < current.version and not automatic else RETIRED
        chosen.status, chosen.promoted_at = CURRENT, datetime.datetime.now(datetime.UTC)

    def roll_back(self) -> Version:
        """Make current the model that was current before this one."""
        earlier = [(version.promoted_at, version.version) for version in self if version.status == RETIRED]
        if not earlier or (current := self.current) is None:
            raise TagmillError("There is no earlier model to roll back to. `tagmill models promote N` chooses any.")
        previous = self.find(str(max(earlier)[1]))
        self.promote(previous)
        current.status = ROLLED_BACK
        return previous


class Registry:
    def __init__(self, spark: SparkSession, location: str) -> None:
        self.table = Table(spark, location, REGISTRY)

    def versions(self) -> Versions:
        rows = self.table.read().toArrow().to_pylist() if self.table.exists() else []
        return Versions(Version(**row) for row in sorted(rows, key=lambda row: row["version"]))

    @contextmanager
    def editing(self) -> Iterator[Versions]:
        """The versions, to change in place. They are stored in one commit, so exactly one is ever current."""
        with self.table.lock():
            versions = self.versions()
            before = [dataclasses.asdict(version) for version in versions]
            yield versions
            after = [dataclasses.asdict(version) for version in versions]
            if after != before:
                rows = pa.Table.from_pylist(after, to_arrow_schema(self.table.empty().schema, timezone="UTC"))
                self.table.replace(self.table.spark.createDataFrame(rows).coalesce(1))
