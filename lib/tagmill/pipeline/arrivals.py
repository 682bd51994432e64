"""Which files have arrived for a day, and which days have gone by without a run."""

import datetime

from tagmill.errors import TagmillError
from tagmill.pipeline.source_tables import as_input
from tagmill.pipeline.state import Run
from tagmill.spark.inputs.listing import Input, list_inputs


def arrived(run: Run, name: str) -> list[Input]:
    """List a source's files, or its table. A path with a placeholder may match nothing, and any other must exist."""
    found: dict[str, Input] = {}
    if table := run.config.sources[name].table:
        return [as_input(run.spark, table, f"In [sources.{name}]")]
    for path, may_be_missing in run.config.sources[name].paths_on(run.date).items():
        try:
            found |= {each.path: each for each in list_inputs(run.spark, [path])}
        except TagmillError as error:
            if not may_be_missing:
                raise TagmillError(f"In [sources.{name}]: {error}") from None
    return list(found.values())


def empty_sources(run: Run) -> list[str]:
    """Write a sentence for each source whose paths name the day and match no file."""
    return [
        f"{name} has no file for {run.date}: nothing matches {', '.join(source.paths_on(run.date))}."
        for name, source in run.config.sources.items()
        if source.is_daily and not arrived(run, name)
    ]


def missed_days(run: Run) -> list[str]:
    """Say if days lie between this one and the last that was run, for sources whose paths name the day."""
    earlier = [each.date for each in run.all_runs() if not each.through and each.date < run.date]
    if not earlier or not any(source.is_daily for source in run.config.sources.values()):
        return []
    first, last = earlier[-1] + datetime.timedelta(1), run.date - datetime.timedelta(1)
    if first > last:
        return []
    return [f"There was no run for {first if first == last else f'the days from {first} through {last}'}."]
