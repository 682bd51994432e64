"""Share files out among tasks: many small ones to a task, and a large one in pieces that end where records do."""

import functools
import heapq
import itertools
import pickle
import re
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.documents.detection import Layout, detect
from tagmill.corpus.files import BLOCK_BYTES, compression_of
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.readers import reader_of
from tagmill.corpus.records import Ambiguous
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.files.arrow import arrow_store
from tagmill.spark.files.hadoop import read_range
from tagmill.spark.files.store import split_root
from tagmill.spark.inputs.listing import Input, is_local, with_scheme
from tagmill.spark.versions import from_arrow_schema, is_classic, parallelism, setting

_RANGE_BYTES = 8 << 20
_RANGES = pa.schema(
    {"task": pa.int64(), "piece": pa.int64(), "path": pa.string(), "offset": pa.int64(), "length": pa.int64()}
)


class Piece(NamedTuple):
    file: int  # its index among the inputs
    path: str
    ranges: tuple[tuple[int, int], ...]  # of bytes; a piece of Parquet also has the footer's
    layout: Layout | None = None  # None for a whole file, whose task detects it
    row_groups: tuple[int, ...] | None = None


def _bytes_setting(spark: SparkSession, name: str, default: str) -> int:
    number, unit = re.findall(r"(\d+)\s*([kmgtp]?)", setting(spark, f"spark.sql.files.{name}", default).lower())[0]
    return int(number) << 10 * " kmgtp".index(unit or " ")


