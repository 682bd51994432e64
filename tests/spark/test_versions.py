import datetime

import pyarrow as pa
import pytest
from pyspark.sql import functions as F

import tagmill
from tagmill.errors import TagmillError
from tagmill.spark import versions
from tagmill.spark.mentions import find_mentions
from tests.nights import records


def test_another_spark_is_named_with_those_that_work(monkeypatch):
    monkeypatch.setattr(versions, "SPARK", "3.4")
    with pytest.raises(TagmillError, match=r"runs on Spark 3\.5, 4\.0, 4\.1 and 4\.2"):
        versions.check_spark()


def test_each_row_lands_in_the_partition_of_its_number(spark):
    rows = versions.partition_by_number(spark.range(40), 7, (F.col("id") % 7).cast("int"))
    assert sorted(map(tuple, rows.select("id", F.spark_partition_id()).collect())) == [(n, n % 7) for n in range(40)]


@pytest.mark.parametrize("count", [0, 2])
@pytest.mark.parametrize("version", sorted({"3.5", versions.SPARK}))
def test_a_table_comes_back_from_spark_as_it_went(spark, count, version, monkeypatch):
    monkeypatch.setattr(versions, "SPARK", version)
    columns = {
        "a.b": ["é", None],
        "long": [(1 << 60) + 1, None],
        "date": [datetime.date(2025, 3, 1), None],
        "time": [datetime.datetime(1650, 1, 2, 3, 4, 5, 6, datetime.UTC), None],
        "spans": [[{"start": 1, "type": "PER"}], None],
        "map": pa.array([[("key", "value")], None], pa.map_(pa.string(), pa.string())),
    }
    table = pa.table(columns)[:count]
    back = versions.to_arrow(versions.from_arrow(spark, pa.concat_tables([table[:0], table[:1], table[:0], table[1:]])))
    assert back.to_pylist() == table.to_pylist() and back.schema.types == table.schema.types


def test_the_number_of_cores_is_found_without_the_context(spark):
    assert versions.parallelism(spark) == spark.sparkContext.defaultParallelism


def test_every_spark_finds_the_mentions_that_are_found_without_one(spark):
    texts = [row["text"] for row in (*records("tweets.jsonl"), *records("train.jsonl"))]
    tagger, linker, expected = tagmill.load(), tagmill.load_linker(), []
    for id, text in enumerate(texts):
        found = tagger.tag(text)
        for entity, link in zip(found, linker.link(text, found), strict=True):
            expected.append((str(id), entity.start, entity.text, entity.type, entity.confidence, link.entity_id))
    rows = [(str(id), "tweets", None, text, None) for id, text in enumerate(texts)]
    documents = spark.createDataFrame(rows, "id string, source string, date date, text string, lang string")

    mentions = find_mentions(documents, tagger.model)

    columns = ("doc_id", "start_char", "at_offsets", "type", "confidence", "entity_id")
    assert sorted(map(tuple, mentions.select(*columns).collect())) == sorted(expected) and len(expected) > 100
