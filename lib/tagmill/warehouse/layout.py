"""What tagmill needs a table to be like, and the check of one that is there already."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from tagmill.errors import TagmillError

STATISTICS = "delta.dataSkippingStatsColumns"


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, tuple[str, str]]  # From a name to its SQL type and comment.
    partitions: tuple[str, ...] = ()
    added: tuple[str, ...] = ()  # Columns that an earlier release's table lacks. It gains them on its first write.
    # Delta's log quotes each file's least and greatest values, and cannot be erased. With these set, it has
    # statistics of only the `indexed` columns, which must never include one that is `erasable`.
    indexed: tuple[str, ...] = ()
    erasable: tuple[str, ...] = ()

    @property
    def ddl(self) -> str:
        return ", ".join(f"{name} {kind}" for name, (kind, _) in self.columns.items())

    def missing_from(self, location: str, schema: StructType) -> list[str]:
        """List the columns that a table with this schema will gain, or refuse it."""
        stored = {each.name.lower(): each.dataType.simpleString() for each in schema}
        if foreign := [name for name in self.columns if name not in stored and name not in self.added]:
            raise TagmillError(f"{location} is another table: it has no {', '.join(foreign)}. Choose a new one.")
        for name, (kind, _) in self.columns.items():
            if stored.get(name, kind) != kind:
                raise TagmillError(
                    f"In {location}, the column {name} has the type {stored[name]}, and tagmill writes {kind}. "
                    "Create the table with that type, or let tagmill create it."
                )
        if required := [each.name for each in schema if not each.nullable and each.name.lower() not in self.columns]:
            raise TagmillError(f"In {location}, {required[0]} is NOT NULL, and tagmill cannot fill it. Allow nulls.")
        return [name for name in self.columns if name not in stored]

    def statistics_for(self, location: str, detail: Mapping[str, Any]) -> str | None:
        """Choose the columns that a table should keep statistics of, or refuse it. None if its own choice is safe."""
        if detail["properties"].get("delta.appendOnly", "").lower() == "true":
            raise TagmillError(f"{location} is append-only, so nothing could be corrected. Unset delta.appendOnly.")
        partitions, clustering = detail["partitionColumns"], detail.get("clusteringColumns") or []
        if quoted := [name for name in (*partitions, *clustering) if name.lower() in self.erasable]:
            raise TagmillError(
                f"{location} is partitioned or clustered by {quoted[0]}, whose values would stay in Delta's log "
                "after `forget`. Choose other columns, such as date and entity_id."
            )
        own = {name.strip(" `").lower() for name in detail["properties"].get(STATISTICS, "").split(",")} - {""}
        if not self.indexed or (own and own.isdisjoint(self.erasable)):
            return None
        wanted = {*self.indexed, *self.partitions, *clustering, *own} - {*partitions, *self.erasable}
        return ",".join(sorted(wanted))


def no_rows(spark: SparkSession, schema: StructType | str) -> DataFrame:
    return spark.range(1).select(F.from_json(F.lit("{}"), schema).alias("row")).select("row.*").limit(0)
