"""The stored corpus: a Delta table by source and date, whose folder also reads as plain Parquet.

For that, the folder must hold no file but the table's. So a writer deletes the files that it has replaced as soon as
it has committed. Before it writes, it leaves a note of its days, by which the next writer clears up if it is killed.
"""

import datetime
import json
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.versions import from_arrow
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta_log import DataFile, Snapshot, Transaction
from tagmill.warehouse.forgotten import Forgotten, banned, may_hold, not_banned
from tagmill.warehouse.identity import Reading, identify
from tagmill.warehouse.matching import NEW, REPLACES
from tagmill.warehouse.retrying import Result
from tagmill.warehouse.table import Layout, Table, holding
from tagmill.warehouse.upgrade import adopt_plain_files

DOCUMENTS = from_arrow_schema(CORPUS)
KEY = ["source", "date", "id"]

_COMMENTS = {each.name: each.metadata[b"comment"].decode() for each in CORPUS}
_LAYOUT = Layout(
    {each.name: (each.dataType.simpleString(), _COMMENTS[each.name]) for each in DOCUMENTS},
    partitions=("source", "date"),
    properties={"delta.dataSkippingStatsColumns": "id,created_at"},  # The log never quotes a text.
)
_NOTE_SECONDS = 24 * 3600  # Until then, a note's writer may be slow rather than dead.


Outcomes = dict[tuple[Day, str], int]
"""Records, by their day and what becomes of them."""
Note = Callable[[Iterable[Day]], None]
"""Called with the days that a writer is about to write files in."""


class Seen(NamedTuple):
    """The state of the corpus that some records were identified against."""

    version: int
    bans: list[str]


class Removal(NamedTuple):
    days: dict[Day, int]  # The documents removed from each.
    before: int  # The corpus's version.


def count_outcomes(identified: DataFrame) -> Outcomes:
    counted = identified.groupBy("source", "date", "outcome").count().collect()
    return {(Day(source, date), outcome): count for source, date, outcome, count in counted}


class CorpusTable(Table):
    def check_place(self) -> None:
        names = files.list_names(self.spark, self.location)
        if other := [name for name in names if not name.startswith(("source=", ".", "_"))]:
            raise TagmillError(f"{self.location} is not a corpus: it holds {other[0]}. Choose a new or empty folder.")


