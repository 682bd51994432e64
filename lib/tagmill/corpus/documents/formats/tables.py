"""Parquet files and Delta tables, a stored corpus among them."""

import dataclasses
import datetime
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import pyarrow as pa

from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.columns import text_columns
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.folders import folder_columns
from tagmill.corpus.documents.rows import RowReader
from tagmill.corpus.files import raise_if_storage_failed
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Record, Stop, reject
from tagmill.corpus.schema import CORPUS, REQUIRED_COLUMNS

_BATCH_ROWS = 2000
_RESTORED = set(CORPUS.names) & set(Document.__struct_fields__) - {"id", "text", "date", "created_at", "lang", "author"}


def detect(head: Head) -> Layout | None:
    return Layout("parquet") if head.options.format or head.data.startswith(b"PAR1\x15") else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    with content.seekable() as stream:
        yield from read_parquet(stream, content.file, options)


def is_stored_corpus(names: Iterable[str]) -> bool:
    return set(names) >= REQUIRED_COLUMNS


def needed_columns(names: Sequence[str], options: ReadOptions, empty: frozenset[str] = frozenset()) -> list[str]:
    if is_stored_corpus(names):
        return [name for name in CORPUS.names if name in names]
    return RowReader(names, options, empty, lambda keys: True).columns


def read_parquet(
    stream: BinaryIO, file: str, options: ReadOptions, row_groups: Sequence[int] | None = None
) -> Iterator[list[Record]]:
    import pyarrow.parquet as pq

    rows = 0
    try:
        parquet = pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", buffer_size=1 << 20, pre_buffer=False)
        stored = parquet.schema_arrow.names
        partition = {name: value for name, value in folder_columns(file).items() if name not in stored}
        empty = _empty_columns(parquet)
        columns = [name for name in needed_columns([*stored, *partition], options, empty) if name in stored]
        batches = parquet.iter_batches(_BATCH_ROWS, row_groups, columns, use_threads=False)
        for records in read_batches(batches, options, partition, empty):
            rows += len(records)
            yield records
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise_if_storage_failed(error)
        yield [Stop(*reject(rows + 1, f"the Parquet file is cut off or damaged ({error})"))]


def _empty_columns(parquet: Any) -> frozenset[str]:
    """Of the usual columns for text, if there are several, those that the footer shows to hold nothing."""
    metadata, candidates = parquet.metadata, text_columns(parquet.schema_arrow.names)
    if len(candidates) < 2 or is_stored_corpus(parquet.schema_arrow.names):
        return frozenset()
    leaves = {metadata.schema.column(at).path: at for at in range(metadata.num_columns)}

    def is_empty(name: str) -> bool:
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        return pa.types.is_null(parquet.schema_arrow.field(name).type) or all(
            (known := group.column(leaves[name]).statistics) is not None
            and (known.null_count == group.num_rows or (known.has_min_max and known.max_raw == b""))
            for group in groups
        )

    return frozenset(name for name in candidates if name in leaves and is_empty(name))


def read_delta(path: str, options: ReadOptions) -> Iterator[list[Record]]:
    from deltalake import DeltaTable, QueryBuilder
    from deltalake.exceptions import DeltaError

    try:
        table = DeltaTable(path)
        columns = needed_columns([field.name for field in table.schema().fields], options)
        quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in columns)
        # Unlike the table's files, a query leaves out the rows that deletion vectors have removed.
        result = QueryBuilder().register("input", table).execute(f"select {quoted} from input")
        yield from read_batches(pa.RecordBatchReader.from_stream(result), options)
    except DeltaError as error:
        raise Ambiguous(f"the Delta table cannot be read without Spark ({error}). Use --out.") from None


def read_batches(
    batches: Iterable[pa.RecordBatch],
    options: ReadOptions,
    constants: dict[str, Any] | None = None,
    empty: frozenset[str] = frozenset(),
) -> Iterator[list[Record]]:
    position, order = 0, options.date_order
    for batch in batches:
        columns = {name: _values(column) for name, column in zip(batch.schema.names, batch.columns, strict=True)}
        columns |= {name: [value] * batch.num_rows for name, value in (constants or {}).items()}
        if stored := is_stored_corpus(columns):
            options = dataclasses.replace(options, title_column=None)  # its texts have their headlines
        reader = RowReader(list(columns), options, empty, functools.partial(_has_nested, batch.schema))
        rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        order = order or reader.date_order(rows)
        records: list[Record] = []
        for row in rows:
            position += 1
            try:
                record = reader.read(position, row, order)
                records.append(_restore(record, row) if stored and isinstance(record, Document) else record)
            except BadRecord as fault:
                records.append(reject(position, fault, repr(row)))
            except Ambiguous as question:
                raise Ambiguous(f"row {position}: {question}") from None
        yield records


def _has_nested(schema: pa.Schema, keys: tuple[str, ...]) -> bool:
    kind = pa.struct(schema)
    for key in keys:
        if not pa.types.is_struct(kind) or kind.get_field_index(key) < 0:
            return False
        kind = kind.field(key).type
    return True


def _values(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us"), safe=False)  # in UTC, as Arrow holds it
    try:
        values = column.to_pylist()
        return [pairs and dict(pairs) for pairs in values] if pa.types.is_map(column.type) else values
    except UnicodeDecodeError:
        return column.cast(pa.large_binary()).to_pylist()
    except OverflowError:
        return list(map(_value_in_range, column))


def _value_in_range(scalar: pa.Scalar) -> Any:
    try:
        return scalar.as_py()
    except OverflowError:
        return "a time outside the years 1 to 9999"  # which is no date, so only its own row is rejected


def _restore(document: Document, row: dict[str, Any]) -> Document:
    for name in _RESTORED:
        setattr(document, name, row.get(name))
    document.date = datetime.date.fromisoformat(str(row["date"])) if row["date"] else None
    return document
