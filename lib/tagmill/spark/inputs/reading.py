"""Raw text and labelled data as DataFrames, read on the executors by the readers of `tagmill.corpus`."""

import dataclasses
import datetime
import functools
import itertools
import json
import logging
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.corpus.counts import Counts, report, require_readable, total
from tagmill.corpus.documents.formats.tables import is_stored_corpus, needed_columns
from tagmill.corpus.documents.languages import CODES, language
from tagmill.corpus.documents.reader import ID_DIGITS
from tagmill.corpus.options import MAX_REJECT_SHARE, ReadOptions
from tagmill.corpus.records import Ambiguous
from tagmill.corpus.schema import CORPUS, COUNTS
from tagmill.errors import TagmillError
from tagmill.spark import files, parcels
from tagmill.spark.inputs.deletes import with_latest_versions
from tagmill.spark.inputs.duplicates import find_repeats, without_repeats
from tagmill.spark.inputs.listing import Input, list_inputs
from tagmill.spark.inputs.parsing import (
    DELETE,
    DOCUMENT,
    PARCELS,
    PARSED,
    REJECT,
    SUMMARY,
    CountWords,
    in_parcels,
    parse_piece,
    parse_table,
)
from tagmill.spark.inputs.pieces import Finish, Piece, cut, map_pieces
from tagmill.spark.versions import from_arrow

log = logging.getLogger(__name__)

Inputs = Sequence[str | os.PathLike[str]]


@dataclasses.dataclass
class RawInput:
    """All four DataFrames come from one pass over the files. Use `with`, or `unpersist`, to free what it has cached."""

    documents: DataFrame  # CORPUS, without duplicates
    rejects: DataFrame  # file, position, reason, raw
    deletes: DataFrame  # id, and replaced_by if the post was edited and not deleted
    tallies: list[Counts]
    _cached: tuple[DataFrame, ...]
    parts: dict[str, list[str]] | None = None  # The scratch files by kind, if they hold exactly `documents`.

    @property
    def counts(self) -> DataFrame:
        rows = pa.Table.from_pylist([dataclasses.asdict(counts) for counts in self.tallies], COUNTS)
        return from_arrow(self.documents.sparkSession, rows)

    def unpersist(self) -> None:
        for cached in reversed(self._cached):
            cached.unpersist()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unpersist()


class Scratch(NamedTuple):
    """A folder, which the caller clears, that keeps the parsed rows in place of Spark's slower cache."""

    folder: str
    count_words: CountWords | None = None  # Its rows are kept too.


class _Parsed(NamedTuple):
    documents: DataFrame
    others: DataFrame  # Rejects and deletions.
    summaries: dict[int, dict[str, Any]]  # By piece, in the order of the inputs.
    cached: tuple[DataFrame, ...] = ()
    parts: dict[str, list[str]] | None = None


