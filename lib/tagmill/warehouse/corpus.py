"""The stored corpus: a Delta table by source and date, whose folder also reads as plain Parquet.

For that, the folder must hold no data file but the table's, so every change ends by deleting the others. A corpus
under a catalogue name is an ordinary table.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.schema import CORPUS, REQUIRED_COLUMNS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.broadcasting import broadcast_if_small
from tagmill.spark.versions import from_arrow, from_arrow_schema, to_arrow
from tagmill.warehouse.days import Day, on_days
from tagmill.warehouse.delta import Snapshot
from tagmill.warehouse.identity import DIGEST, Reading, as_forgotten, identify
from tagmill.warehouse.layout import Layout
from tagmill.warehouse.matching import NEW, REPLACES
from tagmill.warehouse.migration import convert_plain_corpus
from tagmill.warehouse.retrying import Result, retrying
from tagmill.warehouse.table import Change, Table
from tagmill.warehouse.tombstones import (
    Tombstones,
    as_tombstones,
    delete_documents,
    find_forgotten,
    in_range,
    reposts_of,
    same_document,
)
from tagmill.warehouse.upkeep import delete_dead_files, may_have_dead_files, optimize

DOCUMENTS = from_arrow_schema(CORPUS)
KEY = ["source", "date", "id"]
ADD = "add documents"

_LAYOUT = Layout(
    {
        each.name: (each.dataType.simpleString(), CORPUS.field(each.name).metadata[b"comment"].decode())
        for each in DOCUMENTS
    },
    partitions=("source", "date"),
    added=tuple(name for name in CORPUS.names if name not in REQUIRED_COLUMNS),
    indexed=("id", "created_at", "repost_of"),
    erasable=("text", "author", "handles", "hashtags", "metadata"),
)

Outcomes = dict[tuple[Day, str], int]
"""The number of records, by their day and what becomes of them."""


class CorpusState(NamedTuple):
    """What some records were identified against."""

    version: int
    tombstones: list[str]  # The names of their parts.


class Removal(NamedTuple):
    days: Counter[Day]  # The documents removed from each.
    before: int  # These two are versions of the corpus.
    after: int
    tombstones: pa.Table  # Those that were given, and those of their retweets.


class Corpus:
    def __init__(self, spark: SparkSession, location: str, folder: str | None = None) -> None:
        """`folder` holds the tombstones, rejects and counts of a corpus that has a catalogue name."""
        self.spark = spark
        self.table = Table(spark, location if folder else files.qualify(spark, location), _LAYOUT)
        self.path = files.qualify(spark, folder or location) if self.table.is_named else self.table.path
        self.tombstones = Tombstones(spark, f"{self.path}/_forgotten")
        if not self.table.is_named and not self.table.exists():
            names = [name for name in files.list_names(spark, self.path) if not name.startswith((".", "_"))]
            if other := [name for name in names if not name.startswith("source=")]:
                raise TagmillError(f"{self.path} is not a corpus: it holds {other[0]}. Choose a new or empty folder.")
            retrying(lambda: convert_plain_corpus(self.table))

    def latest(self) -> Snapshot:
        self.table.create()  # Before any of its files, so that those never pass for a plain corpus's.
        return self.table.latest()

    def days(self) -> list[Day]:
        return self.table.days()

    def read(self, days: Iterable[Day] | None = None, version: int | None = None) -> DataFrame:
        """Read the documents of some days, or of all."""
        rows = self.table.read(version).select(*DOCUMENTS.names)
        return rows if days is None else rows.where(on_days(days))

    def state(self, now: Snapshot) -> CorpusState:
        return CorpusState(now.version, self.tombstones.parts())

    def identify(self, records: DataFrame, how: Reading, state: CorpusState) -> tuple[DataFrame | None, Outcomes]:
        """Judge the records that meet a stored or forgotten document. The outcomes hold if there are no verdicts."""
        sizes = records.groupBy("source", "date").agg(F.count("*"), F.count("created_at")).collect()
        days = {Day(source, date): count for source, date, count, _ in sizes}
        all_new = {(day, NEW): count for day, count in days.items()}
        if not days:
            return None, all_new
        stored, undated = self.read(version=state.version), None
        if repeatable := sorted(
            {source for source, _, count, dated in sizes if dated < count and how.may_repeat(source)}
        ):
            undated = stored.where(F.col("source").isin(repeatable) & F.col("created_at").isNull())
            undated = undated.where(f"NOT {on_days(days)}")
        sources = F.lit(sorted({day.source for day in days}))
        in_each = F.explode(F.when(F.col("source").isNull(), sources).otherwise(F.array("source")))
        tombstones = self.tombstones.read(state.tombstones).withColumn("source", in_each)
        verdicts = identify(records, stored.where(on_days(days)), undated, tombstones, how)
        if state.tombstones and (reposts := broadcast_if_small(reposts_of(records, tombstones).select(*KEY, "file"))):
            verdicts = as_forgotten(reposts.rows, verdicts)
        return verdicts, all_new

    def add(self, identified: Callable[[Snapshot], tuple[DataFrame, Outcomes]]) -> int:
        """Store records, and return the version that holds them.

        `identified` gives them with their outcomes in one version of the corpus, and counts them. New documents are
        one commit, which only appends, and corrections are another.
        """

        def work(change: Change) -> int:
            records, counts = identified(change.before)
            if days := {day for day, outcome in counts if outcome == NEW}:
                change.append(records.where(F.col("outcome") == NEW), days)
            if days := {day for day, outcome in counts if outcome == REPLACES}:
                updates = ", ".join(f"{name} = given.{name}" for name in DOCUMENTS.names if name not in KEY)
                clauses = f"{same_document()} WHEN MATCHED THEN UPDATE SET {updates}"
                change.merge(records.where(F.col("outcome") == REPLACES), days, clauses)
            return change.after.version

        return self._change(ADD, work)

    def remove(self, given: pa.Table, last_look: Callable[[DataFrame], None] = lambda documents: None) -> Removal:
        """Remove the documents that have these tombstones, and their plain retweets. `last_look` sees them first."""

        def work(change: Change) -> Removal:
            stored = change.before.read()
            tombstones = pa.concat_tables([given, self._bury_reposts(stored, given)])
            # Ids first, so that texts are read only on the days that hold one.
            keys = to_arrow(find_forgotten(stored, tombstones).select(KEY))
            days = Counter(map(Day, keys["source"].to_pylist(), keys["date"].to_pylist()))
            if days:
                last_look(find_forgotten(stored.where(on_days(days)), tombstones))
            delete_documents(change, keys)
            return Removal(days, change.before.version, change.after.version, tombstones)

        return self._change("forget documents", work)

    def _bury_reposts(self, stored: DataFrame, originals: pa.Table) -> pa.Table:
        """Give the stored retweets tombstones. Returns those, with any that a killed removal has written before."""
        if not len(originals):
            return originals
        columns, is_near = (*KEY, "file", "repost_of"), in_range("repost_of", originals["id"])
        known = self.tombstones.read().where(is_near).select(*columns, "digest", F.lit(False).alias("is_new"))
        rows = stored.where(is_near).selectExpr(*columns, f"{DIGEST} AS digest", "true AS is_new").union(known)
        found = to_arrow(reposts_of(rows, from_arrow(self.spark, originals), by_text=False))
        if len(new := found.filter(found["is_new"])):
            self.tombstones.add(as_tombstones(new))
        return as_tombstones(found)

    def compact(self) -> None:
        self._change("compact", lambda change: optimize(self.table))

    def _change(self, purpose: str, work: Callable[[Change], Result]) -> Result:
        self.table.create()
        result = self.table.change(purpose, work)
        if not self.table.is_named:
            retrying(lambda: delete_dead_files(self.table) if may_have_dead_files(self.table) else None)
        return result
