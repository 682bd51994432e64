import datetime

from tagmill.pipeline.report import rank_days, trends

DAYS = [datetime.date(2025, 3, day) for day in (1, 2, 5)]


def test_a_name_rises_against_its_own_past(spark):
    counts = {"oslo": (10, 10, 11), "ana": (0, 2, 6), "bo": (0, 0, 1), "acme": (4, 0, 0)}
    rows = [(day, name, "X", count) for name in counts for day, count in zip(DAYS, counts[name], strict=True) if count]
    daily = spark.createDataFrame(rows, "date date, name string, type string, mentions long")
    last, _, first = rank_days(daily, DAYS)
    assert [each.name for each in last.top] == ["oslo", "ana", "bo"]
    assert last.rising == [("ana", "X", 6, 1.0), ("oslo", "X", 11, 10.0)]
    assert first == (DAYS[0], [("oslo", "X", 10, 0), ("acme", "X", 4, 0)], [])
    found = [(name, tuple(by_day.values())) for (name, _), by_day in trends(daily, DAYS).items()]
    assert found == [(name, counts[name]) for name in ("oslo", "ana", "acme", "bo")]
