"""The table `mentions`, and the tables that are counted from it."""

import datetime
import functools
import logging
from collections import Counter
from collections.abc import Callable, Sequence

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.spark.linking import LinkLike, ShippedLinker, describe_entities, open_linker, relinked
from tagmill.spark.versions import from_arrow, rebalance
from tagmill.warehouse.counting import BY_ENTITY, BY_NAME, BY_SPELLING, Count, Fresh, counted
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta_log import Changes, DataFile, Snapshot, Transaction
from tagmill.warehouse.derived import catch_up, is_current
from tagmill.warehouse.entity_rows import updated_entities
from tagmill.warehouse.forgotten import banned, may_hold, not_banned
from tagmill.warehouse.layouts import ENTITIES, ENTITIES_DAILY, ENTITY_DAYS, MENTIONS
from tagmill.warehouse.places import beside
from tagmill.warehouse.table import Table, holding

log = logging.getLogger(__name__)

_RELINKED_BYTES = 8 << 30  # In one commit, so that a night's run is not held up for long.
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
    ) -> None:
        self.mentions = Table(spark, mentions, MENTIONS)
        self.daily = Table(spark, entities_daily or beside(mentions, "entities_daily"), ENTITIES_DAILY)
        self.entities = Table(spark, entities or beside(mentions, "entities"), ENTITIES)
        self.entity_days = Table(spark, entity_days or beside(mentions, "entity_days"), ENTITY_DAYS)
        self.all = (self.mentions, self.daily, self.entities, self.entity_days)
        self._link = link

    @functools.cached_property
    def linker(self) -> ShippedLinker:
        return open_linker(self.mentions.spark, self._link)

    def publish(
        self,
        mentions: DataFrame,
        documents: DataFrame,
        days: Sequence[Day],
        still_stored: Callable[[], DataFrame | None] = lambda: None,
        sums: DataFrame | None = None,
    ) -> None:
        """Make `mentions` the only mentions of `documents`, which lie in `days`. Other documents keep theirs.

        `still_stored` gives those of the documents that have not been forgotten or corrected since, or None for all.
        `sums` are those that `find_mentions` gave with the mentions.
        """

        def work(change: Transaction) -> list[DataFile]:
            """Returns the new files, if they hold `mentions` and nothing else."""
            if change.before.files and len(change.columns) > len(change.before.columns):
                log.warning("The mentions that were stored before have no entity_id. `tagmill relink` links them.")
            if not days:
                return []
            valid = still_stored()
            tagged = (documents if valid is None else valid).select("source", "date", F.col("id").alias("doc_id"))
            rows = mentions if valid is None else mentions.join(tagged, _DOCUMENT, "semi")
            old = change.before.files_on(days)
            if old and (
                old := list(holding(old, self.mentions.rows(change.before, old).join(tagged, _DOCUMENT, "semi")))
            ):
                kept = self.mentions.rows(change.before, old).join(tagged, _DOCUMENT, "anti")
                rows = rows.unionByName(kept, allowMissingColumns=True)
            self.mentions.replace(change, old, rows, len(days))
            return change.written if valid is None and not old else []

        written = self.mentions.change("publish mentions", work)
        self.recount(Fresh(written, sums) if written and sums else None)

    def forget(self, bans: pa.Table) -> None:
        """Remove the mentions of documents that have left the corpus. Only the files that hold one are replaced."""
        listed = from_arrow(self.mentions.spark, bans)

        def work(change: Transaction) -> None:
            candidates = may_hold(change.before.files, bans, "doc_id")
            found = banned(self.mentions.rows(change.before, candidates), listed, "doc_id")
            if candidates and (old := list(holding(candidates, found))):
                self.mentions.replace(change, old, not_banned(self.mentions.rows(change.before, old), listed, "doc_id"))

        self.mentions.change("forget documents", work, fence=True)
        self.recount()

    def relink(self) -> int:
        """Returns the number of dates."""
        sizes = Counter[datetime.date]()
        for file in self.mentions.snapshot().files:
            sizes[file.day.date] += file.size
        batches: list[list[datetime.date]] = []
        for date in sorted(sizes):
            if not batches or sum(sizes[each] for each in batches[-1]) > _RELINKED_BYTES:
                batches.append([])
            batches[-1].append(date)

        def work(dates: list[datetime.date], change: Transaction) -> None:
            if old := change.before.files_dated(dates):
                rows = relinked(self.mentions.rows(change.before, old).drop("stored_in"), self.linker)
                self.mentions.replace(change, old, rebalance(rows, "source", "date"))

        for dates in batches:
            self.mentions.change("link again", functools.partial(work, dates))
        self.recount()
        return len(sizes)

    def recount(self, fresh: Fresh | None = None) -> None:
        for table, count in ((self.daily, BY_NAME), (self.entity_days, BY_ENTITY)):
            catch_up(table, self.mentions.snapshot, functools.partial(self._count, table, count, fresh))
        catch_up(self.entities, self.entity_days.snapshot, functools.partial(self._update_entities, fresh))

    def top(self, limit: int) -> list[tuple[str, str, int, int]]:
        """Name, type, mentions and documents of the most mentioned entities."""
        days, entities = (table.rows(now := table.snapshot(), now.files) for table in (self.entity_days, self.entities))
        totals = days.groupBy("entity_id").agg(F.sum("mentions").alias("n"), F.sum("documents").alias("documents"))
        named = totals.join(entities, "entity_id").select("name", "type", "n", "documents")
        return [tuple(row) for row in named.orderBy(F.desc("n"), "name", "type").take(limit)]

    def _count(
        self, table: Table, count: Count, fresh: Fresh | None, change: Transaction, now: Snapshot, changes: Changes
    ) -> None:
        dates = {day.date for day in changes.days}
        rows = counted(count, self.mentions, now, dates, fresh)
        table.replace(change, change.before.files_dated(dates), rows, len(dates))

    def _update_entities(self, fresh: Fresh | None, change: Transaction, days: Snapshot, changes: Changes) -> None:
        dates, mentions = {day.date for day in changes.days}, self.mentions.snapshot()

        def other_counts(first: datetime.date, last: datetime.date) -> DataFrame:
            others = [file for file in days.files if first <= file.day.date <= last and file.day.date not in dates]
            return self.entity_days.rows(days, others)

        # With every date changed, as when the log no longer says which, the old rows have nothing to add.
        old = [] if {file.day.date for file in days.files} <= dates else change.before.files
        rows = updated_entities(
            self.entities.rows(change.before, old),
            dates,
            None if is_current(days, mentions) else self.entity_days.rows(days, days.files_dated(dates)),
            describe_entities(counted(BY_SPELLING, self.mentions, mentions, dates, fresh), self.linker),
            None if changes.only_added or not old else other_counts,
        )
        self.entities.replace(change, change.before.files, rows)
