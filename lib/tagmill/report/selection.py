"""The documents that a question is about, and their counts by day, as SQL for DuckDB."""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from tagmill.errors import TagmillError, unknown
from tagmill.report.database import Database, literal

Group = tuple[str, str | None]
"""A source, and a value of the key that the answer is split by."""
_OWN_KEYS = ("source", "lang", "author")
_BATCH = 10_000


@dataclass(frozen=True)
class Choice:
    """What narrows and splits an answer."""

    source: str | None = None
    since: datetime.date | None = None
    through: datetime.date | None = None
    by: str | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # For each key, the values of which one must hold.


def require(database: Database, name: str) -> ds.Dataset:
    """Open a table, or say why it is missing."""
    if (files := database.open(name)) is not None:
        return files
    if name != "mentions" and database.open("mentions") is not None:
        raise TagmillError(f"The mentions have no table {database.locations[name]} yet. Run `tagmill relink`.")
    raise TagmillError(f"There is no table at {database.locations[name]}. `tagmill run` or `tag --out` writes it.")


def stored_days(database: Database, source: str | None) -> dict[str, set[datetime.date]]:
    """List the dates on which each source has documents."""
    require(database, "entity_days")
    corpus, days = database.open("corpus"), defaultdict(set)
    keys = [ds.get_partition_keys(file.partition_expression) for file in corpus.get_fragments()] if corpus else []
    for day in [*keys, *database.rows("SELECT DISTINCT source, date FROM entity_days")]:
        if source in (None, day["source"]):
            days[day["source"]].add(day["date"])
    return days


