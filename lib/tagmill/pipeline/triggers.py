"""The triggers stage."""

from dataclasses import dataclass

from tagmill.pipeline.gate_corpus import Stored, gate_corpus
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.warehouse.days import Day


@dataclass(frozen=True)
class Counted:
    days: list[Day]


@stage(gate_corpus)
def triggers(run: Run, stored: Stored) -> Counted:
    """Count trigger words in the days of the corpus that have changed."""
    run.triggers.recount()
    return Counted(sorted(stored.batch.sizes()))
