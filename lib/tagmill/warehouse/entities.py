"""The table `mentions`, and the tables that are counted from it."""

import datetime
import functools
import itertools
import logging
from collections.abc import Callable, Collection, Sequence

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.spark.broadcasting import broadcast_if_small
from tagmill.spark.linking import LinkLike, ShippedLinker, describe_entities, open_linker, relinked
from tagmill.spark.stories import with_stories
from tagmill.spark.versions import rebalance, to_arrow
from tagmill.warehouse.days import Day, count_by_day, on_dates, on_days
from tagmill.warehouse.delta import Changes, Snapshot
from tagmill.warehouse.derived import catch_up, changes_for
from tagmill.warehouse.entity_rows import updated_entities
from tagmill.warehouse.layouts import ENTITIES, ENTITIES_DAILY, ENTITY_DAYS, MENTIONS
from tagmill.warehouse.places import beside
from tagmill.warehouse.table import Change, Table
from tagmill.warehouse.tombstones import delete_documents, find_forgotten, same_document

log = logging.getLogger(__name__)

_RELINKED_MENTIONS = 200_000_000  # In one commit, so that a night's run is not held up for long.
_DOCUMENT = ["source", "date", "doc_id"]


class EntityTables:
    """Every change is safe to repeat, and ends by bringing the counts up to date, whoever left them behind."""

    def __init__(
        self,
        spark: SparkSession,
        mentions: str,
        entities_daily: str | None = None,
        entities: str | None = None,
        entity_days: str | None = None,
        link: LinkLike = True,
        watch: str | None = None,
        corpus: Table | None = None,
    ) -> None:
        """`corpus` holds the documents, whose texts make links better and tell which of them are one story."""
        self.mentions = Table(spark, mentions, MENTIONS)
        self.daily = Table(spark, entities_daily or beside(mentions, "entities_daily"), ENTITIES_DAILY)
        self.entities = Table(spark, entities or beside(mentions, "entities"), ENTITIES)
        self.entity_days = Table(spark, entity_days or beside(mentions, "entity_days"), ENTITY_DAYS)
        self.all = (self.mentions, self.daily, self.entities, self.entity_days)
        self._link, self._watch, self._corpus = link, watch, corpus

    @functools.cached_property
    def linker(self) -> ShippedLinker:
        return open_linker(self.mentions.spark, self._link, self._watch)

    def publish(
        self,
        mentions: DataFrame,
        documents: DataFrame,
        days: Sequence[Day],
        still_stored: Callable[[], DataFrame | None] = lambda: None,
        are_whole_days: Callable[[], bool] = lambda: False,
    ) -> None:
        """Make `mentions` the only mentions of `documents`, which lie in `days`. Other documents keep theirs.

        `still_stored` gives those of the documents that have not been forgotten or corrected since, or None for all.
        If they `are_whole_days`, the days are replaced without being read.
        """

        def work(change: Change) -> None:
            if are_whole_days():
                return change.overwrite(mentions, on_days(days), days)
            valid = still_stored()
            tagged = (documents if valid is None else valid).select("source", "date", F.col("id").alias("doc_id"))
            rows = mentions if valid is None else mentions.join(tagged, _DOCUMENT, "semi")
            return _append_and_replace(change, rows, tagged, days)

        if self.mentions.exists() and "entity_id" not in self.mentions.columns():
            log.warning("The mentions that were stored before have no entity_id. `tagmill relink` links them.")
        if days:
            self.mentions.change("publish mentions", work)
        self.recount(documents)

    def forget(self, tombstones: pa.Table) -> None:
        """Remove the mentions of documents that have left the corpus."""

        def work(change: Change) -> None:
            found = find_forgotten(change.before.read(), tombstones, "doc_id")
            delete_documents(change, to_arrow(found.selectExpr("source", "date", "doc_id AS id").distinct()), "doc_id")

        self.mentions.change("forget documents", work)
        self.recount()

    def relink(self) -> int:
        """Link every stored mention again, and return the number of dates."""
        sizes = count_by_day(self.mentions.read())
        totals = dict(zip(sorted(sizes), itertools.accumulate(sizes[day] for day in sorted(sizes)), strict=True))

        def work(days: list[Day], change: Change) -> None:
            texts = self._corpus.latest().read().where(on_days(days)) if self._corpus else None
            rows = relinked(change.before.read().where(on_days(days)), self.linker, texts)
            change.overwrite(rebalance(rows, "source", "date"), on_days(days), days)

        for _, days in itertools.groupby(totals, lambda day: totals[day] // _RELINKED_MENTIONS):
            self.mentions.change("link again", functools.partial(work, list(days)))
        self.recount()
        return len({day.date for day in sizes})

    def recount(self, tagged: DataFrame | None = None) -> None:
        """Bring the counts up to date. With no corpus, stories are counted only if `tagged` has all the documents."""
        self.mentions.create()
        catch_up(self.daily, [self.mentions], _count_names)
        origins = [self.mentions, self._corpus] if self._corpus else [self.mentions]
        catch_up(self.entity_days, origins, functools.partial(_count_entities, tagged))
        catch_up(self.entities, [self.entity_days], self._update_entities)

    def top(self, limit: int) -> list[tuple[str, str, int, int]]:
        """List the name, type, mentions and documents of the most mentioned entities."""
        sums = F.sum("mentions").alias("n"), F.sum("documents").alias("documents")
        named = self.entity_days.read().groupBy("entity_id").agg(*sums).join(self.entities.read(), "entity_id")
        ranked = named.select("name", "type", "n", "documents").orderBy(F.desc("n"), "name", "type")
        return [tuple(row) for row in ranked.take(limit)]

    def _update_entities(self, change: Change, changes: Changes | None, days: Snapshot) -> None:
        dates, mentions = _dates_of(changes), self.mentions.latest()
        where, lag = _on_changed_dates(changes), changes_for(days, [mentions])
        linked = mentions.read().where(where).where("entity_id IS NOT NULL")
        spellings = linked.groupBy("date", "entity_id", "text", "type").agg(F.count("*").alias("mentions"))

        def other_counts(first: datetime.date, last: datetime.date) -> DataFrame:
            return days.read().where(F.col("date").between(first, last)).where(f"NOT {where}")

        rows = updated_entities(
            change.before.read() if changes else change.before.read().limit(0),
            dates,
            None if lag and not lag.days else days.read().where(where),
            describe_entities(spellings, self.linker),
            other_counts if changes and not changes.only_added else None,
        )
        change.overwrite(rows, "true", None)


def _append_and_replace(change: Change, mentions: DataFrame, documents: DataFrame, days: Collection[Day]) -> None:
    """Append the mentions of documents that have none, which is all that a stream reads, and replace the others'."""
    stored = change.before.read().where(on_days(days)).select(_DOCUMENT)
    known = None if stored.isEmpty() else broadcast_if_small(documents.join(stored, _DOCUMENT, "semi"))
    if known is None:
        return change.append(mentions, days)
    if not (new := mentions.join(known.rows, _DOCUMENT, "anti")).isEmpty():
        change.append(new, days)
    inserted = mentions.join(known.rows, _DOCUMENT, "semi").withColumn("is_key", F.lit(False))
    given = inserted.unionByName(known.rows.withColumn("is_key", F.lit(True)), allowMissingColumns=True)
    columns = [name for name in MENTIONS.columns if name in mentions.columns]
    insert = f"INSERT ({', '.join(columns)}) VALUES ({', '.join(f'given.{name}' for name in columns)})"
    clauses = f"given.is_key AND {same_document('doc_id', 'doc_id')} WHEN MATCHED THEN DELETE"
    return change.merge(given, days, f"{clauses} WHEN NOT MATCHED AND NOT given.is_key THEN {insert}")


def _dates_of(changes: Changes | None) -> set[datetime.date]:
    return {day.date for day in changes.days} if changes else set()


def _on_changed_dates(changes: Changes | None) -> str:
    return on_dates(_dates_of(changes)) if changes else "true"


def _replace_dates(change: Change, changes: Changes | None, counts: DataFrame) -> None:
    days, only_added = changes or (None, False)
    change.overwrite(counts, _on_changed_dates(changes), days, only_added)


def _count_names(change: Change, changes: Changes | None, mentions: Snapshot) -> None:
    rows = mentions.read().where(_on_changed_dates(changes))
    counts = F.count("*").alias("mentions"), F.count_distinct("source", "doc_id").alias("documents")
    _replace_dates(change, changes, rows.groupBy("date", "name", "type").agg(*counts))


def _count_entities(
    tagged: DataFrame | None,
    change: Change,
    changes: Changes | None,
    mentions: Snapshot,
    corpus: Snapshot | None = None,
) -> None:
    where, keys = _on_changed_dates(changes), ("date", "source", "entity_id")
    rows = mentions.read().where(where).where("entity_id IS NOT NULL").select(*keys, "doc_id")
    texts = corpus.read().where(where) if corpus else None
    if corpus is None and tagged is not None and "text" in tagged.columns:
        texts = tagged if rows.join(tagged.withColumnRenamed("id", "doc_id"), _DOCUMENT, "anti").isEmpty() else None
    rows = rows.withColumn("story", F.lit(None).cast("long")) if texts is None else with_stories(rows, texts)
    by_document = rows.groupBy(*keys, "story", "doc_id").agg(F.count("*").alias("mentions"))
    stories = F.when(F.count("story") > 0, F.count_distinct("story")).alias("stories")
    counts = F.sum("mentions").alias("mentions"), F.count("*").alias("documents"), stories
    _replace_dates(change, changes, by_document.groupBy(*keys).agg(*counts))
