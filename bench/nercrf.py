"""Training and tagging on one core of Spark, beside the NerCrf of Spark NLP, which `make bench` installs."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from bench.corpora import DATA, sentences, source
from bench.crfsuite_peer import labels
from bench.jobs import MILLION, RUNS, alone
from bench.page import spread, table, timed
from bench.streams import write_corpus
from tagmill.learn.settings import TrainSettings
from tagmill.lexicon.transformer import read_transformer
from tagmill.spark.learning.training import train_on_spark
from tagmill.spark.session import session
from tagmill.spark.tagging import with_entities

_PEER = Path(__file__).resolve().parents[1] / "build" / "spark-nlp"
_PASSES, _SAMPLE = 2, 1000


def _write_inputs(folder: Path) -> None:
    rows = [
        "".join(f"{word} X X {tag}\n" for word, tag in zip(row["tokens"], tags, strict=True))
        for row in sentences("btc", "train").to_pylist()
        if (tags := labels(len(row["tokens"]), row["spans"], False))
    ]
    (folder / "train.conll").write_text("-DOCSTART- -X- -X- O\n\n" + "\n".join(rows))
    tweets = (DATA / "labelled" / "tweebank-pos" / "train.conllu").read_text().strip().split("\n\n")
    fields = ([line.split("\t") for line in tweet.split("\n") if line[0].isdigit()] for tweet in tweets)
    tagged = (" ".join(f"{word[1]}|{word[3]}" for word in tweet if "|" not in word[1]) for tweet in fields)
    (folder / "pos.txt").write_text("\n".join(tagged))
    pieces = read_transformer("sentence-transformers/all-MiniLM-L6-v2")
    (folder / "vectors.txt").write_text(
        "".join(
            f"{word} {' '.join(f'{value:.4f}' for value in values[:100])}\n"
            for word, continues, values in zip(*pieces[1:], strict=True)
            if not continues
        )
    )
    write_corpus(folder / "sample", _SAMPLE)


def _ours(folder: Path) -> tuple[float, list[float]]:
    spark, labelled = session("local[1]"), [source("btc", "train")]
    settings = {"learner": "crf-sgd", "vectors": (str(folder / "vectors.txt"),)}
    # The peer's session is warm too, from its part-of-speech tagger.
    train_on_spark(spark, [source("btc", "dev")], TrainSettings(**settings, epochs=1))
    training = timed(lambda: train_on_spark(spark, labelled, TrainSettings(**settings, epochs=_PASSES)), time.time)[0]
    tweets = spark.read.parquet(write_corpus(folder / "tweets", MILLION // 2)).select("text")
    found = with_entities(tweets).selectExpr("sum(size(entities))")
    return training, [MILLION // 2 / timed(found.select("*").first, time.time)[0] for _ in range(RUNS + 1)][1:]


def nercrf() -> str:
    with tempfile.TemporaryDirectory() as folder:
        _write_inputs(Path(folder))
        command = [_PEER / "bin" / "python", Path(__file__).with_name("nercrf_peer.py"), folder, _PEER / "jars"]
        environment = os.environ | {"PYSPARK_PYTHON": str(command[0]), "SPARK_LOCAL_IP": "127.0.0.1"}
        environment["AWS_EC2_METADATA_DISABLED"] = "true"  # It loads the AWS SDK, even for local files.
        said = subprocess.check_output([*command, str(_PASSES), str(RUNS)], env=environment, cwd=folder)
        theirs = json.loads(said.splitlines()[-1])
        training, rates = alone(_ours, Path(folder))
    if not theirs["found"]:
        raise SystemExit("NerCrf found no entity, so it was not trained as it should be.")
    peer = [_SAMPLE / seconds for seconds in theirs["tagging"]]
    rows = [
        ["Training, seconds", training, theirs["training"], f"{theirs['training'] / training:,.0f}"],
        ["Tagging, tweets a second", spread(rates), spread(peer), f"{median(rates) / median(peer):,.0f}"],
    ]
    return table(["One core", "tagmill", "`NerCrf`", "Times as fast"], rows)
