import datetime
from dataclasses import replace

import pytest
from pyspark.sql import functions as F

from tagmill.adapt.methods import adapt
from tagmill.adapt.retraining import Enrich, with_stored_features
from tagmill.adapt.sampling import read_domain
from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.shift import NO_DOMAIN, LocalTraining, Shift
from tagmill.corpus.labelled.reading import LabelledSource, read_labelled
from tagmill.corpus.options import ReadOptions
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.parts.extras import key_table
from tagmill.model.parts.finder import tokens_of
from tagmill.spark.blocks import arrange
from tagmill.spark.inputs.documents import read_corpus
from tagmill.spark.learning.adaptation import SparkTraining, adapt_on_spark
from tagmill.spark.tagging import with_entities
from tagmill.spark.triggers import collect_counts, count_triggers
from tagmill.spark.versions import to_arrow
from tests.toy_domains import CHAT, NEWS, sentences, texts, write_conll

DAY, NEXT = datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)


@pytest.fixture(scope="module")
def model():
    return train_model(sentences(NEWS, 100), TrainSettings(epochs=1))


def test_triggers_are_counted_by_source_and_day(spark):
    rows = [("a", DAY, "The Mayor left"), ("a", DAY, "mayor of a city"), ("a", NEXT, "city"), ("b", None, "a river")]
    corpus = spark.createDataFrame([*rows, ("b", None, None)], "source string, date date, text string")
    counts = count_triggers(corpus).localCheckpoint()
    assert set(map(tuple, counts.collect())) == {
        ("a", DAY, "PER", "mayor", 2, 7),
        ("a", DAY, "LOC", "city", 1, 7),
        ("a", NEXT, "LOC", "city", 1, 1),
        ("b", None, "LOC", "river", 1, 2),
    }
    assert collect_counts(counts.where("source = 'a'")) == ({("PER", "mayor"): 2, ("LOC", "city"): 2}, 8)
    assert collect_counts(counts.limit(0)) == ({}, 0)


def test_spark_and_one_process_give_the_same_theta(spark, model, tmp_path):
    settings, paths = AdaptSettings(sample=50, seed=3), [str(tmp_path / "news.txt"), str(tmp_path / "chat.txt")]
    for path, templates in zip(paths, (NEWS, CHAT), strict=True):
        with open(path, "w") as file:
            file.write("\n".join(texts(sentences(templates, 200))))
    here = adapt(Shift(model, settings, *(read_domain([path], ReadOptions(), settings) for path in paths)))
    there = adapt_on_spark(spark, model, *(read_corpus(spark, [path]) for path in paths), settings)
    assert any(here.bias) and there.id == here.id


def test_spark_trains_on_prepared_and_added_sentences_as_one_process_does(spark, tmp_path):
    path, more = write_conll(sentences(NEWS, 60), tmp_path / "news.conll"), sentences(CHAT, 20)

    def prepare(table):
        tokens = tokens_of(table)
        is_long = (tokens.ends - tokens.starts > 4).astype(int)
        return with_stored_features(table, key_table("long", ("no", "yes"))[is_long][:, None])

    here, there = LocalTraining(read_labelled([path])), SparkTraining(spark, [LabelledSource(path)])
    assert there.sample(20)["tokens"].to_pylist() == here.sample(20)["tokens"].to_pylist()
    enrich, settings = Enrich(here.train(TrainSettings(epochs=1))), TrainSettings(epochs=1)
    models = [each.train(settings, prepare, more, enrich=enrich) for each in (here, there)]
    assert models[0].id == models[1].id != here.train(settings, None, more).id


def test_a_two_stage_model_gets_even_partitions_with_similar_tweets_together(spark, model):
    topics = [f"news about #{name} number {number}" for number in range(50) for name in ("Taylor", "Quake", "Final")]
    rows = [(str(at), DAY, text) for at, text in enumerate([*topics, None, *["so #viral"] * 600])]
    tweets = spark.createDataFrame(rows, "id string, date date, text string")
    training = LocalTraining(sentences(NEWS, 100))
    staged = adapt(Shift(model, AdaptSettings(method="two-stage"), NO_DOMAIN, NO_DOMAIN, training))
    assert arrange(tweets, "text", replace(model, parts={"pos": model})) is tweets

    found = arrange(tweets, "text", staged).collect()
    tags = [row.text.split("#")[1][:4] for row in found if row.text]
    assert len(found) == len(rows) and sum(map(str.__ne__, tags, tags[1:])) == 3
    key = "spark.sql.adaptive.coalescePartitions.enabled"
    before = spark.conf.get(key)
    spark.conf.set(key, "false")
    try:
        tagged = to_arrow(with_entities(tweets, model=staged).withColumn("partition", F.spark_partition_id()))
    finally:
        spark.conf.set(key, before)
    assert sorted(tagged["id"].to_pylist()) == sorted(row[0] for row in rows)
    assert max(each["counts"] for each in tagged["partition"].value_counts().to_pylist()) < 500
