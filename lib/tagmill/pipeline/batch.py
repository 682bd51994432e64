"""The documents that one run has read, from their staging until they are in the corpus.

Their texts are staged once, as they were parsed. What is learnt about them afterwards is staged beside them, in two
small tables that are joined on: the repeats within the batch, and the verdicts on records that meet a stored document.
"""

import dataclasses
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.files import display_name
from tagmill.corpus.options import ReadOptions
from tagmill.pipeline.staging import Scratch, Staged, StagingArea
from tagmill.spark.inputs.duplicates import REPEATS
from tagmill.spark.inputs.listing import state_of
from tagmill.spark.inputs.parsing import PARSED, is_document
from tagmill.spark.inputs.reading import RawInput, SplitStart, documents_in
from tagmill.spark.versions import from_arrow_schema
from tagmill.warehouse.corpus import ADD, DOCUMENTS, Corpus, CorpusState, Outcomes
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta import Snapshot
from tagmill.warehouse.identity import VERDICTS, Reading, with_verdicts
from tagmill.warehouse.ledger import RawFile
from tagmill.warehouse.matching import KEPT, OUTDATED, REPLACES

_HELD_BACK = "held back"  # The outcome of a correction in a source's table that another run may have overtaken.


@dataclass(frozen=True)
class Batch:
    rows: Staged = Staged()
    starts: list[SplitStart] = field(default_factory=list)  # To number the records that have no id.
    repeats: Staged = Staged()
    verdicts: Staged = Staged()  # These two as of `seen`.
    counts: list[tuple[Day, str, int]] = field(default_factory=list)  # By outcome.
    seen: CorpusState | None = None
    listing: Staged = Staged()  # The files that were read, and the paths of all that the sources have.
    daily: list[str] | bool = False  # These two as in `Reading`.
    unseen: list[str] | bool = False
    tables: list[str] = field(default_factory=list)  # Those of the files that are sources' tables,
    began_at: int = -1  # and the corpus's version before they were read.

    @property
    def outcomes(self) -> Outcomes:
        return {(day, outcome): count for day, outcome, count in self.counts}

    def sizes(self, *outcomes: str) -> Counter[Day]:
        """Count the records with these outcomes by day, or else those that are kept."""
        sizes = Counter[Day]()
        for day, outcome, count in self.counts:
            if outcome in (outcomes or KEPT):
                sizes[day] += count
        return sizes

    def records(self, area: StagingArea) -> DataFrame:
        """Read the documents as their files gave them, without duplicates."""
        parsed = area.read(self.rows, from_arrow_schema(PARSED))
        return documents_in(parsed, self.starts, area.read_small(self.repeats, REPEATS))

    def judged(self, area: StagingArea) -> DataFrame:
        return with_verdicts(self.records(area), area.read_small(self.verdicts, VERDICTS))

    def documents(self, area: StagingArea) -> DataFrame:
        """Read those that are kept, under their ids and days in the corpus, and with their `outcome`."""
        return self.judged(area).where(F.col("outcome").isin(*KEPT)).select(*DOCUMENTS.names, "outcome")

    def as_written(self, area: StagingArea) -> DataFrame:
        """Read the parsed documents with the columns and types that the files have."""
        rows = area.read(self.rows, None)
        return rows.where(is_document()) if "kind" in rows.columns else rows

    def inputs(self, area: StagingArea) -> tuple[list[RawFile], list[str]]:
        if not self.listing.folder or not area.has(self.listing):
            return [], []
        read, listed = area.read_json(self.listing)
        return [RawFile(*each) for each in read], listed

    def files_done(self, area: StagingArea) -> list[RawFile]:
        """List the files that need not be read again. A table is read again if a correction in it was held back."""
        held_back = {day.source for day in self.sizes(_HELD_BACK)}
        return [each for each in self.inputs(area)[0] if each.source not in held_back]

    @property
    def staged(self) -> tuple[Staged, ...]:
        return self.rows, self.repeats, self.verdicts, self.listing


