"""The stored corpus: plain Parquet by source and date, that grows without losing or doubling a document.

A change writes its files to a hidden folder, then a journal that names the files they replace, and only then moves
them in. The next writer completes a change that has a journal and discards one that has none.
"""

import datetime
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.warehouse.days import Day, days_in
from tagmill.warehouse.lock import locked

DOCUMENTS = from_arrow_schema(CORPUS)
IDS = "source string, id string"  # A null source stands for every source.

_KEY = ["source", "date", "id"]
_FILE_BYTES = 128 << 20


def read_parquet(spark: SparkSession, path: str, schema: StructType | str) -> DataFrame:
    """The rows under `path`, or none if it is missing."""
    if files.exists(spark, path):
        return spark.read.schema(schema).parquet(files.escape_glob(path))
    fields = StructType.fromDDL(schema) if isinstance(schema, str) else schema
    return spark.range(0).select(*(F.lit(None).cast(field.dataType).alias(field.name) for field in fields))  # type: ignore[attr-defined]


class Corpus:
    """Hold `lock()` around a change."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        self.spark = spark
        self.path = files.qualify(spark, path)
        self._incoming = f"{self.path}/_incoming"
        self._journal = f"{self._incoming}/_replaces.json"
        self._forgotten = f"{self.path}/_forgotten"
        names = files.list_names(spark, self.path)
        if other := [name for name in names if not name.startswith(("source=", ".", "_"))]:
            raise TagmillError(f"{path} is not a corpus: it holds {other[0]}. Choose a new or empty folder.")

    @contextmanager
    def lock(self) -> Iterator[None]:
        with locked(self.spark, f"{self.path}/_lock"):
            self._finish_change()
            yield

    def days(self) -> list[Day]:
        return sorted(self._folders())

    def read(self, days: Sequence[Day] | None = None) -> DataFrame:
        """The documents of some days, or all. Only those days' folders are listed."""
        folders = self._folders()
        wanted = [files.escape_glob(folders[day]) for day in (folders if days is None else days) if day in folders]
        reader = self.spark.read.schema(DOCUMENTS).option("basePath", self.path)
        return reader.parquet(*wanted) if wanted else read_parquet(self.spark, f"{self.path}/_none", DOCUMENTS)

    def keep_first_dates(self, documents: DataFrame) -> DataFrame:
        """Give an undated document the day on which it was first stored, so that reading it again adds nothing."""
        if not self._folders() or documents.where(F.col("created_at").isNull()).isEmpty():
            return documents
        undated = self.read().where(F.col("created_at").isNull())
        # The text is part of the key because row numbers, as ids, start again in each day's file.
        seen = undated.groupBy("source", "id", F.xxhash64("text").alias("digest")).agg(F.min("date").alias("first"))
        known = documents.withColumn("digest", F.xxhash64("text")).join(seen, ["source", "id", "digest"], "left")
        date = F.when(F.col("created_at").isNull(), F.coalesce("first", "date")).otherwise(F.col("date"))
        return known.withColumn("date", date).select(*DOCUMENTS.names)

    def without_forgotten(self, rows: DataFrame, id_column: str = "id") -> DataFrame:
        if not files.exists(self.spark, self._forgotten):
            return rows
        return _matching(rows, read_parquet(self.spark, self._forgotten, IDS), "anti", id_column)

    def add(self, documents: DataFrame, days: Sequence[Day] | None = None) -> None:
        """Store documents. Each takes the place of a stored one with its source, day and id; the rest stay."""
        stored_days = set(self._folders())
        shared = sorted(stored_days.intersection(days or days_in(documents))) if stored_days else []
        outdated: list[str] = []
        if shared:
            stored = self._with_file(shared)
            outdated = _files_of(stored.join(documents, _KEY, "semi"))
            if outdated:
                kept = stored.where(F.col("stored_in").isin(outdated)).join(documents, _KEY, "anti")
                documents = documents.unionByName(kept.drop("stored_in"))
        self._change(documents, [unquote(file) for file in outdated])

    def ban(self, ids: DataFrame) -> None:
        """Keep these documents out from now on, even if their files are read again."""
        new = ids.select("source", "id").subtract(read_parquet(self.spark, self._forgotten, IDS))
        new.write.mode("append").parquet(self._forgotten)

    def days_with(self, ids: DataFrame) -> dict[Day, int]:
        """How many of these documents each day holds."""
        found = self.find(ids).groupBy("source", "date").count().collect()
        return {Day(source, date): count for source, date, count in found}

    def find(self, ids: DataFrame, days: Sequence[Day] | None = None) -> DataFrame:
        return _matching(self.read(days), ids, "semi")

    def remove(self, ids: DataFrame, days: Sequence[Day]) -> None:
        if days:
            stored = self._with_file(days)
            holding = _files_of(_matching(stored, ids, "semi"))
            kept = _matching(stored.where(F.col("stored_in").isin(holding)), ids, "anti")
            self._change(kept, [unquote(file) for file in holding])

    def compact(self) -> int:
        """Merge each day's small files. Returns the number of days that had any to merge."""
        merged = 0
        for folder in self._folders().values():
            small = [file for file in files.list_files(self.spark, folder) if file.size < _FILE_BYTES // 2]
            wanted = math.ceil(sum(file.size for file in small) / _FILE_BYTES)
            if len(small) > wanted:
                reader = self.spark.read.schema(DOCUMENTS).option("basePath", self.path)
                rows = reader.parquet(*(files.escape_glob(file.path) for file in small))
                self._change(rows.coalesce(wanted), [file.path for file in small])
                merged += 1
        return merged

    def _with_file(self, days: Sequence[Day]) -> DataFrame:
        return self.read(days).withColumn("stored_in", F.col("_metadata.file_path"))

    def _folders(self) -> dict[Day, str]:
        return {
            Day(unquote(source.removeprefix("source=")), datetime.date.fromisoformat(date.removeprefix("date="))): (
                f"{self.path}/{source}/{date}"
            )
            for source in files.list_names(self.spark, self.path)
            if source.startswith("source=")
            for date in files.list_names(self.spark, f"{self.path}/{source}")
            if date.startswith("date=")
        }

    def _change(self, rows: DataFrame, replaced: Sequence[str]) -> None:
        rows.select(*DOCUMENTS.names).write.partitionBy("source", "date").parquet(self._incoming)
        within = ["/".join(path.split("/")[-3:]) for path in replaced]
        files.write_bytes(self.spark, self._journal, json.dumps(within).encode())
        self._finish_change()

    def _finish_change(self) -> None:
        if files.exists(self.spark, self._journal):
            for file in files.list_files(self.spark, self._incoming):
                files.move(self.spark, file.path, "/".join([self.path, *file.path.split("/")[-3:]]))
            by_folder: dict[str, list[str]] = defaultdict(list)
            for within in json.loads(files.read_bytes(self.spark, self._journal)):
                folder, _, name = f"{self.path}/{within}".rpartition("/")
                by_folder[folder] += [name, f".{name}.crc"]
            for folder, names in by_folder.items():
                for name in names:
                    files.delete(self.spark, f"{folder}/{name}")
                if not files.list_names(self.spark, folder):
                    files.delete(self.spark, folder)
        files.delete(self.spark, self._incoming)


def _matching(rows: DataFrame, ids: DataFrame, how: str, id_column: str = "id") -> DataFrame:
    gone = ids.select(F.col("source").alias("gone_source"), F.col("id").alias("gone_id"))
    same_source = F.col("gone_source").isNull() | (F.col("gone_source") == F.col("source"))
    return rows.join(gone, (F.col(id_column) == F.col("gone_id")) & same_source, how)


def _files_of(rows: DataFrame) -> list[str]:
    return [row.stored_in for row in rows.select("stored_in").distinct().collect()]
