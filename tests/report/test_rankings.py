import datetime
import random

from tagmill.report.rankings import rank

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


def test_leaving_out_entities_with_one_mention_changes_nothing(spark, monkeypatch):
    draw = random.Random(0)
    rows = [
        (day, str(id), count, count)
        for day, most in zip(DAYS, (1, 3, 2), strict=True)
        for _source in range(2)
        for id in draw.sample(range(150), 30)
        for count in [draw.randint(1, most)]
    ]
    entity_days = spark.createDataFrame(rows, "date date, entity_id string, mentions long, documents long")
    entities = spark.range(150).selectExpr(
        "string(id) entity_id", "string(id) name", "'X' type", "if(id % 3 = 0, 1d, null) latitude", "1d longitude"
    )
    given = entity_days, entities, entity_days.selectExpr("entity_id", "'a' text"), dict.fromkeys(DAYS, 100)
    found = rank(*given)
    monkeypatch.setattr("tagmill.report.rankings._contenders", lambda *_: entities.select("entity_id"))
    assert found == rank(*given)
    assert found.entities == len({row[1] for row in rows}) and 1 in {place.mentions for place in found.places}
