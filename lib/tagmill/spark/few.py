"""Bring a small result to the driver, so that joins with it shuffle nothing and do not compute it again."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.versions import from_arrow, to_arrow

_MOST_COLLECTED = 500_000


def broadcast_if_few(rows: DataFrame) -> DataFrame | None:
    """The same rows, or None if there are none."""
    found = to_arrow(rows.limit(_MOST_COLLECTED))
    if not len(found):
        return None
    return F.broadcast(from_arrow(rows.sparkSession, found)) if len(found) < _MOST_COLLECTED else rows
