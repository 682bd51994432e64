"""Parquet, ORC and Arrow files and Delta tables, a stored corpus among them."""

import datetime
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import pyarrow as pa

from tagmill.corpus.arrow_files import arrow_batches, arrow_format
from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.columns import Fields, find_column, kept_paths, text_columns, to_document
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.folders import folder_columns
from tagmill.corpus.documents.rows import BATCH_ROWS, RowReader, read_rows
from tagmill.corpus.files import as_damage, raise_if_storage_failed
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, Document, Record, Stop, attempt, reject
from tagmill.corpus.schema import CORPUS, REQUIRED_COLUMNS

_STORED_FIELDS = Fields(("text",), ("id",), ("created_at",), ("lang",), ("author",))
_RESTORED = set(CORPUS.names) & set(Document.__struct_fields__) - {"id", "text", "date", "created_at", "lang", "author"}


def detect(head: Head) -> Layout | None:
    format = arrow_format(head.data) or (head.options.format or "").replace("delta", "parquet")
    return Layout(format) if format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    def batches() -> Iterator[pa.RecordBatch]:
        with as_damage(f"the {'ORC' if layout.format == 'orc' else 'Arrow'} file"):
            for batch in arrow_batches(stream, layout.format, lambda names: needed_columns(names, options, None)):
                yield from pa.table(batch).to_batches(BATCH_ROWS)
                content.lines += len(batch)

    with content.seekable() as stream:
        if layout.format == "parquet":
            yield from read_parquet(stream, content.file, options)
        else:
            yield from read_batches(batches(), options, empty=None)


def is_stored_corpus(names: Iterable[str]) -> bool:
    return set(names) >= REQUIRED_COLUMNS


def needed_columns(names: Sequence[str], options: ReadOptions, empty: frozenset[str] | None = frozenset()) -> list[str]:
    """Choose the columns to read. `empty` is None if only the rows can show which columns of text are."""
    if is_stored_corpus(names):
        return [name for name in CORPUS.names if name in names]
    try:
        needed = RowReader(names, options, empty or frozenset(), lambda keys: True).columns
    except Ambiguous:
        return list(names)  # The rows may hold their records serialised. If not, their reader asks the question.
    return list(dict.fromkeys(needed + text_columns(names))) if empty is None else needed


def read_parquet(
    stream: BinaryIO, file: str, options: ReadOptions, row_groups: Sequence[int] | None = None
) -> Iterator[list[Record]]:
    import pyarrow.parquet as pq

    rows = 0
    try:
        parquet = pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", buffer_size=1 << 20, pre_buffer=False)
        stored = parquet.schema_arrow.names
        partition = {name: value for name, value in folder_columns(file).items() if name not in stored}
        empty = _empty_columns(parquet, row_groups is None)
        columns = [name for name in needed_columns([*stored, *partition], options, empty) if name in stored]
        batches = parquet.iter_batches(BATCH_ROWS, row_groups, columns, use_threads=False)
        for records in read_batches(batches, options, partition, empty):
            rows += len(records)
            yield records
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise_if_storage_failed(error)
        yield [Stop(*reject(rows + 1, f"the Parquet file is cut off or damaged ({error})"))]


def _empty_columns(parquet: Any, is_whole: bool) -> frozenset[str]:
    """Of the usual columns for text, if there are several, those that the footer shows to hold nothing."""
    metadata, candidates = parquet.metadata, text_columns(parquet.schema_arrow.names)
    if len(candidates) < 2 or is_stored_corpus(parquet.schema_arrow.names):
        return frozenset()
    leaves = {metadata.schema.column(at).path: at for at in range(metadata.num_columns)}

    def is_empty(name: str, at: int) -> bool:
        if is_whole:  # Arrow aborts the process at the statistics of a damaged chunk, where reading it only raises.
            next(parquet.iter_batches(1, [at], [name], use_threads=False), None)
        chunk = (group := metadata.row_group(at)).column(leaves[name])
        known = chunk.physical_type == metadata.schema.column(leaves[name]).physical_type and chunk.statistics
        return bool(known) and (known.null_count == group.num_rows or (known.has_min_max and known.max_raw == b""))

    nulls = {name for name in candidates if pa.types.is_null(parquet.schema_arrow.field(name).type)}
    groups = range(metadata.num_row_groups)
    return frozenset(n for n in candidates if n in nulls or (n in leaves and all(is_empty(n, at) for at in groups)))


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
    empty: frozenset[str] | None = frozenset(),
) -> Iterator[list[Record]]:
    batches = iter(batches)
    if (first := next(batches, None)) is None:
        return
    names = (*first.schema.names, *(constants or ()))
    reposted = set(find_column(names, "repost_of")) - {keys[0] for keys in kept_paths(names, options.keep).values()}

    def rows_of(batch: pa.RecordBatch) -> list[dict[str, Any]]:
        pairs = zip(batch.schema.names, batch.columns, strict=True)
        columns = [_values(_only_id(column) if name in reposted else column) for name, column in pairs]
        columns += [[value] * batch.num_rows for value in (constants or {}).values()]
        return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]

    rows = map(rows_of, itertools.chain([first], batches))
    if is_stored_corpus(names):
        positions = itertools.count(1)
        yield from ([attempt(at := next(positions), row.__repr__, _stored, at, row) for row in each] for each in rows)
    else:
        yield from read_rows(rows, options, empty, functools.partial(_has_nested, first.schema))


def _only_id(post: pa.Array) -> pa.Array:
    """A retweet holds the whole of its original, which is slow to make Python values of."""
    ids = [key for key in ("id_str", "id") if pa.types.is_struct(post.type) and post.type.get_field_index(key) >= 0]
    return post.flatten()[post.type.get_field_index(ids[0])] if ids else post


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


def _stored(position: int, row: dict[str, Any]) -> Document:
    """Restore a document of a corpus. Its text has been read once already, so no option applies."""
    document = to_document(position, row, _STORED_FIELDS, None)
    for name in _RESTORED:
        setattr(document, name, row.get(name))
    document.date = datetime.date.fromisoformat(str(row["date"])) if row["date"] else None
    return document
