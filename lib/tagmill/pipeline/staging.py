"""Rows that wait for a gate, as Parquet. Each write has a folder of its own, and is read by the names of its files.

So two runs of one day never touch each other's rows, and rows that have been cleared are an error, never an empty day.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.warehouse.layout import no_rows

_INTACT = "intact"  # Written before the rows and deleted before them, so a writer can tell that none has gone.
_ROW_GROUP_BYTES = 16 << 20  # One task reads a compressed file, and many should share the work that follows.
_BROADCAST_BYTES = 200 << 20


@dataclass(frozen=True)
class Staged:
    folder: str = ""  # Within the staging area. Empty for no rows.
    parts: list[str] = field(default_factory=list)
    size: int = 0


class StagingArea:
    def __init__(self, spark: SparkSession, folder: str, remedy: str = "Run the command again.") -> None:
        self.spark, self.path, self._remedy = spark, files.qualify(spark, folder), remedy

    def names(self) -> list[str]:
        return files.list_names(self.spark, self.path)

    def write(self, kind: str, rows: DataFrame) -> Staged:
        staged = Staged(f"{kind}-{uuid.uuid4().hex[:16]}")
        files.write_bytes(self.spark, marker := f"{self.path}/{staged.folder}/{_INTACT}", b"")
        try:
            writer = rows.write.mode("append").option("parquet.block.size", _ROW_GROUP_BYTES)
            writer.parquet(f"{self.path}/{staged.folder}")
            staged = self.find(staged.folder)
        except Exception:
            was_cleared = not files.exists(self.spark, marker)
            self.discard(staged)
            if not was_cleared:
                raise
        if not files.exists(self.spark, marker):
            self.discard(staged)
            raise self._gone()
        return staged

    def find(self, folder: str) -> Staged:
        listed = files.list_files(self.spark, f"{self.path}/{folder}", is_pattern=False)
        parts = {each.path.rpartition("/")[2]: each.size for each in listed if each.path.endswith(".parquet")}
        return Staged(folder, sorted(parts), sum(parts.values()))

    def read(self, staged: Staged, schema: StructType | str | None) -> DataFrame:
        """Read staged rows. With no `schema`, the columns are those that were written."""
        if not staged.parts:
            return no_rows(self.spark, schema or "id string")
        if not self.has(staged):
            raise self._gone()
        reader = self.spark.read if schema is None else self.spark.read.schema(schema)
        return reader.parquet(*(files.escape_glob(f"{self.path}/{staged.folder}/{name}") for name in staged.parts))

    def read_small(self, staged: Staged, schema: StructType | str) -> DataFrame | None:
        """Read rows that texts are joined with, so that the texts are not shuffled. None stands for no rows."""
        if not staged.parts:
            return None
        return F.broadcast(self.read(staged, schema)) if staged.size < _BROADCAST_BYTES else self.read(staged, schema)

    def write_json(self, kind: str, value: Any) -> Staged:
        staged = Staged(f"{kind}-{uuid.uuid4().hex[:16]}", [f"{kind}.json"])
        files.write_bytes(self.spark, f"{self.path}/{staged.folder}/{kind}.json", json.dumps(value).encode())
        return staged

    def read_json(self, staged: Staged) -> Any:
        return json.loads(files.read_bytes(self.spark, f"{self.path}/{staged.folder}/{staged.parts[0]}"))

    def has(self, staged: Staged) -> bool:
        return not staged.parts or set(staged.parts) <= set(
            files.list_names(self.spark, f"{self.path}/{staged.folder}")
        )

    def is_partial(self, folder: str) -> bool:
        """Tell whether a folder is being written, or was when its writer was killed."""
        return "_temporary" in files.list_names(self.spark, f"{self.path}/{folder}")

    def discard(self, *staged: Staged | None) -> None:
        for folder in {each.folder for each in staged if each and each.folder}:
            files.delete(self.spark, f"{self.path}/{folder}/{_INTACT}")
            files.delete(self.spark, f"{self.path}/{folder}")

    @contextmanager
    def scratch(self) -> Iterator["Scratch"]:
        """Collect what some work stages, and discard it if the work fails."""
        scratch = Scratch(self)
        try:
            yield scratch
        except Exception:
            scratch.discard()
            raise

    def _gone(self) -> TagmillError:
        return TagmillError(
            f"The rows in {self.path} are gone: they were published, or `compact` has cleared them. {self._remedy}"
        )


class Scratch(dict[str, Staged]):
    """The rows that one piece of work has staged, by kind."""

    def __init__(self, area: StagingArea) -> None:
        self.area = area

    def keep(self, kind: str, rows: DataFrame) -> DataFrame:
        """Stage rows in place of any earlier ones of their kind, and read them back."""
        self.area.discard(self.get(kind))
        self[kind] = self.area.write(kind, rows)
        return self.area.read(self[kind], rows.schema)

    def discard(self) -> None:
        self.area.discard(*self.values())
