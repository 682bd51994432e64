"""The tables `mentions` and `entities_daily`, kept in step with each other."""

import datetime
from collections.abc import Iterable, Sequence

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.spark.mentions import daily_counts
from tagmill.warehouse.days import Day, days_in, on_dates, on_days
from tagmill.warehouse.table import Layout, Table

_DATE = ("date", "The document's day, in UTC")
_NAME = ("string", "Normal form: lower case, single spaces, hashtags and handles split into words")
_TYPE = ("string", "Entity type, such as PER, LOC or ORG")

MENTIONS = Layout(
    {
        "doc_id": ("string", "The document's id in the corpus, unique within a source and day"),
        "source": ("string", "The document's source, such as tweets or news"),
        "date": _DATE,
        "start_char": ("int", "Offset into the document's text, in Unicode code points from 0"),
        "end_char": ("int", "Offset just past the mention, in Unicode code points"),
        "text": ("string", "The mention as it was written"),
        "name": _NAME,
        "type": _TYPE,
        "confidence": ("float", "The model's confidence, from 0 to 1"),
        "model": ("string", "Id of the model that found the mention"),
    },
    partitions=("source", "date"),
)
ENTITIES_DAILY = Layout(
    {
        "date": _DATE,
        "name": _NAME,
        "type": _TYPE,
        "mentions": ("bigint", "Mentions on this day, in all sources"),
        "documents": ("bigint", "Documents with at least one of those mentions"),
    },
    partitions=("date",),
)

_DOCUMENT = ["source", "date", "doc_id"]


class EntityTables:
    """Hold `mentions.lock()` around a change. Each is safe to repeat, which also completes one that was cut short."""

    def __init__(self, spark: SparkSession, mentions: str, entities_daily: str) -> None:
        self.mentions = Table(spark, mentions, MENTIONS)
        self.daily = Table(spark, entities_daily, ENTITIES_DAILY)

    def publish(self, mentions: DataFrame, documents: DataFrame, days: Sequence[Day]) -> None:
        """Make `mentions` the only mentions of `documents`, which lie in `days`. Other documents keep theirs."""
        if not days:
            for table in (self.mentions, self.daily):
                if not table.exists():
                    table.append(table.empty())
            return
        mentions = mentions.select(*MENTIONS.columns)
        tagged = documents.select("source", "date", F.col("id").alias("doc_id"))
        earlier = self.mentions.read().where(on_days(days))
        if earlier.isEmpty() or earlier.join(tagged, _DOCUMENT, "semi").isEmpty():
            self.mentions.append(mentions)
        else:
            self.mentions.replace(mentions.unionByName(earlier.join(tagged, _DOCUMENT, "anti")), on_days(days))
        self._count(self.mentions.read(), (day.date for day in days))

    def forget(self, ids: DataFrame) -> list[Day]:
        """Remove the mentions of documents, given by `id` and `source` (null for any). Returns the days changed."""
        mentions = self.mentions.read().alias("kept")
        ids = ids.alias("gone")
        is_gone = F.expr("kept.doc_id = gone.id AND (gone.source IS NULL OR kept.source = gone.source)")
        days = days_in(mentions.join(ids, is_gone, "semi"))
        if days:
            # The counts go first: a repeat can find the days only while their mentions are still there.
            self._count(mentions.join(ids, is_gone, "anti"), (day.date for day in days))
            is_near = F.expr(on_dates(day.date for day in days))
            self.mentions.delta().alias("kept").merge(ids, is_near & is_gone).whenMatchedDelete().execute()
        return days

    def top(self, limit: int) -> list[tuple[str, str, int, int]]:
        """Name, type, mentions and documents of the most mentioned entities."""
        totals = self.daily.read().groupBy("name", "type").agg(F.sum("mentions").alias("n"), F.sum("documents"))
        return [tuple(row) for row in totals.orderBy(F.desc("n"), "name", "type").take(limit)]

    def _count(self, mentions: DataFrame, dates: Iterable[datetime.date]) -> None:
        condition = on_dates(dates)
        self.daily.replace(daily_counts(mentions.where(condition)), condition)
