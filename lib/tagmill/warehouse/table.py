"""A Delta table with a declared layout, at a path or under a catalogue name."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.versions import rebalance
from tagmill.warehouse.delta_log import DataFile, Snapshot, Transaction, delta_table, latest, open_log
from tagmill.warehouse.places import is_catalogue_name
from tagmill.warehouse.retrying import Result, retrying, was_refused

# A deletion vector would keep a deleted row in a live file. A checkpoint takes longer than most commits.
_PROPERTIES = {"delta.enableDeletionVectors": "false", "delta.checkpointInterval": "50"}
# pandas and pyarrow refuse a column that is both in a file and in its folder's name. In a catalogue, an earlier Delta
# would refuse this property.
_AT_A_PATH = _PROPERTIES | {"delta.writePartitionColumnsToParquet": "false"}
_FEW_DAYS = 16


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, tuple[str, str]]  # From a name to its SQL type and comment.
    partitions: tuple[str, ...] = ()
    added: tuple[str, ...] = ()  # Columns that an earlier release's table lacks. It gains them on its first write.
    properties: Mapping[str, str] = field(default_factory=dict)

    @property
    def ddl(self) -> str:
        return ", ".join(f"{name} {kind}" for name, (kind, _) in self.columns.items())


def no_rows(spark: SparkSession, ddl: str) -> DataFrame:
    return spark.sql("SELECT 1 WHERE false").selectExpr(
        *("CAST(NULL AS {1}) AS {0}".format(*column.split(" ", 1)) for column in ddl.split(", "))
    )


@contextmanager
def _setting(spark: SparkSession, key: str, value: str) -> Iterator[None]:
    before = spark.conf.get(key, None)
    spark.conf.set(key, value)
    try:
        yield
    finally:
        spark.conf.unset(key) if before is None else spark.conf.set(key, before)


class Table:
    def __init__(self, spark: SparkSession, location: str, layout: Layout) -> None:
        self.spark = spark
        self.location = location
        self.layout = layout
        self._named = is_catalogue_name(location)

    def exists(self) -> bool:
        return self.spark.catalog.tableExists(self.location) if self._named else self.snapshot().version >= 0

    def snapshot(self) -> Snapshot:
        return latest(self.spark, self._log())

    def read(self, is_wanted: Callable[[DataFile], bool] = lambda file: True) -> DataFrame:
        """The rows, or none if nothing has been written yet. Delta's reader would run Spark jobs to find the files."""
        now = self.snapshot()
        return self.rows(now, list(filter(is_wanted, now.files))).drop("stored_in")

    def rows(self, snapshot: Snapshot, chosen: Sequence[DataFile]) -> DataFrame:
        """The rows of some files, with each one's file name as `stored_in`."""
        if not chosen:
            return no_rows(self.spark, f"{self.layout.ddl}, stored_in string")
        return self._in_layout(snapshot.scan(chosen), "_metadata.file_name AS stored_in")

    def empty(self) -> DataFrame:
        return no_rows(self.spark, self.layout.ddl)

    def change(self, purpose: str, work: Callable[[Transaction], Result], fence: bool = False) -> Result:
        """Make what `work` writes and removes visible in one step. If another writer commits first, it starts again.

        So `work` must itself read all that it depends on, other tables included. With `fence` there is a commit even
        if nothing changes, which makes every writer that is under way start again and look at its inputs afresh.
        """
        begun: list[Transaction] = []

        def attempt() -> Result:
            begun.append(change := Transaction(self.spark, self._log()))
            try:
                self._declare(change)
                result = work(change)
                if change.has_work or fence:
                    change.commit(purpose)
            except Exception as error:
                if was_refused(error):
                    self._discard(change)
                raise
            return result

        return retrying(attempt, lambda: bool(begun) and begun[-1].after().version > begun[-1].before.version)

    def write(self, change: Transaction, rows: DataFrame, changes_data: bool = True) -> None:
        """Columns that `rows` lacks, such as one that a user added to the table, are null."""
        present = set(rows.columns)
        columns = [
            (F.col(f"`{each.name}`") if each.name in present else F.lit(None)).cast(each.dataType).alias(each.name)
            for each in StructType.fromJson({"fields": change.columns})
        ]
        change.write(rows.select(*columns), changes_data)

    def replace(self, change: Transaction, old: Sequence[DataFile], rows: DataFrame, days: int = 1) -> None:
        """`days` is how many the rows lie on. Each task would write a file for each, so many are gathered first.

        The cost is then in the files and not in their bytes, so even a little data is worth several tasks.
        """
        if days <= _FEW_DAYS:
            self.write(change, rows)
        else:
            with _setting(self.spark, "spark.sql.adaptive.coalescePartitions.minPartitionSize", "4k"):
                self.write(change, rebalance(rows, *self.layout.partitions))
        change.remove(old)

    def rewrite(self, change: Transaction, old: Sequence[DataFile]) -> None:
        """Write the same rows again, in files of the size that Spark aims at."""
        self.write(change, rebalance(change.before.scan(old), *self.layout.partitions), changes_data=False)
        change.remove(old, changes_data=False)

    def data_files(self, below: Sequence[str] = ("",)) -> dict[str, files.FileInfo]:
        """What lies in the table's folder, whether the log knows it or not, by its path from there."""
        folder = self._log().dataPath().toString()
        found = files.list_under(self.spark, [f"{folder}/{each}" for each in below])
        return {each.path.removeprefix(f"{folder}/"): each for each in found}

    def delete_files(self, paths: Collection[str]) -> None:
        """Files that are not in the table, and can never be again."""
        folder = self._log().dataPath().toString()
        for path in paths:
            files.delete_with_checksum(self.spark, f"{folder}/{path}")

    def append(self, rows: DataFrame) -> None:
        self.change("append", lambda change: self.write(change, rows))

    def delta(self) -> Any:
        """As a DeltaTable in the JVM."""
        if self._named:
            return delta_table(self.spark).forName(self.spark._jsparkSession, self.location)
        return delta_table(self.spark).forPath(self.spark._jsparkSession, self._path)

    def check_place(self) -> None:
        """Compaction deletes the files that a table does not know, so a table never moves in with other files."""
        if self._named:
            if not self.spark.catalog.databaseExists(schema := self.location.rpartition(".")[0]):
                raise TagmillError(
                    f"The catalogue has no schema '{schema}' for the table {self.location}. "
                    f"Run CREATE SCHEMA {schema}, or write ./{self.location} if you meant a folder."
                )
            return
        names = files.list_names(self.spark, self._path)
        if "_delta_log" not in names and any(not name.startswith((".", "_")) for name in names):
            raise TagmillError(f"{self.location} holds other files and is not a Delta table. Choose a new folder.")

    @cached_property
    def _path(self) -> str:
        return files.qualify(self.spark, self.location)

    @cached_property
    def _log_at_path(self) -> Any:
        return open_log(self.spark, self._path)

    def _log(self) -> Any:
        if not self._named:
            return self._log_at_path
        if not self.exists():
            self.check_place()
            session = self.spark._jsparkSession
            table = delta_table(self.spark).createIfNotExists(session).tableName(self.location)
            for key, value in {**_PROPERTIES, **self.layout.properties}.items():
                table = table.property(key, value)
            table = table.addColumns(session.parseDataType(json.dumps({"type": "struct", "fields": self._fields()})))
            retrying(table.partitionedBy(files.scala_sequence(self.spark, self.layout.partitions)).execute)
        return self.delta().deltaLog()

    def _fields(self) -> list[dict[str, Any]]:
        fields = json.loads(self.empty().schema.json())["fields"]
        return [each | {"metadata": {"comment": self.layout.columns[each["name"]][1]}} for each in fields]

    def _declare(self, change: Transaction) -> None:
        """Create the table, or give it the columns that it lacks, in the same commit as its new rows."""
        if change.before.version < 0:
            self.check_place()
            change.declare(self._fields(), self.layout.partitions, {**_AT_A_PATH, **self.layout.properties})
            return
        lacking, stored = self.lacking([each["name"] for each in change.columns]), change.before.metadata
        if lacking or self.layout.properties.keys() - stored["configuration"].keys():
            new = [each for each in self._fields() if each["name"] in lacking]
            change.declare([*change.columns, *new], stored["partitionColumns"], self.layout.properties)

    def lacking(self, present: Sequence[str]) -> list[str]:
        """The columns that a table with these will gain."""
        lacking = [name for name in self.layout.columns if name not in present]
        if foreign := [name for name in lacking if name not in self.layout.added]:
            raise TagmillError(f"{self.location} is another table: it has no {', '.join(foreign)}. Choose a new one.")
        return lacking

    def _in_layout(self, rows: DataFrame, *more: str) -> DataFrame:
        nulls = [f"CAST(NULL AS {self.layout.columns[name][0]}) AS {name}" for name in self.lacking(rows.columns)]
        return rows.selectExpr("*", *nulls, *more)

    def _discard(self, change: Transaction) -> None:
        self.delete_files({file.path for file in change.written} - {file.path for file in change.after().files})


def holding(stored: Sequence[DataFile], rows: DataFrame) -> dict[DataFile, int]:
    """The files that `rows` came from, with the number from each. They are rows of a table by source and date."""
    counted = rows.groupBy("source", "date", "stored_in").count().collect()
    counts = {((source, date), name): count for source, date, name, count in counted}
    return {file: counts[file.day, file.name] for file in stored if (file.day, file.name) in counts}
