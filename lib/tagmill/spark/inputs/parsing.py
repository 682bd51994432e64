"""What an executor makes of a piece of raw input: rows of four kinds, so that one pass yields them all."""

import dataclasses
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.corpus.documents.formats.delimited import EndsInsideQuotes
from tagmill.corpus.documents.formats.tables import read_batches, read_parquet
from tagmill.corpus.documents.reader import Batch, FileReader
from tagmill.corpus.files import as_stream, display_name
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import parcels
from tagmill.spark.inputs.listing import is_local
from tagmill.spark.inputs.pieces import Piece
from tagmill.spark.workers import settle

DOCUMENT, REJECT, DELETE, SUMMARY = range(4)
# A reject's raw record is in `text` and its reason in `note`, which also holds a deletion's `replaced_by` and, as JSON,
# a piece's summary. `row` numbers a piece's documents.
_EXTRAS = [("kind", pa.int8()), ("piece", pa.int64()), ("row", pa.int64()), ("position", pa.int64())]
PARSED = pa.schema([*CORPUS, *_EXTRAS, ("number", pa.int64()), ("edited_at", pa.int64()), ("note", pa.string())])
PARCELS = parcels.schema_of("documents", "others", "words")
_BATCH_BYTES = 4 << 20

CountWords = Callable[[pa.Table], pa.Table]


def parse_piece(options: ReadOptions, index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
    reader = FileReader(display_name(piece.path), options)
    return _rows(reader, index, piece.file, _read(reader, piece, blocks))


def parse_table(
    options: ReadOptions, path: str, file: int, index: int, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """A partition of a Delta table."""
    reader = FileReader(display_name(path), options)
    reader.counts.format = "delta"
    return _rows(reader, index, file, reader.account(read_batches(batches, options), ordered=False))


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


def _rows(reader: FileReader, index: int, file: int, batches: Iterator[Batch]) -> Iterator[pa.RecordBatch]:
    summary: dict[str, Any] = {"file": file, "numbered": False}
    held: list[pa.RecordBatch] = []
    settle()
    size = documents = 0
    try:
        for batch in batches:
            for rows in _to_rows(batch, index, documents):
                held.append(rows)
                size += rows.get_total_buffer_size()
                summary["numbered"] |= rows["number"].null_count < len(rows)
            documents += len(batch.documents)
            if size >= _BATCH_BYTES:
                yield pa.concat_batches(held)
                held, size = [], 0
    except TagmillError as error:
        summary["error"] = str(error)  # raised on the driver, without retries or a Java trace
    except EndsInsideQuotes:
        summary["badly_cut"] = True
    summary |= {"counts": dataclasses.asdict(reader.counts), "lines": reader.lines}
    yield pa.concat_batches([*held, _padded(SUMMARY, index, 1, note=[json.dumps(summary)])])


def in_parcels(count_words: CountWords | None, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """A parcel's note has its pieces' summaries."""

    def pack(rows: pa.Table) -> pa.RecordBatch:
        kinds = np.asarray(rows["kind"])
        documents, rest = _where(rows, kinds == DOCUMENT), _where(rows, kinds != DOCUMENT)
        summaries, others = rest.filter(pc.field("kind") == SUMMARY), rest.filter(pc.field("kind") != SUMMARY)
        note = list(zip(summaries["piece"].to_pylist(), summaries["note"].to_pylist(), strict=True))
        return parcels.parcel(note, documents=documents, others=others, words=count_words and count_words(documents))

    return parcels.packed(pack, batches)


def _where(rows: pa.Table, chosen: np.ndarray) -> pa.Table:
    """Rows of a kind come in long runs, which need no copying."""
    bounds = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return pa.concat_tables([rows[:0], *(rows[start:end] for start, end in bounds.tolist())])


def _to_rows(batch: Batch, index: int, first: int) -> Iterator[pa.RecordBatch]:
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
        yield _padded(REJECT, index, len(raws), file=files, position=positions, note=reasons, text=raws)
    if batch.deletions:
        ids, replaced_by = zip(*batch.deletions, strict=True)
        yield _padded(DELETE, index, len(ids), id=ids, note=replaced_by)


def _padded(kind: int, index: int, rows: int, **columns: Any) -> pa.RecordBatch:
    columns |= {"kind": np.full(rows, kind, np.int8), "piece": np.full(rows, index)}
    arrays = [columns[field.name] if field.name in columns else pa.nulls(rows, field.type) for field in PARSED]
    return pa.record_batch(arrays, schema=PARSED)