class Corpus:
    def __init__(self, spark: SparkSession, path: str) -> None:
        self.spark = spark
        self.path = files.qualify(spark, path)
        self.table = CorpusTable(spark, self.path, _LAYOUT)
        self.table.check_place()
        self.forgotten = Forgotten(spark, f"{self.path}/_forgotten")

    def snapshot(self) -> Snapshot:
        if (found := self.table.snapshot()).version >= 0:
            return found
        # Also with no files: the table comes before any of its own, so that those never pass for a plain corpus's.
        self.table.change(
            "create", lambda change: adopt_plain_files(change, self.path) if change.before.version < 0 else None
        )
        files.delete(self.spark, f"{self.path}/_incoming")
        return self.table.snapshot()

    def days(self) -> list[Day]:
        return sorted({file.day for file in self.snapshot().files})

    def read(self, days: Iterable[Day] | None = None) -> DataFrame:
        """The documents of some days, or all, as they are now."""
        now = self.snapshot()
        return self.table.rows(now, now.files if days is None else now.files_on(days)).select(*DOCUMENTS.names)

    def find(self, bans: pa.Table) -> DataFrame:
        now = self.snapshot()
        return banned(self.table.rows(now, may_hold(now.files, bans)), from_arrow(self.spark, bans))

    def seen(self, now: Snapshot) -> Seen:
        return Seen(now.version, self.forgotten.parts())

    def identify(
        self, records: DataFrame, how: Reading, now: Snapshot, seen: Seen
    ) -> tuple[DataFrame, Outcomes | None]:
        """`records` under their ids and days in the corpus, each with an `outcome`, and their counts if known."""
        sizes = records.groupBy("source", "date").agg(F.count("*"), F.count("created_at")).collect()
        days = {Day(source, date): count for source, date, count, _ in sizes}
        repeatable = {source for source, _, count, dated in sizes if dated < count and how.may_repeat(source)}
        elsewhere = [
            file
            for file in now.files
            if file.day.source in repeatable and file.day not in days and file.statistic("nullCount", "created_at") != 0
        ]
        same_days = now.files_on(days)
        all_new = records.withColumn("outcome", F.lit(NEW)), {(day, NEW): count for day, count in days.items()}
        if not days or not (same_days or elsewhere or seen.bans):
            return all_new
        undated = self.table.rows(now, elsewhere).where(F.col("created_at").isNull()) if elsewhere else None
        sources = F.lit(sorted({day.source for day in days}))
        in_each = F.explode(F.when(F.col("source").isNull(), sources).otherwise(F.array("source")))
        bans = self.forgotten.read(seen.bans).withColumn("source", in_each)
        identified = identify(records, self.table.rows(now, same_days), undated, bans, how)
        return all_new if identified is None else (identified, None)

    def add(self, identified: Callable[[Snapshot], tuple[DataFrame, Outcomes]]) -> int:
        """Store records. `identified` gives them for one version of the corpus, and counts them by day and outcome.

        Returns the version that holds them.
        """

        def work(change: Transaction, note: Note) -> int:
            records, counts = identified(change.before)
            if days := {day for day, outcome in counts if outcome in (NEW, REPLACES)}:
                note(days)
                rows, old = records.where(F.col("outcome").isin(NEW, REPLACES)), []
                if stored := change.before.files_on(day for day, outcome in counts if outcome == REPLACES):
                    keys = records.where(F.col("outcome") == REPLACES).select(KEY)
                    old = list(holding(stored, self.table.rows(change.before, stored).join(keys, KEY, "semi")))
                    kept = self.table.rows(change.before, old).join(keys, KEY, "anti")
                    rows = rows.unionByName(kept, allowMissingColumns=True)
                self.table.replace(change, old, rows, len(days))
            return change.before.version + change.has_work

        return self._change("add documents", work)

    def remove(self, bans: pa.Table, last_look: Callable[[DataFrame], None] = lambda documents: None) -> Removal:
        """Remove documents that are on the forgotten list. `last_look` is given them first, if there are any."""
        listed = from_arrow(self.spark, bans)

        def work(change: Transaction, note: Note) -> Removal:
            change.has_work = True  # A writer that read the list before it had these must start again.
            days: dict[Day, int] = {}
            if candidates := may_hold(change.before.files, bans):
                # Ids first, so that texts are read only from the files that hold one.
                old = holding(candidates, banned(self.table.rows(change.before, candidates), listed))
                for file, count in old.items():
                    days[file.day] = days.get(file.day, 0) + count
            if days:
                note(days)
                stored = self.table.rows(change.before, list(old))
                gone = banned(stored, listed).persist(StorageLevel.DISK_ONLY)
                try:
                    last_look(gone)
                finally:
                    gone.unpersist()
                self.table.replace(change, list(old), not_banned(stored, listed))
            return Removal(days, change.before.version)

        return self._change("forget documents", work)

    def rewrite(self, purpose: str, plan: Callable[[Transaction], Sequence[DataFile]]) -> None:
        """Write the files that `plan` chooses again, with the same rows."""

        def work(change: Transaction, note: Note) -> None:
            if chosen := plan(change):
                note(file.day for file in chosen)
                self.table.rewrite(change, chosen)

        self._change(purpose, work)

    def _change(self, purpose: str, work: Callable[[Transaction, Note], Result]) -> Result:
        self.snapshot()
        own = uuid.uuid4().hex
        doomed: set[str] = set()
        done_with: list[str] = []

        def note(days: Iterable[Day]) -> None:
            done_with.append(path := f"{self.path}/_writing/{own}-{len(done_with)}.json")
            files.write_bytes(self.spark, path, json.dumps(sorted(set(days)), default=str).encode())

        def attempt(change: Transaction) -> Result:
            result = work(change, note)
            # Whoever wrote a file that is listed before our commit has either committed it, or will be refused.
            # Our own days are listed too, for what a task that failed and was repeated has left.
            notes = files.list_files(self.spark, f"{self.path}/_writing")
            listed = self._files_noted_in([each.path for each in notes])
            done_with.extend(each.path for each in notes if time.time() - each.modified / 1000 > _NOTE_SECONDS)
            change.has_work |= bool(listed - {file.path for file in change.before.files})
            doomed.clear()
            doomed.update(listed)
            return result

        result = self.table.change(purpose, attempt)
        if doomed:
            self.table.delete_files(doomed - {file.path for file in self.table.snapshot().files})
        for path in done_with:
            files.delete(self.spark, path)
        return result

    def _files_noted_in(self, notes: Sequence[str]) -> set[str]:
        days = set()
        for path in notes:
            try:
                days |= {
                    Day(source, datetime.date.fromisoformat(date))
                    for source, date in json.loads(files.read_bytes(self.spark, path))
                }
            except FileNotFoundError:  # Its writer has finished.
                continue
        if not days:
            return set()
        folders = {unquote(name.removeprefix("source=")): name for name in files.list_names(self.spark, self.path)}
        return set(
            self.table.data_files([f"{folders[day.source]}/date={day.date}" for day in days if day.source in folders])
        )
