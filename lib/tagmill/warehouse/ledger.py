"""The raw files whose documents have reached the tables, so that a night reads only what is new or has changed.

It is a folder of Parquet files that are each written once. Losing an entry does no harm: the file is read again.
"""

import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import SparkSession

from tagmill.spark import files

_MOST_PARTS = 8
_SCHEMA = pa.schema({"source": pa.string(), "path": pa.string(), "state": pa.string(), "recorded": pa.float64()})


class RawFile(NamedTuple):
    source: str
    path: str
    state: str  # Its size and age, and the settings that it is read with.

    @property
    def stamp(self) -> str:
        return self.state.rpartition(" ")[0]


class Ledger:
    def __init__(self, spark: SparkSession, folder: str) -> None:
        self.spark, self.folder = spark, folder

    def states(self) -> dict[tuple[str, str], str]:
        """Return the state that each file was last read in, by source and path."""
        columns = (column.to_pylist() for column in self._read(self._parts()).columns[:3])
        return {(source, path): state for source, path, state in zip(*columns, strict=True)}

    def record(self, read: Sequence[RawFile]) -> None:
        merged = parts if len(parts := self._parts()) >= _MOST_PARTS else []
        new = pa.Table.from_pylist([each._asdict() | {"recorded": time.time()} for each in read], _SCHEMA)
        rows = pa.concat_tables([self._read(merged), new]).group_by(["source", "path"], use_threads=False)
        latest = rows.aggregate([("state", "last"), ("recorded", "last")]).rename_columns(_SCHEMA.names)
        files.write_parquet(self.spark, f"{self.folder}/{uuid.uuid4().hex}.parquet", latest)
        for path in merged:
            files.delete(self.spark, path)

    def _parts(self) -> list[str]:
        return [each.path for each in files.list_files(self.spark, self.folder, is_pattern=False)]

    def _read(self, parts: Sequence[str]) -> pa.Table:
        tables = [_SCHEMA.empty_table()]
        for path in parts:
            with suppress(FileNotFoundError):  # Another run has just merged it.
                tables.append(files.read_parquet(self.spark, path))
        return pa.concat_tables(tables).sort_by("recorded")
