"""What an executor makes of a split of raw input: rows of four kinds, so that one pass yields them all."""

import dataclasses
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import Column
from pyspark.sql import functions as F

from tagmill.corpus.documents.formats.delimited import EndsInsideQuotes
from tagmill.corpus.documents.formats.tables import read_batches, read_parquet
from tagmill.corpus.documents.reader import Batch, FileReader
from tagmill.corpus.files import as_stream, compression_of, display_name
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark.inputs.listing import is_local
from tagmill.spark.inputs.pieces import Piece
from tagmill.spark.workers import settle

DOCUMENT, REJECT, DELETE, SUMMARY = range(4)
# A reject's raw record is in `text` and its reason in `note`, which also holds a deletion's `replaced_by` and, as JSON,
# a split's summary. `row` numbers a split's documents.
_EXTRAS = [("kind", pa.int8()), ("split", pa.int64()), ("row", pa.int64()), ("position", pa.int64())]
PARSED = pa.schema([*CORPUS, *_EXTRAS, ("number", pa.int64()), ("edited_at", pa.int64()), ("note", pa.string())])
_BATCH_BYTES = 4 << 20
_OF_LINES = ("lines", "article", "csv", "tsv")  # Half a record of any other format is a reject.


def is_document() -> Column:
    """Select the documents among parsed rows. Earlier releases staged nothing else, and with no `kind`."""
    return F.coalesce("kind", F.lit(DOCUMENT)) == DOCUMENT


def parse_piece(options: ReadOptions, index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
    """Parse a split of a file."""
    reader, ends = FileReader(display_name(piece.path), options), [b"", b""]

    def watched() -> Iterator[bytes]:
        for block in filter(None, blocks):
            ends[:] = ends[0] or block[:16], block[-2:]
            yield block

    def ends_inside_line() -> bool:
        is_of_lines = reader.counts.format.startswith(_OF_LINES) and not compression_of(ends[0])
        return is_of_lines and not {*b"\r\n"} & {*ends[1]}

    return _rows(reader, index, _read(reader, piece, watched()), ends_inside_line)


def parse_table(
    options: ReadOptions, path: str, index: int, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Parse a partition of a Delta table."""
    reader = FileReader(display_name(path), options)
    reader.counts.format = "delta"
    return _rows(reader, index, reader.account(read_batches(batches, options), ordered=False))


def _read(reader: FileReader, piece: Piece, blocks: Iterator[bytes]) -> Iterator[Batch]:
    if piece.layout is not None and piece.row_groups is None:
        yield from reader.read_part(blocks, piece.layout)
    elif piece.row_groups is None and not is_local(piece.path):
        yield from reader.read(blocks, size=piece.ranges[0][1])
    elif piece.row_groups is None:
        with open(piece.path, "rb") as stream:
            yield from reader.read(blocks, stream, piece.ranges[0][1])
    else:
        with open(piece.path, "rb") if is_local(piece.path) else tempfile.TemporaryFile() as stream:
            if not is_local(piece.path):
                _copy_ranges(piece, blocks, stream)
            reader.counts.format = "parquet"
            yield from reader.account(read_parquet(stream, reader.file, reader.options, piece.row_groups))
        reader.lines = reader.counts.records


def _copy_ranges(piece: Piece, blocks: Iterator[bytes], sparse: Any) -> None:
    """Put the row groups and the footer at their own offsets in a file that has nothing else."""
    fetched = as_stream(blocks)
    for start, end in piece.ranges:
        sparse.seek(start)
        sparse.writelines(fetched.read(min(_BATCH_BYTES, end - at)) for at in range(start, end, _BATCH_BYTES))


def _rows(
    reader: FileReader, index: int, batches: Iterator[Batch], ends_inside_line: Callable[[], bool] = lambda: False
) -> Iterator[pa.RecordBatch]:
    summary: dict[str, Any] = {"numbered": False, "deletes": 0}
    held: list[pa.RecordBatch] = []
    settle()
    size = documents = 0
    try:
        for batch in batches:
            for rows in _to_rows(batch, index, documents, reader.options.source):
                held.append(rows)
                size += rows.get_total_buffer_size()
                summary["numbered"] |= rows["number"].null_count < len(rows)
            documents += len(batch.documents)
            summary["deletes"] += len(batch.deletions)
            if size >= _BATCH_BYTES:
                yield pa.concat_batches(held)
                held, size = [], 0
    except TagmillError as error:
        summary["error"] = str(error)  # raised on the driver, without retries or a Java trace
    except EndsInsideQuotes:
        summary["badly_cut"] = True
    summary |= {"counts": dataclasses.asdict(reader.counts), "lines": reader.lines, "is_open": ends_inside_line()}
    yield pa.concat_batches([*held, _padded(SUMMARY, index, 1, note=[json.dumps(summary)])])


def _to_rows(batch: Batch, index: int, first: int, source: str | None) -> Iterator[pa.RecordBatch]:
    if documents := batch.documents:
        columns = dict(zip(CORPUS.names, batch.to_arrow().columns, strict=True))
        for name in ("number", "edited_at"):
            if (values := list(map(attrgetter(name), documents))).count(None) < len(values):
                columns[name] = values
        columns["row"] = np.arange(first, first + len(documents))
        yield _padded(DOCUMENT, index, len(documents), **columns)
    if batch.rejects:
        positions, reasons, raws = zip(*batch.rejects, strict=True)
        files = [batch.file] * len(raws)
        yield _padded(
            REJECT,
            index,
            len(raws),
            file=files,
            source=[source] * len(raws),
            position=positions,
            note=reasons,
            text=raws,
        )
    if batch.deletions:
        ids, replaced_by = zip(*batch.deletions, strict=True)
        yield _padded(DELETE, index, len(ids), id=ids, note=replaced_by, source=[source] * len(ids))


def _padded(kind: int, index: int, rows: int, **columns: Any) -> pa.RecordBatch:
    columns |= {"kind": np.full(rows, kind, np.int8), "split": np.full(rows, index)}
    arrays = [columns[field.name] if field.name in columns else pa.nulls(rows, field.type) for field in PARSED]
    return pa.record_batch(arrays, schema=PARSED)
