"""The weekly upkeep: merge small files, erase what is left of forgotten documents, and clear what is out of date."""

import datetime
import logging
import time

from tagmill.pipeline.erasure import blank_rejects, clean_reports, clear_staged
from tagmill.pipeline.forget import apply_notices, remove
from tagmill.pipeline.labelling import parts_by_age
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.versions import to_arrow
from tagmill.warehouse.registry import RETIRED
from tagmill.warehouse.retrying import retrying
from tagmill.warehouse.table import Table
from tagmill.warehouse.tombstones import as_tombstones
from tagmill.warehouse.upkeep import erase, optimize, vacuum

log = logging.getLogger(__name__)

_MODEL_DAYS = 30
_ATTEMPT_DAYS = 2
_EARLIER_MODELS = 5  # That were current, and are kept whatever their age, to roll back to.


def compact(run: Run) -> None:
    """Merge small files, erase what is left of forgotten documents, and clear old models and labels."""
    retrying(lambda: _compact_and_erase(run))
    clear_old_models(run)
    _clear_attempts(run)
    for path in parts_by_age(run.spark, run.teacher_labels, run.config.label_days)[1] if run.config.label else ():
        files.delete(run.spark, path)


def _compact_and_erase(run: Run) -> None:
    tombstones, runs, hours = run.corpus.tombstones, run.all_runs(), run.config.erase_after_hours
    unfinished = [each for each in runs if each.staging.names()]
    for each in unfinished:
        apply_notices(each)
    if parts := [each.path for each in tombstones.unerased()]:
        remove(run, as_tombstones(to_arrow(tombstones.read(parts))))  # Whoever wrote them may have been killed.
        clean_reports(run, runs, tombstones.read(parts))
        blank_rejects(run, tombstones.read(parts))
        for folder in (run.teacher_labels, *(each.folder for each in runs)):
            files.delete_partials(run.spark, folder)
        files.delete(run.spark, f"{run.corpus.path}/_rejects/.writing")
    elif run.tables.mentions.exists():
        run.tables.recount()
    clear_staged(run, unfinished)
    corpus = run.corpus.table
    for table in (*([corpus] if corpus.is_named else []), *run.tables.all):
        # With a delay, what one compaction spares must go at a later one, whatever has been forgotten meanwhile.
        _compact_table(table, hours if parts or hours else None)
    for table in (run.triggers.table, run.registry.table):
        _compact_table(table, None)
    if not corpus.is_named:
        run.corpus.compact()
    if parts:
        tombstones.mark_erased(parts)
        when = f", but for the files of the last {hours} hours" if hours else ""
        log.info("Erased what was left of forgotten documents, and with it the tables' earlier versions%s", when)
    log.info("Compacted the corpus and the tables")


def _compact_table(table: Table, erase_after_hours: int | None) -> None:
    """Erase before merging, so that a reader that is behind keeps the files that are merged now."""
    if table.exists():
        table.change("erase", lambda _: vacuum(table) if erase_after_hours is None else erase(table, erase_after_hours))
        table.change("compact", lambda _: optimize(table))


def _clear_attempts(run: Run) -> None:
    """Delete the old receipts and uploaded scripts of drivers that Airflow started inside the cluster."""
    folder, oldest = f"{run.config.out}/attempts", datetime.date.today() - datetime.timedelta(_ATTEMPT_DAYS)
    for name in files.list_names(run.spark, folder):
        if name < str(oldest):
            files.delete(run.spark, f"{folder}/{name}")


def clear_old_models(run: Run) -> None:
    """Delete the files of old models. Their rows stay in the registry."""
    folder, versions = f"{run.config.out}/models", run.registry.versions()
    retired = sorted((each for each in versions if each.status == RETIRED), key=lambda each: str(each.promoted_at))
    wanted = [*filter(None, [versions.current]), *retired[-_EARLIER_MODELS:], *versions[-1:]]
    kept = {f"{each.model}.tagmill" for each in wanted}
    # What was trained for them, before adaptation. Without it, the next night would train again.
    for pointer in (f"{folder}/trained/{each.fingerprint}" for each in wanted):
        if files.exists(run.spark, pointer):
            kept |= {pointer.rpartition("/")[2], files.read_bytes(run.spark, pointer).decode()}
    oldest = 1000 * (time.time() - _MODEL_DAYS * 24 * 3600)
    stored = files.list_files(run.spark, folder, is_pattern=False)
    old = [each.path for each in stored if each.modified < oldest and each.path.rpartition("/")[2] not in kept]
    for path in old:
        files.delete(run.spark, path)
    if old:
        log.info("Deleted %d files of models that are over %d days old", len(old), _MODEL_DAYS)
