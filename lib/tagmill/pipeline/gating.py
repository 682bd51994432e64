"""What the two gates share: figures as rows that Great Expectations can check, and the verdict."""

import logging
import math
import statistics
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from great_expectations import expectations as gxe
from pyspark.sql import DataFrame

from tagmill.errors import TagmillError
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.versions import from_arrow
from tagmill.warehouse.expectations import Suite, validate
from tagmill.warehouse.outcome import Outcome

log = logging.getLogger(__name__)


def between(column: str, bounds: tuple[float, float], rule: str, key: str) -> gxe.ExpectColumnValuesToBeBetween:
    """Expect a figure within bounds. A null passes: it stands for one with nothing to be compared with."""
    lowest, highest = bounds
    return gxe.ExpectColumnValuesToBeBetween(
        column=column,
        min_value=lowest,
        max_value=None if math.isinf(highest) else highest,
        meta={"rule": f"{rule}: from {lowest:g} to {highest:g} (gates.{key})"},
    )


def figures(run: Run, rows: list[dict[str, Any]], columns: Sequence[str]) -> DataFrame:
    schema = pa.schema([("source", pa.string()), *((name, pa.float64()) for name in columns)])
    return from_arrow(run.spark, pa.Table.from_pylist(rows, schema)).coalesce(1)


def median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def enforce(run: Run, gate: str, suites: Sequence[Suite], details: Sequence[str] = ()) -> list[Outcome]:
    outcomes, pages = validate(suites)
    for name, page in pages.items():
        files.write_bytes(run.spark, f"{run.folder}/data_docs/{name}.html", page.encode())
    if failed := [outcome for outcome in outcomes if not outcome.success]:
        lines = [f"The {gate} gate failed, so nothing was published."]
        lines += [line for outcome in failed for line in _explain(outcome)]
        lines += details
        lines += [f"Fix the data or the threshold, and run again. Data Docs: {run.folder}/data_docs"]
        raise TagmillError("\n".join(lines))
    log.info("The %s gate passed its %d expectations", gate, len(outcomes))
    return outcomes


def _explain(outcome: Outcome) -> list[str]:
    count = f", {outcome.unexpected:,} unexpected" if outcome.unexpected else ""
    heading = f"  {outcome.rule} [{outcome.expectation} on {outcome.suite}{count}]"
    return [heading, *(f"    {str(example)[:300]}" for example in outcome.examples)]