class Selection:
    """The chosen documents from one date to another. Each relation has `source`, `date` and `value`."""

    def __init__(
        self, database: Database, choice: Choice, first: datetime.date | None, last: datetime.date | None
    ) -> None:
        self._database, self._choice = database, choice
        self.days = f"date BETWEEN {literal(first or datetime.date.min)} AND {literal(last or datetime.date.max)}"
        self.days += f" AND source = {literal(choice.source)}" if choice.source else ""
        keys = [key for key in (choice.by, *choice.where) if key]
        self._kept = self._kept_keys(keys) if keys else []
        self.reads_corpus = any(key != "source" or key in self._kept for key in keys)
        self._value = self._key(choice.by) if choice.by else "NULL::VARCHAR"
        self._chosen = " AND ".join([self.days, *(self._is_among(*each) for each in choice.where.items())])

    def mentions(self, of_entities: str = "true") -> str:
        """Select the mentions that meet a condition on `entity_id`."""
        require(self._database, "mentions")
        if not self.reads_corpus:
            return f"(SELECT *, {self._value} AS value FROM mentions WHERE {self._chosen} AND {of_entities})"
        documents = f"(SELECT source, date, id AS doc_id, {self._value} AS value FROM corpus WHERE {self._chosen})"
        sides = [documents, f"(FROM mentions WHERE {self.days} AND {of_entities})"]
        larger, smaller = sides[::-1] if of_entities == "true" else sides
        return f"(FROM {larger} JOIN {smaller} USING (source, date, doc_id))"

    def counts(self, of_entities: str = "true", with_stories: bool = True) -> str:
        """Count the `mentions`, `documents` and `stories` of each `entity_id` that meets a condition."""
        if not self.reads_corpus:
            return f"""(SELECT source, date, {self._value} AS value, entity_id, mentions, documents,
                coalesce({self._column("entity_days", "stories", "BIGINT")}, documents) AS stories
                FROM entity_days WHERE {self._chosen} AND {of_entities})"""
        rows, stories = f"(FROM {self.mentions(of_entities)} WHERE entity_id IS NOT NULL)", ""
        if with_stories:
            self._group_again(rows)
            rows = "(FROM chosen LEFT JOIN copies USING (document))"
            stories = ", count(DISTINCT coalesce(story, document)) AS stories"
        return f"""(SELECT source, date, value, entity_id, count(*) AS mentions, count(DISTINCT doc_id) AS documents
            {stories} FROM {rows} GROUP BY ALL)"""

    def sizes(self, days: Mapping[str, set[datetime.date]]) -> dict[Group, dict[datetime.date, int]]:
        """Count the documents that are no reposts. Where `tag --out` kept no corpus, count those with a mention."""
        counted = []
        if self._database.open("corpus") is not None:
            is_repost = f"coalesce({self._column('corpus', 'is_retweet', 'BOOLEAN')}, false)"
            counted = self._database.rows(
                f"""SELECT source, date, {self._value} AS value, greatest(count(*) FILTER (NOT {is_repost}), 1) AS size
                FROM corpus WHERE {self._chosen} GROUP BY ALL"""
            )
        found = {(row["source"], row["date"]) for row in counted}
        if not self.reads_corpus and any((source, date) not in found for source in days for date in days[source]):
            query = f"SELECT source, date, value, count(DISTINCT doc_id) AS size FROM {self.mentions()} GROUP BY ALL"
            counted = [*self._database.rows(query), *counted]
        sizes: dict[Group, dict[datetime.date, int]] = defaultdict(dict)
        for row in counted:
            sizes[row["source"], row["value"]][row["date"]] = row["size"]
        return sizes

    def _group_again(self, mentions: str) -> None:
        """Make the tables `chosen` and `copies`. Only counts of stories are stored, so a part is grouped anew."""
        from tagmill.corpus.stories.grouping import find_stories  # numba is slow to import
        from tagmill.corpus.stories.sketches import Documents

        def key(id: str) -> str:
            return f"md5_number_lower(concat_ws(chr(0), source, date, {id}))::UBIGINT"

        connection, found = self._database.connection, [np.zeros((0, 2), np.uint64)]
        connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE chosen AS
            SELECT source, date, value, entity_id, doc_id, {key("doc_id")} AS document FROM {mentions}"""
        )
        original = f"coalesce({self._column('corpus', 'repost_of')}, id)"
        for day in self._database.rows("SELECT DISTINCT date FROM chosen"):
            on_day = f"date = {literal(day['date'])}"
            documents = connection.sql(
                f"""SELECT {key("id")}, {key(original)}, {key("''")}, text FROM (FROM corpus WHERE {on_day})
                SEMI JOIN (SELECT source, doc_id AS id FROM chosen WHERE {on_day}) USING (source, id)"""
            )
            found.append(find_stories(Documents(*batch.columns) for batch in documents.to_arrow_reader(_BATCH)))
        connection.register("copies", pa.table(list(np.concatenate(found).T), ["document", "story"]))

    def _column(self, table: str, name: str, type: str = "VARCHAR") -> str:
        """Stand a null in for a column that the tables of an earlier release lack."""
        return name if name in require(self._database, table).schema.names else f"NULL::{type}"

    def _kept_keys(self, asked: Sequence[str]) -> list[str]:
        if self._database.open("corpus") is None:
            if others := [key for key in asked if key != "source"]:
                raise TagmillError(
                    f"'{others[0]}' is read from the corpus, and there is none. `tagmill run` keeps one."
                )
            return []
        metadata = self._column("corpus", "metadata", "MAP(VARCHAR, VARCHAR)")
        keys = f"(SELECT unnest(map_keys({metadata})) AS key FROM corpus WHERE {self.days})"
        kept = [key for key in asked if self._database.rows(f"FROM {keys} WHERE key = {literal(key)} LIMIT 1")]
        for key in asked:
            if key not in (*kept, *_OWN_KEYS):
                known = {row["key"] for row in self._database.rows(f"SELECT DISTINCT key FROM {keys}")}
                error = unknown("key", key, known.union(_OWN_KEYS))
                raise TagmillError(f"{error} To use another column, name it in its source's `keep`.")
        return kept

    def _key(self, key: str) -> str:
        if key in self._kept:
            return f"metadata[{literal(key)}]"
        if key == "lang":
            stated = f"nullif({self._column('corpus', 'lang')}, 'und')"
            return f"lower(regexp_extract(coalesce({stated}, {self._column('corpus', 'detected_lang')}), '^[^-_]*'))"
        return key

    def _is_among(self, key: str, values: Sequence[str]) -> str:
        listed = ", ".join(f"lower({literal(value)})" for value in values)
        return f"lower(coalesce({self._key(key)}, '')) IN ({listed})"
