"""The unit that tables are partitioned by, which is one source's documents of one day, and SQL that selects it."""

import datetime
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pyspark.sql import DataFrame


class Day(NamedTuple):
    source: str
    date: datetime.date


def count_by_day(rows: DataFrame) -> Counter[Day]:
    counted = rows.groupBy("source", "date").count().collect()
    return Counter({Day(source, date): count for source, date, count in counted})


def sql_string(text: str) -> str:
    """Spell a string in SQL, in a way that no setting for escapes or variables can change."""
    return f"'{text}'" if re.fullmatch(r"[\w .,:;/~=-]*", text) else f"CAST(X'{text.encode().hex()}' AS STRING)"


def on_dates(dates: Iterable[datetime.date], prefix: str = "") -> str:
    """Make a SQL condition for the rows of some dates. `prefix` is a table's alias and a dot."""
    listed = ", ".join(f"DATE'{date.isoformat()}'" for date in sorted(set(dates)))
    return f"{prefix}date IN ({listed})" if listed else "false"


def on_days(days: Iterable[Day], prefix: str = "") -> str:
    """Make a SQL condition for the rows of some days."""
    conditions = [
        f"({prefix}source = {sql_string(source)} AND {on_dates((day.date for day in own), prefix)})"
        for source, own in itertools.groupby(sorted(days), lambda day: day.source)
    ]
    return f"({' OR '.join(conditions)})" if conditions else "false"
