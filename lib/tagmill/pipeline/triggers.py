"""The triggers stage."""

from dataclasses import dataclass

from pyspark.sql import DataFrame

from tagmill.pipeline.gate_corpus import Stored, gate_corpus
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.warehouse.days import Day
from tagmill.warehouse.triggers import Copy


@dataclass(frozen=True)
class Counted:
    days: list[Day]


@stage(gate_corpus)
def triggers(run: Run, stored: Stored) -> Counted:
    """Count trigger words in the days of the corpus that have changed."""
    batch = stored.staged(run)
    days = sorted(batch.sizes())

    def staged() -> DataFrame | None:
        return batch.rows.for_workers(run) if batch.rows.is_there(run) else None

    run.triggers.recount(days, Copy(batch.seen.version, batch.sizes(), staged) if batch.seen else None)
    return Counted(days)
