"""The tombstones of forgotten documents, which keep them out of the corpus when their files are read again.

They are a folder of Parquet files that are each written once. A row with a date stands for one stored document. A row
without one denies an id on every day, and in every source if it names none.
"""

import uuid
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.spark import files
from tagmill.spark.versions import from_arrow, from_arrow_schema, to_arrow
from tagmill.warehouse.days import Day, on_dates, sql_string
from tagmill.warehouse.identity import digest_of, given_id
from tagmill.warehouse.layout import no_rows
from tagmill.warehouse.table import Change

TOMBSTONES = pa.schema(
    {
        "source": pa.string(),
        "id": pa.string(),
        "date": pa.date32(),
        "digest": pa.string(),  # Of the text. With `file`, it tells the document from others that were given its id.
        "file": pa.string(),
        "notice": pa.bool_(),  # From a delete notice, which means every text that was given the id.
        "replaced_by": pa.string(),  # The latest version of an edited post.
        "repost_of": pa.string(),  # The forgotten post whose text this retweet held.
    }
)
_ERASED = "erased-"
_MOST_ERASED_PARTS = 8
RETWEET = r"^RT @([\w.@-]+):\s*"
LONG_ID = 12
"""The fewest characters of an id that is no row number."""


def as_tombstones(rows: pa.Table | list[dict[str, Any]]) -> pa.Table:
    """Fill the columns that are left out with nulls."""
    if isinstance(rows, list):
        return pa.Table.from_pylist(rows, TOMBSTONES)
    given = rows.schema.names
    columns = [rows[each.name] if each.name in given else pa.nulls(len(rows), each.type) for each in TOMBSTONES]
    return pa.table(columns, names=TOMBSTONES.names).cast(TOMBSTONES)


class Tombstones:
    def __init__(self, spark: SparkSession, folder: str) -> None:
        self.spark, self.folder = spark, folder

    def parts(self) -> list[str]:
        return [name for name in files.list_names(self.spark, self.folder) if not name.startswith((".", "_"))]

    def unerased(self) -> list[files.FileInfo]:
        """List the parts whose documents may still be in old files."""
        return [each for each in self._listed() if not _is_erased(each)]

    def read(self, parts: Sequence[str] | None = None) -> DataFrame:
        """Read some parts, by name or path, or else all of them."""
        names = [each.rpartition("/")[2] for each in (self.parts() if parts is None else parts)]
        paths, schema = [files.escape_glob(f"{self.folder}/{name}") for name in names], from_arrow_schema(TOMBSTONES)
        return self.spark.read.schema(schema).parquet(*paths) if paths else no_rows(self.spark, schema)

    def add(self, tombstones: pa.Table, prefix: str = "") -> None:
        files.write_parquet(self.spark, f"{self.folder}/{prefix}{uuid.uuid4().hex}.parquet", tombstones)

    def mark_erased(self, parts: Sequence[str]) -> None:
        """Merge these parts into one, along with the smallest of those that earlier compactions made."""
        erased = sorted(filter(_is_erased, self._listed()), key=lambda each: -each.size)
        merged = [*parts, *(each.path for each in erased[_MOST_ERASED_PARTS - 1 :])]
        self.add(as_tombstones(to_arrow(self.read(merged).distinct())), _ERASED)
        for path in merged:
            files.delete_with_checksum(self.spark, path)

    def _listed(self) -> list[files.FileInfo]:
        return files.list_files(self.spark, self.folder, is_pattern=False)


def _is_erased(part: files.FileInfo) -> bool:
    return part.path.rpartition("/")[2].startswith(_ERASED)


def find_forgotten(rows: DataFrame, tombstones: pa.Table, id_column: str = "id") -> DataFrame:
    """Select a table's rows that have a tombstone, under conditions by which Delta can skip files."""
    if not len(tombstones):
        return rows.limit(0)
    if not tombstones["date"].null_count:
        rows = rows.where(on_dates(tombstones["date"].unique().to_pylist()))
    rows = rows.where(in_range(id_column, tombstones["id"]))
    return forgotten(rows, from_arrow(rows.sparkSession, tombstones), id_column)


def in_range(column: str, ids: pa.ChunkedArray) -> str:
    """Make a SQL condition that admits these ids, also with the suffix that a stored document's may have."""
    greatest = pc.max(pc.binary_join_element_wise(ids, "~~", "")).as_py()
    return f"{column} BETWEEN {sql_string(pc.min(ids).as_py().partition('~')[0])} AND {sql_string(greatest)}"


def reposts_of(rows: DataFrame, tombstones: DataFrame, by_text: bool = True) -> DataFrame:
    """Select the plain retweets of forgotten documents: by the original's id or, where none is given, by its text."""
    original = F.col("repost_of")
    if by_text:
        copied = F.when(F.col("text").startswith("RT @"), digest_of(F.regexp_replace("text", RETWEET, "")))
        original = F.coalesce(original, copied)
    # A retweet of an edited post stays. A row number stands for a document only on its own day.
    gone = tombstones.where("replaced_by IS NULL").select(
        F.col("source").alias("gone_source"),
        F.when(F.length("id") < LONG_ID, F.col("date")).alias("gone_date"),
        F.explode(F.array("id", "digest")).alias("gone"),
    )
    in_place = _open_or_equal("source") & (_open_or_equal("date") | F.col("repost_of").isNull())
    return rows.join(gone, (original == F.col("gone")) & in_place, "semi")


def forgotten(rows: DataFrame, tombstones: DataFrame, id_column: str = "id") -> DataFrame:
    return _join(rows, tombstones, id_column, "semi")


def not_forgotten(rows: DataFrame, tombstones: DataFrame, id_column: str = "id") -> DataFrame:
    return _join(rows, tombstones, id_column, "anti")


def _join(rows: DataFrame, tombstones: DataFrame, id_column: str, how: str) -> DataFrame:
    gone = tombstones.select(*(F.col(name).alias(f"gone_{name}") for name in ("source", "id", "date", "notice")))
    same_family = given_id(F.col(id_column)) == given_id(F.col("gone_id"))
    same_id = (F.col(id_column) == F.col("gone_id")) | F.col("gone_notice")
    return rows.join(gone, same_family & same_id & _open_or_equal("source") & _open_or_equal("date"), how)


def _open_or_equal(name: str) -> Column:
    return F.col(f"gone_{name}").isNull() | (F.col(f"gone_{name}") == F.col(name))


def delete_documents(change: Change, keys: pa.Table, id_column: str = "id") -> None:
    """Delete the rows of documents, given as source, date and id. With none, make a fence.

    Either way, a writer that read the tombstones before these were among them must start again.
    """
    if not len(keys):
        return change.fence()
    days = {Day(**day) for day in keys.group_by(["source", "date"]).aggregate([]).to_pylist()}
    clauses = f"{in_range(f'stored.{id_column}', keys['id'])} AND {same_document(id_column)} WHEN MATCHED THEN DELETE"
    return change.merge(from_arrow(change.table.spark, keys.select(["source", "date", "id"])), days, clauses)


def same_document(stored_id: str = "id", given_id: str = "id") -> str:
    """Make the condition of a MERGE that pairs rows of one document."""
    return f"stored.source = given.source AND stored.date = given.date AND stored.{stored_id} = given.{given_id}"
