"""Rows in parcels: Parquet files as binary values, which Spark moves whole where it would convert row after row.

Workers encode and decode them with pyarrow. The JVM only carries the bytes, so every Hadoop file system works.
A DataFrame of parcels has a binary column for each kind of rows, a `unique` name, and a `note` of JSON for the driver.
"""

import json
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from tagmill.spark import files
from tagmill.spark.java import storage_function

TEMPORARY = "_temporary"
"""Within a folder, where files lie until they are whole."""
_CONTENT = "parcel"
_OF_FEW_VALUES = ["source", "date", "lang", "file", "outcome", "kind", "piece", "type", "model"]
_PARCEL_BYTES, _BATCH_ROWS = 48 << 20, 10_000


class Stored(NamedTuple):
    names: dict[str, list[str]]  # Of the files, by kind.
    notes: list[Any]


def schema_of(*kinds: str) -> pa.Schema:
    return pa.schema([*((kind, pa.binary()) for kind in kinds), ("unique", pa.string()), ("note", pa.string())])


def packed(pack: Callable[[pa.Table], pa.RecordBatch], batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """What `pack` makes of the batches, gathered to a parcel's size. Only one parcel's rows are held at a time."""
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += batch.nbytes
        if size >= _PARCEL_BYTES:
            yield pack(pa.Table.from_batches(held))
            held, size = [], 0
    if held:
        yield pack(pa.Table.from_batches(held))


def parcel(note: Any, **tables: pa.Table | None) -> pa.RecordBatch:
    """One row. A kind with no rows is null."""

    def encoded(table: pa.Table) -> bytes:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, use_dictionary=_OF_FEW_VALUES, write_statistics=False, store_schema=False)
        return sink.getvalue().to_pybytes()

    columns = [[encoded(table) if table else None] for table in tables.values()]
    return pa.record_batch([*columns, [uuid.uuid4().hex], [json.dumps(note, default=str)]], schema=schema_of(*tables))


def store(parcels: DataFrame, folder: str) -> Stored:
    """A file for each parcel. A task that was repeated may have left others, so only the names returned count."""
    spark, kinds = parcels.sparkSession, parcels.columns[:-2]
    write = storage_function(spark, "ParcelWriter", "StringType")
    is_atomic = files.creates_atomically(spark, folder)

    def written(kind: str) -> Column:
        name = F.concat(F.lit(f"/{kind}-"), "unique", F.lit(".parquet"))
        temporary = F.lit(None).cast("string") if is_atomic else F.concat(F.lit(f"{folder}/{TEMPORARY}"), name)
        return write(F.concat(F.lit(folder), name), temporary, F.col(kind))

    rows = parcels.select(*map(written, kinds), "note").collect()
    names = {kind: [row[at] for row in rows if row[at]] for at, kind in enumerate(kinds)}
    return Stored(names, [json.loads(row.note) for row in rows])


def read(spark: SparkSession, paths: Sequence[str], schema: StructType | str | None) -> DataFrame:
    """The rows of files that `store` wrote. With no `schema`, the columns are those that were written."""
    reader = spark.read.option("datetimeRebaseMode", "CORRECTED")  # Or Spark 3.5 would refuse a time before 1900.
    return (reader if schema is None else reader.schema(schema)).parquet(*map(files.escape_glob, paths))


def of_kind(parcels: DataFrame, kind: str) -> DataFrame:
    return parcels.select(F.col(kind).alias(_CONTENT))


def from_files(spark: SparkSession, paths: Sequence[str]) -> DataFrame:
    """As `of_kind` gives them, from files that `store` wrote."""
    return of_kind(spark.read.format("binaryFile").load(list(map(files.escape_glob, paths))), "content")


def are_parcels(rows: DataFrame) -> bool:
    return rows.columns == [_CONTENT]


def narrowed(rows: DataFrame, columns: Sequence[str]) -> DataFrame:
    """What to send to a worker that wants these columns, of ordinary rows or of parcels."""
    return rows if are_parcels(rows) else rows.select(*columns)


def opened(batches: Iterable[pa.RecordBatch], columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """In the worker, the rows that `narrowed` sent."""
    for batch in batches:
        if batch.schema.names != [_CONTENT]:
            yield batch
            continue
        for content in batch[_CONTENT].drop_null():
            file = pq.ParquetFile(pa.BufferReader(content.as_buffer()))
            yield from (each.select(columns) for each in file.iter_batches(_BATCH_ROWS, None, columns, False))


def unpacked(rows: DataFrame, ddl: str) -> DataFrame:
    columns = [column.split()[0] for column in ddl.split(", ")]
    return rows.mapInArrow(lambda batches: opened(batches, columns), ddl)
