"""Choose the documents that a report quotes: examples for each watched entity, and samples of each source.

A repost is never quoted, so that the text of a forgotten document is in a report only under its own id.
"""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from tagmill.model.tagger import Entity
from tagmill.report.facts import Sample, Watched
from tagmill.report.rankings import Sizes
from tagmill.warehouse.days import Day, on_days

EXAMPLES, SAMPLES = 2, 4
_DRAWN = 20
"""Documents are drawn for each entity or source, to find enough that differ and have mentions."""
_EARLIER_DOCUMENTS = 200_000
"""Examples come from a source's latest day, and from as many earlier ones as hold this many documents."""
_KEY = ["source", "date", "id"]


class Quoted(NamedTuple):
    examples: dict[str, list[Sample]]  # by entity id
    samples: list[Sample]


def quote(
    corpus: DataFrame, mentions: DataFrame, sizes: Sizes, first: datetime.date, watched: Sequence[Watched]
) -> Quoted:
    """Quote documents from the day `first` on, the latest first. An example marks only its own entity."""
    mentions = mentions.withColumnRenamed("doc_id", "id")
    originals = corpus.where("NOT coalesce(is_retweet, false)")
    latest = [Day(source, max(days)) for source, days in sizes.items()]
    drawn = originals.where(on_days(latest)).select(*_KEY, F.lit(None).cast("string").alias("entity_id"))
    if spikes := {each.entity_id: each.spikes_in for each in watched if each.stories}:
        is_recent = on_days(day for day in _recent_days(sizes) if day.date >= first)
        found = mentions.where(is_recent).where(F.col("entity_id").isin(list(spikes))).select(*_KEY, "entity_id")
        drawn = drawn.union(found.distinct().join(originals.where(is_recent).select(*_KEY), _KEY))
    order = Window.partitionBy("source", "entity_id").orderBy(F.desc("date"), F.xxhash64("id"))
    keys = drawn.withColumn("place", F.row_number().over(order)).where(f"place <= {_DRAWN}").collect()
    if not keys:
        return Quoted({}, [])

    is_drawn = F.expr(on_days({Day(key.source, key.date) for key in keys})) & F.col("id").isin([k.id for k in keys])
    documents = {row[:3]: row for row in corpus.where(is_drawn).select(*_KEY, "text", "metadata").collect()}
    marks = defaultdict(list)
    for row in sorted(mentions.where(is_drawn).collect(), key=lambda row: row.start_char):
        marks[row.source, row.date, row.id].append(row)

    examples, samples = defaultdict[str, list[Sample]](list), defaultdict[str, list[Sample]](list)
    # Within a day the sources take turns, unless the entity spikes in one.
    keys.sort(
        key=lambda key: (key.source not in spikes.get(key.entity_id, ()), -key.date.toordinal(), key.place, key.source)
    )
    for key in keys:
        # Earlier releases marked only social posts as reposts.
        if (document := documents.get(key[:3])) and not document.text.startswith("RT @"):
            its = [each for each in marks[key[:3]] if key.entity_id in (None, each.entity_id)]
            entities = [Entity(each.text, each.type, each.start_char, each.end_char, each.confidence) for each in its]
            focus = its[0].start_char if its and key.entity_id else 0
            kept = dict(sorted((document.metadata or {}).items()))
            sample = Sample(key.source, key.date, key.id, document.text, entities, kept, focus)
            (examples[key.entity_id] if key.entity_id else samples[key.source]).append(sample)
    for each in samples.values():
        each.sort(key=lambda sample: not sample.entities)
    return Quoted(
        {id: _different(each)[:EXAMPLES] for id, each in examples.items()},
        [sample for source in sorted(samples) for sample in _different(samples[source])[:SAMPLES]],
    )


def _recent_days(sizes: Sizes) -> list[Day]:
    days = []
    for source, own in sizes.items():
        latest, *earlier = sorted(own, reverse=True)
        days.append(Day(source, latest))
        documents = 0
        for date in earlier:
            if (documents := documents + own[date].documents) <= _EARLIER_DOCUMENTS:
                days.append(Day(source, date))
    return days


def _different(samples: list[Sample]) -> list[Sample]:
    """Keep the first of those that read the same from their entity on, as copies of a wire story do."""
    first: dict[str, Sample] = {}
    for sample in samples:
        first.setdefault(sample.text[sample.focus :][:80], sample)
    return list(first.values())
