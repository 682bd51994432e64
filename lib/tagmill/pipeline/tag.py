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
from tagmill.pipeline import staging
from tagmill.pipeline.batch import Batch, is_kept
from tagmill.pipeline.gate_corpus import Stored, gate_corpus
from tagmill.pipeline.promote import Choice, promote
from tagmill.pipeline.stage import stage
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import Run, Volume
from tagmill.spark import parcels
from tagmill.spark.blocks import compares_texts
from tagmill.spark.mentions import SUMS, find_mentions
from tagmill.warehouse.corpus import KEY
from tagmill.warehouse.days import Day
from tagmill.warehouse.identity import DIGEST
from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.matching import SAME

log = logging.getLogger(__name__)

_DOCUMENTS = "source string, date date, id string, digest string, text string, outcome string"
_TRIAL_DOCUMENTS = 100_000


@dataclass(frozen=True)
class Tagged:
    model: str
    types: list[str]
    sources: dict[str, Volume]
    # The rest is not in format 1.
    mentions: Staged | None = None
    documents: Staged = Staged()  # Their texts, or only their texts' digests.
    days: list[Day] = field(default_factory=list)  # To publish. A trial has none.
    version: int | None = None  # Of the corpus, when it was known to hold the documents as they were tagged.
    batches: list[Batch] = field(default_factory=list)  # What the run staged before, which is cleared with the rest.
    sums: Staged | None = None  # Of the mentions, and in their folder.

    def completed(self, run: Run) -> "Tagged":
        if self.mentions is not None:
            return self
        mentions, documents = (
            staging.released(run, kind) if run.days() else Staged() for kind in ("mentions", "documents")
        )
        return replace(self, mentions=mentions, documents=documents, days=run.days())

    def read_mentions(self, run: Run) -> DataFrame:
        return (self.mentions or Staged()).read(run, f"{MENTIONS.ddl}, at_offsets string")

    def read_sums(self, run: Run) -> DataFrame | None:
        return self.sums.read(run, SUMS) if self.sums else None

    def read_keys(self, run: Run) -> DataFrame:
        kept = self.documents.read(run, _DOCUMENTS).where(is_kept())
        return kept.selectExpr(*KEY, f"coalesce(digest, {DIGEST}) AS digest")


@dataclass(frozen=True)
class Range:
    days: list[Day]
    follows_current: bool = False  # No model was named, so a rollback reaches this run too.


@stage(gate_corpus, promote)
def tag(run: Run, stored: Stored, _: Choice) -> Tagged:
    """Tag the run's documents, and stage their mentions."""
    choice = promote(run)  # Again, since someone may have rolled the model back meanwhile.
    read, batch = stored.normalized(run), stored.staged(run)
    sizes = batch.sizes()
    if not sizes:
        tagged = _trial(run, choice.path) if choice.promoted else Tagged(choice.model, [], {}, Staged())
    elif batch.seen and batch.rows.is_there(run):
        model = run.read_model(choice.path)
        tagged = _tag(run, model, batch.documents(run) if compares_texts(model) else batch.for_workers(run), sizes)
        tagged = replace(tagged, documents=batch.rows, days=sorted(sizes), version=batch.seen.version)
    else:
        tagged = _tag_stored(run, choice.path, sorted(sizes))
    backlog = {name for name, counts in read.sources.items() if counts.is_backlog}
    sources = {name: replace(volume, is_backlog=name in backlog) for name, volume in tagged.sources.items()}
    return _in_place_of_earlier(run, replace(tagged, sources=sources, batches=[batch, read.staged(run)]))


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
    """Without a name, the earlier note may be another run's, whose rows are left for `compact`."""
    if run.name and (earlier := tag.latest(run)):
        run.drop_notes("gate_mentions")
        for rows in (earlier.mentions, earlier.documents):
            if rows and rows not in [batch.rows for batch in earlier.batches]:
                rows.discard(run)
    return tagged


def _trial(run: Run, path: str) -> Tagged:
    """A new model must pass the mentions gate, also on a night with no documents. It gets the latest stored ones."""
    latest = {day.source: day for day in run.corpus.days() if day.date <= run.date}.values()
    log.info("There are no new documents. Trying the new model on stored ones; `tagmill retag` tags stored days again.")
    documents = run.corpus.read(latest).orderBy(F.xxhash64("id")).limit(_TRIAL_DOCUMENTS)
    return _tag(run, run.read_model(path), documents, _sizes(documents))


def _tag_stored(run: Run, path: str, days: Sequence[Day]) -> Tagged:
    now = run.corpus.snapshot()
    documents = run.corpus.table.rows(now, now.files_on(days))
    # So that `publish` knows exactly which documents were tagged, whatever has joined the corpus since.
    keys, counts = staging.put_documents(run, documents.selectExpr(*KEY, f"{DIGEST} AS digest", f"'{SAME}' AS outcome"))
    tagged = _tag(run, run.read_model(path), documents, Counter({day: count for (day, _), count in counts.items()}))
    return replace(tagged, documents=keys, days=list(days), version=now.version)


def _tag(run: Run, model: Model, documents: DataFrame, sizes: Counter[Day]) -> Tagged:
    found = find_mentions(documents, model, run.config.tag.min_confidence, run.tables.linker)
    with staging.Writing(run, "mentions") as folder:
        stored = parcels.store(found, folder.path)
        mentions, sums = folder.keep(stored.names["mentions"]), folder.keep(stored.names["sums"])
    counts = sum(map(Counter, stored.notes), Counter[str]())
    log.info("Model %s found %s mentions in %s documents", model.id, f"{counts.total():,}", f"{sizes.total():,}")
    sources = {name: Volume(_in_source(sizes, name), counts[name]) for name in sorted({day.source for day in sizes})}
    return Tagged(model.id, list(model.types), sources, mentions, sums=sums)


def _in_source(counts: Counter[Day], source: str) -> int:
    return sum(count for day, count in counts.items() if day.source == source)


def _sizes(rows: DataFrame) -> Counter[Day]:
    return Counter(
        {Day(source, date): count for source, date, count in rows.groupBy("source", "date").count().collect()}
    )
