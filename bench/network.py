"""A hidden layer on one corpus, and what a few labelled sentences do to the starter."""

from statistics import mean

import numpy as np
import pyarrow as pa

from bench.accuracy import stopped_on_dev
from bench.corpora import DATA
from bench.page import table
from bench.starter import gold_of, read_english, score, tagged
from tagmill import LabelledSource, Tagger, load
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.evaluate.scores import evaluate
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model

CORRECTED, DRAWS = 150, 3


def hidden() -> str:
    rows = [
        [corpus, stopped_on_dev(corpus, learner="crf-adagrad")]
        + [stopped_on_dev(corpus, hidden=32, shards=count) for count in (1, 16, 64)]
        for corpus in ("btc", "worldwide-news")
    ]
    return table(["Corpus", "Linear", "`--hidden 32`", "In 16 shards", "In 64 shards"], rows)


def corrections() -> str:
    """Print the table of the starter's card."""
    tests = [gold_of(read_english(name, "test")) for name in ("twitter2015", "worldwide-news")]

    def scores(tagger: Tagger) -> list[float]:
        return [score(gold, tagged(tagger, gold))[2] for gold in tests]

    def trained(sentences: pa.Table) -> Tagger:
        return Tagger(train_model(sentences, TrainSettings(init="starter")))

    tweets, rows = read_english("twitter2015", "train"), [["nothing", *scores(load()), ""]]
    for count in (CORRECTED, 10 * CORRECTED):
        draws = (np.random.default_rng(seed).permutation(len(tweets))[:count] for seed in range(DRAWS))
        found = [scores(trained(tweets.take(chosen))) for chosen in draws]
        rows.append([f"{count:,} tweets of twitter2015", *map(mean, zip(*found, strict=True)), ""])
    train, test = (
        read_labelled([LabelledSource(DATA / f"labelled/crossner/politics-{split}.conll", types=("election",))])
        for split in ("dev", "test")
    )
    wider = trained(train.slice(0, 200))
    rows.append(["200 sentences with the new type `election`", *scores(wider), 100 * evaluate(wider, test).overall.f1])
    return table(["Trained on with", "twitter2015", "worldwide-news", "The new type"], rows)


if __name__ == "__main__":
    print(corrections())