def file_state(stamp: str, options: ReadOptions) -> str:
    """Describe a file so that it is read again when it changes, or when the way to read it does."""
    given = {name: value for name, value in dataclasses.asdict(options).items() if value}
    return f"{stamp} {hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:8]}"


def new_batch(
    corpus: Corpus, scratch: Scratch, raw: RawInput, batch: Batch, read: Sequence[RawFile], listed: Sequence[str]
) -> Batch:
    """Complete `batch` with what `raw` has staged in `scratch`, and identify its records."""
    scratch["inputs"] = scratch.area.write_json("inputs", [read, listed])
    rows, repeats = scratch["documents"], scratch.get("repeats", Staged())
    batch = dataclasses.replace(batch, rows=rows, starts=raw.starts, repeats=repeats, listing=scratch["inputs"])
    batch = _identified(corpus, scratch.area, batch, corpus.latest())
    scratch["verdicts"] = batch.verdicts
    return batch


def store(corpus: Corpus, area: StagingArea, staged: Batch) -> Batch:
    """Add a batch to the corpus. If that has changed since the batch was identified, it is identified again."""
    batch = staged

    def identified(now: Snapshot) -> tuple[DataFrame, Outcomes]:
        nonlocal batch
        if batch.seen != corpus.state(now):
            earlier, batch = batch, _identified(corpus, area, staged, now)
            area.discard(None if earlier is staged else earlier.verdicts)
        return batch.documents(area), batch.outcomes

    version = corpus.add(identified)
    assert batch.seen is not None
    return dataclasses.replace(batch, seen=batch.seen._replace(version=version))


def _identified(corpus: Corpus, area: StagingArea, batch: Batch, now: Snapshot) -> Batch:
    read, listed = batch.inputs(area)
    seen, how = corpus.state(now), Reading(frozenset(map(display_name, listed)), batch.daily, batch.unseen)
    verdicts, outcomes = corpus.identify(batch.records(area), how, seen)
    batch = dataclasses.replace(batch, seen=seen, verdicts=Staged())
    if verdicts is not None:
        batch = dataclasses.replace(batch, verdicts=area.write("verdicts", verdicts))
        outcomes = _count_outcomes(batch.judged(area))
    if any(outcome == REPLACES for _, outcome in outcomes) and (stale := _stale_inputs(corpus, batch, read, now)):
        # Another run may have stored what the input says now, and an older text must not take its place.
        is_stale = (F.col("outcome") == REPLACES) & F.substring_index("file", "!/", 1).isin(stale)
        outdated = F.when(F.col("file").isin(batch.tables), _HELD_BACK).otherwise(OUTDATED)
        earlier, rows = batch.verdicts, area.read(batch.verdicts, VERDICTS)
        rows = rows.withColumn("outcome", F.when(is_stale, outdated).otherwise(F.col("outcome")))
        batch = dataclasses.replace(batch, verdicts=area.write("verdicts", rows))
        outcomes = _count_outcomes(batch.judged(area))
        area.discard(earlier)
    return dataclasses.replace(batch, counts=sorted((*key, count) for key, count in outcomes.items()))


def _count_outcomes(judged: DataFrame) -> Outcomes:
    counted = judged.groupBy("source", "date", "outcome").count().collect()
    return {(Day(source, date), outcome): count for source, date, outcome, count in counted}


def _stale_inputs(corpus: Corpus, batch: Batch, read: list[RawFile], now: Snapshot) -> list[str]:
    """List the files that have changed since they were read. A table always has, so it counts if another run wrote."""

    def has_changed(file: RawFile) -> bool:
        return file.path not in batch.tables and state_of(corpus.spark, file.path) not in (None, file.stamp)

    commits = now.commits_after(batch.began_at) if batch.tables else []
    is_overtaken = commits is None or any(each.note and each.note.tagmill == ADD for each in commits)
    return [display_name(file.path) for file in read if has_changed(file)] + (batch.tables if is_overtaken else [])
