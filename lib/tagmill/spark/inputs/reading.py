"""Raw text as DataFrames, read on the executors by the readers of `tagmill.corpus`."""

import dataclasses
import datetime
import functools
import itertools
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Self

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.counts import Counts
from tagmill.corpus.documents.formats.tables import needed_columns
from tagmill.corpus.documents.reader import ID_DIGITS
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous
from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark.inputs.deletes import with_latest_versions
from tagmill.spark.inputs.duplicates import find_repeats, without_repeats
from tagmill.spark.inputs.listing import Input, list_inputs, with_scheme
from tagmill.spark.inputs.parsing import DELETE, PARSED, REJECT, SUMMARY, is_document, parse_piece, parse_table
from tagmill.spark.inputs.pieces import Piece, cut, map_pieces
from tagmill.spark.versions import cached, from_arrow, from_arrow_schema

Inputs = Sequence[str | os.PathLike[str]]
Keep = Callable[[str, DataFrame], DataFrame]
"""Stores rows of a kind, which are used several times, and reads them back."""


class RawSource(NamedTuple):
    inputs: Sequence[Input]
    options: ReadOptions
    rows: DataFrame | None = None  # What to read of its one table, if not all of it.


class SourceError(TagmillError):
    def __init__(self, message: str, source: str | None) -> None:
        super().__init__(message)
        self.source = source


class SplitStart(NamedTuple):
    """A split numbers its lines and records from 1. These are those of the splits before it in its file."""

    split: int
    lines: int
    records: int


@dataclasses.dataclass
class ReadFile:
    source: str
    input: Input
    counts: Counts
    splits: list[tuple[int, int]] = dataclasses.field(default_factory=list)  # Each with its number of documents.
    ends_inside_line: bool = False

    @property
    def documents(self) -> int:
        return sum(count for _, count in self.splits)

    def place(self, number: int) -> tuple[int, int] | None:
        """Find the split and row of a document, by its number in the file."""
        for split, count in self.splits:
            if 0 <= number < count:
                return split, number
            number -= count
        return None


@dataclasses.dataclass
class RawInput:
    """What one pass over the files gave. Unless it was staged, use `with` to free what it has cached."""

    documents: DataFrame  # CORPUS, without duplicates
    rejects: DataFrame  # file, position, reason, raw, source
    deletes: DataFrame | None  # source, id, and replaced_by if the post was edited and not deleted
    files: list[ReadFile]
    starts: list[SplitStart]  # As `documents_in` needs them.
    cache: ExitStack

    @property
    def tallies(self) -> list[Counts]:
        return [file.counts for file in self.files]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cache.close()


def read_raw(
    spark: SparkSession, inputs: Inputs | Sequence[Input], options: ReadOptions | None = None, keep: Keep | None = None
) -> RawInput:
    """Read paths, folders and globs, or else files that have been listed already."""
    patterns = [each for each in inputs if not isinstance(each, Input)]
    listed = [each for each in inputs if isinstance(each, Input)] + (list_inputs(spark, patterns) if patterns else [])
    return read_sources(spark, [RawSource(listed, options or ReadOptions())], keep)


def read_sources(spark: SparkSession, sources: Sequence[RawSource], keep: Keep | None = None) -> RawInput:
    """Parse the sources in one job, and find their duplicates. Without `keep`, Spark's cache holds the rows."""
    today = datetime.datetime.now(
        datetime.UTC
    ).date()  # Settled here, or tasks on either side of midnight would differ.
    sources = [
        each._replace(options=dataclasses.replace(each.options, date=each.options.date or today)) for each in sources
    ]
    with ExitStack() as cache:
        keep = keep or (lambda kind, rows: cache.enter_context(cached(rows)))
        parsed, summaries = _parse(spark, sources, keep)
        files, starts = _by_file(sources, summaries)
        numbered = starts if any(summaries[each.split]["numbered"] for each in starts) else []
        # Sources that have names keep their ids apart, as separate commands would.
        key = ["id", "date", *(["source"] if len(sources) > 1 else [])]
        if (repeats := find_repeats(documents_in(parsed, numbered), key)) is not None:
            repeats = keep("repeats", repeats)
            for split, duplicates in repeats.groupBy("split").agg(F.count_if("duplicate")).collect():
                files[split >> 32].counts.documents -= duplicates
                files[split >> 32].counts.duplicates += duplicates
        rejects = _from_file_start(parsed.where(F.col("kind") == REJECT), starts)
        deletes = parsed.where(F.col("kind") == DELETE).select("source", "id", F.col("note").alias("replaced_by"))
        return RawInput(
            documents_in(parsed, numbered, repeats).select(CORPUS.names),
            rejects.select("file", "position", F.col("note").alias("reason"), F.col("text").alias("raw"), "source"),
            with_latest_versions(deletes) if any(each["deletes"] for each in summaries.values()) else None,
            list(files.values()),
            numbered,
            cache.pop_all(),
        )


