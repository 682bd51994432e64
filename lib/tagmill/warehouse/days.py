"""The unit that tables are partitioned by: one source's documents of one day."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pyspark.sql import DataFrame


class Day(NamedTuple):
    source: str
    date: datetime.date


def days_in(rows: DataFrame) -> list[Day]:
    return sorted(Day(*row) for row in rows.select("source", "date").distinct().collect())


def on_days(days: Iterable[Day]) -> str:
    """A SQL condition on `source` and `date`. Delta's replaceWhere takes nothing but a string."""
    dates = defaultdict(list)
    for day in days:
        dates[day.source].append(day.date)
    return " OR ".join(f"(source = {_literal(source)} AND {on_dates(dates[source])})" for source in dates) or "false"


def on_dates(dates: Iterable[datetime.date]) -> str:
    listed = ", ".join(f"DATE'{date.isoformat()}'" for date in sorted(set(dates)))
    return f"date IN ({listed})" if listed else "false"


def _literal(text: str) -> str:
    return "'" + re.sub(r"['\\$]", lambda found: f"\\u{ord(found[0]):04x}", text) + "'"
