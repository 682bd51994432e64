"""The stored tables as views in DuckDB, in this process and with no JVM."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.dataset as ds
from deltalake import DeltaTable
from deltalake.exceptions import DeltaError, TableNotFoundError
from pyarrow import fs

from tagmill.errors import TagmillError
from tagmill.warehouse.places import is_catalogue_name

Rows = list[dict[str, Any]]
_NEEDS_SPARK = "Ask with `tagmill sql`, which reads it through Spark."
_PARTITIONS = pa.schema([("source", pa.string()), ("date", pa.date32())])
# All that is needed is built into DuckDB, which would otherwise download an extension that a query names.
_SETTINGS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def open_table(location: str) -> ds.Dataset | None:
    """Open the latest version of a table, or return None if there is no table there."""
    if is_catalogue_name(location):
        raise TagmillError(f"{location} is a name in Spark's catalogue. {_NEEDS_SPARK}")
    path = re.sub(r"^file:(//)?(?=/)", "", location)
    is_local = "://" not in path
    if is_local and not os.path.isdir(os.path.join(path, "_delta_log")):
        # An earlier release kept the corpus as plain Parquet.
        is_plain = os.path.isdir(path) and any(name.startswith("source=") for name in os.listdir(path))
        return ds.dataset(path, partitioning=ds.partitioning(_PARTITIONS, flavor="hive")) if is_plain else None
    try:
        table = DeltaTable(os.path.abspath(path) if is_local else path)
        local = fs.SubTreeFileSystem(os.path.abspath(path), fs.LocalFileSystem()) if is_local else None
        schema = pa.schema(table.schema().to_arrow())
        # delta-rs rewrites files with string views, which Arrow cannot filter unless it reads them as dictionaries.
        strings = ds.ParquetReadOptions([column.name for column in schema if column.type == pa.string()])
        files = table.to_pyarrow_dataset(filesystem=local, parquet_read_options=strings)
        return ds.FileSystemDataset(list(files.get_fragments()), schema, files.format, files.filesystem)
    except TableNotFoundError:
        return None
    except (DeltaError, OSError) as error:
        raise TagmillError(f"{location} cannot be read without Spark ({error}). {_NEEDS_SPARK}") from None


def literal(value: object) -> str:
    """Quote a text or a date for DuckDB's SQL, which has no other escape than the doubled quote."""
    return "'{}'".format(str(value).replace("'", "''"))


class Database:
    """A connection that knows a table by its usual name, once it has been opened."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, locations: Mapping[str, str]) -> None:
        self.connection, self.locations = connection, locations
        self._opened: dict[str, ds.Dataset | None] = {}

    def open(self, name: str) -> ds.Dataset | None:
        """Make the view of a table and return its files, or None if it does not exist."""
        if name not in self._opened:
            self._opened[name] = files = open_table(self.locations[name]) if name in self.locations else None
            if files is not None:
                self.connection.register(name, files)
        return self._opened[name]

    def rows(self, query: str) -> Rows:
        result = self.connection.execute(query)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def arrow(self, query: str) -> pa.Table:
        return pa.table(self.connection.sql(query))


@contextmanager
def connect(locations: Mapping[str, str]) -> Iterator[Database]:
    """Start DuckDB for the tables at these locations. What does not fit in memory goes to a temporary folder."""
    with (
        tempfile.TemporaryDirectory(prefix="tagmill-") as spilled,
        duckdb.connect(config={**_SETTINGS, "temp_directory": spilled}) as connection,
    ):
        connection.execute(
            "SET TimeZone = 'UTC'; SET enable_progress_bar = false; SET python_enable_replacements = false"
        )
        try:
            yield Database(connection, locations)
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            raise TagmillError(f"A table could not be read: {error}. If it was being compacted, ask again.") from None
