"""Read what has been committed to a source's Delta table since the last run."""

import logging
from typing import NamedTuple

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.documents.columns import require_fields
from tagmill.corpus.documents.shapes import shape_of_table
from tagmill.corpus.files import display_name
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError
from tagmill.spark.inputs.listing import Input
from tagmill.spark.inputs.parsing import is_document
from tagmill.spark.inputs.reading import narrowed, parse_rows
from tagmill.spark.versions import to_arrow
from tagmill.warehouse.delta import DeltaTable
from tagmill.warehouse.retrying import is_missing_file
from tagmill.warehouse.tombstones import TOMBSTONES, as_tombstones

log = logging.getLogger(__name__)


class Increment(NamedTuple):
    rows: DataFrame
    deleted: pa.Table = TOMBSTONES.empty_table()


def as_input(spark: SparkSession, location: str, where: str) -> Input:
    """Describe a table as a file whose stamp is its id and latest version."""
    table = DeltaTable(spark, location)
    if not table.exists() or table.detail()["format"] != "delta":
        raise TagmillError(f"{where}: there is no Delta table {location}. Give schema.table, or its folder.")
    return Input(location, 0, True, f"{table.id}@{table.latest().version}")


def read_increment(spark: SparkSession, now: Input, options: ReadOptions, last_stamp: str) -> Increment:
    """Find the rows that are new or changed since the table had `last_stamp`, and those that were deleted."""
    table, (id, version), (last_id, _, last) = (
        DeltaTable(spark, now.path),
        now.stamp.split("@"),
        last_stamp.partition("@"),
    )
    current = table.read(int(version))
    if last_id != id or int(last) >= int(version):
        return Increment(current)
    try:
        earlier = table.read(int(last))
        before, after = set(earlier.inputFiles()), set(current.inputFiles())
    except PySparkException:
        log.warning("%s no longer has version %s, so all of it is read and no deletion is seen.", now.path, last)
        return Increment(current)
    rows = narrowed(_in_files(current, after - before), now.path, options)
    if (
        before - after
        and set(rows.columns) <= set(earlier.columns)
        and _is_readable(_in_files(earlier, before - after))
    ):
        # OPTIMIZE, UPDATE and MERGE copy the other rows of a file into a new one.
        content = F.xxhash64(F.to_json(F.struct(*map(_column, rows.columns)))).alias("tagmill_content")
        copied = _in_files(earlier, before - after).select(content)
        rows = rows.select("*", content).join(copied, "tagmill_content", "anti").drop("tagmill_content")
    if table.detail()["properties"].get("delta.enableChangeDataFeed") != "true":
        return Increment(rows)
    if before <= after and not table.has_deletion_vectors:
        return Increment(rows)
    try:
        feed = table.read(readChangeFeed="true", startingVersion=str(int(last) + 1), endingVersion=version)
        return Increment(rows, _deleted(feed, current, now.path, options))
    except Exception as error:
        if "CHANGE_DATA" not in str(error) and not is_missing_file(error):
            raise
        log.warning("The change feed of %s does not go back to version %s, so no deletion is seen.", now.path, last)
        return Increment(rows)


def _is_readable(rows: DataFrame) -> bool:
    """Tell whether an earlier version's files have not been vacuumed. If they have, copied rows are read again."""
    try:
        rows.count()
    except Exception as error:
        if is_missing_file(error):
            return False
        raise
    return True


def _column(name: str) -> Column:
    return F.col("`" + name.replace("`", "``") + "`")


def _in_files(rows: DataFrame, paths: set[str]) -> DataFrame:
    return rows.where(F.col("_metadata.file_name").isin([path.rpartition("/")[2] for path in paths]))


def _deleted(feed: DataFrame, current: DataFrame, location: str, options: ReadOptions) -> pa.Table:
    """Make tombstones for the documents of deleted rows, unless a row of the table still gives that document."""
    gone = feed.where(F.col("_change_type").isin("delete", "update_preimage")).select(*map(_column, current.columns))
    if not shape_of_table(tuple(current.columns), options):  # Only rows with the same id, or else text, are parsed.
        fields = require_fields(current.columns, options, lambda keys: True, frozenset())
        key = F.to_json(F.struct(_column((fields.id or fields.text)[0]))).alias("tagmill_key")
        current = current.select("*", key).join(gone.select(key), "tagmill_key", "semi").drop("tagmill_key")

    def documents(rows: DataFrame) -> DataFrame:
        parsed = parse_rows(rows, location, options).where(is_document())
        return parsed.select("source", "id", F.when(F.col("created_at").isNotNull(), F.col("date")).alias("date"))

    marks = {"file": F.lit(display_name(location)), "notice": F.lit(True)}
    return as_tombstones(to_arrow(documents(gone).subtract(documents(current)).withColumns(marks)))
