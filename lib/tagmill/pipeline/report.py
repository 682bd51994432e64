"""Write a run's report.html, from its notes and the tables."""

import datetime
import functools
import itertools
import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import functions as F

from tagmill.model.tagger import Entity
from tagmill.pipeline.forget import remove_samples
from tagmill.pipeline.publish import Published, publish
from tagmill.pipeline.stage import Stage, stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.teach import teach
from tagmill.report.facts import Facts, Rankings, Sample, Triggers
from tagmill.report.rankings import rank
from tagmill.report.rising import USUAL_DAYS
from tagmill.spark import files
from tagmill.warehouse.days import Day, on_dates, on_days

log = logging.getLogger(__name__)

_SAMPLES, _DRAWN = 4, 20
"""For each source: documents shown, and drawn to find that many with entities."""


@dataclass(frozen=True)
class Reported:
    path: str


@stage(publish)
def report(run: Run, _: Published) -> Reported:
    """Write the run's report.html."""
    from tagmill.report.page import render  # matplotlib is slow to import

    files.write_bytes(run.spark, run.report, render(gather(run)).encode(errors="replace"))
    remove_samples(run, [run])  # One may have been forgotten while the page was drawn.
    log.info("Wrote %s", run.report)
    return Reported(run.report)


def gather(run: Run) -> Facts:
    promoted, tagged = run.note("promote"), run.note("tag")["sources"]
    # One record with a date in the future must not move the report there.
    stored = run.corpus.days()
    days = run.days() or stored  # A rerun with no new file has no days of its own.
    days = [day for day in days if day.date <= run.date] or days
    latest = list({day.source: day for day in sorted(days)}.values())
    last = max((day.date for day in days), default=run.date)
    dates = sorted({day.date for day in stored if day.date <= last})[-2 * USUAL_DAYS :]
    return Facts(
        date=run.date,
        model=promoted["model"],
        verdict=promoted["verdict"],
        info=run.read_model(promoted["path"]).info,
        scores=run.note("evaluate")["scores"].get(promoted["path"], {}).get("all"),
        records={
            name: counts | {"mentions": tagged.get(name, {}).get("mentions", 0)}
            for name, counts in run.note("normalize")["sources"].items()
        },
        gates={gate: run.note(f"gate_{gate}")["outcomes"] for gate in ("corpus", "mentions")},
        triggers=_triggers(run, latest),
        rankings=_rankings(run, [day for day in stored if day.date in dates]),
        samples=_samples(run, latest) if latest else [],
        seconds=_seconds(run),
    )


def _seconds(run: Run) -> dict[str, float]:
    """Format 1's notes have no times."""

    def leading_to(last: Stage) -> list[Stage]:
        return [*(earlier for need in last.needs for earlier in leading_to(need)), last]

    names = dict.fromkeys(each.name for each in (*leading_to(teach), *leading_to(publish)))
    notes = {name: run.note(name) for name in names if run.has_note(name)}
    return {name: note["seconds"] for name, note in notes.items() if "seconds" in note}


def _sizes(run: Run, days: Sequence[Day]) -> Counter[datetime.date]:
    return Counter(dict(map(tuple, run.corpus.read(days).groupBy("date").count().collect())))


def _rankings(run: Run, days: Sequence[Day]) -> Rankings:
    if not (sizes := _sizes(run, days)):
        return Rankings()
    tables = run.tables
    counts, mentions = (table.read().where(on_dates(sizes)) for table in (tables.entity_days, tables.mentions))
    return rank(counts, tables.entities.read(), mentions, sizes)


def _triggers(run: Run, latest: Sequence[Day]) -> dict[str, Triggers]:
    """Over the days that adaptation looked at, or else each source's latest."""
    note = run.note("adapt")
    listed = [*note["source"], *note["target"]] if note["adapted"] else []
    days = [Day(source, datetime.date.fromisoformat(date)) for source, date in listed] or latest
    tokens: dict[str, dict[datetime.date, int]] = defaultdict(dict)
    counts: dict[str, dict[tuple[str, str], int]] = {day.source: defaultdict(int) for day in days}
    for row in run.triggers.read(days).collect() if days else ():
        tokens[row.source][row.date] = row.tokens
        counts[row.source][row.type, row.word] += row["count"]
    return {source: Triggers(sum(tokens[source].values()), counts[source]) for source in counts if source in tokens}


def _samples(run: Run, days: Sequence[Day]) -> list[Sample]:
    drawn = [
        run.corpus.read([day]).select("source", "date", "id", "text").orderBy(F.xxhash64("id")).limit(_DRAWN)
        for day in days
    ]
    documents = functools.reduce(lambda left, right: left.union(right), drawn).collect()
    mentions = run.tables.mentions.read().where(on_days(days))
    mentions = mentions.where(F.col("doc_id").isin([row.id for row in documents]))
    entities = defaultdict(list)
    for row in sorted(mentions.collect(), key=lambda row: row.start_char):
        entities[row.source, row.doc_id].append(
            Entity(row.text, row.type, row.start_char, row.end_char, row.confidence)
        )
    samples = [Sample(row.source, row.date, row.id, row.text, entities[row.source, row.id]) for row in documents]
    samples.sort(key=lambda sample: (sample.source, not sample.entities))
    by_source = itertools.groupby(samples, lambda sample: sample.source)
    return [sample for _, group in by_source for sample in itertools.islice(group, _SAMPLES)]
