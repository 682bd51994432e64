"""Draw a seeded sample of a corpus, and have a teacher label it on the executors."""

import functools
import hashlib
import itertools
import logging
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.schema import SENTENCES
from tagmill.spark.shipping import ship_file, shipped_path
from tagmill.spark.tagging import Shipped, open_model
from tagmill.spark.versions import from_arrow, from_arrow_schema, partition_by_number, setting, to_arrow
from tagmill.teach.loading import INT8, identity, read_config
from tagmill.teach.runtime import has_gpu, runnable_files
from tagmill.teach.selection import Candidate, candidates, most_useful
from tagmill.teach.settings import EVERY_SOURCE, LabelSettings
from tagmill.teach.sources import Assignment
from tagmill.teach.teacher import Panel, Teacher

log = logging.getLogger(__name__)

TASK_CHARACTERS = 100_000
"""About half a minute of BERT on one core."""
_POOL = 4  # Documents that the student reads for each one that is chosen.
_LARGEST_POOL = 500_000  # The driver holds their names.
_JUDGED = pa.schema([("rank", pa.int64()), ("words", pa.int32()), ("names", pa.map_(pa.string(), pa.float32()))])


class Share(NamedTuple):
    """One task's documents: those whose rank is from `first` to `last`."""

    first: int
    last: int
    documents: int


def document_name() -> Column:
    """Name the text in the column `text`, as the labels do."""
    return F.sha2("text", 256).substr(1, 16).alias("document")


def sample_texts(corpus: DataFrame, size: int, seed: int) -> DataFrame:
    """Select [document, rank, text, source] for the `size` distinct texts of lowest rank.

    A text's name and rank come from its content, so a larger sample holds every smaller one, and the order of the
    corpus does not matter.
    """
    has_words = F.col("text").rlike(r"[\p{L}\p{Nd}]")
    source = F.col("source") if "source" in corpus.columns else F.lit(EVERY_SOURCE)
    named = corpus.where(has_words).select(document_name(), "text", source.alias("source"))
    ranked = named.withColumn("rank", F.shiftrightunsigned(F.xxhash64(F.lit(seed), "document"), 1))
    lowest = ranked.select("rank").distinct().orderBy("rank").limit(size)
    highest = lowest.agg(F.max("rank").alias("highest"))
    chosen = ranked.crossJoin(F.broadcast(highest)).where(F.col("rank") <= F.col("highest"))
    return chosen.groupBy("document", "rank", "text").agg(F.min("source").alias("source"))


def choose_texts(corpus: DataFrame, settings: LabelSettings) -> DataFrame:
    """Sample the sources that have a teacher. With a student, take the most useful texts of a larger sample."""
    if EVERY_SOURCE not in (panels := settings.panels()):
        corpus = corpus.where(F.col("source").isin(list(panels)))
    if named := sorted(set(panels) - {EVERY_SOURCE}):
        present = {source for (source,) in corpus.select("source").distinct().collect()}
        for source in sorted(set(named) - present):
            log.warning("Warning: no document has the source '%s', so its teacher labels nothing.", source)
    if settings.student is None or settings.sample >= _LARGEST_POOL:
        return sample_texts(corpus, settings.sample, settings.seed)
    spark, pool = corpus.sparkSession, sample_texts(corpus, min(_POOL * settings.sample, _LARGEST_POOL), settings.seed)
    student = Shipped(spark, open_model(spark, settings.student))

    def judge(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            found = list(candidates(student.tagger(), batch["text"].to_pylist()))
            columns = [batch["rank"], [each.words for each in found], [list(each.names.items()) for each in found]]
            yield pa.record_batch(columns, schema=_JUDGED)

    judged = to_arrow(pool.mapInArrow(judge, from_arrow_schema(_JUDGED))).sort_by("rank")
    known = [
        Candidate(row["words"], dict(row["names"])) for part in judged.to_batches(10_000) for row in part.to_pylist()
    ]
    ranks = judged["rank"].to_numpy()[list(itertools.islice(most_useful(known), settings.sample))]
    return pool.join(F.broadcast(from_arrow(spark, pa.table({"rank": ranks}))), "rank", "semi")


def share_out(sample: DataFrame) -> list[Share]:
    """Cut the sample into equal amounts of work. What is left after any number of them is cut in the same places."""
    sizes = to_arrow(sample.select("rank", F.length("text").alias("length"))).sort_by("rank")
    ranks, ends = sizes["rank"].to_numpy(), np.cumsum(sizes["length"].to_numpy(), dtype=np.int64)
    shares, start = [], 0
    while start < len(ranks):
        before = ends[start - 1] if start else 0
        last = min(int(np.searchsorted(ends, before + TASK_CHARACTERS)), len(ranks) - 1)
        shares.append(Share(int(ranks[start]), int(ranks[last]), last + 1 - start))
        start = last + 1
    return shares


def ship(spark: SparkSession, assignments: Mapping[str, Assignment]) -> dict[str, Assignment]:
    """Send the teachers to the executors, which then need neither the hub nor a folder. Returns their names there."""
    return {
        source: Assignment([_ship(spark, name) for name in teachers], credit)
        for source, (teachers, credit) in assignments.items()
    }


def _ship(spark: SparkSession, name: str) -> str:
    on_gpu = has_gpu() or float(setting(spark, "spark.executor.resource.gpu.amount", "0")) > 0
    key = hashlib.sha256(f"{identity(name)} {read_config(name)} {on_gpu}".encode()).hexdigest()

    def write(path: Path) -> None:
        with zipfile.ZipFile(path, "w") as packed:
            for file in runnable_files(name, int8=not on_gpu):
                packed.write(file, file.name)

    return ship_file(spark, f"teacher-{key[:16]}.zip", write, archive=True)


def label_shares(
    sample: DataFrame, shares: Sequence[Share], shipped: Mapping[str, Assignment], weight: float
) -> DataFrame:
    """Label consecutive shares of the sample as SENTENCES, in order of rank, with one task a share."""

    def label(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        rows = sorted((row for batch in batches for row in batch.to_pylist()), key=lambda row: row["rank"])
        tables, ranks = [], {row["document"]: row["rank"] for row in rows}
        for source, (archives, credit) in shipped.items():
            if own := [row for row in rows if (row["source"] if row["source"] in shipped else EVERY_SOURCE) == source]:
                texts, documents = ([row[column] for row in own] for column in ("text", "document"))
                tables.append(Panel(list(map(_loaded, archives))).label(texts, documents, credit, weight))
        if tables:
            labelled = pa.concat_tables(tables)
            order = np.argsort([ranks[name] for name in labelled["document"].to_pylist()], kind="stable")
            yield from labelled.take(order).to_batches()

    rank = F.col("rank")
    task = F.size(F.filter(F.lit([share.last for share in shares]), lambda last: last < rank))
    chosen = sample.where(rank.between(shares[0].first, shares[-1].last))
    return partition_by_number(chosen, len(shares), task).mapInArrow(label, from_arrow_schema(SENTENCES))


@functools.lru_cache(maxsize=4)
def _loaded(archive: str) -> Teacher:
    """Load a teacher once in each Python worker, which Spark reuses."""
    folder = shipped_path(archive)
    return Teacher(folder, full_precision=not os.path.exists(f"{folder}/{INT8}"))
