"""The corpus's `_counts` and `_rejects`: what became of each file's records."""

import dataclasses
import functools
import uuid
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.counts import total
from tagmill.corpus.schema import COUNTS
from tagmill.spark import files
from tagmill.spark.inputs.reading import RawInput
from tagmill.warehouse.corpus import Corpus


def store_statistics(corpus: Corpus, raw: RawInput, batch: str) -> None:
    """Replace the batch's rows for the files that were read. The old parts go only once the new ones are there."""
    spark, tallies = corpus.spark, raw.tallies
    names = [counts.file for counts in tallies]
    counts_folder, rejects_folder = (f"{corpus.path}/{name}/batch={batch}" for name in ("_counts", "_rejects"))
    old_counts, old_rejects = (
        [each.path for each in files.list_files(spark, folder, is_pattern=False)]
        for folder in (counts_folder, rejects_folder)
    )

    rows = [pa.Table.from_pylist(list(map(dataclasses.asdict, tallies)), COUNTS)]
    for path in old_counts:
        with suppress(FileNotFoundError):  # Another run of the day has merged it.
            earlier = files.read_parquet(spark, path).cast(COUNTS)
            rows.append(earlier.filter(~pc.field("file").isin(names)))
            names = [*names, *rows[-1]["file"].to_pylist()]
    files.write_parquet(spark, f"{counts_folder}/{uuid.uuid4().hex}.parquet", pa.concat_tables(rows))

    rejects = [raw.rejects.drop("source")] if total(tallies).rejects else []
    if old_rejects:
        read_again = F.substring_index("file", "!/", 1).isin([counts.file for counts in tallies])
        rejects.append(spark.read.parquet(*map(files.escape_glob, old_rejects)).where(~read_again).distinct())
    if rejects:
        add_rejects(corpus, functools.reduce(DataFrame.unionByName, rejects), rejects_folder)
    for path in (*old_counts, *old_rejects):
        files.delete_with_checksum(spark, path)


def add_rejects(corpus: Corpus, rejects: DataFrame, folder: str) -> None:
    """Add files to a folder of rejects. Spark's own append would share a temporary folder with other writers."""
    scratch = f"{corpus.path}/_rejects/.writing/{uuid.uuid4().hex}"
    rejects.write.parquet(scratch)
    for each in files.list_files(corpus.spark, scratch, is_pattern=False):
        files.move(corpus.spark, each.path, f"{folder}/{each.path.rpartition('/')[2]}")
    files.delete(corpus.spark, scratch)


def some_rejects(raw: RawInput, source: str | None = None) -> list[str]:
    """Describe the first few rejects of a source, or of all."""
    rejects = raw.rejects.where(F.col("source") == source) if source else raw.rejects
    first = rejects.select("file", "position", "reason").orderBy("file", "position").take(3)
    return [f"{file}:{position}: {reason}" for file, position, reason in first]
