"""The model registry: every version that a run has made, and which one tags."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.delta import Snapshot
from tagmill.warehouse.layout import Layout
from tagmill.warehouse.retrying import Result, retrying
from tagmill.warehouse.table import Change, Table

CANDIDATE, CURRENT, RETIRED, REJECTED, ROLLED_BACK = "candidate", "current", "retired", "rejected", "rolled back"

REGISTRY = Layout(
    {
        "version": ("int", "Counts from 1, in the order that models were registered"),
        "model": ("string", "The model's id, as in mentions.model"),
        "status": ("string", "candidate, current, retired, rejected or rolled back"),
        "date": ("date", "The day of the run that made the model"),
        "path": ("string", "The model file"),
        "fingerprint": ("string", "Checksum of the labelled data, lexicons and training settings"),
        "settings": ("string", "Training and adaptation settings, as JSON"),
        "theta": ("string", "The adaptation as JSON: tau, and theta for each type; null if there is none"),
        "dev_f1": ("double", "Exact-span F1 on the dev set when registered, from 0 to 1; null without a dev set"),
        "dev_scores": ("string", "Precision, recall and F1, overall and by type, as JSON"),
        "promoted_at": ("timestamp", "When it last became current; null if it never did"),
        "held": ("boolean", "True for a current model that was rolled back to, which no run replaces"),
    },
    added=("held",),
)
_ARROW = pa.schema(
    (name, {"int": "int32", "date": "date32", "timestamp": pa.timestamp("us", "UTC")}.get(kind, kind))
    for name, (kind, _) in REGISTRY.columns.items()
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
    held: bool | None = False  # None in format 1.


class Versions(list[Version]):
    """The registry's rows, oldest first."""

    @property
    def current(self) -> Version | None:
        return next((version for version in self if version.status == CURRENT), None)

    @property
    def is_held(self) -> bool:
        """Tell whether a rollback is in force."""
        if (current := self.current) is None or current.held is not None:
            return bool(current and current.held)
        return any(version.status == ROLLED_BACK for version in self if version.version > current.version)

    def resume(self) -> None:
        """Lift a rollback, so that runs promote models again."""
        if current := self.current:
            current.held = False

    def find(self, name: str) -> Version:
        """Find a version by its number or its model's id."""
        for version in self:
            if name in (str(version.version), version.model):
                return version
        known = f"Its versions are 1 to {len(self)}" if self else "It is empty"
        raise TagmillError(f"The registry has no model '{name}'. {known}; `tagmill models` lists them.")

    def promote(self, chosen: Version, automatic: bool = False) -> None:
        """Make a version current. A person's choice of an earlier one is a rollback, which later runs respect."""
        if (current := self.current) is chosen:
            return
        is_rollback = current is not None and chosen.version < current.version and not automatic
        if current is not None:
            current.status, current.held = ROLLED_BACK if is_rollback else RETIRED, False
        chosen.status, chosen.held, chosen.promoted_at = CURRENT, is_rollback, datetime.datetime.now(datetime.UTC)

    def roll_back(self) -> Version:
        """Make current the model that was current before this one."""
        earlier = [(version.promoted_at, version.version) for version in self if version.status == RETIRED]
        if not earlier or (current := self.current) is None:
            raise TagmillError("There is no earlier model to roll back to. `tagmill models promote N` chooses any.")
        previous = self.find(str(max(earlier)[1]))
        self.promote(previous)
        current.status, previous.held = ROLLED_BACK, True
        return previous


class Registry:
    def __init__(self, spark: SparkSession, location: str) -> None:
        self.table = Table(spark, location, REGISTRY)
        self._rows: tuple[int, list[dict[str, Any]]] = (-1, [])  # Of one version.

    def versions(self) -> Versions:
        return retrying(lambda: self._versions(self.table.latest()))

    def edit(self, edit: Callable[[Versions], Result]) -> Result:
        """Let `edit` change the versions in place, and store them in one commit, so that only one is ever current."""

        def work(change: Change) -> Result:
            versions = self._versions(change.before)
            result = edit(versions)
            if versions != self._versions(change.before):
                rows = pa.Table.from_pylist(list(map(vars, versions)), _ARROW)
                change.overwrite(from_arrow(self.table.spark, rows).coalesce(1), "true", None)
                self._rows = change.after.version, rows.to_pylist()
            return result

        return self.table.change("register models", work)

    def _versions(self, now: Snapshot) -> Versions:
        if self._rows[0] != now.version:
            self._rows = now.version, to_arrow(now.read().select(*REGISTRY.columns)).to_pylist()
        return Versions(Version(**row) for row in sorted(self._rows[1], key=lambda row: row["version"]))
