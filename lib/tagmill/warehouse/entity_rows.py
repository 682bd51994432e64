"""The rows of `entities`."""

import datetime
from collections.abc import Callable, Collection

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

_DESCRIPTION = ("name", "type", "country", "latitude", "longitude")


def updated_entities(
    old: DataFrame,
    dates: Collection[datetime.date],
    counts: DataFrame | None,
    described: DataFrame,
    other_counts: Callable[[datetime.date, datetime.date], DataFrame] | None,
) -> DataFrame:
    """Compute `entities` after some dates have changed. `counts` and `described` are of those dates alone.

    The first and last days are those of `counts`, which is None if `described` is known to have the same.

    `other_counts` gives the other dates' counts within a range. They are read only for the entities that have left
    their first or last day, and so never if the change only added mentions, in which case it is None.
    """
    new = F.struct(*_DESCRIPTION).alias("new")
    fresh = described.select("entity_id", F.col("first").alias("new_first"), F.col("last").alias("new_last"), new)
    if counts is not None:
        fresh = _bounds(counts, "new").hint("shuffle_hash").join(fresh.select("entity_id", "new"), "entity_id", "left")
    rows = old.select("entity_id", "first_seen", "last_seen", F.struct(*_DESCRIPTION).alias("old")).join(
        fresh, "entity_id", "full"
    )
    first, last = F.col("first_seen"), F.col("last_seen")
    if other_counts is not None:
        changed = F.lit(sorted(dates))
        lost_first = F.array_contains(changed, first) & ~_holds(F.col("new_first") <= first)
        lost_last = F.array_contains(changed, last) & ~_holds(F.col("new_last") >= last)
        is_unsure = _holds(lost_first | lost_last)
        unsure = rows.where(is_unsure & (first < last))
        earliest, latest = unsure.agg(F.min(first), F.max(last)).collect()[0]
        first, last = F.when(~is_unsure, first), F.when(~is_unsure, last)
        if earliest is not None:
            elsewhere = _bounds(other_counts(earliest, latest).join(unsure, "entity_id", "semi"), "other")
            rows = rows.join(elsewhere, "entity_id", "left")
            first, last = F.coalesce(first, "other_first"), F.coalesce(last, "other_last")
    description = F.coalesce("new", "old")
    return rows.select(
        "entity_id",
        *(description[name].alias(name) for name in _DESCRIPTION),
        F.least(first, "new_first").alias("first_seen"),
        F.greatest(last, "new_last").alias("last_seen"),
    ).where(F.col("first_seen").isNotNull())


def _bounds(counts: DataFrame, name: str) -> DataFrame:
    return counts.groupBy("entity_id").agg(F.min("date").alias(f"{name}_first"), F.max("date").alias(f"{name}_last"))


def _holds(condition: Column) -> Column:
    return F.coalesce(condition, F.lit(False))
