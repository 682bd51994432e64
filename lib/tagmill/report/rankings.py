"""Which entities a report shows: the most mentioned, the rising, and the places for its map."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from tagmill.report.contenders import LEADERS, PLACES, RANKED, Counts, Sizes, find_contenders, rises, usual
from tagmill.report.facts import DayRanks, Leader, Place, Ranked, Rankings
from tagmill.report.rising import USUAL_DAYS
from tagmill.spark.versions import from_arrow

_SPELLINGS = 6


def rank(entity_days: DataFrame, entities: DataFrame, mentions: DataFrame, sizes: Sizes) -> Rankings:
    """`entity_days` and `mentions` hold only the days in `sizes`."""
    counts, mentioned = find_contenders(entity_days, entities, sizes)
    wanted = pa.table({"entity_id": pa.array(counts.ids, pa.string()), "at": np.arange(len(counts.ids))})
    described = entities.join(F.broadcast(from_arrow(entities.sparkSession, wanted)), "entity_id").collect()
    rows = sorted(described, key=lambda row: (row.name or "", row.entity_id))
    counts = Counts(*(each[[row.at for row in rows]] for each in counts))
    totals, dates = counts.mentions.sum(axis=1), sorted(sizes)
    leaders = _best(totals, LEADERS)
    spellings = _spellings(mentions, counts.ids[leaders].tolist())

    def leader(at: int) -> Leader:
        row, documents = rows[at], counts.documents[at].tolist()
        shares = [count / sizes[date] for count, date in zip(documents, dates, strict=True)]
        id = row.entity_id
        return Leader(id, row.name, row.type or "", int(totals[at]), sum(documents), spellings[id], shares)

    places = [(rows[at], int(totals[at])) for at in _best(totals * counts.is_place, PLACES)]
    return Rankings(
        dates=dates,
        entities=mentioned,
        leaders=list(map(leader, leaders)),
        days=_rank_days(rows, counts, sizes),
        places=[Place(row.name, row.latitude, row.longitude, total) for row, total in places],
    )


def _best(scores: np.ndarray, length: int) -> list[int]:
    """Of those above 0. The earlier wins a tie."""
    return [at for at in np.argsort(-scores, kind="stable")[:length].tolist() if scores[at] > 0]


def _spellings(mentions: DataFrame, ids: list[str]) -> dict[str, list[tuple[str, int]]]:
    counted = mentions.where(F.col("entity_id").isin(ids)).groupBy("entity_id", "text").count().collect()
    spellings = defaultdict[str, list[tuple[str, int]]](list)
    for id, text, count in sorted(counted, key=lambda row: (-row["count"], row.text)):
        if len(spellings[id]) < _SPELLINGS:
            spellings[id].append((text, count))
    return spellings


def _rank_days(rows: list[Row], counts: Counts, sizes: Sizes) -> list[DayRanks]:
    dates = sorted(sizes)
    before, all_before = usual(counts.documents), usual(np.array([sizes[date] for date in dates]))

    def ranked(day: int, scores: np.ndarray) -> list[Ranked]:
        return [
            Ranked(
                rows[at].name,
                rows[at].type or "",
                int(counts.mentions[at, day]),
                float(counts.documents[at, day] / sizes[dates[day]]),
                float(before[at, day] / (all_before[day] or 1)),
            )
            for at in _best(scores[:, day], RANKED)
        ]

    rising, shown = rises(counts.documents, sizes), np.flatnonzero(counts.mentions.any(axis=0)).tolist()
    return [
        DayRanks(dates[day], ranked(day, counts.mentions), ranked(day, rising))
        for day in reversed(shown)
        if day >= len(dates) - USUAL_DAYS
    ]
