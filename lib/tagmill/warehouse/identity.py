"""Give records the ids and days that the corpus knows them by. Only keys are shuffled, never texts."""

import functools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.schema import CORPUS
from tagmill.spark.broadcasting import broadcast_if_small
from tagmill.spark.versions import from_arrow_schema
from tagmill.warehouse.matching import CLASH_SUFFIX, FORGOTTEN, MADE_ID, NEW, Entry, match

DIGEST = "substr(sha1(text), 1, 16)"

_VERDICTS = pa.schema(
    {
        "source": pa.string(),
        "date": pa.date32(),
        "id": pa.string(),
        "file": pa.string(),
        "outcome": pa.string(),
        "known_date": pa.date32(),
        "known_id": pa.string(),
    }
)
VERDICTS = from_arrow_schema(_VERDICTS)
# Spark hashes no map. JSON also tells a null from the value beside it.
_GIVEN = ", ".join(name for name in CORPUS.names if name not in ("id", "source", "date", "file"))
_OF_DOCUMENT = {
    "digest": DIGEST,
    "checksum": f"xxhash64(to_json(struct({_GIVEN})), created_at)",
    "length": "length(text)",
    "undated": "created_at IS NULL",
    "is_post": "handles IS NOT NULL",
    "is_cut": r"handles IS NOT NULL AND text RLIKE '(\\u2026|[.]{3}) ?(https?:[^ ]*)?$'",
    "is_row_number": "false",
    "is_forgotten": "false",
}
_OF_TOMBSTONE = dict.fromkeys(_OF_DOCUMENT, "false") | {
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
        """Tell whether an undated record may be stored already, under the day of an earlier run."""
        return not (self.unseen if isinstance(self.unseen, bool) else source in self.unseen)


def digest_of(text: Column) -> Column:
    """Compute DIGEST of any text."""
    return F.sha1(text).substr(1, 16)


def given_id(id: Column) -> Column:
    """Drop the suffix that tells apart two texts with one id."""
    return F.when(id.contains("~"), F.regexp_replace(id, CLASH_SUFFIX, "")).otherwise(id)


def identify(
    records: DataFrame, same_days: DataFrame, undated: DataFrame | None, tombstones: DataFrame, how: Reading
) -> DataFrame | None:
    """Give a verdict for each record whose id meets a stored or forgotten document's, or None if none does.

    `same_days` are the documents of the records' days, and `undated` the undated documents of other days.
    """
    # Most records meet no document, and only their ids are read.
    others = [rows.select(_family_hash().alias("met")) for rows in (same_days, tombstones, undated) if rows is not None]
    own = records.select(_family_hash().alias("met"))
    if (met := broadcast_if_small(own.join(functools.reduce(DataFrame.union, others), "met", "semi"))) is None:
        return None

    def entries(rows: DataFrame, columns: dict[str, str]) -> DataFrame:
        described = (F.expr(sql).alias(name) for name, sql in columns.items())
        rows = rows.join(met.rows, _family_hash() == F.col("met"), "semi") if met.is_small else rows
        return rows.select("source", _family().alias("family"), "id", "date", "file", *described)

    read = entries(records, _OF_DOCUMENT)
    known = entries(same_days, _OF_DOCUMENT).unionByName(entries(tombstones, _OF_TOMBSTONE))
    if undated is not None:
        known = known.unionByName(entries(undated, _OF_DOCUMENT).join(read, ["source", "family", "digest"], "semi"))
    counted = records.where(given_id(F.col("id")).isin("0", "1")).select("file", F.lit(True).alias("counts_rows"))
    read = read.join(counted.distinct(), "file", "left").withColumn(
        "is_row_number", F.col("counts_rows").isNotNull() & F.col("family").rlike("^[0-9]+$")
    )
    if not met.is_small:
        read, known = read.join(known, ["source", "family"], "semi"), known.join(read, ["source", "family"], "semi")
    contested = _by_family(read, "records").join(_by_family(known, "known"), ["source", "family"])

    def judge(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            rows = [
                (family["source"], record.date, record.id, record.file, outcome, date, id)
                for family in batch.to_pylist()
                for record, outcome, id, date in match(
                    [Entry(**entry) for entry in family["records"]],
                    [Entry(**entry) for entry in family["known"]],
                    how.inputs,
                    how.is_daily(family["source"]),
                )
            ]
            if rows:
                yield pa.record_batch(list(zip(*rows, strict=True)), schema=_VERDICTS)

    return contested.mapInArrow(judge, VERDICTS)


def as_forgotten(records: DataFrame, verdicts: DataFrame | None) -> DataFrame:
    """Add the verdict that these records are forgotten, in place of any other."""
    decided = {"outcome": F.lit(FORGOTTEN), "known_date": F.col("date"), "known_id": F.col("id")}
    added = records.withColumns(decided).select(VERDICTS.names)
    return added if verdicts is None else verdicts.join(added, ["source", "date", "id"], "anti").unionByName(added)


def with_verdicts(records: DataFrame, verdicts: DataFrame | None) -> DataFrame:
    """Give records the ids and days that the corpus knows them by, and an `outcome`."""
    if verdicts is None:
        return records.withColumn("outcome", F.lit(NEW))
    decided = {
        "id": F.coalesce("known_id", "id"),
        "date": F.coalesce("known_date", "date"),
        "outcome": F.coalesce("outcome", F.lit(NEW)),
    }
    judged = records.join(verdicts.drop("file"), ["source", "date", "id"], "left").withColumns(decided)
    return judged.select(*records.columns, "outcome")


def _family() -> Column:
    """Name the entries that may be one document: those with one given id, or with none and one text."""
    given = given_id(F.col("id"))
    return F.when(F.col("id").contains("-"), F.regexp_replace(given, MADE_ID, "$1")).otherwise(given)


def _family_hash() -> Column:
    return F.xxhash64("source", _family())


def _by_family(entries: DataFrame, name: str) -> DataFrame:
    return entries.groupBy("source", "family").agg(F.collect_list(F.struct(*Entry._fields)).alias(name))
