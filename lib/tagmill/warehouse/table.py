"""Change a Delta table by compare-and-set, with Delta's idempotent writes.

Each commit is given the application id `tagmill` and a number: one more than the version of tagmill's last commit.
Two writers that saw the same table use the same number, and Delta skips or refuses the later one. A writer learns
which it was by looking for its note in the table's history.
"""

import itertools
import logging
import uuid
from collections.abc import Callable, Collection, Mapping

import msgspec
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.settings import session_settings
from tagmill.spark.versions import rebalance
from tagmill.warehouse.days import Day, on_days, sql_string
from tagmill.warehouse.delta import CommitNote, DeltaTable, as_view
from tagmill.warehouse.layout import STATISTICS, Layout, no_rows
from tagmill.warehouse.retrying import Overtaken, Result, is_conflict, retrying
from tagmill.warehouse.upkeep import ERASURE, delete_dead_files

log = logging.getLogger(__name__)

# A deletion vector would keep a deleted row in a live file. A checkpoint takes longer than most commits.
_PROPERTIES = {"delta.enableDeletionVectors": "false", "delta.checkpointInterval": "50"}
# pandas and pyarrow refuse a column that is both in a file and in its folder's name. Earlier versions of Delta never
# write it in both, and refuse this property.
_AS_PLAIN_PARQUET = "delta.writePartitionColumnsToParquet"
AT_A_PATH = _PROPERTIES | {_AS_PLAIN_PARQUET: "false"}
_DELTA = "spark.databricks.delta."
_FEW_DAYS = 16


class Table(DeltaTable):
    """A table that tagmill writes. It is created by its first change, unless the user has made it."""

    def __init__(self, spark: SparkSession, location: str, layout: Layout) -> None:
        super().__init__(spark, location)
        self.layout = layout
        self._alterations: list[str] | None = None
        self._erasure: str | None = None

    def read(self, version: int | None = None, **options: str) -> DataFrame:
        """Read the rows in today's layout. There are none before the table exists."""
        if version == -1 or not self.exists():
            return no_rows(self.spark, self.layout.ddl)
        rows = super().read(version, **options)
        missing = self.layout.missing_from(self.location, rows.schema)
        return rows.select("*", *(F.lit(None).cast(self.layout.columns[name][0]).alias(name) for name in missing))

    def check(self) -> None:
        """Refuse a place or a table that tagmill cannot keep its promises in, before anything is written."""
        if self.exists():
            self._alterations = self._needed_alterations() if self._alterations is None else self._alterations
        elif self.is_named:
            if not self.spark.catalog.databaseExists(schema := self.location.rpartition(".")[0]):
                raise TagmillError(
                    f"The catalogue has no schema '{schema}' for the table {self.location}. "
                    f"Run CREATE SCHEMA {schema}, or write ./{self.location} if you meant a folder."
                )
        else:
            names = files.list_names(self.spark, self.path)
            if "_delta_log" not in names and any(not name.startswith((".", "_")) for name in names):
                raise TagmillError(f"{self.location} holds other files and is not a Delta table. Choose a new folder.")

    def change(self, purpose: str, work: Callable[["Change"], Result]) -> Result:
        """Let `work` commit to the table. If another writer commits first, it starts again.

        So `work` must itself read all that it depends on, other tables included.
        """
        attempts = 0

        def attempt() -> Result:
            nonlocal attempts
            attempts += 1
            self._prepare()
            return work(Change(self, purpose))

        result = retrying(attempt)
        # A writer that was stalled during an erasure may since have put forgotten rows in files that it never commits.
        erasure = self.detail()["properties"].get(ERASURE, "") if attempts > 1 and self.exists() else ""
        if erasure and erasure != self._erasure:
            self._erasure = erasure
            retrying(lambda: delete_dead_files(self, int(erasure.split()[0])))
        return result

    def create(self) -> None:
        if not self.exists():
            self.change("create", lambda change: change.fence() if change.before.version < 0 else None)

    @property
    def properties(self) -> dict[str, str]:
        """Those that tagmill gives a table of its own making."""
        return _PROPERTIES | ({STATISTICS: ",".join(self.layout.indexed)} if self.layout.indexed else {})

    def _prepare(self) -> None:
        self.check()
        if self.is_named and not self.exists():
            partitions = f"PARTITIONED BY ({', '.join(self.layout.partitions)})" if self.layout.partitions else ""
            self.run(
                f"CREATE TABLE IF NOT EXISTS {self.name} ({self._declared(self.layout.columns)}) USING delta "
                f"{partitions} {_as_properties(self.properties)}"
            )
        alterations, self._alterations = self._alterations or [], None  # If one fails, the next attempt looks afresh.
        for alteration in alterations:
            try:
                self.run(f"ALTER TABLE {self.name} {alteration}")
            except PySparkException:
                if alteration in self._needed_alterations():
                    raise
                raise Overtaken from None
        self._alterations = []

    def _needed_alterations(self) -> list[str]:
        detail = self.detail()
        if detail["format"] != "delta":
            raise TagmillError(f"{self.location} is not a Delta table. Create it USING delta, or choose a new name.")
        self.id, self._erasure = detail["id"], detail["properties"].get(ERASURE)
        self.has_deletion_vectors = "deletionVectors" in detail["tableFeatures"]
        missing = self.layout.missing_from(self.location, super().read().schema)
        statistics = self.layout.statistics_for(self.location, detail)
        alterations = [f"ADD COLUMNS ({self._declared(missing)})"] if missing else []
        return alterations + ([f"SET {_as_properties({STATISTICS: statistics})}"] if statistics else [])

    def _declared(self, names: Collection[str]) -> str:
        columns = ((name, *self.layout.columns[name]) for name in names)
        return ", ".join(f'{name} {kind} COMMENT "{comment}"' for name, kind, comment in columns)


