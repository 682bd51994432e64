"""What `tagmill normalize` and `tagmill tag --out` do: raw files straight into tables, with no configuration."""

import hashlib
from collections.abc import Sequence
from contextlib import ExitStack

from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from tagmill.corpus.counts import Counts, report, require_readable
from tagmill.corpus.options import MAX_REJECT_SHARE, ReadOptions
from tagmill.errors import TagmillError
from tagmill.pipeline.accounts import some_rejects, store_accounts
from tagmill.pipeline.forget import new_bans, notices_in
from tagmill.spark import parcels
from tagmill.spark.inputs.reading import RawInput, read_corpus, read_raw
from tagmill.spark.linking import LinkLike
from tagmill.spark.mentions import SUMS, find_mentions
from tagmill.spark.progress import task_progress
from tagmill.spark.tagging import open_model
from tagmill.warehouse.corpus import Corpus, Outcomes, count_outcomes
from tagmill.warehouse.days import days_in
from tagmill.warehouse.delta_log import Snapshot
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.identity import Reading
from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.retrying import retrying


def normalize_inputs(
    spark: SparkSession, inputs: Sequence[str], out: str, options: ReadOptions, max_reject_share: float
) -> list[Counts]:
    """Add raw files to the corpus at `out`, with no gate but the share of rejects."""
    corpus = Corpus(spark, out)
    with read_raw(spark, inputs, options) as raw, ExitStack() as cached:
        names = [counts.file for counts in raw.tallies]
        retrying(lambda: store_accounts(corpus, [raw], hashlib.sha256("\n".join(names).encode()).hexdigest()[:12]))
        if len(bans := new_bans(corpus, [notices_in(raw, options.source)])):
            corpus.forgotten.add(bans)
            corpus.remove(bans)
        _check(raw, out, max_reject_share)

        def identified(now: Snapshot) -> tuple[DataFrame, Outcomes]:
            how = Reading(frozenset(names), daily=options.date is not None, unseen=options.date is not None)
            rows, outcomes = corpus.identify(raw.documents, how, now, corpus.seen(now))
            if outcomes is None:
                cached.callback(rows.persist(StorageLevel.DISK_ONLY).unpersist)
            return rows, outcomes or count_outcomes(rows)

        corpus.add(identified)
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
) -> tuple[str, ...]:
    """Tag a corpus or raw files into the mentions table `out`, with no gate. Returns it and the tables beside it."""
    loaded = open_model(spark, model)
    tables = EntityTables(spark, out, link=link)
    for table in tables.all:
        table.check_place()
    with task_progress(spark, "tag"):
        documents = read_corpus(spark, inputs, options, max_reject_share, rejects_file)
        found = find_mentions(documents, loaded, min_confidence, tables.linker, for_gate=False)
        found.persist(StorageLevel.DISK_ONLY)
        try:
            mentions = parcels.unpacked(parcels.of_kind(found, "mentions"), MENTIONS.ddl)
            sums = parcels.unpacked(parcels.of_kind(found, "sums"), SUMS)
            tables.publish(mentions, documents, days_in(documents), sums=sums)
        finally:
            found.unpersist()
    return tuple(table.location for table in tables.all)
