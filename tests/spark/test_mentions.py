import datetime

import numpy as np
import pyarrow as pa
import pytest

import tagmill
from tagmill.cli.main import main
from tagmill.link.settings import LinkSettings
from tagmill.spark import register_udf, with_entities
from tagmill.spark.linking import describe_entities, open_linker, relinked
from tagmill.spark.mentions import at_offsets, find_mentions
from tagmill.warehouse.layouts import MENTIONS
from tests.delta_rs import read_delta
from tests.link import small

TEXTS = [
    "Jane Roe left Paris, Texas. Roe met #JoeBiden.",
    "Jane  Roe and Getty Images and Paris",
    "",
    "Roe",
]


@pytest.fixture(scope="module")
def tagger(tmp_path_factory):
    return small.tagger(TEXTS, tmp_path_factory.mktemp("tagger"))


def test_mentions_are_linked_alike_in_python_in_spark_and_when_relinked(spark, tagger, tmp_path):
    (tmp_path / "overrides.csv").write_text("action,subject,target\nignore,Getty Images,\n")
    settings = LinkSettings(kb=small.write(tmp_path / "small.kb"), overrides=tmp_path / "overrides.csv")
    linker, shipped = tagmill.load_linker(settings.kb, settings.overrides), open_linker(spark, settings)
    assert shipped.id == linker.id != tagmill.load_linker(settings.kb).id
    (tmp_path / "small.kb").unlink()  # the workers have their own copy
    rows = [(str(at), "news", datetime.date(2025, 1, 1), text) for at, text in enumerate(TEXTS)]
    documents = spark.createDataFrame(rows, "id string, source string, date date, text string").coalesce(1)
    documents = documents.selectExpr("*", "string(NULL) AS lang")

    mentions = find_mentions(documents, tagger.model, link=shipped).select(*MENTIONS.columns).cache()
    found = sorted(mentions.collect())
    links = [link for text in TEXTS for link in linker.link(text, tagger.tag(text))]
    assert [(row.entity_id, row.link_confidence) for row in found] == [(each[0], each[2]) for each in links]
    roe, lone_roe = links[0].entity_id, links[-1].entity_id
    assert [(row.name, row.entity_id) for row in found] == [
        *[("jane roe", roe), ("paris", "Q830149"), ("texas", "Q1439"), ("roe", roe), ("joe biden", "Q6279")],
        *[("jane roe", roe), ("getty images", None), ("paris", "Q90"), ("roe", lone_roe)],
    ]

    unlinked = find_mentions(documents, tagger.model, link=False).select(*MENTIONS.columns)
    assert sorted(relinked(unlinked.orderBy("name"), shipped, documents).collect()) == found

    spellings = mentions.where("entity_id IS NOT NULL").selectExpr("date", "entity_id", "text", "type", "1L mentions")
    described = {row[0]: row[1:-2] for row in describe_entities(spellings, shipped).collect()}
    assert described == {
        roe: ("Jane Roe", "PER", None, None, None),
        lone_roe: ("Roe", "PER", None, None, None),
        "Q6279": ("Joe Biden", "PER", "US", None, None),
        "Q830149": ("Paris", "LOC", "US", 33.66, -95.56),
        "Q1439": ("Texas", "LOC", "US", 31.0, -99.0),
        "Q90": ("Paris", "LOC", "FR", 48.85, 2.35),
    }
    mentions.unpersist()

    register_udf(spark, "linked", tagger, link=True)
    by_sql = with_entities(documents, model=tagger, link=True).selectExpr("entities", "linked(text)").first()
    assert by_sql[0] == by_sql[1]
    assert (by_sql[0][4].entity_id, by_sql[0][4].entity, by_sql[0][4].latitude) == ("Q6279", "Joe Biden", None)
    with pytest.raises(tagmill.TagmillError, match="no knowledge base at .*small.kb"):
        open_linker(spark, settings)


@pytest.mark.parametrize("seed", range(20))
def test_the_text_at_offsets_is_what_python_slices(seed):
    rng = np.random.default_rng(seed)
    texts = ["".join(rng.choice(list("aé€😀 "), rng.integers(12))) for _ in range(seed)]
    spans = [
        (owner, start, end)
        for owner, text in enumerate(texts)
        for start, end in np.sort(rng.integers(len(text) + 3, size=2 * rng.integers(3))).reshape(-1, 2)
    ]
    found = at_offsets(pa.array(["é", *texts])[1:], *np.array(spans, int).reshape(-1, 3).T)
    assert found.to_pylist() == [texts[owner][start:end] for owner, start, end in spans]


def test_an_entity_is_described_from_all_its_rows_whatever_batches_they_come_in(spark):
    spellings = [("#Zed", "ORG", 5), ("zed", "ORG", 4), ("Zed", "PER", 2), ("ZED", "LOC", 3), *[("Zed", "PER", 1)] * 4]
    days = [datetime.date(2025, 1, day) for day in range(1, 11)]
    rows = [
        (f"name:{id}", *each, days[first + at]) for first, id in enumerate("abc") for at, each in enumerate(spellings)
    ]
    given = spark.createDataFrame(rows, "entity_id string, text string, type string, mentions long, date date")
    spark.conf.set(key := "spark.sql.execution.arrow.maxRecordsPerBatch", "3")
    try:
        described = sorted(row[:3] + row[-2:] for row in describe_entities(given, True).collect())
    finally:
        spark.conf.unset(key)
    assert described == [(f"name:{id}", "Zed", "PER", days[at], days[at + 7]) for at, id in enumerate("abc")]


def test_a_watch_list_gives_the_same_mentions_through_every_door(spark, tagger, tmp_path):
    (watch := tmp_path / "watch.csv").write_text("id,name,type\nd:1,an aspirin,DRUG\n")
    (tmp_path / "posts.csv").write_text("id,text\n1,Jane Roe takes an aspirin\n2,RT @jane: Jane Roe takes an aspirin\n")
    tagger.save(model := tmp_path / "small.tagmill")
    texts = pa.array(["Jane Roe takes an aspirin"])
    (expected,) = tagmill.load_linker(watch=watch).link_arrow(tagger.tag_arrow(texts), texts).to_pylist()
    assert (expected[-1]["entity_id"], expected[-1]["found_by"]) == ("d:1", "list")

    register_udf(spark, "watched", tagger, watch=watch)
    rows = with_entities(spark.createDataFrame([(texts[0].as_py(),)], "text string"), model=tagger, watch=watch)
    for found in rows.selectExpr("entities", "watched(text)").first():
        assert [each.asDict() for each in found] == expected

    out = tmp_path / "mentions"
    assert (
        main(["tag", str(tmp_path / "posts.csv"), "--model", str(model), "--watch", str(watch), "--out", str(out)]) == 0
    )
    assert {row["found_by"] for row in read_delta(out).to_pylist() if row["type"] == "DRUG"} == {"list"}
    (counted,) = (row for row in read_delta(tmp_path / "entity_days").to_pylist() if row["entity_id"] == "d:1")
    assert (counted["documents"], counted["stories"]) == (2, 1)
