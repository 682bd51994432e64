"""What a report says of entities: the watched ones, each source's most mentioned and rising, and the places."""

import datetime
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, Row, Window
from pyspark.sql import functions as F

from tagmill.report.facts import Leader, Place, Point, Rankings, Riser, SourceRanks, Watched
from tagmill.report.rising import Comparison, Trends, trends, usual_days
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.days import on_dates

LEADERS, RISERS, PLACES, WATCHED = 10, 5, 200, 50
"""The lengths of the lists."""
LEAST_DOCUMENTS = 5
"""A day draws no point with fewer documents, or with under a tenth of its source's median."""
_SPELLINGS = 6


class Size(NamedTuple):
    documents: int
    originals: int  # those that are no reposts, and at least 1


Sizes = dict[str, dict[datetime.date, Size]]
"""For each source, its days that the report shows and those that they are compared with."""


def count_documents(corpus: DataFrame) -> Sizes:
    originals = F.greatest(F.count_if(~F.coalesce("is_retweet", F.lit(False))), F.lit(1))
    sizes: Sizes = defaultdict(dict)
    for source, date, *counts in sorted(corpus.groupBy("source", "date").agg(F.count("*"), originals).collect()):
        sizes[source][date] = Size(*counts)
    return dict(sizes)


def rank(
    entity_days: DataFrame,
    entities: DataFrame,
    mentions: DataFrame,
    sizes: Sizes,
    dates: Sequence[datetime.date],
    listed: pa.Table | None = None,
) -> Rankings:
    """Rank the entities of `dates`. `listed` has the `id`, `name` and `type` of those on the watch list."""
    counts = entity_days.where(on_dates(date for days in sizes.values() for date in days))
    counts = counts.withColumn("stories", F.coalesce("stories", "documents"))
    best = _best_by_source(counts, entities, sizes, dates)
    leaders = sorted({row.entity_id for row in best if row.list == "leaders"})
    listed_ids = listed["id"].to_pylist() if listed else []
    ids = pa.array(dict.fromkeys([*listed_ids, *leaders]), pa.string())
    wanted = F.broadcast(from_arrow(counts.sparkSession, pa.table({"entity_id": ids, "place": np.arange(len(ids))})))
    daily = to_arrow(counts.join(wanted, "entity_id").select("source", "date", "place", "stories"))
    series = {source: _Series(daily, len(ids), source, days, dates) for source, days in sizes.items()}
    spellings = _spellings(mentions.where(on_dates(dates)), leaders)

    def source_ranks(source: str) -> SourceRanks:
        rows = sorted((row for row in best if row.source == source), key=lambda row: row.place)
        return SourceRanks(
            source,
            max(sizes[source]),
            sum(size.documents for date, size in sizes[source].items() if date in dates),
            [
                Leader(
                    *(row.entity_id, row.name, row.type or "", row.mentions, row.documents, row.stories),
                    spellings[source, row.entity_id],
                    series[source].points(ids.index(row.entity_id).as_py()),
                )
                for row in rows
                if row.list == "leaders"
            ],
            [_riser(row) for row in rows if row.list == "risers"],
        )

    watched = _watched(listed, series) if listed else []
    places = _places(counts.where(on_dates(dates)), entities)
    return Rankings(dates, watched, len(listed_ids), list(map(source_ranks, sizes)), places)


