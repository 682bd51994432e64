"""Training, adaptation and representations from a client with no JVM. The test runs this file there, as a script."""

import json
import logging
import sys
from pathlib import Path

import pyarrow as pa
import pytest

from tagmill.adapt.methods import adapt
from tagmill.adapt.retraining import Enrich, with_stored_features
from tagmill.adapt.sampling import read_domain
from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.shift import LocalTraining, Shift
from tagmill.corpus.labelled.reading import LabelledSource, read_labelled
from tagmill.corpus.options import ReadOptions
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.parts.extras import key_table
from tagmill.model.parts.finder import tokens_of
from tagmill.spark.inputs.packs import collect_sentences
from tagmill.spark.learning.adaptation import SparkTraining, adapt_on_spark
from tagmill.spark.learning.examples import to_sentences
from tagmill.spark.learning.representations import capital_rates, sentence_words, word_clusters, word_vectors
from tagmill.spark.learning.training import train_on_spark
from tagmill.spark.session import session
from tagmill.spark.versions import from_arrow
from tests.toy_domains import CHAT, NEWS, sentences, texts, write_conll


def test_a_client_with_no_jvm_learns_what_one_process_does(thin_client, tmp_path):
    done = thin_client("-m", "tests.spark.learning.test_connect", tmp_path)
    assert done.stdout.split() == [check.__name__ for check in CHECKS]
    assert "Training on this client" in done.stderr and "Resuming after round 1" in done.stderr


def training(spark, folder):
    *paths, dev = (write_conll(sentences(NEWS, 40 + at), folder / f"{at}.conll") for at in range(3))
    settings, record, checkpoint = TrainSettings(shards=3, epochs=2), Monitor.record, str(folder / "rounds")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Monitor, "record", lambda monitor, *given: 1 / 0 if monitor.curve else record(monitor, *given))
        train_on_spark(spark, paths, settings, [dev], checkpoint)
    found = train_on_spark(spark, paths, settings, [dev], checkpoint)
    expected = train_model(read_labelled(paths), settings, read_labelled([dev]))
    assert (found.id, found.info["curve"]) == (expected.id, expected.info["curve"])


def retraining(spark, folder):
    path, settings = write_conll(sentences(NEWS, 60), folder / "news.conll"), TrainSettings(shards=2, epochs=1)

    def prepare(table):
        tokens = tokens_of(table)
        is_long = (tokens.ends - tokens.starts > 4).astype(int)
        return with_stored_features(table, key_table("long", ("no", "yes"))[is_long][:, None])

    here, there = LocalTraining(read_labelled([path])), SparkTraining(spark, [LabelledSource(path)])
    enrich = Enrich(here.train(settings))
    assert len({each.train(settings, prepare, sentences(CHAT, 20), enrich=enrich).id for each in (here, there)}) == 1


def adaptation(spark, folder):
    model, settings = train_model(sentences(NEWS, 100), TrainSettings(epochs=1)), AdaptSettings(sample=50, seed=3)
    domains, frames = [], []
    for templates in (NEWS, CHAT):
        rows = [{"id": f"d{at}", "text": text} for at, text in enumerate(texts(sentences(templates, 200)))]
        (path := folder / "texts.jsonl").write_text("\n".join(map(json.dumps, rows)))
        domains.append(read_domain([str(path)], ReadOptions(), settings))
        frames.append(spark.createDataFrame(rows, "id string, date date, text string"))
    here = adapt(Shift(model, settings, *domains))
    assert any(here.bias) and adapt_on_spark(spark, model, *frames, settings).id == here.id


def examples(spark, _):
    schema = "text string, spans array<struct<start:int,end:int,type:string>>"
    rows = spark.createDataFrame([("in Oslo", [(3, 7, "LOC")])], schema)
    assert collect_sentences(to_sentences(rows, "text", "spans"))["tokens"].to_pylist() == [["in", "Oslo"]]


def representations(spark, _):
    words = sentence_words(from_arrow(spark, pa.table({"text": ["in Oslo", "in Rome", "to Oslo", "to rome"]})))
    assert capital_rates(words, 2)["rate"].to_pylist() == [1.0, 0.5]
    bits = {row["word"]: row["bits"] for row in word_clusters(words, 3, 2).to_pylist()}
    assert bits["in"] == bits["to"] != bits["oslo"] == bits["rome"]
    assert list(map(len, word_vectors(words, 4, 2, 0)["vector"].to_pylist())) == [4] * 4


CHECKS = training, retraining, examples, representations, adaptation

if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    for check in CHECKS:
        check(session(), Path(sys.argv[1]))
        print(check.__name__)
