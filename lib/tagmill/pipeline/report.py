"""Write a run's report.html, from its stages' results and the tables."""

import datetime
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tagmill.link.watch.table import parse_watch_list
from tagmill.pipeline.forget import remove_samples
from tagmill.pipeline.publish import Published, publish
from tagmill.pipeline.stage import Stage, stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.teach import teach
from tagmill.report.facts import Facts, Rankings, Triggers
from tagmill.report.languages import count_languages
from tagmill.report.quoting import Quoted, quote
from tagmill.report.rankings import count_documents, rank
from tagmill.report.rising import usual_days
from tagmill.spark import files
from tagmill.warehouse.days import Day

log = logging.getLogger(__name__)

_SHOWN_DAYS = 14


@dataclass(frozen=True)
class Reported:
    path: str


@stage(publish)
def report(run: Run, _: Published) -> Reported:
    """Write the run's report.html."""
    from tagmill.report.page import render  # matplotlib is slow to import

    facts = gather(run)
    if foreign := facts.foreign_languages:
        log.warning(
            "Warning: the model does not know the language of %s documents (%s). Set `languages` to leave them out.",
            f"{sum(facts.languages[code] for code in foreign):,}",
            ", ".join(foreign),
        )
    files.write_bytes(run.spark, run.report, render(facts).encode(errors="replace"))
    remove_samples(run, [run])  # One may have been forgotten while the page was drawn.
    log.info("Wrote %s", run.report)
    return Reported(run.report)


def gather(run: Run) -> Facts:
    promoted, tagged = run.result("promote"), run.result("tag")["sources"]
    # One record with a date in the future must not move the report there.
    stored = run.corpus.days()
    days = run.days() or stored  # A rerun with no new file has no days of its own.
    days = [day for day in days if day.date <= run.date] or days
    latest = list({day.source: day for day in sorted(days)}.values())
    last = max((day.date for day in days), default=run.date)
    rankings, quoted = _coverage(run, stored, last)
    return Facts(
        date=run.date,
        model=promoted["model"],
        verdict=promoted["verdict"],
        info=run.read_model(promoted["path"]).info,
        scores=run.result("evaluate")["scores"].get(promoted["path"], {}).get("all"),
        records={
            name: counts | {"mentions": tagged.get(name, {}).get("mentions", 0)}
            for name, counts in run.result("normalize")["sources"].items()
        },
        languages=count_languages(run.corpus.read(days)) if days else {},
        gates={gate: run.result(f"gate_{gate}")["outcomes"] for gate in ("corpus", "mentions")},
        triggers=_triggers(run, latest),
        rankings=rankings,
        examples=quoted.examples,
        samples=quoted.samples,
        seconds=_seconds(run),
    )


def _seconds(run: Run) -> dict[str, float]:
    """Collect the stages' times, which an earlier release may not have stored."""

    def leading_to(last: Stage) -> list[Stage]:
        return [*(earlier for need in last.needs for earlier in leading_to(need)), last]

    names = dict.fromkeys(each.name for each in (*leading_to(teach), *leading_to(publish)))
    results = {name: run.result(name) for name in names if run.has_result(name)}
    return {name: result["seconds"] for name, result in results.items() if "seconds" in result}


def _coverage(run: Run, stored: Sequence[Day], last: datetime.date) -> tuple[Rankings, Quoted]:
    """Rank the entities of the latest days that have documents, and choose the documents to quote."""
    dates = sorted({day.date for day in stored if day.date <= last})[-_SHOWN_DAYS:]
    days = [day for day in stored if day.date in dates]
    for source in {day.source for day in days}:
        earlier = usual_days((day.date for day in stored if day.source == source), dates[0])
        days += [Day(source, date) for date in earlier]
    corpus = run.corpus.read(days)
    if not (sizes := count_documents(corpus)):
        return Rankings(), Quoted({}, [])
    tables, path = run.tables, run.config.watch.list
    listed = parse_watch_list(files.read_bytes(run.spark, path), path).entities if path else None
    mentions = tables.mentions.read()
    rankings = rank(tables.entity_days.read(), tables.entities.read(), mentions, sizes, dates, listed)
    return rankings, quote(corpus, mentions, sizes, dates[0], rankings.watched)


def _triggers(run: Run, latest: Sequence[Day]) -> dict[str, Triggers]:
    """Sum the trigger words over the days that adaptation looked at, or else each source's latest."""
    result = run.result("adapt")
    listed = [*result["source"], *result["target"]] if result["adapted"] else []
    days = [Day(source, datetime.date.fromisoformat(date)) for source, date in listed] or latest
    tokens: dict[str, dict[datetime.date, int]] = defaultdict(dict)
    counts: dict[str, dict[tuple[str, str], int]] = {day.source: defaultdict(int) for day in days}
    for row in run.triggers.read(days).collect() if days else ():
        tokens[row.source][row.date] = row.tokens
        counts[row.source][row.type, row.word] += row["count"]
    return {source: Triggers(sum(tokens[source].values()), counts[source]) for source in counts if source in tokens}
