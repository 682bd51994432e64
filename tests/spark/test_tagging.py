import pytest

import tagmill
from tagmill.spark import with_entities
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
