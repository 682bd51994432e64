"""The gate that guards the entity tables, and the registry."""

from dataclasses import dataclass

from tagmill.errors import TagmillError
from tagmill.pipeline.promote import reject
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.tag import Tagged, tag
from tagmill.warehouse.outcome import Outcome


@dataclass(frozen=True)
class Passed:
    outcomes: list[Outcome]
    tagged: Tagged  # Exactly what passed.


@stage(tag)
def gate_mentions(run: Run, tagged: Tagged) -> Passed:
    """Check the staged mentions."""
    from tagmill.pipeline.gating import enforce
    from tagmill.pipeline.suites import mentions_suite, rates_suite

    suites = [mentions_suite(tagged.read_mentions(run), tagged.types), rates_suite(run, tagged.sources)]
    run.drop_results("gate_mentions")
    try:
        return Passed(enforce(run, "mentions", suites), tagged)
    except TagmillError:
        reject(run, tagged.model)
        raise
