"""The normalize stage: read the raw files that are new, apply their delete notices, and stage their documents."""

import dataclasses
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import pyarrow as pa

from tagmill.corpus.counts import Counts, faults, report, total
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError
from tagmill.pipeline.arrivals import arrived
from tagmill.pipeline.batch import Batch, file_state, new_batch
from tagmill.pipeline.forget import apply_notices, notices_in, remove
from tagmill.pipeline.ingest_statistics import some_rejects, store_statistics
from tagmill.pipeline.keys import flags_as_keys
from tagmill.pipeline.preflight import check_before_running
from tagmill.pipeline.source_tables import read_increment
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.stubs import Stubs
from tagmill.spark.inputs.listing import Input
from tagmill.spark.inputs.reading import RawInput, RawSource, SourceError, errors_of, read_sources
from tagmill.warehouse.days import Day
from tagmill.warehouse.ledger import RawFile
from tagmill.warehouse.matching import FORGOTTEN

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
    forgotten: int = 0  # Documents that were left out because they have a tombstone.
    unchanged_files: int = 0
    is_backlog: bool = False  # The first reading of a path that does not name the day, and so no measure of a night.
    some_rejects: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Normalized:
    sources: dict[str, SourceCounts]
    days: list[Day]
    batch: Batch


@stage()
def normalize(run: Run) -> Normalized:
    """Read the day's new files, apply their delete notices, and stage their documents for the corpus gate."""
    check_before_running(run)
    sources = run.config.sources
    states = run.ledger.states() if run.tables.mentions.exists() and run.corpus.table.exists() else {}
    tables = [source.table for source in sources.values() if source.table]
    began_at = run.corpus.latest().version if tables else -1
    listed = {name: arrived(run, name) for name in sources}
    state = {
        (name, each.path): file_state(each.stamp, sources[name].options) for name in sources for each in listed[name]
    }
    fresh = {
        name: [each for each in listed[name] if states.get((name, each.path)) != state[name, each.path]]
        for name in sources
    }
    for name in sources:
        if not listed[name]:
            log.warning("%s: no file matches %s", name, ", ".join(sources[name].paths_on(run.date)))
        elif skipped := len(listed[name]) - len(fresh[name]):
            log.info("%s: %s files were read before and have not changed", name, f"{skipped:,}")

    known, daily = {name for name, _ in states}, [name for name, source in sources.items() if source.is_daily]
    unseen = [name for name in daily if name in known and not any((name, each.path) in states for each in fresh[name])]
    batch, raw = Batch(daily=daily, unseen=unseen, tables=tables, began_at=began_at), None
    if read := [RawFile(name, each.path, state[name, each.path]) for name in sources for each in fresh[name]]:
        with run.staging.scratch() as scratch:
            with _in_source():
                to_read, deleted = zip(
                    *(_to_read(run, name, fresh[name], states) for name in sources if fresh[name]), strict=True
                )
                raw = read_sources(run.spark, to_read, scratch.keep)
            for name in filter(fresh.get, sources):
                log.info("%s:\n%s", name, report(_tallies(raw, name)))
            apply_notices(run, [notices_in(raw), *filter(None, deleted)])
            store_statistics(run.corpus, raw, str(run.date))  # Before the gate, since a failed gate is when they help.
            batch = new_batch(run.corpus, scratch, raw, batch, read, [path for _, path in state])
            stubs = Stubs(run.corpus, raw, batch.judged(run.staging))
            if len(stored := stubs.stored()):
                remove(run, stored)
            stubs.note_last_lines()
    counts = {
        name: dataclasses.replace(
            _counts(name, raw, batch) if raw and fresh[name] else SourceCounts(),
            unchanged_files=len(listed[name]) - len(fresh[name]),
            is_backlog=bool(fresh[name]) and name not in {*known, *daily},
        )
        for name in sources
    }
    if run.name and (earlier := normalize.latest(run)):
        run.staging.discard(*earlier.batch.staged)
    return Normalized(counts, sorted(batch.sizes()), batch)


def _to_read(
    run: Run, name: str, inputs: list[Input], states: Mapping[tuple[str, str], str]
) -> tuple[RawSource, pa.Table | None]:
    """Say what to read of a source. For a table, also give the tombstones of the rows that have left it."""
    options = dataclasses.replace(run.config.sources[name].options, date=run.date)
    if not (table := run.config.sources[name].table):
        return RawSource(inputs, options), None
    last = RawFile(name, table, states.get((name, table), ""))
    with errors_of(name):
        rows, deleted = read_increment(run.spark, inputs[0], options, last.stamp)
        if last.state != file_state(last.stamp, run.config.sources[name].options):  # It is to be read in another way.
            rows = read_increment(run.spark, inputs[0], options, "").rows
    return RawSource(inputs, options, rows), deleted


@contextmanager
def _in_source() -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise TagmillError(f"In [sources.{error.source}]: {flags_as_keys(str(error), ReadOptions)}") from error


def _tallies(raw: RawInput, name: str) -> list[Counts]:
    return [file.counts for file in raw.files if file.source == name]


def _counts(name: str, raw: RawInput, batch: Batch) -> SourceCounts:
    def in_source(*outcomes: str) -> int:
        return sum(count for day, count in batch.sizes(*outcomes).items() if day.source == name)

    summed = total(_tallies(raw, name))
    if forgotten := in_source(FORGOTTEN):
        log.info("%s: %s documents were left out because they have been forgotten or deleted", name, f"{forgotten:,}")
    return SourceCounts(
        summed.records,
        summed.documents,
        summed.duplicates,
        summed.filtered,
        summed.notices,
        summed.rejects,
        staged=in_source(),
        forgotten=forgotten,
        some_rejects=some_rejects(raw, name) if summed.rejects else [],
        faults=[flags_as_keys(fault, ReadOptions) for fault in faults(_tallies(raw, name))],
    )
