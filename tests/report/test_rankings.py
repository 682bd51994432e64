import datetime
import random
from collections import Counter

import pyarrow as pa
import pytest

from tagmill.report.facts import Point, Watched
from tagmill.report.quoting import quote
from tagmill.report.rankings import Size, count_documents, rank
from tagmill.report.rising import Comparison

DAYS = [datetime.date(2025, 3, day) for day in (1, 2, 3, 5)]
COUNTS = "date date, source string, entity_id string, mentions long, documents long, stories long"
ENTITIES = "entity_id string, name string, type string, latitude double, longitude double"
MENTIONS = "source string, date date, entity_id string, text string"


def test_entities_rise_and_spike_by_their_stories_within_a_source(spark):
    news = dict(zip(DAYS, (100, 100, 3, 1000), strict=True))
    sizes = {"news": {day: Size(2 * size, size) for day, size in news.items()}, "posts": {DAYS[1]: Size(9, 9)}}
    stories = {"oslo": (10, 10, 0, 90), "ana": (0, 2, 0, 80), "viral": (0, 0, 0, 1)}
    rows = [
        (day, "news", id, 1000 if id == "viral" else 2 * count, 500 if id == "viral" else count, count)
        for id in stories
        for day, count in zip(DAYS, stories[id], strict=True)
        if count
    ]
    counts = spark.createDataFrame([*rows, (DAYS[1], "posts", "oslo", 4, 3, None)], COUNTS)
    entities = [(id, id.title(), "X", *((59.9, 10.7) if id == "oslo" else (None, None))) for id in stories]
    mentions = spark.createDataFrame([("news", DAYS[1], "oslo", text) for text in ("#oslo", "Oslo", "Oslo")], MENTIONS)
    listed = pa.table({"id": ["zed", "oslo", "ana"], "name": ["Zed", "Oslo", "Ana"], "type": ["X", None, "X"]})

    found = rank(counts, spark.createDataFrame(entities, ENTITIES), mentions, sizes, DAYS[1:], listed)
    ana, oslo, zed = found.watched
    assert (ana.spikes_in, oslo.spikes_in, oslo.stories, zed.stories) == (["news"], [], 103, 0)
    assert ana.points["news"] == [
        (2, 0, False, 0.02),
        (0, pytest.approx(0.03), False, None),
        (80, pytest.approx(2000 / 203), True, 0.08),
    ]
    in_news, in_posts = found.sources
    assert in_news.risers == [("Ana", "X", 80, pytest.approx(2000 / 203), True)]
    assert [each.name for each in in_news.leaders] == ["Oslo", "Ana", "Viral"]
    assert in_news.leaders[0][3:7] == (200, 100, 100, [("Oslo", 2), ("#oslo", 1)])
    assert (in_posts.latest, in_posts.risers, in_posts.leaders[0].stories) == (DAYS[1], [], 3)
    assert found.places == [("Oslo", 59.9, 10.7, 204)]


def test_the_lists_are_those_that_sorting_every_entity_gives(spark):
    draw, dates = random.Random(0), [DAYS[0] + datetime.timedelta(2 * at) for at in range(10)]
    sizes = {source: {date: Size(900, draw.randint(100, 900)) for date in dates} for source in "ab"}
    rows = [
        (date, source, str(id), count, count, count)
        for date in dates
        for source in sizes
        for id in draw.sample(range(300), 60)
        for count in [draw.randint(1, 9)]
    ]
    entities = spark.createDataFrame([(str(id), str(id), "X", None, None) for id in range(300)], ENTITIES)
    found = rank(spark.createDataFrame(rows, COUNTS), entities, spark.createDataFrame([], MENTIONS), sizes, dates)
    for (source, size), shown in zip(sizes.items(), found.sources, strict=True):
        totals, now, before = (
            sum((Counter({row[2]: row[3]}) for row in rows if row[0] in days and row[1] == source), Counter())
            for days in (dates, dates[-1:], dates[-8:-1])
        )
        size_now, size_before = size[dates[-1]].originals, sum(size[date].originals for date in dates[-8:-1])
        rises = {id: Comparison(now[id], size_now, before[id], size_before).rise for id in now if now[id] > 1}
        assert [each.name for each in shown.leaders] == sorted(totals, key=lambda id: (-totals[id], id))[:10]
        assert [each.name for each in shown.risers] == sorted(rises, key=lambda id: (-rises[id], -totals[id], id))[:5]


def test_days_with_no_mention_have_empty_lists(spark):
    none = (spark.createDataFrame([], columns) for columns in (COUNTS, ENTITIES, MENTIONS))
    assert rank(*none, {"news": {DAYS[0]: Size(1, 1)}}, DAYS[:1]) == (
        DAYS[:1],
        [],
        0,
        [("news", DAYS[0], 1, [], [])],
        [],
    )


def test_the_latest_different_documents_are_quoted_and_never_a_repost(spark):
    texts = [(0, "Acme, long ago"), (1, "So Acme opens"), (2, "Acme closes"), (2, "By Bo. Acme closes"), (2, "Rain")]
    texts += [(2, f"RT @ana: Acme {at}") for at in range(50)]
    documents = [
        ("news", DAYS[day], str(at), text, {"outlet": "Herald"}, text.startswith("RT") or None)
        for at, (day, text) in enumerate(texts)
    ]
    corpus = spark.createDataFrame(
        documents, "source string, date date, id string, text string, metadata map<string,string>, is_retweet boolean"
    )
    mentions = corpus.where("text != 'Rain'").selectExpr(
        *("source", "date", "id doc_id", "'acme' entity_id", "'Acme' text", "'ORG' type", "1f confidence"),
        *("instr(text, 'Acme') - 1 start_char", "instr(text, 'Acme') + 3 end_char"),
    )
    sizes = count_documents(corpus)
    assert sizes == {"news": {DAYS[0]: (1, 1), DAYS[1]: (1, 1), DAYS[2]: (53, 3)}}
    examples, samples = quote(
        corpus, mentions, sizes, DAYS[0], [Watched("acme", "Acme", "", {"news": [Point(2, 1, False, 1)]})]
    )
    latest, earlier = examples["acme"]
    assert latest.id in ("2", "3")
    assert earlier[2:] == (
        "1",
        "So Acme opens",
        [("Acme", "ORG", 3, 7, 1)],
        {"outlet": "Herald"},
        3,
    )
    assert sorted(each.id for each in samples[:2]) == ["2", "3"] and [each.text for each in samples[2:]] == ["Rain"]