def task_bytes(spark: SparkSession, sizes: Sequence[int]) -> int:
    """Size a task by Spark's own rule and settings for files, but with as many tasks for every core."""
    opening, most = _bytes_setting(spark, "openCostInBytes", "4m"), _bytes_setting(spark, "maxPartitionBytes", "128m")
    each_core = -(-sum(sizes) // parallelism(spark))
    waves = max(1, -(-each_core // most))
    return min(most, max(opening, -(-each_core // waves)))


def cut(spark: SparkSession, inputs: Sequence[Input], options: ReadOptions, whole: Collection[int] = ()) -> list[Piece]:
    """Cut the inputs into pieces, in their order. The files whose indexes are in `whole` are not cut."""
    target = task_bytes(spark, [each.size for each in inputs])

    def pieces_of(index: int, each: Input) -> list[Piece]:
        uncut = Piece(index, each.path, ((0, each.size),))
        if each.size <= target or index in whole:
            return [uncut]
        with open(each.path, "rb") if is_local(each.path) else files.open_file(spark, each.path) as stream:
            return _cut_file(stream, uncut, -(-each.size // target), options) or [uncut]

    files_only = [(index, each) for index, each in enumerate(inputs) if not each.is_delta]
    with ThreadPoolExecutor(16) as pool:
        return list(itertools.chain.from_iterable(pool.map(lambda pair: pieces_of(*pair), files_only)))


def _cut_file(stream: BinaryIO, uncut: Piece, count: int, options: ReadOptions) -> list[Piece]:
    head, size = stream.read(BLOCK_BYTES), uncut.ranges[0][1]
    if compression_of(head):
        return []
    try:
        layout = detect(head, uncut.path, options)
    except Ambiguous as question:
        raise TagmillError(f"{uncut.path}: {question}") from None
    if layout.format == "parquet":
        return _cut_parquet(stream, uncut._replace(layout=layout), count)
    can_cut = layout.format != "empty" and hasattr(reader_of(layout.format), "find_record_start")
    if not can_cut or layout.encoding.startswith(("utf-16", "utf-32")):
        return []
    found = {_record_start(stream, size * part // count, layout) for part in range(1, count)}
    bounds = [0, *sorted(start for start in found if start and start < size), size]
    return [
        uncut._replace(ranges=((start, end),), layout=layout._replace(starts_file=not start, ends_file=end == size))
        for start, end in itertools.pairwise(bounds)
        if len(bounds) > 2
    ]


def _record_start(stream: BinaryIO, offset: int, layout: Layout) -> int | None:
    for window_bytes in (1 << 16, 1 << 22):
        stream.seek(offset)
        if (start := reader_of(layout.format).find_record_start(stream.read(window_bytes), layout)) is not None:
            return offset + start
    return None


def _cut_parquet(stream: BinaryIO, uncut: Piece, count: int) -> list[Piece]:
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(stream)
    except (pa.ArrowException, OSError, UnicodeError):
        return []  # its task will reject it
    size, groups = uncut.ranges[0][1], metadata.num_row_groups
    footer = (size - metadata.serialized_size - 8, size)
    pieces = []
    for first, stop in itertools.pairwise(sorted({groups * part // count for part in range(count + 1)})):
        chunks = [
            metadata.row_group(group).column(n) for group in range(first, stop) for n in range(metadata.num_columns)
        ]
        starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
        end = max(start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True))
        pieces.append(uncut._replace(ranges=((min(starts), end), footer), row_groups=tuple(range(first, stop))))
    return pieces


def _share_out(spark: SparkSession, pieces: Sequence[Piece]) -> list[list[int]]:
    """Assign the pieces to tasks: the largest first, each to the task that has least."""
    sizes = [sum(end - start for start, end in piece.ranges) for piece in pieces]
    by_size = -(-sum(sizes) // task_bytes(spark, sizes))
    count = max(1, min(len(pieces), max(by_size, parallelism(spark), len(pieces) // 500)))
    tasks: list[list[int]] = [[] for _ in range(count)]
    loads = [(0, task) for task in range(count)]
    for index in sorted(range(len(pieces)), key=lambda index: -sizes[index]):
        load, task = loads[0]
        tasks[task].append(index)
        heapq.heapreplace(loads, (load + sizes[index] + (1 << 16), task))
    return tasks


# From a piece's index, the piece and the blocks of its ranges, to rows.
PieceReader = Callable[[int, Piece, Iterator[bytes]], Iterator[pa.RecordBatch]]


# From all the rows of a task to those that it returns.
Finish = Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]


def map_pieces(
    spark: SparkSession, pieces: Sequence[Piece], read: PieceReader, schema: pa.Schema, finish: Finish = iter
) -> DataFrame:
    """Read each piece on a worker, and return the rows that `read` makes of them."""
    # Every task is sent them all, and unpacks only its own.
    plans = [zlib.compress(pickle.dumps({at: pieces[at] for at in task})) for task in _share_out(spark, pieces)]

    def pieces_of(task: int) -> dict[int, Piece]:
        return pickle.loads(zlib.decompress(plans[task]))

    def own_pieces(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, int, Piece]]:
        tasks = (task for batch in batches for task in batch["id"].to_pylist())
        return ((task, *each) for task in tasks for each in pieces_of(task).items())

    def read_directly(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for _, index, piece in own_pieces(batches):
            yield from read(index, piece, _read_blocks(piece))

    def name_ranges(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for task, index, piece in own_pieces(batches):
            values = ((task, index, with_scheme(piece.path), *span) for span in _spans(piece) or [(0, 0)])
            yield pa.RecordBatch.from_pylist([dict(zip(_RANGES.names, row, strict=True)) for row in values], _RANGES)

    def read_fetched(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        own = functools.cache(pieces_of)
        rows = (row for batch in batches for row in zip(*batch.columns, strict=True))
        for (task, index), ranges in itertools.groupby(rows, key=lambda row: (row[0].as_py(), row[1].as_py())):
            yield from read(index, own(task)[index], _in_blocks(data.as_buffer() for *_, data in ranges))

    task_ids = spark.range(len(plans), numPartitions=len(plans))
    if not is_classic(spark) or all(is_local(piece.path) for piece in pieces):
        return task_ids.mapInArrow(lambda batches: finish(read_directly(batches)), from_arrow_schema(schema))
    ranges = task_ids.mapInArrow(name_ranges, from_arrow_schema(_RANGES))
    fetched = ranges.select("task", "piece", read_range(spark, *map(F.col, _RANGES.names[2:])).alias("bytes"))
    return fetched.mapInArrow(lambda batches: finish(read_fetched(batches)), from_arrow_schema(schema))


def _spans(piece: Piece, most: int = _RANGE_BYTES) -> list[tuple[int, int]]:
    return [(at, min(most, end - at)) for start, end in piece.ranges for at in range(start, end, most)]


def _read_blocks(piece: Piece) -> Iterator[bytes]:
    root, _ = split_root(piece.path)
    with arrow_store(root).open(piece.path) if root else open(piece.path, "rb") as stream:
        for offset, length in _spans(piece, _RANGE_BYTES if root else BLOCK_BYTES):  # Each remote read is a request.
            stream.seek(offset)
            data = stream.read(length)
            yield from (data[at : at + BLOCK_BYTES] for at in range(0, len(data), BLOCK_BYTES))


def _in_blocks(buffers: Iterator[pa.Buffer]) -> Iterator[bytes]:
    for buffer in buffers:
        yield from (buffer[at : at + BLOCK_BYTES].to_pybytes() for at in range(0, len(buffer), BLOCK_BYTES))
