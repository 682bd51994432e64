"""Labelled files as a DataFrame of sentences, read on the executors."""

import json
from collections.abc import Iterator

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.files import display_name
from tagmill.corpus.labelled import Sources, as_sources, no_sentences, only_task, read_file
from tagmill.corpus.schema import SENTENCES
from tagmill.errors import TagmillError
from tagmill.spark.listing import list_inputs
from tagmill.spark.pieces import Piece, map_pieces

# Each file ends with one row that has only a `note`: its task, or its error.
_ROWS = pa.schema([*SENTENCES, ("position", pa.int64()), ("note", pa.string())])


def read_sentences(spark: SparkSession, sources: Sources, task: str | None = None) -> DataFrame:
    """SENTENCES and `position`, which sorts them as `read_labelled` does. Its column's metadata has the task.

    The files are read at once and cached, so that a faulty one is reported here, as it is without Spark.
    """
    listed = [(source, each) for source in as_sources(sources) for each in list_inputs(spark, [source.path])]
    pieces = [Piece(file, each.path, ((0, each.size),)) for file, (_, each) in enumerate(listed)]
    source_of = [source for source, _ in listed]

    def read(index: int, piece: Piece, blocks: Iterator[bytes]) -> Iterator[pa.RecordBatch]:
        try:
            table, found = read_file(blocks, display_name(piece.path), source_of[index], task)
        except TagmillError as error:
            note = {"error": str(error)}
        else:
            note = {"task": found.task} if table.num_rows else {}
            positions = pa.array(range(index << 32, (index << 32) + table.num_rows), pa.int64())
            yield from pa.table(
                [*table.columns, positions, pa.nulls(len(table), pa.string())], schema=_ROWS
            ).to_batches(10_000)
        yield pa.RecordBatch.from_pylist([{"position": index, "note": json.dumps(note)}], _ROWS)

    rows = map_pieces(spark, pieces, read, _ROWS).persist(StorageLevel.DISK_ONLY)
    tasks = {}
    for index, text in sorted(rows.where(F.col("note").isNotNull()).select("position", "note").collect()):
        note = json.loads(text)
        if "error" in note:
            rows.unpersist()
            raise TagmillError(note["error"])
        if "task" in note:
            tasks[note["task"]] = pieces[index].path
    if not tasks:
        raise no_sentences(sources)
    position = F.col("position").alias("position", metadata={"task": only_task(tasks)})
    return rows.where(F.col("note").isNull()).select(*SENTENCES.names, position)
