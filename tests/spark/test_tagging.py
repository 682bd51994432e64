import re

import pytest

import tagmill
from tagmill.spark import tagging, with_entities
from tests import toy


def test_substring_gives_each_mention_back(spark, tmp_path):
    tagmill.train([toy.write_conll(toy.sentences(200), tmp_path / "train.conll")]).save(tmp_path / "model")
    rows = [(1, "👩🏽‍🚀 met Zoë in São Paulo"), (2, None), (3, "")]
    df = spark.createDataFrame(rows, "`a.b` int, body string")
    tagged = with_entities(df, "BODY", model=tmp_path / "model")
    assert tagged.columns == ["a.b", "body", "entities"]
    cut = "transform(entities, e -> array(e.text, substring(body, e.start + 1, e.end - e.start), e.type))"
    assert [row[0] for row in tagged.selectExpr(cut).collect()] == [
        [["Zoë", "Zoë", "PER"], ["São Paulo", "São Paulo", "LOC"]],
        [],
        [],
    ]
    with pytest.raises(tagmill.TagmillError, match="Did you mean 'body'"):
        with_entities(df, "bdy")
    with pytest.raises(tagmill.TagmillError, match="holds int"):
        with_entities(df, "a.b")


def plan_of(rows, capsys):
    rows.explain()
    return capsys.readouterr().out


def test_filters_and_column_pruning_pass_through_and_no_text_is_tagged_twice(spark, tmp_path, capsys):
    rows = "SELECT id % 2 AS day, 'Angela Merkel left' AS text, INTERVAL '1' MONTH AS unread FROM range(4)"
    spark.sql(rows).write.partitionBy("day").parquet(str(tmp_path / "rows"))
    tagged = with_entities(spark.read.parquet(str(tmp_path / "rows")))
    names = tagged.where("day = 1 AND size(entities) > 0").selectExpr("explode(entities) AS each").select("each.text")

    plan = plan_of(names, capsys)

    assert re.search(r"PartitionFilters: \[[^]]*day", plan) and "ReadSchema: struct<text:string>" in plan
    assert plan.count("ArrowEvalPython") == 1 and names.collect() == [("Angela Merkel",)] * 2


def test_a_models_file_is_read_and_sent_once_until_it_changes(spark, tmp_path, monkeypatch):
    path, calls = tmp_path / "model", []
    for name in ("from_bytes", "to_bytes"):
        real = getattr(tagging, name)
        monkeypatch.setattr(tagging, name, lambda *given, real=real: calls.append(real.__name__) or real(*given))
    for count in (31, 57):
        tagmill.train([toy.write_conll(toy.sentences(count), tmp_path / "train.conll")], epochs=1).save(path)
        for each in (spark, spark, spark.newSession()):  # foreachBatch has a new session each time.
            with_entities(each.sql("SELECT 'Ana' AS text"), model=path)
    assert calls == ["from_bytes", "to_bytes"] * 2


def test_a_session_with_artifacts_of_its_own_finds_the_model(spark):
    own = spark.newSession()
    own.conf.set("spark.sql.artifact.isolation.enabled", "true")  # Spark 4's default.
    assert with_entities(own.sql("SELECT 'Angela Merkel left' AS text")).first().entities[0].text == "Angela Merkel"


def test_a_two_stage_model_sees_the_rows_that_a_later_filter_drops(spark, monkeypatch, capsys):
    monkeypatch.setattr(tagging, "compares_texts", lambda _: True)
    plan = plan_of(with_entities(spark.sql("SELECT id, string(id) AS text FROM range(9)")).where("id = 1"), capsys)
    assert plan.index("Filter") < plan.index("ArrowEvalPython")
