"""A Delta table with a declared layout, at a path or under a catalogue name."""

import os
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

from delta import DeltaTable
from pyspark.sql import DataFrame, DataFrameWriter, SparkSession
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.warehouse.lock import locked


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, tuple[str, str]]  # From a name to its SQL type and comment.
    partitions: tuple[str, ...] = ()

    @property
    def ddl(self) -> str:
        return ", ".join(f"{name} {kind}" for name, (kind, _) in self.columns.items())


def is_catalogue_name(location: str) -> bool:
    """`schema.table` and `catalogue.schema.table` are names. Anything else, such as `./a.b`, is a path."""
    dotted = re.fullmatch(r"\w+(\.\w+){1,2}", location) is not None
    return dotted and not location.endswith((".delta", ".parquet")) and not os.path.exists(location)


class Table:
    def __init__(self, spark: SparkSession, location: str, layout: Layout) -> None:
        self.spark = spark
        self.location = location
        self.layout = layout
        self._named = is_catalogue_name(location)

    def exists(self) -> bool:
        if self._named:
            return self.spark.catalog.tableExists(self.location)
        # A first write that was killed leaves a log folder with no commit.
        return any(name.endswith(".json") for name in files.list_names(self.spark, f"{self._path}/_delta_log"))

    def read(self) -> DataFrame:
        """The rows, or none if nothing has been written yet."""
        if not self.exists():
            return self.empty()
        rows = self.delta().toDF()
        if missing := [name for name in self.layout.columns if name not in rows.columns]:
            raise TagmillError(f"{self.location} is another table: it has no {', '.join(missing)}. Choose a new one.")
        return rows.select(*self.layout.columns)

    def empty(self) -> DataFrame:
        nulls = [F.lit(None).cast(kind).alias(name) for name, (kind, _) in self.layout.columns.items()]
        return self.spark.range(0).select(*nulls)

    def append(self, rows: DataFrame) -> None:
        if self._named and self.exists():
            self._declared(rows).writeTo(self.location).append()
        else:
            self._save(self._declared(rows).write.mode("append"))

    def replace(self, rows: DataFrame, where: str = "true") -> None:
        """In one commit, put `rows` in the place of those that meet the SQL condition."""
        if not self.exists():
            self.append(rows)
        elif self._named:
            self._declared(rows).writeTo(self.location).overwrite(F.expr(where))
        else:
            self._save(self._declared(rows).write.mode("overwrite").option("replaceWhere", where))

    def compact(self) -> None:
        """Merge small files, and delete those that left the table longer ago than Delta's retention."""
        if self.exists():
            self.delta().optimize().executeCompaction()
            self.delta().vacuum()

    def lock(self) -> AbstractContextManager[None]:
        path = f"{self.spark.conf.get('spark.sql.warehouse.dir')}/{self.location}" if self._named else self._path
        parent, _, name = path.rpartition("/")
        return locked(self.spark, f"{parent}/.locks/{name}")

    def delta(self) -> DeltaTable:
        if self._named:
            return DeltaTable.forName(self.spark, self.location)
        return DeltaTable.forPath(self.spark, self._path)

    @cached_property
    def _path(self) -> str:
        return files.qualify(self.spark, self.location)

    def _declared(self, rows: DataFrame) -> DataFrame:
        """Delta keeps the comments of the rows that create a table."""
        return rows.select(
            *(
                F.col(name).cast(kind).alias(name, metadata={"comment": comment})
                for name, (kind, comment) in self.layout.columns.items()
            )
        )

    def _save(self, writer: DataFrameWriter) -> None:
        writer = writer.format("delta")
        if self.layout.partitions:
            writer = writer.partitionBy(*self.layout.partitions)
        if self._named:
            self._check_schema()
            writer.saveAsTable(self.location)
        else:
            self._check_folder()
            writer.save(self._path)

    def _check_schema(self) -> None:
        schema = self.location.rpartition(".")[0]
        if not self.spark.catalog.databaseExists(schema):
            raise TagmillError(
                f"The catalogue has no schema '{schema}' for the table {self.location}. Run CREATE SCHEMA {schema}, "
                f"or write ./{self.location} if you meant a folder."
            )

    def _check_folder(self) -> None:
        """Compaction deletes the files that a table does not know, so a table never moves in with other files."""
        names = files.list_names(self.spark, self._path)
        if "_delta_log" not in names and any(not name.startswith((".", "_")) for name in names):
            raise TagmillError(f"{self.location} holds other files and is not a Delta table. Choose a new folder.")
        if "_delta_log" not in names:
            files.make_folder(self.spark, f"{self._path}/_delta_log")
