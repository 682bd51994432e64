"""The publish stage."""

import logging
from dataclasses import dataclass

import msgspec
from pyspark.sql import DataFrame

from tagmill.errors import TagmillError
from tagmill.pipeline.forget import apply_notices
from tagmill.pipeline.gate_mentions import Passed, gate_mentions
from tagmill.pipeline.promote import confirm
from tagmill.pipeline.stage import stage
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import PUBLISHED, Run
from tagmill.pipeline.tag import Tagged, retag, tag
from tagmill.warehouse.corpus import KEY
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta import Changes
from tagmill.warehouse.identity import DIGEST

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Published:
    days: list[Day]
    mentions: Staged | None = None  # Where they came from.


@stage(gate_mentions)
def publish(run: Run, passed: Passed) -> Published:
    """Make the run's model current and write its mentions to the tables, now that they have passed their gate."""
    tagged, before = passed.tagged, publish.latest(run)
    if before and before.mentions == tagged.mentions and tagged.days:
        if tag.result(run).mentions != tagged.mentions:
            raise TagmillError(f"{run.folder} has been tagged again since it was published. Run gate_mentions first.")
        _clear(run, tagged)
        return before
    apply_notices(run)
    while not _model_stands(run, tagged.model):
        log.warning("Model %s is no longer the one to tag with. Tagging again.", tagged.model)
        retag(run) if run.through else tag(run)
        run.staging.discard(tagged.mentions)
        tagged = gate_mentions(run).tagged
    run.tables.publish(
        tagged.read_mentions(run),
        tagged.read_keys(run),
        tagged.days,
        lambda: _still_stored(run, tagged),
        lambda: run.through is not None and _is_unchanged(run, tagged),
    )
    if tagged.batches and (read := tagged.batches[0].files_done(run.staging)):
        run.ledger.record(read)
    _remember(run, tagged)
    log.info("Published to %s", ", ".join(table.location for table in run.tables.all))
    publish.record(run, result := Published(tagged.days, tagged.mentions))
    _clear(run, tagged)
    return result


def _model_stands(run: Run, model: str) -> bool:
    if not run.through:
        return confirm(run, model)
    current = run.registry.versions().current
    return not retag.result(run).follows_current or current is None or current.model == model


def _changes(run: Run, tagged: Tagged) -> Changes | None:
    return None if tagged.version is None else run.corpus.latest().changes_since(tagged.version)


def _is_unchanged(run: Run, tagged: Tagged) -> bool:
    return (changes := _changes(run, tagged)) is not None and changes.days.isdisjoint(tagged.days)


def _still_stored(run: Run, tagged: Tagged) -> DataFrame | None:
    """Select the documents that have not been forgotten or corrected since they were tagged. None stands for all."""
    if (changes := _changes(run, tagged)) and (changes.only_added or changes.days.isdisjoint(tagged.days)):
        return None
    stored = run.corpus.read(tagged.days, run.corpus.latest().version).selectExpr(*KEY, f"{DIGEST} AS digest")
    return tagged.read_keys(run).join(stored, [*KEY, "digest"], "semi")


def _remember(run: Run, tagged: Tagged) -> None:
    """Keep each source's fullest run for this day, so that a late file does not become the measure of a day."""
    fullest = run.published()
    for name, volume in tagged.sources.items() if tagged.days else ():
        if volume.documents >= fullest.get(name, volume).documents:
            fullest[name] = volume
    Run(run.spark, run.config, run.date, run.through).save_result(PUBLISHED, msgspec.to_builtins(fullest))


def _clear(run: Run, tagged: Tagged) -> None:
    run.staging.discard(tagged.mentions, tagged.documents, *(each for batch in tagged.batches for each in batch.staged))
