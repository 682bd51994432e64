"""The normalize stage: read the raw files that are new, apply their delete notices, and stage their documents."""

import dataclasses
import functools
import json
import logging
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from pyspark.sql import DataFrame

from tagmill.corpus.counts import faults, report, total
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError
from tagmill.pipeline import staging
from tagmill.pipeline.accounts import some_rejects, store_accounts
from tagmill.pipeline.arrivals import arrived
from tagmill.pipeline.batch import Batch, file_state, left_out, stage_records
from tagmill.pipeline.forget import apply_notices, notices_in
from tagmill.pipeline.keys import flags_as_keys
from tagmill.pipeline.preflight import check_before_running
from tagmill.pipeline.stage import stage
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.inputs.listing import Input
from tagmill.spark.inputs.reading import RawInput, Scratch, read_raw
from tagmill.warehouse.days import Day
from tagmill.warehouse.ledger import RawFile
from tagmill.warehouse.matching import NEW

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SourceCounts:
    records: int = 0
    documents: int = 0
    duplicates: int = 0
    filtered: int = 0
    notices: int = 0
    rejects: int = 0
    staged: int = 0
    forgotten: int = 0  # Documents that were left out because they are on the forgotten list.
    unchanged_files: int = 0
    is_backlog: bool = False  # The first reading of a path that does not name the day, and so no measure of a night.
    some_rejects: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Normalized:
    sources: dict[str, SourceCounts]
    days: list[Day]
    batch: Batch | None = None  # Not in format 1.

    def staged(self, run: Run) -> Batch:
        if self.batch:
            return self.batch
        rows = staging.released(run, "documents") if self.days else Staged()
        return Batch(rows, [(day, NEW, 0) for day in self.days], daily=list(self.sources), unseen=list(self.sources))


@stage()
def normalize(run: Run) -> Normalized:
    """Read the day's new files, apply their delete notices, and stage their documents for the corpus gate."""
    check_before_running(run)
    sources, states = run.config.sources, run.ledger.states()
    listed = {name: arrived(run, name) for name in sources}
    for name in sources:
        if not listed[name]:
            log.warning("%s: no file matches %s", name, ", ".join(sources[name].paths_on(run.date)))
    state = {
        (name, each.path): file_state(each.stamp, sources[name].options) for name in sources for each in listed[name]
    }
    fresh = {
        name: [each for each in listed[name] if states.get((name, each.path)) != state[name, each.path]]
        for name in sources
    }
    known = {name for name, _ in states}
    daily = [name for name, source in sources.items() if source.is_daily]
    batch = Batch(
        daily=daily,
        unseen=[
            name for name in daily if name in known and not any((name, each.path) in states for each in fresh[name])
        ],
    )
    with ExitStack() as stack:
        read: dict[str, RawInput] = {}
        if any(fresh.values()):
            scratch = stack.enter_context(staging.Writing(run, "documents"))
            for name in filter(fresh.get, sources):
                read[name] = stack.enter_context(_read(run, name, fresh[name], scratch.path))
        for name in sources:
            if name in read:
                log.info("%s:\n%s", name, report(read[name].tallies))
            if skipped := len(listed[name]) - len(fresh[name]):
                log.info("%s: %s files were read before and have not changed", name, f"{skipped:,}")
        apply_notices(run, [notices_in(raw, name) for name, raw in read.items()])
        if read:
            # Before the gate, since a failed gate is when they are wanted.
            store_accounts(run.corpus, list(read.values()), str(run.date))
            read_files = [RawFile(name, each.path, state[name, each.path]) for name in read for each in fresh[name]]
            batch = dataclasses.replace(batch, listing=_stage_listing(run, read_files, [path for _, path in state]))
            records = functools.reduce(DataFrame.unionByName, (raw.documents for raw in read.values()))
            keep = _as_parsed(scratch, [raw.parts for raw in read.values()])
            batch = stage_records(run, batch, records, run.corpus.snapshot(), keep)
        counts = {
            name: _counts(
                name, read.get(name), batch, len(listed[name]) - len(fresh[name]), name not in {*known, *daily}
            )
            for name in sources
        }
    if run.name and (earlier := normalize.latest(run)):
        earlier.staged(run).discard(run)
    return Normalized(counts, sorted(batch.sizes()), batch)


def _read(run: Run, name: str, inputs: Sequence[Input], scratch: str) -> RawInput:
    options = dataclasses.replace(run.config.sources[name].options, date=run.date)
    try:
        return read_raw(run.spark, inputs, options, Scratch(scratch, run.triggers.counter))
    except TagmillError as error:
        raise TagmillError(f"In [sources.{name}]: {flags_as_keys(str(error), ReadOptions)}") from error


def _as_parsed(scratch: staging.Writing, parts: list[dict[str, list[str]] | None]) -> Callable[[], Staged] | None:
    if not all(parts):
        return None
    documents, words = ([name for each in parts if each for name in each[kind]] for kind in ("documents", "words"))
    return lambda: scratch.keep(documents, words)


def _stage_listing(run: Run, read: list[RawFile], listed: list[str]) -> Staged:
    folder = f"inputs-{uuid.uuid4().hex[:16]}"
    files.write_bytes(run.spark, run.staged(f"{folder}/inputs.json"), json.dumps([read, listed]).encode())
    return Staged(folder, ["inputs.json"])


def _counts(name: str, raw: RawInput | None, batch: Batch, unchanged: int, is_backlog: bool) -> SourceCounts:
    if raw is None:
        return SourceCounts(unchanged_files=unchanged)
    summed = total(raw.tallies)
    if forgotten := left_out(batch, name):
        log.info("%s: %s documents were left out because they have been forgotten or deleted", name, f"{forgotten:,}")
    return SourceCounts(
        summed.records,
        summed.documents,
        summed.duplicates,
        summed.filtered,
        summed.notices,
        summed.rejects,
        staged=sum(count for day, count in batch.sizes().items() if day.source == name),
        forgotten=forgotten,
        unchanged_files=unchanged,
        is_backlog=is_backlog,
        some_rejects=some_rejects(raw),
        faults=[flags_as_keys(fault, ReadOptions) for fault in faults(raw.tallies)],
    )