def documents_in(parsed: DataFrame, starts: Sequence[SplitStart], repeats: DataFrame | None = None) -> DataFrame:
    """Select the documents of parsed rows, under their final ids."""
    documents = _from_file_start(parsed.where(is_document()), starts)
    return documents if repeats is None else without_repeats(documents, repeats)


def _parse(
    spark: SparkSession, sources: Sequence[RawSource], keep: Keep, whole: frozenset[int] = frozenset()
) -> tuple[DataFrame, dict[int, dict[str, Any]]]:
    """Return the parsed rows, and each split's summary. A split's id has its file's number in the upper half."""
    firsts = itertools.accumulate((len(each.inputs) for each in sources), initial=0)
    parts = [
        part for source, first in zip(sources, firsts, strict=False) for part in _parts(spark, source, first, whole)
    ]
    rows = keep("documents", functools.reduce(DataFrame.union, parts) if len(parts) > 1 else parts[0])
    found = rows.where(F.col("kind") == SUMMARY).select("split", "note").collect()
    summaries = {split: json.loads(note) for split, note in sorted(found)}
    if badly_cut := {split >> 32 for split, summary in summaries.items() if summary.get("badly_cut")}:
        return _parse(spark, sources, keep, whole | badly_cut)
    names = [source.options.source for source in sources for _ in source.inputs]
    for split, summary in summaries.items():
        if "error" in summary:
            raise SourceError(summary["error"], names[split >> 32])
    return rows, summaries


def _parts(spark: SparkSession, source: RawSource, first: int, whole: frozenset[int]) -> Iterator[DataFrame]:
    options = source.options

    def read(index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
        return parse_piece(options, (first + piece.file) << 32 | index, piece, blocks)

    with errors_of(options.source):
        if source.rows is None:
            yield map_pieces(spark, cut(spark, source.inputs, options, {at - first for at in whole}), read, PARSED)
        for at, each in enumerate(source.inputs, first):
            if each.is_delta:
                rows = source.rows or spark.read.format("delta").load(with_scheme(each.path))
                yield parse_rows(rows, each.path, options, at)


@contextmanager
def errors_of(source: str | None) -> Iterator[None]:
    try:
        yield
    except TagmillError as error:
        raise SourceError(str(error), source) from None


def narrowed(rows: DataFrame, table: str, options: ReadOptions) -> DataFrame:
    """Select the columns of a table that its documents are made of."""
    try:
        return rows.select(["`" + name.replace("`", "``") + "`" for name in needed_columns(rows.columns, options)])
    except Ambiguous as question:
        raise TagmillError(f"{table}: {question}") from None


def parse_rows(rows: DataFrame, table: str, options: ReadOptions, file: int = 0) -> DataFrame:
    """Parse the rows of a table, with each partition as a split."""

    def read(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        from pyspark.taskcontext import TaskContext

        return parse_table(options, table, file << 32 | TaskContext.get().partitionId(), batches)  # type: ignore[union-attr]

    return narrowed(rows, table, options).mapInArrow(read, from_arrow_schema(PARSED))


def _by_file(
    sources: Sequence[RawSource], summaries: dict[int, dict[str, Any]]
) -> tuple[dict[int, ReadFile], list[SplitStart]]:
    inputs = [(source.options.source or "", each) for source in sources for each in source.inputs]
    files: dict[int, ReadFile] = {}
    starts, lines = [], 0
    for split, summary in summaries.items():
        counts = Counts(**summary["counts"])
        file = files.setdefault(split >> 32, ReadFile(*inputs[split >> 32], Counts(counts.file, counts.format)))
        if file.splits and not file.input.is_delta:
            starts.append(SplitStart(split, lines, file.counts.records))
        lines = summary["lines"] + (lines if file.splits else 0)
        file.counts.add(counts)
        file.splits.append((split, counts.documents))
        file.ends_inside_line = summary["is_open"]
    return files, starts


def _from_file_start(parsed: DataFrame, starts: Sequence[SplitStart]) -> DataFrame:
    if not starts:
        return parsed
    before = F.broadcast(from_arrow(parsed.sparkSession, pa.Table.from_pylist([each._asdict() for each in starts])))
    renumbered = F.concat(F.col("id").substr(1, ID_DIGITS + 1), (F.col("number") + F.col("records")).cast("string"))
    moved = {"position": F.col("position") + F.coalesce("lines", F.lit(0)), "id": F.coalesce(renumbered, "id")}
    return parsed.join(before, "split", "left").withColumns(moved).select(parsed.columns)
