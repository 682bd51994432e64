"""What it means for an entity to be rising. The report and `tagmill top` share it."""

from typing import Any

USUAL_DAYS = 7
"""A day is compared with up to this many earlier days that have documents."""
LEAST_DOCUMENTS = 2


def rise(now: Any, all_now: Any, before: Any, all_before: Any) -> Any:
    """How far an entity's share of the day's documents lies above its usual share, in standard errors.

    Shares make a large day no rise, and the standard error keeps a step from one document to three off the top. The
    arguments count documents, and may be numbers or numpy arrays.
    """
    pooled = (now + before) / (all_now + all_before)
    return (now / all_now - before / all_before) / (pooled * (1 / all_now + 1 / all_before)) ** 0.5
