"""Delta's transaction log, file by file. This is the only module that calls Delta's own classes in the JVM.

Delta's DataFrame API cannot say "replace these files, unless anyone has committed since I looked". Its transactions
can. Each of ours reads and sets the application id `tagmill`, so Delta refuses the later of any two that overlap.
"""

import datetime
import itertools
import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession

from tagmill.spark import files
from tagmill.spark.versions import call_scala
from tagmill.warehouse.days import Day

_WRITER = "tagmill"
_MOST_REPLAYED = 20
_CLASSES = {"add": "AddFile", "remove": "RemoveFile", "txn": "SetTransaction", "metaData": "Metadata"}


@dataclass(frozen=True)
class DataFile:
    path: str  # From the table's folder.
    day: Day  # Its partition. A table that is not partitioned by source has "", and not by date the year 1.
    size: int
    action: dict[str, Any] = field(compare=False)  # As in the log.

    @classmethod
    def of(cls, action: dict[str, Any]) -> "DataFile":
        values = action.get("partitionValues") or {}
        day = Day(values.get("source") or "", datetime.date.fromisoformat(values.get("date") or "0001-01-01"))
        return cls(unquote(action["path"]), day, action.get("size") or 0, action)

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def rows(self) -> int | None:
        return json.loads(self.action.get("stats") or "{}").get("numRecords")

    def statistic(self, kind: str, column: str) -> Any:
        """A column's `minValues`, `maxValues` or `nullCount`, or None if the log does not have it."""
        return json.loads(self.action.get("stats") or "{}").get(kind, {}).get(column)


class Changes(NamedTuple):
    days: set[Day]
    only_added: bool


# By table, the version that was last listed and its files. Delta takes several Spark jobs to list a version.
_listed: dict[tuple[str, str], tuple[int, dict[str, DataFile]]] = {}


class Snapshot:
    """One version of a table, or version -1 of one that is not there yet."""

    def __init__(self, spark: SparkSession, log: Any, java: Any) -> None:
        self.spark, self._log, self._java = spark, log, java
        self.version: int = java.version()

    @cached_property
    def folder(self) -> str:
        return self._log.dataPath().toString()

    @cached_property
    def metadata(self) -> dict[str, Any]:
        return json.loads(self._java.metadata().json())["metaData"]

    @property
    def columns(self) -> list[dict[str, Any]]:
        return json.loads(self.metadata["schemaString"])["fields"] if self.version >= 0 else []

    @property
    def retention_seconds(self) -> float:
        return _delta(self.spark, "DeltaLog").tombstoneRetentionMillis(self._java.metadata()) / 1000

    @cached_property
    def files(self) -> list[DataFile]:
        if self.version < 0:
            return []
        key = (self.folder, self.metadata["id"])
        version, live = _listed.get(key, (-1, {}))
        commits = self._commits(version) if 0 <= self.version - version <= _MOST_REPLAYED else None
        if commits is None:
            listed = _from_java(self.spark, self._java.allFiles().collectAsList())
            commits, live = [[{"add": action} for action in listed]], {}
        live = dict(live)
        for actions in commits:
            for removed in _files_in(actions, "remove"):
                live.pop(removed.path, None)
            live |= {added.path: added for added in _files_in(actions, "add")}
        _listed[key] = (self.version, live)
        return list(live.values())

    def files_on(self, days: Iterable[Day]) -> list[DataFile]:
        wanted = set(days)
        return [file for file in self.files if file.day in wanted]

    def files_dated(self, dates: Iterable[datetime.date]) -> list[DataFile]:
        wanted = set(dates)
        return [file for file in self.files if file.day.date in wanted]

    @cached_property
    def marks(self) -> dict[str, int]:
        """Numbers that earlier commits stored along with their rows."""
        if self.version < 0:
            return {}
        # The version's checksum file has them as a rule, and saves replaying the log.
        checksum = self._java.checksumOpt()
        quick = checksum.get().setTransactions() if checksum.isDefined() else checksum
        stored = _from_java(self.spark, quick.get() if quick.isDefined() else self._java.setTransactions())
        return {each["appId"].removeprefix(f"{_WRITER}:"): each["version"] for each in stored}

    def changes_since(self, version: int, until: int | None = None) -> Changes | None:
        """None if the log no longer goes back that far."""
        if version > self.version or (commits := self._commits(version)) is None:
            return None
        if until is not None:
            if until < version:
                return None
            commits = commits[: until - version]
        gained, lost = (
            {file.day for actions in commits for file in _files_in(actions, kind) if file.action.get("dataChange")}
            for kind in ("add", "remove")
        )
        return Changes(gained | lost, only_added=not lost)

    def scan(self, chosen: Sequence[DataFile]) -> DataFrame:
        added = _to_java(self.spark, [{"add": file.action} for file in chosen])
        return DataFrame(call_scala(self._log, "createDataFrame", self._java, added), self.spark)

    def _commits(self, after: int) -> list[list[dict[str, Any]]] | None:
        paths = (f"{self.folder}/_delta_log/{version:020}.json" for version in range(after + 1, self.version + 1))
        try:
            return [list(map(json.loads, files.read_bytes(self.spark, path).splitlines())) for path in paths]
        except FileNotFoundError:
            return None


