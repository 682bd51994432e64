"""Merge the small files that nightly runs and late arrivals leave, and clear what failed runs staged."""

import logging
import time

from tagmill.pipeline.state import Run
from tagmill.pipeline.triggers import trigger_table
from tagmill.spark import files

log = logging.getLogger(__name__)

_ABANDONED_DAYS = 7  # Delta's default retention, so that forgotten text leaves both at about one time.


def compact(run: Run) -> None:
    with run.corpus.lock():
        log.info("Merged the files of %d days of the corpus", run.corpus.compact())
        trigger_table(run).compact()
    with run.tables.mentions.lock():
        run.tables.mentions.compact()
        run.tables.daily.compact()
    log.info("Compacted the tables")
    clear_abandoned(run)


def clear_abandoned(run: Run) -> None:
    """Staged rows hold whole texts, which `forget` leaves alone because their run may still be going."""
    for each in run.all_runs():
        if not files.exists(run.spark, each.staged()) or not (found := files.list_files(run.spark, each.folder)):
            continue
        if time.time() - max(file.modified for file in found) / 1000 > _ABANDONED_DAYS * 24 * 3600:
            log.warning("Clearing %s, which never finished. Run it again from the start.", each.folder)
            each.start_afresh()