def read_raw(
    spark: SparkSession,
    inputs: Inputs | Sequence[Input],
    options: ReadOptions | None = None,
    scratch: Scratch | None = None,
) -> RawInput:
    """`inputs` are paths, folders and globs, or else files that have been listed already."""
    options = options or ReadOptions()
    # Settled here, or tasks on either side of midnight would disagree.
    options = dataclasses.replace(options, date=options.date or datetime.datetime.now(datetime.UTC).date())
    patterns = [each for each in inputs if not isinstance(each, Input)]
    listed = [each for each in inputs if isinstance(each, Input)] + (list_inputs(spark, patterns) if patterns else [])
    parsed = _parse(spark, listed, options, scratch)
    summaries = parsed.summaries
    tallies: dict[int, Counts] = {}
    offsets, lines = [], 0
    for piece, summary in summaries.items():
        counts = Counts(**summary["counts"])
        if summary["file"] in tallies and not listed[summary["file"]].is_delta:
            offsets.append({"piece": piece, "lines": lines, "records": tallies[summary["file"]].records})
        else:
            lines = 0
        lines += summary["lines"]
        tallies.setdefault(summary["file"], Counts(counts.file, counts.format)).add(counts)
    documents, rejects = parsed.documents, parsed.others.where(F.col("kind") == REJECT)
    if offsets:
        rejects = _count_from_file_start(rejects, offsets)
    if any(summaries[each["piece"]]["numbered"] for each in offsets):
        documents = _count_from_file_start(documents, offsets)

    cached = parsed.cached
    if (repeats := find_repeats(documents)) is not None:
        cached += (repeats.persist(StorageLevel.DISK_ONLY),)
        for piece, duplicates in repeats.groupBy("piece").agg(F.count_if("duplicate")).collect():
            tallies[summaries[piece]["file"]].documents -= duplicates
            tallies[summaries[piece]["file"]].duplicates += duplicates
        documents = without_repeats(documents, repeats)
    deletes = parsed.others.where(F.col("kind") == DELETE)
    return RawInput(
        documents.select(CORPUS.names),
        rejects.select("file", "position", F.col("note").alias("reason"), F.col("text").alias("raw")),
        with_latest_versions(deletes.select("id", F.col("note").alias("replaced_by"))),
        list(tallies.values()),
        cached,
        parsed.parts if documents is parsed.documents else None,
    )