class Transaction:
    """A change to the version `before`. Nothing shows until `commit`, which fails if `before` is out of date."""

    def __init__(self, spark: SparkSession, log: Any) -> None:
        self.spark = spark
        self._java = log.startTransaction()
        self.before = Snapshot(spark, log, self._java.snapshot())
        self.written: list[DataFile] = []
        self.columns = self.before.columns
        self.has_work = False
        self._actions: list[dict[str, Any]] = []
        # What txnVersion does, less its look-up, for which Delta would replay the whole log.
        getattr(self._java.readTxn(), "$plus$eq")(_WRITER)
        self._log = log

    def set_mark(self, name: str, number: int) -> None:
        self.has_work = True
        self._actions.append({"txn": {"appId": f"{_WRITER}:{name}", "version": number}})

    def declare(self, columns: list[dict[str, Any]], partitions: Sequence[str], properties: Mapping[str, str]) -> None:
        metadata = self.before.metadata | {
            "schemaString": json.dumps({"type": "struct", "fields": columns}),
            "partitionColumns": list(partitions),
            "configuration": {**self.before.metadata.get("configuration", {}), **properties},
        }
        self.has_work, self.columns = True, columns
        if self.before.version < 0:
            self._log.createLogDirectoriesIfNotExists()
        self._java.updateMetadata(_to_java(self.spark, [{"metaData": metadata}]).head(), False)

    def write(self, rows: DataFrame, changes_data: bool = True) -> None:
        """Delta's writer makes each file once, under its final name."""
        written = [DataFile.of(action) for action in _from_java(self.spark, self._java.writeFiles(rows._jdf))]
        self.written += written
        self.adopt([file.action for file in written], changes_data)

    def adopt(self, actions: Iterable[dict[str, Any]], changes_data: bool = True) -> None:
        self.has_work = True
        self._actions += [{"add": action | {"dataChange": changes_data}} for action in actions]

    def remove(self, removed: Iterable[DataFile], changes_data: bool = True) -> None:
        """Without the files' statistics, which quote their rows."""
        stamp = {"deletionTimestamp": int(time.time() * 1000), "dataChange": changes_data, "extendedFileMetadata": True}
        for file in removed:
            self.has_work = True
            kept = {key: value for key, value in file.action.items() if key not in ("stats", "modificationTime")}
            self._actions.append({"remove": kept | stamp})

    def commit(self, purpose: str) -> None:
        """`purpose` is the commit's userMetadata in the table's history."""
        actions = [*self._actions, {"txn": {"appId": _WRITER, "version": self.before.version + 1}}]
        mode = "Overwrite" if any("remove" in action for action in actions) else "Append"
        none, said = _none(self.spark), files.java_class(self.spark, "scala.Some")(purpose)
        save_mode = files.java_class(self.spark, "org.apache.spark.sql.SaveMode").valueOf(mode)
        write = getattr(_delta(self.spark, "DeltaOperations$Write$"), "MODULE$")
        operation = call_scala(write, "apply", save_mode, none, none, said)
        self._java.commit(_to_java(self.spark, actions), operation)

    def after(self) -> Snapshot:
        return latest(self.spark, self._log)


def open_log(spark: SparkSession, path: str) -> Any:
    return _delta(spark, "DeltaLog").forTable(spark._jsparkSession, path)


def delta_table(spark: SparkSession) -> Any:
    """The JVM's DeltaTable class. Installing its Python wrapper, delta-spark, could replace a platform's pyspark."""
    return files.java_class(spark, "io.delta.tables.DeltaTable")


def latest(spark: SparkSession, log: Any) -> Snapshot:
    return Snapshot(spark, log, call_scala(log, "update"))


def _files_in(actions: Iterable[dict[str, Any]], kind: str) -> Iterator[DataFile]:
    return (DataFile.of(action[kind]) for action in actions if kind in action)


def _delta(spark: SparkSession, name: str) -> Any:
    return files.java_class(spark, f"org.apache.spark.sql.delta.{name}")


def _none(spark: SparkSession) -> Any:
    return files.java_class(spark, "scala.Option").empty()


def _from_java(spark: SparkSession, actions: Any) -> list[dict[str, Any]]:
    return json.loads(_delta(spark, "util.JsonUtils").mapper().writeValueAsString(actions))


def _to_java(spark: SparkSession, actions: Sequence[dict[str, Any]]) -> Any:
    """A run of actions of one kind crosses as one string, however many files it names."""
    mapper, in_list = _delta(spark, "util.JsonUtils").mapper(), files.java_class(spark, "java.util.ArrayList")
    parsed = in_list()
    for kind, run in itertools.groupby(actions, lambda action: next(iter(action))):
        element = _delta(spark, f"actions.{_CLASSES[kind]}")._java_lang_class
        of_kind = mapper.getTypeFactory().constructCollectionType(parsed.getClass(), element)
        parsed.addAll(mapper.readValue(json.dumps([action[kind] for action in run]), of_kind))
    return files.scala_sequence(spark, parsed)
