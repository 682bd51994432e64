"""Count mentions: those that are stored by reading them, and those just found from the tagging workers' sums."""

import datetime
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.warehouse.days import on_dates
from tagmill.warehouse.delta_log import DataFile, Snapshot
from tagmill.warehouse.table import Table


class Count(NamedTuple):
    keys: tuple[str, ...]
    first: str | None  # The sum that counts its documents, if they are wanted.

    def of_stored(self, mentions: DataFrame) -> DataFrame:
        documents = [F.count_distinct("source", "doc_id").alias("documents")] if self.first else []
        return self._with_keys(mentions).groupBy(*self.keys).agg(F.count("*").alias("mentions"), *documents)

    def of_sums(self, sums: DataFrame) -> DataFrame:
        if not self.first:  # Whoever reads these sums them.
            return self._with_keys(sums).select(*self.keys, "mentions")
        counts = F.sum("mentions").alias("mentions"), F.sum(self.first).alias("documents")
        return self._with_keys(sums).groupBy(*self.keys).agg(*counts)

    def _with_keys(self, rows: DataFrame) -> DataFrame:
        return rows.where("entity_id IS NOT NULL") if "entity_id" in self.keys else rows


BY_NAME = Count(("date", "name", "type"), "first_of_name")
BY_ENTITY = Count(("date", "source", "entity_id"), "first_of_entity")
BY_SPELLING = Count(("date", "entity_id", "text", "type"), None)


class Fresh(NamedTuple):
    """Files that have just been written, and `sums` of exactly their rows."""

    files: Sequence[DataFile]
    sums: DataFrame


def counted(
    count: Count, mentions: Table, now: Snapshot, dates: Collection[datetime.date], fresh: Fresh | None
) -> DataFrame:
    """Of some dates of the table. The fresh sums serve for each date that has the fresh files and no others."""
    stored = now.files_dated(dates)
    differing = {file.day.date for file in set(stored).symmetric_difference(fresh.files if fresh else ())}
    read = [file for file in stored if file.day.date in differing]
    if fresh is None or len(read) == len(stored):
        return count.of_stored(mentions.rows(now, read))
    summed = count.of_sums(fresh.sums.where(f"NOT {on_dates(differing)}"))
    return summed.unionByName(count.of_stored(mentions.rows(now, read))) if read else summed
