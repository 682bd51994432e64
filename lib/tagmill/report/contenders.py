"""In one pass over the daily counts, the few entities that may be near the top of some list in the report."""

import datetime
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from tagmill.report.rising import LEAST_DOCUMENTS, USUAL_DAYS, rise
from tagmill.spark.groups import map_groups
from tagmill.spark.versions import to_arrow

RANKED, LEADERS, PLACES = 5, 10, 200
"""The lengths of the lists: a day's two, and those over all the days."""

_LISTS = [pa.list_(kind) for kind in (pa.string(), pa.bool_(), pa.int64(), pa.int64())]
_DDL = "ids array<string>, is_place array<boolean>, mentions array<long>, documents array<long>, mentioned long"

Sizes = Mapping[datetime.date, int]
"""The number of documents on each day."""


class Counts(NamedTuple):
    ids: np.ndarray
    is_place: np.ndarray
    mentions: np.ndarray  # [entities, days]
    documents: np.ndarray


def usual(by_day: np.ndarray) -> np.ndarray:
    """For each day along the last axis, the sum over the days that it is compared with."""
    days = np.arange(by_day.shape[-1])
    return by_day @ ((days[:, None] < days) & (days[:, None] >= days - USUAL_DAYS))


def rises(documents: np.ndarray, sizes: Sizes) -> np.ndarray:
    """[entities, days], and 0 where an entity cannot be said to rise."""
    all_now = np.array([sizes[date] for date in sorted(sizes)], np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = rise(documents, all_now, usual(documents), usual(all_now))
    return np.where((usual(all_now) > 0) & (documents >= LEAST_DOCUMENTS), found, 0)


def find_contenders(entity_days: DataFrame, entities: DataFrame, sizes: Sizes) -> tuple[Counts, int]:
    """Also the number of all the entities that were mentioned."""
    dates = pa.array(sorted(sizes), pa.date32())

    def prune(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
        kept, mentioned = None, 0
        for rows in tables:
            counts = _by_entity(rows, dates)
            mentioned += int(counts.mentions.any(axis=1).sum())
            kept = _near_the_top(_joined(kept, counts) if kept else counts, sizes)
        if kept:
            columns = [pa.array([np.ravel(each).tolist()], kind) for each, kind in zip(kept, _LISTS, strict=True)]
            yield pa.record_batch([*columns, [mentioned]], names=[*Counts._fields, "mentioned"])

    # A row with no date only says that its entity is a place.
    places = entities.where("latitude IS NOT NULL").selectExpr("entity_id", "date(NULL)", "0", "0")
    rows = entity_days.select("entity_id", "date", "mentions", "documents").union(places)
    found = to_arrow(map_groups(rows, "entity_id", prune, _DDL))
    ids, is_place, *by_day = (pc.list_flatten(found[name]).to_numpy() for name in Counts._fields)
    counts = Counts(ids, is_place, *(each.reshape(-1, len(dates)) for each in by_day))
    return _near_the_top(counts, sizes), sum(found["mentioned"].to_pylist())


def _by_entity(rows: pa.Table, dates: pa.Array) -> Counts:
    ids = rows["entity_id"].combine_chunks().dictionary_encode()
    columns = len(dates) + 1
    cells = np.asarray(ids.indices) * columns + np.asarray(pc.index_in(rows["date"], dates).fill_null(len(dates)))

    def summed(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(cells, values, len(ids.dictionary) * columns).reshape(-1, columns).astype(np.int64)

    mentions, documents = (summed(np.asarray(rows[name]))[:, :-1] for name in ("mentions", "documents"))
    return Counts(ids.dictionary.to_numpy(zero_copy_only=False), summed(None)[:, -1] > 0, mentions, documents)


def _joined(first: Counts, second: Counts) -> Counts:
    return Counts(*map(np.concatenate, zip(first, second, strict=True)))


def _near_the_top(counts: Counts, sizes: Sizes) -> Counts:
    """With all that tie for a list's last place, since names decide between those."""
    totals = counts.mentions.sum(axis=1)
    daily = [*counts.mentions.T[-USUAL_DAYS:], *rises(counts.documents, sizes).T[-USUAL_DAYS:]]
    is_kept = np.zeros(len(totals), bool)
    for scores, length in [(totals, LEADERS), (totals * counts.is_place, PLACES), *((each, RANKED) for each in daily)]:
        if len(best := np.sort(scores[scores > 0])[-length:]):
            is_kept |= scores >= best[0]
    return Counts(*(each[is_kept] for each in counts))
