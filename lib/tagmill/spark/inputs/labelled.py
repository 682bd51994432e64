"""Labelled files as packs of sentences, read on the executors."""

import json
import os
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.files import display_name
from tagmill.corpus.labelled.companions import with_companions
from tagmill.corpus.labelled.reading import Sources, as_sources, no_sentences, only_task, read_file
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.inputs.listing import Input, is_local, list_inputs, with_scheme
from tagmill.spark.inputs.packs import PACK_SIZE, PACKS, pack, sentences_of
from tagmill.spark.inputs.pieces import Piece, map_pieces
from tagmill.spark.versions import to_arrow

# Each file ends with one row that has only its number and a `note`: its task, or its error.
_ROWS = PACKS.append(pa.field("note", pa.string()))


def _list(spark: SparkSession, given: str) -> list[tuple[Input, str | None]]:
    """List the files to read, each with the path of its companion."""

    def exists(path: str) -> bool:
        return os.path.isfile(path) if is_local(path) else files.exists(spark, path)

    listed = {each.path: each for each in list_inputs(spark, [given])}
    return [
        (listed.get(path) or list_inputs(spark, [with_scheme(path)])[0], companion)
        for path, companion in with_companions(list(listed), exists)
    ]


def collect_labelled(spark: SparkSession, sources: Sources, task: str | None = None) -> pa.Table:
    """Do what `read_labelled` does, on any storage. Nothing is cached, which some platforms would refuse."""
    rows, paths = _read(spark, sources, task)
    packs = to_arrow(rows)
    task = _task_of(packs, paths, sources)
    return sentences_of(packs).replace_schema_metadata({"task": task})


def read_packs(spark: SparkSession, sources: Sources, task: str | None = None) -> tuple[DataFrame, str]:
    """Read the sentences, whose positions sort them as `read_labelled` does, and tell their task.

    The files are read at once, so that a faulty one is reported here. The packs are cached until `unpersist`.
    """
    rows, paths = _read(spark, sources, task)
    try:
        notes = rows.persist(StorageLevel.DISK_ONLY).where(F.col("note").isNotNull())
        return rows, _task_of(to_arrow(notes), paths, sources)
    except TagmillError:
        rows.unpersist()
        raise


def _read(spark: SparkSession, sources: Sources, task: str | None) -> tuple[DataFrame, list[str]]:
    listed = [(source, *each) for source in as_sources(sources) for each in _list(spark, os.fspath(source.path))]
    pieces = [Piece(file, each.path, ((0, each.size),)) for file, (_, each, _) in enumerate(listed)]
    source_of, companion_of = [source for source, _, _ in listed], [companion for _, _, companion in listed]
    # These are small: the offsets of a document that was labelled by hand, or a list of labels.
    companions = {
        path: (display_name(path), files.read_bytes(spark, with_scheme(path))) for path in set(companion_of) if path
    }

    def read(index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
        try:
            companion = companions.get(companion_of[index] or "")
            table, found = read_file(blocks, display_name(piece.path), source_of[index], task, companion)
        except TagmillError as error:
            note = {"error": str(error)}
        else:
            note = {"task": found.task} if table.num_rows else {}
            positioned = table.append_column("position", pa.array((index << 32) + np.arange(table.num_rows)))
            for batch in positioned.to_batches(PACK_SIZE) if table.num_rows else ():
                yield pack(batch).append_column("note", pa.nulls(1, pa.string()))
        yield pa.RecordBatch.from_pylist([{"first": index, "note": json.dumps(note)}], _ROWS)

    return map_pieces(spark, pieces, read, _ROWS), [piece.path for piece in pieces]


def _task_of(rows: pa.Table, paths: list[str], sources: Sources) -> str:
    tasks = {}
    for row in rows.select(["first", "note"]).drop_null().sort_by("first").to_pylist():
        if "error" in (note := json.loads(row["note"])):
            raise TagmillError(note["error"])
        if "task" in note:
            tasks[note["task"]] = paths[row["first"]]
    if not tasks:
        raise no_sentences(sources)
    return only_task(tasks)
