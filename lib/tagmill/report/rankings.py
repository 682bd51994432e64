"""Which entities a report shows: the most mentioned, the rising, and the places for its map."""

import datetime
import functools
from collections import defaultdict
from collections.abc import Mapping

from pyspark.sql import Column, DataFrame, Row, Window
from pyspark.sql import functions as F

from tagmill.report.facts import DayRanks, Leader, Place, Ranked, Rankings
from tagmill.report.rising import LEAST_DOCUMENTS, USUAL_DAYS, rise
from tagmill.warehouse.days import on_dates

_RANKED, _LEADERS, _SPELLINGS, _PLACES = 5, 10, 6, 200

Sizes = Mapping[datetime.date, int]
"""The number of documents on each day."""


def rank(entity_days: DataFrame, entities: DataFrame, mentions: DataFrame, sizes: Sizes) -> Rankings:
    """`entity_days` and `mentions` hold only the days in `sizes`."""
    counts = [F.sum(name).alias(name) for name in ("mentions", "documents")]
    everything = entity_days.groupBy("entity_id").agg(F.sum("mentions").alias("mentions"))
    shown = entities.join(
        _contenders(entity_days, everything, entities, sizes).hint("shuffle_hash"), "entity_id", "semi"
    )
    shown = shown.cache()
    shown.count()  # Now Spark knows whether they are few enough to broadcast.
    in_view = entity_days.join(shown, "entity_id", "semi")
    daily = in_view.groupBy("date", "entity_id").agg(*counts).join(shown, "entity_id").cache()
    try:
        by_day = F.map_from_entries(F.collect_list(F.struct("date", "documents"))).alias("by_day")
        totals = daily.groupBy("entity_id", "name", "type", "latitude", "longitude").agg(*counts, by_day)
        ordered = totals.orderBy(F.desc("mentions"), "name", "entity_id")
        leaders = ordered.take(_LEADERS)
        spellings = _spellings(mentions, [row.entity_id for row in leaders])
        places = ordered.where(F.col("latitude").isNotNull()).take(_PLACES)
        return Rankings(
            dates=sorted(sizes),
            entities=everything.count(),
            leaders=[_leader(row, spellings[row.entity_id], sizes) for row in leaders],
            days=_rank_days(daily, sizes),
            places=[Place(row.name, row.latitude, row.longitude, row.mentions) for row in places],
        )
    finally:
        daily.unpersist()
        shown.unpersist()


def _contenders(entity_days: DataFrame, totals: DataFrame, entities: DataFrame, sizes: Sizes) -> DataFrame:
    """Most entities are mentioned once. Such a one shows only as a place, or on a day with few that are not."""
    repeated = entity_days.where("mentions > 1").groupBy("date").agg(F.count_distinct("entity_id")).collect()
    quiet = set(sizes) - {date for date, count in repeated if count >= _LEADERS}
    ids = [totals.where("mentions > 1"), entities.where("latitude IS NOT NULL"), entity_days.where(on_dates(quiet))]
    return functools.reduce(DataFrame.union, (each.select("entity_id") for each in ids))


def _leader(row: Row, spellings: list[tuple[str, int]], sizes: Sizes) -> Leader:
    shares = [row.by_day.get(date, 0) / sizes[date] for date in sorted(sizes)]
    return Leader(row.entity_id, row.name, row.type or "", row.mentions, row.documents, spellings, shares)


def _spellings(mentions: DataFrame, ids: list[str]) -> dict[str, list[tuple[str, int]]]:
    place = F.row_number().over(Window.partitionBy("entity_id").orderBy(F.desc("count"), "text"))
    counted = mentions.where(F.col("entity_id").isin(ids)).groupBy("entity_id", "text").count()
    spellings = defaultdict(list)
    for row in sorted(counted.withColumn("place", place).where(F.col("place") <= _SPELLINGS).collect(), key=_place):
        spellings[row.entity_id].append((row.text, row["count"]))
    return spellings


def _place(row: Row) -> int:
    return row.place


def _rank_days(daily: DataFrame, sizes: Sizes) -> list[DayRanks]:
    dates = sorted(sizes)
    earlier = {date: sum(sizes[each] for each in dates[:at][-USUAL_DAYS:]) for at, date in enumerate(dates)}

    def of_day(values: list[int]) -> Column:
        return F.element_at(F.lit(values), F.col("place").cast("int")).cast("double")

    window = Window.partitionBy("entity_id").orderBy("place").rangeBetween(-USUAL_DAYS, -1)
    all_now, all_before = of_day([sizes[date] for date in dates]), of_day(list(earlier.values()))
    is_rising = (all_before > 0) & (F.col("documents") >= LEAST_DOCUMENTS)
    measures = {"top": F.col("mentions"), "rising": F.col("rise")}
    rows = (
        # Spark 3.5's F.array_position takes no column as the value.
        daily.withColumn("place", F.call_function("array_position", F.lit(dates), F.col("date")))
        .withColumn("before", F.coalesce(F.sum("documents").over(window), F.lit(0)))
        .where(F.col("place") > len(dates) - USUAL_DAYS)
        .withColumn("rise", F.when(is_rising, rise(F.col("documents"), all_now, F.col("before"), all_before)))
        .withColumns(
            {
                name: F.row_number().over(Window.partitionBy("date").orderBy(measure.desc(), "name", "entity_id"))
                for name, measure in measures.items()
            }
        )
        .where(F.least(*measures) <= _RANKED)
        .collect()
    )

    def ranked(date: datetime.date, measure: str) -> list[Ranked]:
        best = sorted(
            (row for row in rows if row.date == date and row[measure] <= _RANKED), key=lambda row: row[measure]
        )
        return [
            Ranked(
                row.name, row.type or "", row.mentions, row.documents / sizes[date], row.before / (earlier[date] or 1)
            )
            for row in best
            if measure == "top" or (row.rise or 0) > 0
        ]

    shown = sorted({row.date for row in rows}, reverse=True)
    return [DayRanks(date, ranked(date, "top"), ranked(date, "rising")) for date in shown]
