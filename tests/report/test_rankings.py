import datetime
import itertools
import random
from collections import Counter

from tagmill.report.rankings import rank
from tagmill.report.rising import rise
from tagmill.warehouse.table import _setting, no_rows

DAYS = [datetime.date(2025, 3, day) for day in (1, 2, 5)]


def test_an_entity_rises_by_its_share_of_the_day_and_not_by_its_count(spark):
    sizes = dict(zip(DAYS, (100, 100, 1000), strict=True))
    counts = {"oslo": (10, 10, 100), "ana": (0, 2, 60), "bo": (0, 0, 1), "acme": (4, 0, 0)}
    rows = [(day, id, 2 * count, count) for id in counts for day, count in zip(DAYS, counts[id], strict=True) if count]
    entity_days = spark.createDataFrame(rows, "date date, entity_id string, mentions long, documents long")
    entities = spark.createDataFrame(
        [(id, id.title(), "X", *((59.9, 10.7) if id == "oslo" else (None, None))) for id in counts],
        "entity_id string, name string, type string, latitude double, longitude double",
    )
    mentions = spark.createDataFrame(
        [("oslo", text) for text in ("#oslo", "Oslo", "Oslo")], "entity_id string, text string"
    )
    found = rank(entity_days, entities, mentions, sizes)
    last, _, first = found.days
    assert [each.name for each in last.top] == ["Oslo", "Ana", "Bo"]
    assert last.rising == [("Ana", "X", 120, 0.06, 0.01)]
    assert first == (DAYS[0], [("Oslo", "X", 20, 0.1, 0), ("Acme", "X", 8, 0.04, 0)], [])
    assert found.leaders[0] == ("oslo", "Oslo", "X", 240, 120, [("Oslo", 2), ("#oslo", 1)], [0.1, 0.1, 0.1])
    assert (found.entities, found.places) == (4, [("Oslo", 59.9, 10.7, 240)])


def test_the_lists_are_those_that_sorting_every_entity_gives(spark):
    draw, dates = random.Random(0), [DAYS[0] + datetime.timedelta(2 * at) for at in range(10)]
    sizes = {date: draw.randint(100, 900) for date in dates}
    rows = [
        (date, str(id), count + draw.randint(0, most > 1), count)
        for date, most in zip(dates, itertools.cycle((1, 9, 2)))
        for _source in range(2)
        for id in draw.sample(range(900), 60)
        for count in [draw.randint(1, most)]
    ]
    entity_days = spark.createDataFrame(rows, "date date, entity_id string, mentions long, documents long")
    entities = spark.range(900).selectExpr(
        "string(id) entity_id", "string(id % 50) name", "'X' type", "if(id % 2 = 0, id, null) latitude", "1d longitude"
    )
    with _setting(spark, "spark.sql.execution.arrow.maxRecordsPerBatch", "100"):
        found = rank(entity_days, entities, entity_days.selectExpr("entity_id", "'a' text"), sizes)

    def summed(column, days):
        return sum((Counter({row[1]: row[column]}) for row in rows if row[0] in days), Counter())

    def best(scores, length):
        return sorted(+Counter(scores), key=lambda id: (-scores[id], str(int(id) % 50), id))[:length]

    totals = summed(2, dates)
    assert found.entities == len(totals)
    assert [(each.entity_id, each.mentions) for each in found.leaders] == [(id, totals[id]) for id in best(totals, 10)]
    places = best({id: total for id, total in totals.items() if int(id) % 2 == 0}, 200)
    assert [each.latitude for each in found.places] == list(map(int, places))
    assert [day.date for day in found.days] == dates[:2:-1]
    for day in found.days:
        earlier = dates[: dates.index(day.date)][-7:]
        mentions, now, before = summed(2, [day.date]), summed(3, [day.date]), summed(3, earlier)
        all_now, all_before = sizes[day.date], sum(map(sizes.get, earlier))
        rises = {id: rise(count, all_now, before[id], all_before) for id, count in now.items() if count > 1}
        for shown, scores in ((day.top, mentions), (day.rising, rises)):
            assert shown == [
                (str(int(id) % 50), "X", mentions[id], now[id] / all_now, before[id] / all_before)
                for id in best(scores, 5)
            ]


def test_days_with_no_mention_have_empty_lists(spark):
    none = no_rows(spark, "date date, entity_id string, mentions long, documents long, text string")
    entities = no_rows(spark, "entity_id string, name string, type string, latitude double, longitude double")
    assert rank(none, entities, none, dict.fromkeys(DAYS, 1)) == (DAYS, 0, [], [], [])
