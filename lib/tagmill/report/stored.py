"""The questions that `tagmill top` asks of the stored tables."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from tagmill.errors import unknown
from tagmill.report.database import Database, Rows, literal
from tagmill.report.rising import RISING_STORIES, USUAL_DAYS, Comparison, Trends, trends, usual_days
from tagmill.report.selection import Choice, Group, Selection, require, stored_days

_ABOUT = ("entity_id", "name", "type")
Sizes = dict[Group, dict[datetime.date, int]]


class StoredTables:
    """Answers about the chosen documents. In each row, `value` is that of the key that the answer is split by."""

    def __init__(self, database: Database, choice: Choice, last_run: datetime.date) -> None:
        self._database, self._choice, self._last = database, choice, choice.through or last_run
        for name in ("entity_days", "entities"):
            require(database, name)
        # DuckDB does not know how large these tables are. Each join here has its smaller side on the right.
        database.connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")

    def most_mentioned(self, count: int, type: str | None = None) -> Rows:
        """Rank the entities within each value. Stories are left out where every day would have to be grouped again."""
        chosen = self._all_days()
        stories = "" if chosen.reads_corpus else ", sum(stories) AS stories"
        return self._database.rows(
            f"""SELECT value, entity_id, name, type, counts.* EXCLUDE (value, entity_id) FROM (
                SELECT value, entity_id, sum(mentions) AS mentions, sum(documents) AS documents {stories}
                FROM {chosen.counts(_of_type(type), with_stories=False)} GROUP BY value, entity_id
                QUALIFY row_number() OVER (PARTITION BY value ORDER BY sum(mentions) DESC, entity_id) <= {count}
            ) counts LEFT JOIN entities USING (entity_id) ORDER BY value, mentions DESC, entity_id"""
        )

    def rising(self, count: int, type: str | None = None) -> tuple[list[datetime.date], Rows]:
        """Return the days that are compared with earlier ones, by default only the last, and what rose in them."""
        recent, chosen, sizes = self._latest_days(1)
        periods = [
            {"source": source, "value": value, "first": usual[0]}
            | {"size_now": sum(size.get(date, 0) for date in recent), "size_before": sum(map(size.__getitem__, usual))}
            for (source, value), size in sizes.items()
            if (usual := usual_days(size, recent[0])) and not size.keys().isdisjoint(recent)
        ]
        if not periods:
            return [], []
        self._database.connection.register("periods", pa.Table.from_pylist(periods))
        is_now = f"date >= {literal(recent[0])}"
        found = self._database.arrow(
            f"""SELECT c.value, entity_id, c.source, size_now, size_before,
                sum(documents) FILTER ({is_now})::BIGINT AS documents, sum(stories) FILTER ({is_now})::BIGINT AS now,
                coalesce(sum(stories) FILTER (NOT {is_now}), 0)::BIGINT AS before
            FROM {chosen.counts(_of_type(type))} c JOIN periods p
                ON c.source = p.source AND c.value IS NOT DISTINCT FROM p.value::VARCHAR AND date >= first
            GROUP BY ALL HAVING now >= {RISING_STORIES}"""
        )
        compared = Comparison(*(found[name].to_numpy() for name in Comparison._fields))
        found = found.append_column("rise", [compared.rise]).append_column("spike", [compared.is_spike])
        self._database.connection.register("risen", found.filter(compared.is_rising))
        return recent, self._database.rows(
            f"""SELECT value, entity_id, name, type, source, documents, now AS stories, now / size_now AS share,
                before / size_before AS usual_share, rise, spike
            FROM (
                FROM risen
                QUALIFY row_number() OVER (PARTITION BY value ORDER BY rise DESC, entity_id, source) <= {count}
            ) LEFT JOIN entities USING (entity_id) ORDER BY value, rise DESC, entity_id, source"""
        )

    def watched(self, listed: pa.Table, type: str | None = None) -> Rows:
        """Compare the latest days of each listed entity, which has an `id`, a `name` and a `type`, in each source.

        A row has the figures of the last day, and those of all its `days`. The spikes come first. An answer that is
        split by a key leaves out the values under which an entity has no story.
        """
        shown, chosen, sizes = self._latest_days(USUAL_DAYS)
        # A misspelt source must not keep an alert silent.
        if not shown and (source := self._choice.source) and source not in (known := stored_days(self._database, None)):
            raise unknown("source", source, known)
        self._database.connection.register("listed", listed.append_column("place", [np.arange(len(listed))]))
        entities = self._database.rows(
            f"""FROM (SELECT id AS entity_id, listed.name, coalesce(listed.type, entities.type) AS type, place
            FROM listed LEFT JOIN entities ON id = entity_id) WHERE {_is_type(type)} ORDER BY place"""
        )
        counts: dict[Group, dict[str, dict[datetime.date, int]]] = defaultdict(lambda: defaultdict(dict))
        for row in self._database.rows(f"FROM {chosen.counts('entity_id IN (SELECT id FROM listed)')}"):
            counts[row["source"], row["value"]][row["entity_id"]][row["date"]] = row["stories"]
        rows = []
        for source, value in sorted(sizes, key=lambda group: (group[1] is None, group[1], group[0])):
            size, counted = sizes[source, value], counts[source, value]
            dates = [*usual_days(size, shown[0]), *shown]
            stories = [[counted.get(each["entity_id"], {}).get(date, 0) for date in dates] for each in entities]
            found = trends(np.array(stories, int).reshape(-1, len(dates)), [size.get(date, 0) for date in dates])
            for entity, days in zip(entities, _by_day(found, shown), strict=True):
                if not self._choice.by or any(day["stories"] for day in days):
                    about = {name: entity[name] for name in _ABOUT}
                    rows.append({"value": value, **about, "source": source, **days[-1], "days": days})
        return sorted(rows, key=lambda row: not row["spike"])

    def find(self, name_or_id: str, type: str | None = None) -> Rows:
        """List the entities with this id, name or spelling, the most mentioned under it first."""
        from tagmill.text.names import normal_names  # numba is slow to import

        if found := self._database.rows(f"FROM entities WHERE entity_id = {literal(name_or_id)}"):
            return found
        return self._database.rows(
            f"""SELECT entities.* FROM entities LEFT JOIN (
                SELECT entity_id, count(*) AS uses FROM {self._all_days().mentions()}
                WHERE name = {literal(normal_names(pa.array([name_or_id]))[0].as_py())} GROUP BY entity_id
            ) USING (entity_id)
            WHERE (uses > 0 OR lower(name) = lower({literal(name_or_id.strip())})) AND {_is_type(type)}
            ORDER BY uses DESC NULLS LAST, entity_id"""
        )

    def describe(self, entity_id: str, count: int) -> dict[str, Rows]:
        """Give an entity's `days`, its commonest `spellings`, and the entities that it is most `mentioned_with`."""
        chosen, is_it = self._all_days(), f"entity_id = {literal(entity_id)}"
        queries = {
            "days": f"""SELECT value, date, sum(mentions) AS mentions, sum(documents) AS documents,
                sum(stories) AS stories FROM {chosen.counts(is_it)} GROUP BY ALL ORDER BY value, date""",
            "spellings": f"""SELECT text AS spelling, count(*) AS mentions FROM its
                GROUP BY text ORDER BY mentions DESC, text LIMIT {count}""",
            "mentioned_with": f"""SELECT entity_id, name, type, documents FROM (
                SELECT entity_id, count(DISTINCT (source, date, doc_id)) AS documents
                FROM mentions SEMI JOIN its USING (source, date, doc_id) WHERE NOT {is_it} AND {chosen.days}
                GROUP BY entity_id ORDER BY documents DESC, entity_id LIMIT {count}
            ) LEFT JOIN entities USING (entity_id) ORDER BY documents DESC, entity_id""",
        }
        self._database.connection.execute(
            f"CREATE OR REPLACE TEMP TABLE its AS SELECT source, date, doc_id, text FROM {chosen.mentions(is_it)}"
        )
        return {name: self._database.rows(query) for name, query in queries.items()}

    def _all_days(self) -> Selection:
        return Selection(self._database, self._choice, self._choice.since, self._choice.through)

    def _latest_days(self, count: int) -> tuple[list[datetime.date], Selection, Sizes]:
        """Choose the latest days that have documents, or all since the first chosen. Select their usual days too."""
        stored, since = stored_days(self._database, self._choice.source), self._choice.since
        every = sorted({date for each in stored.values() for date in each})
        # A run may be dated before all its documents.
        dates = [date for date in every if date <= self._last] or ([] if self._choice.through else every)
        recent = [date for date in dates if date >= since] if since else dates[-count:]
        days = {
            source: {*usual_days(each, recent[0]), *each.intersection(recent)}
            for source, each in stored.items()
            if each.intersection(recent)
        }
        first = min(map(min, days.values()), default=None)
        chosen = Selection(self._database, self._choice, first, max(dates, default=None))
        return recent, chosen, {group: size for group, size in chosen.sizes(days).items() if group[0] in days}


def _by_day(found: Trends, dates: list[datetime.date]) -> Iterator[Rows]:
    """Yield each entity's rows for the last days of the trends, which have these dates."""

    def known(number: float) -> Any:
        return None if math.isnan(number) else round(number, 2)

    for entity in zip(*(each[:, -len(dates) :].tolist() for each in found), strict=True):
        yield [
            {"date": date, "stories": stories, "expected": known(expected), "rise": known(rise), "spike": is_spike}
            for date, stories, expected, rise, is_spike in zip(dates, *entity, strict=True)
        ]


def _is_type(type: str | None) -> str:
    return f"lower(type) = lower({literal(type)})" if type else "true"


def _of_type(type: str | None) -> str:
    return f"entity_id IN (SELECT entity_id FROM entities WHERE {_is_type(type)})" if type else "true"
