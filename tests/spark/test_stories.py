import datetime
from collections import defaultdict

import numpy as np
import pyarrow as pa

from tagmill.spark.stories import _pack, _unpack, with_stories
from tests.stories import made_up_day

DAYS = [datetime.date(2025, 3, 1), datetime.date(2025, 3, 2)]


def test_ranges_come_back_whole_however_the_batches_are_cut():
    rows = np.random.default_rng(0).integers(0, 2**64, (40, 3), np.uint64).repeat(5, axis=0)
    packed = pa.Table.from_batches([batch for part in np.array_split(rows, 9) for batch in _pack([part])])
    parts = list(_unpack(iter(packed.sort_by("range").to_batches(4)), 3))
    assert len(parts) > 5 and sum(len(set(part[:, 0].tolist())) for part in parts) == 40
    assert sorted(np.concatenate(parts).tolist()) == sorted(rows.tolist())


def test_each_source_and_day_has_its_own_stories(spark):
    texts, repost_of, truth = made_up_day(0)
    days = [("news", DAYS[0]), ("news", DAYS[1]), ("tweets", DAYS[0])]
    rows = [
        (*day, str(at), text, str(repost_of[at]) if at in repost_of else None)
        for at, text in enumerate(texts)
        for day in days
    ]
    corpus = spark.createDataFrame(rows, "source string, date date, id string, text string, repost_of string")
    found = defaultdict(list)
    for source, date, id, story in with_stories(corpus.selectExpr("source", "date", "id doc_id"), corpus).collect():
        found[story].append((source, date, int(id)))
    assert sorted(map(sorted, found.values())) == [[(*day, at) for at in story] for day in days for story in truth]