def _best_by_source(counts: DataFrame, entities: DataFrame, sizes: Sizes, dates: Sequence[datetime.date]) -> list[Row]:
    """Collect each source's `leaders` of all the dates, and the `risers` of its latest day, in one pass."""
    periods = []
    for source, days in sizes.items():
        usual, latest = usual_days(days, max(days)), max(days)
        size_before = sum(days[date].originals for date in usual)
        periods.append((source, latest, min(usual, default=latest), days[latest].originals, size_before))
    names = ["source", "latest", "first_usual", "size_now", "size_before"]
    known = from_arrow(counts.sparkSession, pa.table(list(map(list, zip(*periods, strict=True))), names))
    is_shown = on_dates(dates)
    summed = (
        counts.join(F.broadcast(known), "source")
        .groupBy("source", "entity_id", "size_now", "size_before")
        .agg(
            *(F.expr(f"sum(if({is_shown}, {name}, 0)) AS {name}") for name in ("mentions", "documents", "stories")),
            F.expr("sum(if(date = latest, stories, 0)) AS now"),
            F.expr("sum(if(date >= first_usual AND date < latest, stories, 0)) AS before"),
        )
    )
    usual_size = F.expr("nullif(size_before, 0)")  # Spark 3.5 cannot resolve the Python function.
    compared = Comparison(F.col("now"), F.col("size_now"), F.col("before"), usual_size)
    scores = F.create_map(F.lit("leaders"), "stories", F.lit("risers"), F.when(compared.is_rising, compared.rise))
    order = Window.partitionBy("source", "list").orderBy(F.desc("score"), F.desc("mentions"), "entity_id")
    best = (
        summed.select("*", F.explode(scores).alias("list", "score"))
        .where("score > 0")
        .withColumn("place", F.row_number().over(order))
        .where(f"place <= {LEADERS} AND (list = 'leaders' OR place <= {RISERS})")
    )
    return entities.select("entity_id", "name", "type").join(F.broadcast(best), "entity_id").collect()


def _riser(row: Row) -> Riser:
    compared = Comparison(row.now, row.size_now, row.before, row.size_before)
    return Riser(row.name, row.type or "", row.now, compared.expected, compared.is_spike)


class _Series:
    """The stories of some entities on the days of one source."""

    def __init__(
        self,
        daily: pa.Table,
        entities: int,
        source: str,
        sizes: dict[datetime.date, Size],
        shown: Sequence[datetime.date],
    ) -> None:
        dates, rows = sorted({*sizes, *shown}), daily.filter(pc.field("source") == source)
        stories = np.zeros((entities, len(dates)), np.int64)
        days = pc.index_in(rows["date"], pa.array(dates, pa.date32()))
        stories[rows["place"].to_numpy(), days.to_numpy()] = rows["stories"].to_numpy()
        originals = [sizes[date].originals if date in sizes else 0 for date in dates]
        self.trends = Trends(*(each[:, -len(shown) :] for each in trends(stories, originals)))
        self._sizes = originals[-len(shown) :]
        self._least = max(LEAST_DOCUMENTS, statistics.median(filter(None, originals)) / 10)

    def points(self, entity: int) -> list[Point]:
        stories, expected, _, is_spike = (each[entity].tolist() for each in self.trends)
        return [
            Point(count, None if np.isnan(usual) else usual, spikes, count / size if size >= self._least else None)
            for count, usual, spikes, size in zip(stories, expected, is_spike, self._sizes, strict=True)
        ]


def _watched(listed: pa.Table, series: dict[str, _Series]) -> list[Watched]:
    """Put first those that spike on the last day, and then those with the most stories."""
    totals = np.sum([each.trends.stories.sum(axis=1) for each in series.values()], axis=0)[: len(listed)]
    spikes = np.any([each.trends.is_spike[:, -1] for each in series.values()], axis=0)[: len(listed)]
    order = np.lexsort((-totals, ~spikes))[: max(WATCHED, spikes.sum())]
    return [
        Watched(row["id"], row["name"], row["type"] or "", {name: each.points(at) for name, each in series.items()})
        for at, row in zip(order.tolist(), listed.take(order).to_pylist(), strict=True)
    ]


def _spellings(mentions: DataFrame, ids: list[str]) -> dict[tuple[str, str], list[tuple[str, int]]]:
    counted = mentions.where(F.col("entity_id").isin(ids)).groupBy("source", "entity_id", "text").count().collect()
    spellings = defaultdict[tuple[str, str], list[tuple[str, int]]](list)
    for source, id, text, count in sorted(counted, key=lambda row: (-row["count"], row.text)):
        if len(spellings[source, id]) < _SPELLINGS:
            spellings[source, id].append((text, count))
    return spellings


def _places(counts: DataFrame, entities: DataFrame) -> list[Place]:
    located = entities.where("latitude IS NOT NULL").select("entity_id", "name", "latitude", "longitude")
    totals = counts.join(located, "entity_id").groupBy(*located.columns).agg(F.sum("mentions").alias("mentions"))
    return [Place(*row[1:]) for row in totals.orderBy(F.desc("mentions"), "entity_id").limit(PLACES).collect()]