def _parse(
    spark: SparkSession,
    listed: list[Input],
    options: ReadOptions,
    scratch: Scratch | None,
    whole: frozenset[int] = frozenset(),
) -> _Parsed:
    def read(index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
        return parse_piece(options, _piece_id(piece.file, index), piece, blocks)

    output: tuple[pa.Schema, Finish] = (PARSED, iter)
    if scratch:
        output = (PARCELS, functools.partial(in_parcels, scratch.count_words))
    parts = [map_pieces(spark, cut(spark, listed, options, whole), read, *output)]
    parts += [_parse_delta(spark, at, each.path, options, *output) for at, each in enumerate(listed) if each.is_delta]
    rows = functools.reduce(DataFrame.union, parts) if len(parts) > 1 else parts[0]
    parsed = _in_files(rows, scratch.folder) if scratch else _in_cache(rows)
    badly_cut = {summary["file"] for summary in parsed.summaries.values() if summary.get("badly_cut")}
    errors = [summary["error"] for summary in parsed.summaries.values() if "error" in summary]
    if badly_cut or errors:
        for cached in parsed.cached:
            cached.unpersist()
        if not badly_cut:
            raise TagmillError(errors[0])
        return _parse(spark, listed, options, scratch, whole | badly_cut)
    return parsed


def _in_cache(rows: DataFrame) -> _Parsed:
    rows = rows.persist(StorageLevel.DISK_ONLY)
    found = rows.where(F.col("kind") == SUMMARY).select("piece", "note").collect()
    summaries = {piece: json.loads(note) for piece, note in sorted(found)}
    return _Parsed(rows.where(F.col("kind") == DOCUMENT), rows, summaries, (rows,))


def _in_files(rows: DataFrame, folder: str) -> _Parsed:
    stored = parcels.store(rows, folder)
    documents, others = (
        parcels.read(rows.sparkSession, [f"{folder}/{name}" for name in stored.names[kind]], from_arrow_schema(PARSED))
        for kind in ("documents", "others")
    )
    summaries = {piece: json.loads(note) for piece, note in sorted(itertools.chain.from_iterable(stored.notes))}
    return _Parsed(documents, others, summaries, parts=stored.names)


def _piece_id(file: int, index: int) -> int:
    return file << 32 | index


def _parse_delta(
    spark: SparkSession, file: int, path: str, options: ReadOptions, schema: pa.Schema, finish: Finish
) -> DataFrame:
    table = spark.read.format("delta").load(path)
    try:
        columns = needed_columns(table.columns, options)
    except Ambiguous as question:
        raise TagmillError(f"{path}: {question}") from None

    def read(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        partition = TaskContext.get().partitionId()  # type: ignore[union-attr]
        return finish(parse_table(options, path, file, _piece_id(file, partition), batches))

    return table.select(["`" + name.replace("`", "``") + "`" for name in columns]).mapInArrow(
        read, from_arrow_schema(schema)
    )


def _count_from_file_start(parsed: DataFrame, offsets: list[dict[str, int]]) -> DataFrame:
    """A piece numbers its lines and records from 1. Add those of the pieces before it."""
    before = F.broadcast(from_arrow(parsed.sparkSession, pa.Table.from_pylist(offsets)))
    renumbered = F.concat(F.col("id").substr(1, ID_DIGITS + 1), (F.col("number") + F.col("records")).cast("string"))
    return parsed.join(before, "piece", "left").withColumns(
        {"position": F.col("position") + F.coalesce("lines", F.lit(0)), "id": F.coalesce(renumbered, "id")}
    )


def read_corpus(
    spark: SparkSession,
    inputs: Inputs,
    options: ReadOptions | None = None,
    max_reject_share: float = MAX_REJECT_SHARE,
    rejects_file: str | None = None,
) -> DataFrame:
    """Documents with the schema CORPUS. A stored corpus is read natively, so filters on it prune partitions."""
    options = options or ReadOptions()
    parts, raw = [], []
    for given in inputs:
        if (stored := _stored_corpus(spark, os.fspath(given))) is None:
            raw.append(given)
            continue
        if options.languages:
            wanted = ["und", *filter(None, map(language, options.languages))]
            wanted += [name for name, code in CODES.items() if code in wanted]  # as earlier releases stored them
            stored = stored.where(F.col("lang").isNull() | F.col("lang").isin(wanted))
        parts.append(stored.withColumn("source", F.lit(options.source)) if options.source else stored)
    if raw or not parts:
        found = read_raw(spark, raw, options)
        _report(found, max_reject_share, rejects_file)
        cores = spark.sparkContext.defaultParallelism
        # A compressed file is read by one task, but the work that follows need not be.
        spread = len(found.tallies) < cores and total(found.tallies).documents > 1000 * cores
        documents = found.documents
        if not found.deletes.isEmpty():
            documents = documents.join(found.deletes, "id", "anti").select(CORPUS.names)
        parts.append(documents.repartition(cores) if spread else documents)
    return functools.reduce(lambda left, right: left.union(right), parts)


def _report(found: RawInput, max_reject_share: float, rejects_file: str | None) -> None:
    log.info("%s", report(found.tallies))
    summed, rejects = total(found.tallies), found.rejects.orderBy("file", "position")
    if rejects_file:
        with open(rejects_file, "w", encoding="utf-8") as saved:
            saved.writelines(json.dumps(row.asDict()) + "\n" for row in rejects.toLocalIterator())
    for file, position, reason in rejects.drop("raw").take(5) if summed.rejects else ():
        log.warning("%s:%d: rejected: %s", file, position, reason)
    try:
        require_readable(found.tallies, max_reject_share)
    except TagmillError:
        found.unpersist()
        raise


def _stored_corpus(spark: SparkSession, path: str) -> DataFrame | None:
    names = files.list_names(spark, path)
    if "_delta_log" in names and all(name.startswith(("source=", "_", ".")) for name in names):
        table = spark.read.format("delta").load(path)
        newer = [each for each in from_arrow_schema(CORPUS) if each.name not in table.columns]
        whole = table.withColumns({each.name: F.lit(None).cast(each.dataType) for each in newer})
        return whole.select(CORPUS.names) if is_stored_corpus(table.columns) else None
    if not (first := next((name for name in names if name.startswith("source=")), None)):
        return None
    sample = files.list_files(spark, f"{path}/{first}/{(files.list_names(spark, f'{path}/{first}') or [''])[-1]}")
    if not sample or not sample[0].path.endswith(".parquet"):
        return None
    if not is_stored_corpus([*spark.read.parquet(files.escape_glob(sample[0].path)).columns, "source", "date"]):
        return None
    return spark.read.schema(from_arrow_schema(CORPUS)).parquet(files.escape_glob(path)).select(CORPUS.names)
