"""The unit that tables are partitioned by: one source's documents of one day."""

import datetime
from collections.abc import Iterable
from typing import NamedTuple

from pyspark.sql import DataFrame


class Day(NamedTuple):
    source: str
    date: datetime.date


def days_in(rows: DataFrame) -> list[Day]:
    return sorted(Day(*row) for row in rows.select("source", "date").distinct().collect())


def on_dates(dates: Iterable[datetime.date]) -> str:
    listed = ", ".join(f"DATE'{date.isoformat()}'" for date in sorted(set(dates)))
    return f"date IN ({listed})" if listed else "false"
