"""Move a run's mentions into the tables, once they have passed their gate."""

import logging

from tagmill.pipeline.forget import forget_ids
from tagmill.pipeline.normalize import staged_documents
from tagmill.pipeline.state import PUBLISHED, Run
from tagmill.pipeline.tag import staged_mentions
from tagmill.spark import files
from tagmill.warehouse.corpus import IDS, read_parquet

log = logging.getLogger(__name__)


def publish(run: Run) -> None:
    run.note("gate_mentions")
    if not run.has_note("publish"):
        if files.exists(run.spark, run.staged("deletes")):
            removed = forget_ids(run, read_parquet(run.spark, run.staged("deletes"), IDS))
            log.info("Documents removed by delete notices: %d", removed)
        with run.tables.mentions.lock():
            mentions = run.corpus.without_forgotten(staged_mentions(run), "doc_id")
            run.tables.publish(mentions, staged_documents(run), run.days())
        _remember(run)
        run.write_note("publish", {"days": run.days()})
        log.info("Published to %s and %s", run.tables.mentions.location, run.tables.daily.location)
    files.delete(run.spark, run.staged())


def _remember(run: Run) -> None:
    """Keep each source's fullest run for this day, so that a late file does not become the measure of a day."""
    before = run.note(PUBLISHED) if run.has_note(PUBLISHED) else {}
    for name, counts in run.note("tag")["sources"].items():
        if counts["documents"] >= before.get(name, counts)["documents"]:
            before[name] = counts
    run.write_note(PUBLISHED, before)
