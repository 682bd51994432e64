"""Share files out among tasks: many small ones to a task, and a large one in pieces that end where records do."""

import heapq
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.corpus.documents.detection import Layout, detect
from tagmill.corpus.files import BLOCK_BYTES, compression_of
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.readers import reader_of
from tagmill.corpus.records import Ambiguous
from tagmill.errors import TagmillError
from tagmill.spark.inputs.listing import Input
from tagmill.spark.inputs.ranges import is_local, open_on_driver, read_range

_RANGE_BYTES = 8 << 20
_RANGES = pa.schema([("piece", pa.int64()), ("path", pa.string()), ("offset", pa.int64()), ("length", pa.int64())])


class Piece(NamedTuple):
    file: int  # its index among the inputs
    path: str
    ranges: tuple[tuple[int, int], ...]  # of bytes; a piece of Parquet also has the footer's
    layout: Layout | None = None  # None for a whole file, whose task detects it
    row_groups: tuple[int, ...] | None = None


def _bytes_setting(spark: SparkSession, name: str) -> int:
    return getattr(spark._jsparkSession.sessionState().conf(), name)()


def task_bytes(spark: SparkSession, sizes: Sequence[int]) -> int:
    """Spark's own rule and settings for the size of a partition of files, but with as many tasks for every core."""
    opening, most = (_bytes_setting(spark, name) for name in ("filesOpenCostInBytes", "filesMaxPartitionBytes"))
    each_core = -(-sum(sizes) // spark.sparkContext.defaultParallelism)
    waves = max(1, -(-each_core // most))
    return min(most, max(opening, -(-each_core // waves)))


def cut(spark: SparkSession, inputs: Sequence[Input], options: ReadOptions, whole: Collection[int] = ()) -> list[Piece]:
    """The pieces in the order of the inputs. The files whose indexes are in `whole` are not cut."""
    target = task_bytes(spark, [each.size for each in inputs])

    def pieces_of(index: int, each: Input) -> list[Piece]:
        uncut = Piece(index, each.path, ((0, each.size),))
        if each.size <= target or index in whole:
            return [uncut]
        with open_on_driver(spark, each.path, each.size) as stream:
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
    """The largest piece first, each to the task that has least."""
    sizes = [sum(end - start for start, end in piece.ranges) for piece in pieces]
    by_size = -(-sum(sizes) // task_bytes(spark, sizes))
    count = max(1, min(len(pieces), max(by_size, spark.sparkContext.defaultParallelism, len(pieces) // 500)))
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
    tasks = _share_out(spark, pieces)
    plan = spark.sparkContext.broadcast((pieces, tasks))

    def own_pieces(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, Piece]]:
        pieces, tasks = plan.value
        return (
            (index, pieces[index]) for batch in batches for task in batch["id"].to_pylist() for index in tasks[task]
        )

    def read_local(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for index, piece in own_pieces(batches):
            yield from read(index, piece, _local_blocks(piece))

    def name_ranges(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for index, piece in own_pieces(batches):
            path = f"file:{piece.path}" if is_local(piece.path) else piece.path
            spans = [
                (at, min(_RANGE_BYTES, end - at))
                for start, end in piece.ranges
                for at in range(start, end, _RANGE_BYTES)
            ]
            rows = [dict(zip(_RANGES.names, (index, path, *span), strict=True)) for span in spans or [(0, 0)]]
            yield pa.RecordBatch.from_pylist(rows, _RANGES)

    def read_fetched(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        rows = (row for batch in batches for row in zip(batch["piece"].to_pylist(), batch["bytes"], strict=True))
        for index, own in itertools.groupby(rows, key=lambda row: row[0]):
            yield from read(index, plan.value[0][index], _in_blocks(data.as_buffer() for _, data in own))

    task_ids = spark.range(len(tasks), numPartitions=len(tasks))
    if all(is_local(piece.path) for piece in pieces):
        return task_ids.mapInArrow(lambda batches: finish(read_local(batches)), from_arrow_schema(schema))
    ranges = task_ids.mapInArrow(name_ranges, from_arrow_schema(_RANGES))
    fetched = ranges.select("piece", read_range(spark, "path", "offset", "length").alias("bytes"))
    return fetched.mapInArrow(lambda batches: finish(read_fetched(batches)), from_arrow_schema(schema))


def _local_blocks(piece: Piece) -> Iterator[bytes]:
    with open(piece.path, "rb") as stream:
        for start, end in piece.ranges:
            stream.seek(start)
            yield from (stream.read(min(BLOCK_BYTES, end - at)) for at in range(start, end, BLOCK_BYTES))


def _in_blocks(buffers: Iterator[pa.Buffer]) -> Iterator[bytes]:
    for buffer in buffers:
        yield from (buffer[at : at + BLOCK_BYTES].to_pybytes() for at in range(0, len(buffer), BLOCK_BYTES))