class Change:
    """A writer's view of a table. Each method makes one commit, or raises if another writer has made one first."""

    def __init__(self, table: Table, purpose: str) -> None:
        self.table, self._purpose = table, purpose
        self.before = self.after = table.latest()
        self.watermarks = dict(self.before.watermarks)  # Stored with the next commit.

    def fence(self) -> None:
        """Commit nothing, so that every writer that is under way starts again and reads its inputs afresh."""
        self.append(no_rows(self.table.spark, self.table.layout.ddl), [])

    def append(self, rows: DataFrame, days: Collection[Day]) -> None:
        self._write(rows, self._note(days, only_adds=True))

    def overwrite(self, rows: DataFrame, where: str, days: Collection[Day] | None, only_adds: bool = False) -> None:
        """Replace the rows that meet a SQL condition. `days` and `only_adds` are for tables that follow this one."""
        self._write(rows, self._note(days, only_adds), where)

    def merge(self, rows: DataFrame, days: Collection[Day], clauses: str) -> None:
        """Run `MERGE INTO table AS stored USING rows AS given ON clauses`, within some days."""
        spark, note = self.table.spark, self._note(days)

        def run() -> None:
            # Delta would otherwise write each day in a single task.
            in_parallel = {f"{_DELTA}merge.repartitionBeforeWrite.enabled": "false"}
            with as_view(rows) as view, session_settings(spark, in_parallel):
                on = f"{on_days(days, 'stored.')} AND {clauses}"
                self.table.run(f"MERGE INTO {self.table.name} AS stored USING {view} AS given ON {on}")

        names = ("write.txnAppId", "write.txnVersion", "commitInfo.userMetadata")
        settings = {_DELTA + name: value for name, value in zip(names, self._options(note).values(), strict=True)}
        with session_settings(spark, settings) as is_guarded:
            if is_guarded:
                return self._commit(run, note)
        log.warning("This platform cannot guard a MERGE, so let only one run at a time write %s.", self.table.location)
        self.fence()
        run()
        return self._write(no_rows(spark, self.table.layout.ddl), msgspec.structs.replace(note, follows_merge=True))

    def _note(self, days: Collection[Day] | None, only_adds: bool = False) -> CommitNote:
        by_source = itertools.groupby(sorted(days or ()), lambda day: day.source)
        dates = {source: [day.date for day in own] for source, own in by_source}
        return CommitNote(self._purpose, uuid.uuid4().hex, None if days is None else dates, only_adds, self.watermarks)

    def _options(self, note: CommitNote) -> dict[str, str]:
        number = (self.after.last_own or self.after).version + 1
        return {"txnAppId": "tagmill", "txnVersion": str(number), "userMetadata": msgspec.json.encode(note).decode()}

    def _write(self, rows: DataFrame, note: CommitNote, where: str | None = None) -> None:
        table, options, layout = self.table, self._options(note), self.table.layout
        own = (
            F.col(name).cast(kind).alias(name, metadata={"comment": comment})
            for name, (kind, comment) in layout.columns.items()
        )
        rows = rows.select("*", *(F.lit(None).alias(name) for name in layout.columns if name not in rows.columns))
        users = [name for name in table.columns() if name.lower() not in layout.columns and name in rows.columns]
        rows = rows.select(*own, *(F.col(f"`{name}`") for name in users))
        is_spread = layout.partitions and (note.days is None or sum(map(len, note.days.values())) > _FEW_DAYS)
        # Each task would write a file for each day. The cost is then in the files, so even few rows need tasks.
        small_tasks = {"spark.sql.adaptive.coalescePartitions.minPartitionSize": "4k"} if is_spread else {}
        rows = rebalance(rows, *layout.partitions) if is_spread else rows

        def write() -> None:
            if self.after.version < 0:
                _create_with(table, rows, options)
            elif where is None:
                rows.writeTo(table.name).options(**options).append()
            else:
                replacing = {} if where == "true" else {"replaceWhere": where}
                writer = rows.writeTo(table.name).options(**options, **replacing, partitionOverwriteMode="static")
                writer.overwrite(F.lit(True))

        with session_settings(table.spark, small_tasks):
            self._commit(write, note)

    def _commit(self, write: Callable[[], None], note: CommitNote) -> None:
        try:
            write()
        except Exception as error:
            if not is_conflict(error):  # After a lost answer from the storage, a commit can conflict with itself.
                raise
        now = self.table.latest()
        commits = itertools.takewhile(lambda commit: commit.version > self.after.version, now.history())
        if (own := next((each for each in commits if each.note and each.note.id == note.id), None)) is None:
            raise Overtaken
        self.after = now.at(own.version)


def _create_with(table: Table, rows: DataFrame, options: Mapping[str, str]) -> None:
    """Create a table at a path in the same commit as its first rows."""

    def save(properties: Mapping[str, str]) -> None:
        writer = rows.write.format("delta").mode("append").partitionBy(*table.layout.partitions)
        writer.options(**options, **table.properties, **properties).save(table.path)

    try:
        save({_AS_PLAIN_PARQUET: "false"})
    except PySparkException as error:
        if _AS_PLAIN_PARQUET.lower() not in str(error).lower():
            raise
        save({})


def _as_properties(properties: Mapping[str, str]) -> str:
    return (
        f"TBLPROPERTIES ({', '.join(f'{sql_string(key)} = {sql_string(value)}' for key, value in properties.items())})"
    )
