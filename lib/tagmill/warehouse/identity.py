"""Give records the ids and days that the corpus knows them by. Only keys are shuffled, never texts."""

import functools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.spark.few import broadcast_if_few
from tagmill.warehouse.matching import CLASH_SUFFIX, MADE_ID, NEW, Entry, match

DIGEST = "substr(sha1(text), 1, 16)"

_VERDICTS = pa.schema(
    {
        "source": pa.string(),
        "date": pa.date32(),
        "id": pa.string(),
        "outcome": pa.string(),
        "known_date": pa.date32(),
        "known_id": pa.string(),
    }
)
_OF_DOCUMENT = {
    "digest": DIGEST,
    "checksum": "xxhash64(created_at, lang, text, author, handles, hashtags, is_retweet)",
    "length": "length(text)",
    "undated": "created_at IS NULL",
    "is_post": "handles IS NOT NULL",
    "is_cut": r"handles IS NOT NULL AND text RLIKE '(\\u2026|[.]{3}) ?(https?:[^ ]*)?$'",
    "is_row_number": "false",
    "is_forgotten": "false",
}
_OF_BAN = dict.fromkeys(_OF_DOCUMENT, "false") | {
    "digest": "digest",
    "checksum": "bigint(NULL)",
    "length": "0",
    "is_forgotten": "true",
}


class Reading(NamedTuple):
    """What matching needs to know of how the records were found."""

    inputs: Collection[str] = frozenset()  # Every file that the sources have now, read or not.
    # The next two name sources, or with True stand for all.
    daily: Collection[str] | bool = ()  # Their paths name the day.
    unseen: Collection[str] | bool = ()  # They are daily, and none of these files has been read before.

    def is_daily(self, source: str) -> bool:
        return self.daily if isinstance(self.daily, bool) else source in self.daily

    def may_repeat(self, source: str) -> bool:
        """Whether an undated record may be stored already, under the day of an earlier run."""
        return not (self.unseen if isinstance(self.unseen, bool) else source in self.unseen)


def given_id(id: Column) -> Column:
    """Without the suffix that tells apart two texts with one id."""
    return F.when(id.contains("~"), F.regexp_replace(id, CLASH_SUFFIX, "")).otherwise(id)


def identify(
    records: DataFrame, same_days: DataFrame, undated: DataFrame | None, bans: DataFrame, how: Reading
) -> DataFrame | None:
    """`records` with their `outcome`, or None if all are new. `undated` are the undated documents of other days."""
    # Most records meet no document, and only their ids are read.
    others = [rows.select(_family_hash().alias("met")) for rows in (same_days, bans, undated) if rows is not None]
    own = records.select(_family_hash().alias("met"))
    if (met := broadcast_if_few(own.join(functools.reduce(DataFrame.union, others), "met", "semi"))) is None:
        return None

    def entries(rows: DataFrame, columns: dict[str, str]) -> DataFrame:
        described = (F.expr(sql).alias(name) for name, sql in columns.items())
        rows = rows.join(met.rows, _family_hash() == F.col("met"), "semi") if met.are_few else rows
        return rows.select("source", _family().alias("family"), "id", "date", "file", *described)

    read = entries(records, _OF_DOCUMENT)
    known = entries(same_days, _OF_DOCUMENT).unionByName(entries(bans, _OF_BAN))
    if undated is not None:
        known = known.unionByName(entries(undated, _OF_DOCUMENT).join(read, ["source", "family", "digest"], "semi"))
    counted = records.where(given_id(F.col("id")).isin("0", "1")).select("file", F.lit(True).alias("counts_rows"))
    read = read.join(counted.distinct(), "file", "left").withColumn(
        "is_row_number", F.col("counts_rows").isNotNull() & F.col("family").rlike("^[0-9]+$")
    )
    if not met.are_few:
        read, known = read.join(known, ["source", "family"], "semi"), known.join(read, ["source", "family"], "semi")
    contested = _by_family(read, "records").join(_by_family(known, "known"), ["source", "family"])
    shipped = records.sparkSession.sparkContext.broadcast(how)

    def judge(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            rows = [
                (family["source"], each.record.date, each.record.id, each.outcome, each.date, each.id)
                for family in batch.to_pylist()
                for each in match(
                    [Entry(**entry) for entry in family["records"]],
                    [Entry(**entry) for entry in family["known"]],
                    shipped.value.inputs,
                    shipped.value.is_daily(family["source"]),
                )
            ]
            if rows:
                yield pa.record_batch(list(zip(*rows, strict=True)), schema=_VERDICTS)

    ddl = "source string, date date, id string, outcome string, known_date date, known_id string"
    verdicts = contested.mapInArrow(judge, ddl)
    if met.are_few:
        if (found := broadcast_if_few(verdicts)) is None:
            return None
        verdicts = found.rows
    decided = {
        "id": F.coalesce("known_id", "id"),
        "date": F.coalesce("known_date", "date"),
        "outcome": F.coalesce("outcome", F.lit(NEW)),
    }
    return (
        records.join(verdicts, ["source", "date", "id"], "left")
        .withColumns(decided)
        .select(*records.columns, "outcome")
    )


def _family() -> Column:
    """A family is the entries that may be one document: those with one given id, or with none and one text."""
    given = given_id(F.col("id"))
    return F.when(F.col("id").contains("-"), F.regexp_replace(given, MADE_ID, "$1")).otherwise(given)


def _family_hash() -> Column:
    return F.xxhash64("source", _family())


def _by_family(entries: DataFrame, name: str) -> DataFrame:
    return entries.groupBy("source", "family").agg(F.collect_list(F.struct(*Entry._fields)).alias(name))
