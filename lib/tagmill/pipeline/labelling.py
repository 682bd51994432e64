"""A teacher labels a sample of a corpus, into a folder of training data."""

import datetime
import logging
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.schema import SENTENCES
from tagmill.errors import TagmillError
from tagmill.progress import progress
from tagmill.spark import files
from tagmill.spark.learning.labelling import choose_texts, document_name, label_shares, share_out, ship
from tagmill.spark.versions import cached, from_arrow_schema, parallelism, to_arrow
from tagmill.teach.settings import LabelSettings
from tagmill.teach.sources import Assignment, assign

log = logging.getLogger(__name__)

_PREFIX = "model-labelled-"
_MOST_TASKS = 512  # In one part, which passes through the driver: about 100 MB.


class Labelled(NamedTuple):
    sampled: int  # Documents, those that earlier runs labelled included.
    documents: int  # These three count what this run added.
    tokens: int
    entities: int


def label_corpus(
    spark: SparkSession,
    corpus: DataFrame,
    teacher: str | Sequence[str],
    out: str,
    sample: int,
    weight: float = 1.0,
    seed: int = 0,
    student: str | None = None,
    day: datetime.date | None = None,
) -> Labelled:
    """Make sure that `out` has labels for a seeded sample of `corpus`.

    The parts are the only record of progress: each appears whole and names its texts by their content. So a rerun
    labels only what is missing, whether the last one was cut short, the sample grew or the corpus changed.
    New parts have `day` in their names.
    """
    settings = LabelSettings((teacher,) if isinstance(teacher, str) else tuple(teacher), sample, weight, seed, student)
    stored, credits = _stored(spark, out)
    teachers = assign(settings, out, credits)
    with cached(choose_texts(corpus, settings).join(stored, "document", "left")) as chosen:
        by_weight = {row["weight"]: row["count"] for row in chosen.groupBy("weight").count().collect()}
        if others := sorted(each for each in by_weight if each and not math.isclose(each, weight, rel_tol=1e-6)):
            log.warning("Texts that %s already holds keep their weight of %g.", out, others[0])
        missing = chosen.where(F.col("weight").isNull()).drop("weight")
        return Labelled(sum(by_weight.values()), *_label(spark, missing, teachers, out, weight, day))


def unlabel(documents: DataFrame, out: str) -> None:
    """Remove the sentences of these documents' texts from the labels in `out`."""
    spark = documents.sparkSession
    if not files.list_files(spark, out):
        return
    stored = _read(spark, out).select("document", F.col("_metadata.file_name").alias("part"))
    held = stored.join(documents.select(document_name()), "document", "semi")
    for name, gone in held.groupBy("part").agg(F.collect_set("document")).collect():
        part = files.read_parquet(spark, f"{out}/{name}")
        if len(kept := part.filter(~pc.field("document").isin(gone))):
            files.write_parquet(spark, f"{out}/{name}", kept)
        else:
            files.delete(spark, f"{out}/{name}")


def _read(spark: SparkSession, out: str) -> DataFrame:
    return spark.read.schema(from_arrow_schema(SENTENCES)).parquet(files.escape_glob(files.qualify(spark, out)))


def _stored(spark: SparkSession, out: str) -> tuple[DataFrame, list[str]]:
    """Read [document, weight] of what earlier runs labelled, and who labelled it."""
    names = [name for name in files.list_names(spark, out) if not name.startswith((".", "_"))]
    if strangers := [name for name in names if not name.startswith(_PREFIX)]:
        raise TagmillError(f"{out} is not a folder of a teacher's labels: found {strangers[0]}. Give a new folder.")
    if not names:
        return spark.range(0).select(F.lit("").alias("document"), F.lit(1.0).alias("weight")), []
    sentences = _read(spark, out)
    credits = [source for (source,) in sentences.select("source").distinct().collect()]
    return sentences.groupBy("document").agg(F.max("weight").alias("weight")), credits


def _label(
    spark: SparkSession,
    missing: DataFrame,
    teachers: dict[str, Assignment],
    out: str,
    weight: float,
    day: datetime.date | None,
) -> tuple[int, int, int]:
    shares = share_out(missing)
    if not shares:
        return 0, 0, 0
    shipped = ship(spark, teachers)
    files.make_folder(spark, out)
    documents, tokens, entities = sum(share.documents for share in shares), 0, 0
    with progress(None, "Labelling", "documents", documents) as bar:
        while shares:
            # Asked each time, because a cluster may grow.
            tasks = min(parallelism(spark), _MOST_TASKS)
            now, shares = shares[:tasks], shares[tasks:]
            part = to_arrow(label_shares(missing, now, shipped, weight)).cast(SENTENCES)
            files.write_parquet(spark, _new_part(spark, out, now[0].first, day), part)
            tokens += len(pc.list_flatten(part["tokens"]))
            entities += len(pc.list_flatten(part["spans"]))
            bar.update(sum(share.documents for share in now))
    return documents, tokens, entities


def _new_part(spark: SparkSession, out: str, rank: int, day: datetime.date | None) -> str:
    """Name a part by its rank, so that the order of the sentences does not depend on the number of cores."""
    stem = f"{out}/{_PREFIX}{f'{day}-' if day else ''}{rank:016x}"
    # A part keeps its name when its first text is removed, and that text may come again in another document.
    while files.exists(spark, f"{stem}.parquet"):
        stem += "_"
    return f"{stem}.parquet"


def parts_by_age(spark: SparkSession, out: str, days: int) -> tuple[list[str], list[str]]:
    """List the parts of the last `days` days up to the latest that has labels, and the older ones.

    A part of format 1 has no day, and counts as being of the first day that follows it.
    """
    paths = [each.path for each in files.list_files(spark, out, is_pattern=False)]
    named = {path: re.search(rf"/{_PREFIX}(\d{{4}}-\d\d-\d\d)-[^/]*$", path) for path in paths}
    dated = {path: datetime.date.fromisoformat(found[1]) for path, found in named.items() if found}
    if not dated:
        return paths, []
    first, last = min(dated.values()), max(dated.values())
    old = [path for path in paths if (last - dated.get(path, first)).days >= days]
    return sorted(set(paths) - set(old)), old
