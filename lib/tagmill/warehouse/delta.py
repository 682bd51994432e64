"""Read a Delta table and its history, by path or by name, with calls that Spark Connect has too."""

import datetime
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import unquote

import msgspec
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from tagmill.spark import files
from tagmill.warehouse.days import Day, count_by_day
from tagmill.warehouse.places import is_catalogue_name

# Operations in a table's history that leave its rows as they are.
_UPKEEP = re.compile(r"OPTIMIZE|REORG|VACUUM|(UN)?SET TBLPROPERTIES|(ADD|CHANGE) COLUMN|CLUSTER BY|UPGRADE|COMPUTE")
_PARTITION = re.compile(r"/source=([^/]*)/date=(\d{4}-\d\d-\d\d)/[^/]*$")
_FIRST_PAGE = 8


class CommitNote(msgspec.Struct, omit_defaults=True):
    """The `userMetadata` of tagmill's commits, as JSON."""

    tagmill: str  # The commit's purpose.
    id: str  # Lets the writer find its commit in the history.
    days: dict[str, list[datetime.date]] | None  # The dates that it changes, by source. None stands for any.
    only_adds: bool = False
    watermarks: dict[str, int] = {}  # By table id, the versions that a derived table was computed from.
    follows_merge: bool = False  # It speaks for the MERGE before it, which could not be given a note.


class Commit(NamedTuple):
    version: int
    timestamp: datetime.datetime
    operation: str
    note: CommitNote | None  # None for other writers, and for Delta's upkeep.

    @property
    def is_upkeep(self) -> bool:
        return _UPKEEP.match(self.operation) is not None


class Changes(NamedTuple):
    days: set[Day]
    only_added: bool


class DeltaTable:
    def __init__(self, spark: SparkSession, location: str) -> None:
        self.spark, self.location = spark, location
        self.is_named = is_catalogue_name(location)
        self._is_there = False

    @cached_property
    def name(self) -> str:
        """The table's name in SQL."""
        parts = self.location.split(".") if self.is_named else ["delta", self.path]
        return ".".join("`" + part.replace("`", "``") + "`" for part in parts)

    @cached_property
    def path(self) -> str:
        return self.detail()["location"] if self.is_named else files.qualify(self.spark, self.location)

    @cached_property
    def id(self) -> str:
        return self.detail()["id"]

    def exists(self) -> bool:
        if self.is_named:
            self._is_there = self._is_there or self.spark.catalog.tableExists(self.name)
        elif not self._is_there:
            names = files.list_names(self.spark, f"{self.path}/_delta_log")
            self._is_there = any(re.fullmatch(r"\d+\.json", name) for name in names)
        return self._is_there

    def run(self, statement: str) -> list[Any]:
        return self.spark.sql(statement).collect()

    def detail(self) -> dict[str, Any]:
        return self.run(f"DESCRIBE DETAIL {self.name}")[0].asDict()

    def history(self, limit: int) -> list[Commit]:
        """List the latest commits, newest first."""
        rows = self.run(f"DESCRIBE HISTORY {self.name} LIMIT {limit}") if self.exists() else []
        return [Commit(row.version, row.timestamp, row.operation, _note_in(row.userMetadata)) for row in rows]

    def latest(self) -> "Snapshot":
        return Snapshot(self, self.history(_FIRST_PAGE))

    def read(self, version: int | None = None, **options: str) -> DataFrame:
        """Read one version of the table, by default the latest."""
        pinned = {} if version is None else {"versionAsOf": str(version)}
        return self.spark.read.options(**pinned, **options).table(self.name)

    def columns(self) -> list[str]:
        return self.spark.table(self.name).columns if self.exists() else []

    def days(self) -> list[Day]:
        """List the days that have rows. The files' paths say so where the table is partitioned by source and date."""
        if not self.exists():
            return []
        days = None if self.has_deletion_vectors else _days_of(set(self.read().inputFiles()))
        return sorted(count_by_day(self.read()) if days is None else days)

    @cached_property
    def has_deletion_vectors(self) -> bool:
        return "deletionVectors" in self.detail()["tableFeatures"]


class Snapshot:
    """One version of a table, or version -1 of one that is not there yet."""

    def __init__(self, table: DeltaTable, commits: list[Commit]) -> None:
        self.table, self._commits, self._asked = table, commits, _FIRST_PAGE
        self.version = commits[0].version if commits else -1

    def at(self, version: int) -> "Snapshot":
        """Go back to an earlier version."""
        earlier = Snapshot(self.table, self._commits)
        earlier.version, earlier._asked = version, self._asked
        return earlier

    def read(self) -> DataFrame:
        return self.table.read(self.version)

    def history(self) -> Iterator[Commit]:
        """Yield the commits up to this version that the log still has, newest first."""
        below = self.version + 1
        while True:
            yield from (commit for commit in self._commits if commit.version < below)
            if len(self._commits) < self._asked or not (below := min(below, self._commits[-1].version)):
                return
            self._asked *= 8
            self._commits = self.table.history(self._asked)

    @cached_property
    def last_own(self) -> Commit | None:
        """The latest commit that tagmill made."""
        return next((commit for commit in self.history() if commit.note), None)

    @property
    def watermarks(self) -> dict[str, int]:
        return self.last_own.note.watermarks if self.last_own and self.last_own.note else {}

    def commits_after(self, version: int) -> list[Commit] | None:
        """List the commits that lead here from `version`, newest first, or None if the log no longer has them."""
        found = [commit for _, commit in zip(range(self.version - version), self.history(), strict=False)]
        return found if len(found) == self.version - version else None

    def changes_since(self, version: int) -> Changes | None:
        """Find the days that have changed since a version. None means that any may have."""
        if (commits := self.commits_after(version)) is None:
            return None
        explained = {each.version - 1 for each in commits if each.note and each.note.follows_merge}
        days, only_added = set[Day](), True
        for commit in commits:
            if commit.is_upkeep or commit.version in explained:
                continue
            if commit.note is None:
                return self._rewritten_since(version)
            if commit.note.days is None:
                return None
            days |= {Day(source, date) for source, dates in commit.note.days.items() for date in dates}
            only_added &= commit.note.only_adds
        return Changes(days, only_added)

    def _rewritten_since(self, version: int) -> Changes | None:
        """Tell from two versions' files what another writer has changed, as when a user has dropped old days."""
        with suppress(PySparkException):  # The earlier version may have left the log.
            days = _days_of(set(self.read().inputFiles()) ^ set(self.table.read(version).inputFiles()))
            if days is not None and not self.table.has_deletion_vectors:
                return Changes(days, only_added=False)
        return None


@contextmanager
def as_view(rows: DataFrame) -> Iterator[str]:
    """Give rows a name in SQL for a while."""
    rows.createOrReplaceTempView(name := f"tagmill_{uuid.uuid4().hex}")
    try:
        yield name
    finally:
        rows.sparkSession.catalog.dropTempView(name)


def _note_in(user_metadata: str | None) -> CommitNote | None:
    try:
        return msgspec.json.decode(user_metadata or "", type=CommitNote)
    except msgspec.DecodeError:
        return None


def _days_of(paths: set[str]) -> set[Day] | None:
    found = [match for path in paths if (match := _PARTITION.search(path))]
    if len(found) < len(paths):
        return None
    return {Day(unquote(each[1]), datetime.date.fromisoformat(each[2])) for each in found}
