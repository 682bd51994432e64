"""The documents that one run has read, from their staging until they are in the corpus."""

import dataclasses
import hashlib
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.files import display_name
from tagmill.corpus.options import ReadOptions
from tagmill.pipeline import staging
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.inputs.listing import state_of
from tagmill.spark.inputs.parsing import PARSED
from tagmill.warehouse.corpus import DOCUMENTS, Outcomes, Seen
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta_log import Snapshot
from tagmill.warehouse.identity import Reading
from tagmill.warehouse.ledger import RawFile
from tagmill.warehouse.matching import FORGOTTEN, KEPT, NEW, OUTDATED, REPLACES

_STAGED = ", ".join([*(f"{each.name} {each.dataType.simpleString()}" for each in DOCUMENTS), "outcome string"])


@dataclass(frozen=True)
class Batch:
    rows: Staged = Staged()  # Those that are kept, each with its outcome as of `seen`.
    counts: list[tuple[Day, str, int]] = field(default_factory=list)  # By outcome.
    seen: Seen | None = None
    listing: Staged = Staged()  # The sources' files, in inputs.json.
    daily: list[str] = field(default_factory=list)  # These two as in `Reading`.
    unseen: list[str] = field(default_factory=list)

    @property
    def outcomes(self) -> Outcomes:
        return {(day, outcome): count for day, outcome, count in self.counts}

    def sizes(self, *outcomes: str) -> Counter[Day]:
        sizes = Counter[Day]()
        for day, outcome, count in self.counts:
            if outcome in (outcomes or KEPT):
                sizes[day] += count
        return sizes

    def documents(self, run: Run) -> DataFrame:
        """Those that were staged as they were parsed have no outcome, and are new."""
        return self.rows.read(run, _STAGED).where(is_kept()).withColumn("outcome", F.coalesce("outcome", F.lit(NEW)))

    def as_written(self, run: Run) -> DataFrame:
        """With the columns and types that the files have, less our own."""
        rows = self.rows.read(run, None)
        rows = rows.where(is_kept()) if "outcome" in rows.columns else rows
        return rows.drop("outcome", *(set(PARSED.names) - set(DOCUMENTS.names)))

    def for_workers(self, run: Run) -> DataFrame:
        """For `parcels.narrowed`."""
        return self.rows.for_workers(run) or self.documents(run)

    def inputs(self, run: Run) -> tuple[list[RawFile], list[str]]:
        """The files that were read, and the paths of all that the sources have."""
        if not self.listing.folder or not self.listing.is_there(run):
            return [], []
        read, listed = json.loads(files.read_bytes(run.spark, run.staged(f"{self.listing.folder}/inputs.json")))
        return [RawFile(*each) for each in read], listed

    def discard(self, run: Run) -> None:
        self.rows.discard(run)
        self.listing.discard(run)


def is_kept() -> Column:
    return F.coalesce("outcome", F.lit(NEW)).isin(*KEPT)


def file_state(stamp: str, options: ReadOptions) -> str:
    """A file is read again when it changes, or when the way to read it does."""
    given = {name: value for name, value in dataclasses.asdict(options).items() if value}
    return f"{stamp} {hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:8]}"


def stage_records(
    run: Run, batch: Batch, records: DataFrame, now: Snapshot, as_they_are: Callable[[], Staged] | None = None
) -> Batch:
    """Stage records under the ids and days that they have in this version of the corpus.

    `as_they_are` gives files that hold them already, which serve if they cannot meet a stored or forgotten document.
    """
    read, listed = batch.inputs(run)
    seen, how = run.corpus.seen(now), Reading(frozenset(map(display_name, listed)), batch.daily, batch.unseen)
    identified, outcomes = run.corpus.identify(records, how, now, seen)
    if outcomes is not None and as_they_are:
        rows = as_they_are()
    else:
        rows, outcomes = staging.put_documents(run, identified)
    if any(outcome == REPLACES for _, outcome in outcomes) and (changed := _changed_since(run, read)):
        # Another run may have stored what the file says now, and an older text must not take its place.
        is_stale = (F.col("outcome") == REPLACES) & F.substring_index("file", "!/", 1).isin(changed)
        judged = rows.read(run, _STAGED).withColumn("outcome", F.when(is_stale, OUTDATED).otherwise(F.col("outcome")))
        earlier, unstaged = rows, Counter({key: count for key, count in outcomes.items() if key[1] not in KEPT})
        rows, outcomes = staging.put_documents(run, judged)
        outcomes = Counter(outcomes) + unstaged
        earlier.discard(run)
    counts = sorted((day, outcome, count) for (day, outcome), count in outcomes.items())
    return dataclasses.replace(batch, rows=rows, counts=counts, seen=seen)


def store(run: Run, staged: Batch) -> Batch:
    """Add a batch to the corpus. If that has changed since the batch was staged, the batch is staged anew."""
    batch = staged

    def identified(now: Snapshot) -> tuple[DataFrame, Outcomes]:
        nonlocal batch
        if batch.seen != run.corpus.seen(now):
            if batch is not staged:
                batch.rows.discard(run)
            batch = staged
            batch = stage_records(run, staged, staged.documents(run).drop("outcome"), now)
        return batch.documents(run), batch.outcomes

    version = run.corpus.add(identified)
    assert batch.seen is not None
    return dataclasses.replace(batch, seen=batch.seen._replace(version=version))


def left_out(batch: Batch, source: str) -> int:
    return sum(count for day, count in batch.sizes(FORGOTTEN).items() if day.source == source)


def _changed_since(run: Run, read: list[RawFile]) -> list[str]:
    def has_changed(file: RawFile) -> bool:
        stamp = state_of(run.spark, file.path)
        return stamp is not None and stamp != file.state.rpartition(" ")[0]

    return [display_name(file.path) for file in read if has_changed(file)]
