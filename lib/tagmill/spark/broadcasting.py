"""Bring a small result to the driver, so that joins with it shuffle nothing and do not compute it again."""

from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.versions import from_arrow, to_arrow

_MOST_COLLECTED = 500_000


class Found(NamedTuple):
    rows: DataFrame
    is_small: bool  # and so broadcast


def broadcast_if_small(rows: DataFrame) -> Found | None:
    """Run the query, and give its rows to be broadcast if they are few. None stands for no rows."""
    found = to_arrow(rows.limit(_MOST_COLLECTED))
    if not len(found):
        return None
    if len(found) == _MOST_COLLECTED:
        return Found(rows, False)
    return Found(F.broadcast(from_arrow(rows.sparkSession, found)), True)
