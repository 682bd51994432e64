"""The tag stage, and `retag`, which takes its place for days that are stored already."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.model.model import Model
from tagmill.pipeline.batch import Batch
from tagmill.pipeline.gate_corpus import Stored, gate_corpus
from tagmill.pipeline.promote import Choice, promote
from tagmill.pipeline.stage import stage
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import Run, Volume
from tagmill.spark.mentions import find_mentions
from tagmill.warehouse.corpus import KEY
from tagmill.warehouse.days import Day, count_by_day
from tagmill.warehouse.identity import DIGEST
from tagmill.warehouse.layouts import MENTIONS

log = logging.getLogger(__name__)

_KEYS = "source string, date date, id string, digest string, text string"
_TRIAL_DOCUMENTS = 100_000


@dataclass(frozen=True)
class Tagged:
    model: str
    types: list[str]
    sources: dict[str, Volume]
    mentions: Staged = Staged()
    documents: Staged = Staged()  # The keys of stored documents. Without it, the first of `batches` was tagged.
    days: list[Day] = field(default_factory=list)  # To publish. A trial has none.
    version: int | None = None  # Of the corpus, when it was known to hold the documents as they were tagged.
    batches: list[Batch] = field(default_factory=list)  # What the run staged before, which is cleared with the rest.

    def read_mentions(self, run: Run) -> DataFrame:
        return run.staging.read(self.mentions, f"{MENTIONS.ddl}, at_offsets string")

    def read_keys(self, run: Run) -> DataFrame:
        """Read the source, date and id of the documents that were tagged, and their texts' digests."""
        if self.batches and not self.documents.folder:
            return self.batches[0].documents(run.staging).selectExpr(*KEY, f"{DIGEST} AS digest")
        return run.staging.read(self.documents, _KEYS).selectExpr(*KEY, f"coalesce(digest, {DIGEST}) AS digest")


@dataclass(frozen=True)
class Range:
    days: list[Day]
    follows_current: bool = False  # No model was named, so a rollback reaches this run too.


@stage(gate_corpus, promote)
def tag(run: Run, stored: Stored, _: Choice) -> Tagged:
    """Tag the run's documents, and stage their mentions."""
    choice = promote(run)  # Again, since someone may have rolled the model back meanwhile.
    read, batch = stored.read, stored.batch
    sizes = batch.sizes()
    if not sizes:
        tagged = _trial(run, choice.path) if choice.promoted else Tagged(choice.model, [], {})
    elif batch.seen and all(map(run.staging.has, batch.staged)):
        tagged = _tag(run, run.read_model(choice.path), batch.documents(run.staging), sizes)
        tagged = replace(tagged, days=sorted(sizes), version=batch.seen.version)
    else:
        tagged = _tag_stored(run, choice.path, sorted(sizes))
    backlog = {name for name, counts in read.sources.items() if counts.is_backlog}
    sources = {name: replace(volume, is_backlog=name in backlog) for name, volume in tagged.sources.items()}
    return _in_place_of_earlier(run, replace(tagged, sources=sources, batches=[batch, read.batch]))


@stage()
def retag(run: Run, model: str | None = None) -> Range:
    """Tag the stored days from --date to --through, with a registered model (by default the current) or a file."""
    days = days_in_range(run)
    versions = run.registry.versions()
    if model and not re.fullmatch(r"[0-9a-f]+", model):
        path = run.store_model(run.read_model(model))
    elif chosen := versions.find(model) if model else versions.current:
        path = run.file_of(chosen)
    else:
        raise TagmillError("No model has been promoted yet. Run the pipeline first, or name a model file.")
    tag.record(run, _in_place_of_earlier(run, _tag_stored(run, path, days)))
    return Range(days, follows_current=not model)


def days_in_range(run: Run) -> list[Day]:
    if run.through is None or run.through < run.date:
        raise TagmillError(f"The range from {run.date} through {run.through} is empty. Give the first day first.")
    days = [day for day in run.corpus.days() if run.date <= day.date <= run.through]
    if not days:
        log.warning("The corpus has no documents from %s through %s", run.date, run.through)
    return days


def _in_place_of_earlier(run: Run, tagged: Tagged) -> Tagged:
    """Discard what this run tagged before. Without a name, that may be another run's, and is left for `compact`."""
    if run.name and (earlier := tag.latest(run)):
        run.drop_results("gate_mentions")
        for rows in (earlier.mentions, earlier.documents):
            if rows not in [batch.rows for batch in earlier.batches]:
                run.staging.discard(rows)
    return tagged


def _trial(run: Run, path: str) -> Tagged:
    """Tag the latest stored documents, because a new model must pass its gate also on a night with no new ones."""
    latest = {day.source: day for day in run.corpus.days() if day.date <= run.date}.values()
    log.info("There are no new documents. Trying the new model on stored ones; `tagmill retag` tags stored days again.")
    documents = run.corpus.read(latest).orderBy(F.xxhash64("id")).limit(_TRIAL_DOCUMENTS)
    return _tag(run, run.read_model(path), documents, count_by_day(documents))


def _tag_stored(run: Run, path: str, days: Sequence[Day]) -> Tagged:
    version = run.corpus.latest().version
    documents = run.corpus.read(days, version)
    with run.staging.scratch() as scratch:
        # So that `publish` knows exactly which documents were tagged, whatever has joined the corpus since.
        keys = scratch.keep("keys", documents.selectExpr(*KEY, f"{DIGEST} AS digest"))
        tagged = _tag(run, run.read_model(path), documents, count_by_day(keys))
    return replace(tagged, documents=scratch["keys"], days=list(days), version=version)


def _tag(run: Run, model: Model, documents: DataFrame, sizes: Counter[Day]) -> Tagged:
    with run.staging.scratch() as scratch:
        found = find_mentions(documents, model, run.config.tag.min_confidence, run.tables.linker)
        counts = count_by_day(scratch.keep("mentions", found))
    log.info("Model %s found %s mentions in %s documents", model.id, f"{counts.total():,}", f"{sizes.total():,}")
    names = sorted({day.source for day in sizes})
    sources = {name: Volume(_in_source(sizes, name), _in_source(counts, name)) for name in names}
    listed = run.tables.linker.watch.types if run.tables.linker.watch else ()
    return Tagged(model.id, list(dict.fromkeys((*model.types, *listed))), sources, scratch["mentions"])


def _in_source(counts: Counter[Day], source: str) -> int:
    return sum(count for day, count in counts.items() if day.source == source)
