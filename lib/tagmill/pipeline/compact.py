"""Merge the small files that nightly runs and late arrivals leave."""

import logging

from tagmill.pipeline.state import Run
from tagmill.pipeline.triggers import trigger_table

log = logging.getLogger(__name__)


def compact(run: Run) -> None:
    with run.corpus.lock():
        log.info("Merged the files of %d days of the corpus", run.corpus.compact())
        trigger_table(run).compact()
    with run.tables.mentions.lock():
        run.tables.mentions.compact()
        run.tables.daily.compact()
    log.info("Compacted the tables")
