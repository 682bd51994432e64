"""What `tagmill normalize` and `tagmill tag --out` do: raw files straight into tables, with no configuration.

They stage their rows as a night does, in the table's folder, and clear them when they end.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tagmill.corpus.counts import Counts, report, require_readable
from tagmill.corpus.options import MAX_REJECT_SHARE, ReadOptions
from tagmill.errors import TagmillError
from tagmill.pipeline.batch import Batch, new_batch, store
from tagmill.pipeline.erasure import DIRECT, clear_abandoned
from tagmill.pipeline.forget import notices_in, with_later_versions
from tagmill.pipeline.ingest_statistics import some_rejects, store_statistics
from tagmill.pipeline.staging import Scratch, StagingArea
from tagmill.pipeline.stubs import Stubs
from tagmill.spark import files
from tagmill.spark.inputs.documents import read_corpus
from tagmill.spark.inputs.reading import RawInput, read_raw
from tagmill.spark.linking import LinkLike
from tagmill.spark.mentions import find_mentions
from tagmill.spark.progress import task_progress
from tagmill.spark.tagging import open_model
from tagmill.spark.versions import setting
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.days import count_by_day
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.retrying import retrying


def normalize_inputs(
    spark: SparkSession, inputs: Sequence[str], out: str, options: ReadOptions, max_reject_share: float
) -> list[Counts]:
    """Add raw files to the corpus at `out`, with no gate but the share of rejects."""
    corpus = Corpus(spark, out)
    corpus.table.check()
    with _scratch(spark, corpus.path) as scratch:
        raw = read_raw(spark, inputs, options, scratch.keep)
        names = [counts.file for counts in raw.tallies]
        retrying(lambda: store_statistics(corpus, raw, hashlib.sha256("\n".join(names).encode()).hexdigest()[:12]))
        if len(tombstones := with_later_versions(corpus, [notices_in(raw)])):
            corpus.tombstones.add(tombstones)
            corpus.remove(tombstones)
        _check(raw, out, max_reject_share)
        dated = Batch(daily=options.date is not None, unseen=options.date is not None)
        batch = retrying(lambda: new_batch(corpus, scratch, raw, dated, [], names))
        stubs = Stubs(corpus, raw, batch.judged(scratch.area))
        if len(stored := stubs.stored()):
            corpus.remove(stored)
        stubs.note_last_lines()
        scratch["last verdicts"] = store(corpus, scratch.area, batch).verdicts
    return raw.tallies


def _check(raw: RawInput, out: str, max_reject_share: float) -> None:
    try:
        require_readable(raw.tallies, max_reject_share)
    except TagmillError as error:
        kept = f"Nothing was added. The rejects are in {out}/_rejects."
        raise TagmillError("\n".join([str(error), kept, *some_rejects(raw), report(raw.tallies)])) from None


def tag_inputs(
    spark: SparkSession,
    inputs: Sequence[str],
    out: str,
    model: str | None = None,
    options: ReadOptions | None = None,
    min_confidence: float = 0.0,
    max_reject_share: float = MAX_REJECT_SHARE,
    rejects_file: str | None = None,
    link: LinkLike = True,
    watch: str | None = None,
) -> tuple[str, ...]:
    """Tag a corpus or raw files into the mentions table `out`, with no gate. Returns it and the tables beside it."""
    loaded = open_model(spark, model)
    tables = EntityTables(spark, out, link=link, watch=watch)
    for table in tables.all:
        table.check()
    folder = setting(spark, "spark.sql.warehouse.dir", ".") if tables.mentions.is_named else out
    with task_progress(spark, "tag"), _scratch(spark, folder) as scratch:
        documents = read_corpus(spark, inputs, options, max_reject_share, rejects_file, scratch.keep)
        mentions = scratch.keep("mentions", find_mentions(documents, loaded, min_confidence, tables.linker, False))
        tables.publish(mentions, documents, sorted(count_by_day(documents)))
    return tuple(table.location for table in tables.all)


@contextmanager
def _scratch(spark: SparkSession, folder: str) -> Iterator[Scratch]:
    area, was_there = StagingArea(spark, f"{folder}/{DIRECT}"), files.exists(spark, folder)
    clear_abandoned(area)
    try:
        with area.scratch() as scratch:
            yield scratch
        scratch.discard()
    except TagmillError:
        if not was_there and files.list_names(spark, folder) == [DIRECT] and not area.names():
            files.delete(spark, folder)
        raise
