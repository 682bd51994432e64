"""Test F1 beside CRFsuite's, over shards, and with word representations. Settings were chosen on the dev splits."""

import itertools
import os
from pathlib import Path
from statistics import mean

import pyarrow as pa

from bench.corpora import CORPORA, DATA, sentences, source
from bench.crfsuite_peer import Peer
from bench.page import table
from bench.starter import SPLITS, read_gold, score, tagged
from recipes.starter import corpora as starter_corpora
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.evaluate.scores import evaluate
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.tagger import Tagger

SEEDS = range(3)
LEXICONS = DATA / "lexicons"
VECTORS = {"vectors": ("sentence-transformers/all-MiniLM-L6-v2", "FacebookAI/roberta-base")}
LISTS = {"gazetteers": (LEXICONS / "gate", LEXICONS / "wnut16", "default")}
CLUSTERS = {"clusters": LEXICONS / "brown" / "ritter-60k.txt"}
LEARNER = {"learner": "crf-sgd", "epochs": 8, "miss_cost": 4}
PLAIN = {**LEARNER, **VECTORS, **LISTS, **CLUSTERS}
RECASED = PLAIN | {"miss_cost": 5, "recase": 0.3}


def stopped_on_dev(corpus: str, **settings) -> float:
    model = train_model(sentences(corpus, "train"), TrainSettings(**settings), sentences(corpus, "dev"))
    return 100 * evaluate(Tagger(model), sentences(corpus, "test")).overall.f1


def fixed_epochs(corpus: str, train: tuple[str, ...], scored: str, **settings) -> float:
    model = train_model(sentences(corpus, *train), TrainSettings(**settings))
    return 100 * evaluate(Tagger(model), sentences(corpus, scored)).overall.f1


def peer() -> str:
    rows = []
    for corpus in CORPORA:
        theirs = Peer(sentences(corpus, "train")).evaluate(sentences(corpus, "test")).overall.f1
        rows.append(
            [corpus, 100 * theirs, *(stopped_on_dev(corpus, learner=name) for name in ("perceptron", "pa", "crf-sgd"))]
        )
    return table(["Corpus", "CRFsuite `pa`", "`perceptron`", "`pa`", "`crf-sgd`"], rows)


def recipe() -> str:
    rows = [[corpus, *(stopped_on_dev(corpus, recipe=name) for name in ("plain", "best"))] for corpus in CORPORA]
    return table(["Corpus", "Defaults", "`--recipe best`"], rows)


def shards() -> str:
    counts = (1, 16, 64)
    rows = [
        [corpus, *(stopped_on_dev(corpus, shards=count) for count in counts)] for corpus in ("btc", "worldwide-news")
    ]
    return table(["Corpus", *(f"{count} shard{'s' * (count > 1)}" for count in counts)], rows)


def many_shards() -> str:
    """TAGMILL_STARTER_WORK is the work folder of `recipes.starter`, whose model-labelled English joins in."""
    sources = [source("worldwide-news", "train")]
    if work := os.environ.get("TAGMILL_STARTER_WORK"):
        sources += sorted(Path(work, "labels").glob("en-*"))
    gold = [
        each for name, each in starter_corpora.tables("train").items() if starter_corpora.CORPORA[name].language == "en"
    ]
    data, tests = (
        pa.concat_tables([*gold, read_labelled(sources)]),
        {name: read_gold(name, "test") for name in SPLITS["test"]},
    )
    rows = []
    for step, count in itertools.product((TrainSettings().aggressiveness, 0.03), (1, 256)):
        tagger = Tagger(train_model(data, TrainSettings(shards=count, aggressiveness=step)))
        scores = [score(gold, tagged(tagger, gold))[2] for gold in tests.values()]
        rows.append([f"{tagger.model.info['data']['tokens']:,}", str(step), count, *scores, mean(scores)])
    return table(["Tokens", "`--aggressiveness`", "Shards", *tests, "Mean"], rows)


def representations() -> str:
    def tested(corpus: str, settings: dict) -> str:
        train = ("train", "dev") if corpus == "wnut16" else ("train",)
        scores = [fixed_epochs(corpus, train, "test", **settings, seed=seed) for seed in SEEDS]
        return f"{mean(scores):.1f} ({', '.join(f'{score:.1f}' for score in scores)})"

    rows = [[corpus, tested(corpus, PLAIN), tested(corpus, RECASED)] for corpus in CORPORA]
    return table(["Corpus", "`--miss-cost 4`", "`--miss-cost 5 --recase 0.3`"], rows)


def ablation() -> str:
    variants = {
        "everything": RECASED,
        "no RoBERTa": RECASED | {"vectors": VECTORS["vectors"][:1]},
        "no vectors": RECASED | {"vectors": ()},
        "no gazetteers": RECASED | {"gazetteers": ()},
        "no clusters": RECASED | {"clusters": ()},
        "no dropout": RECASED | {"dropout": 0},
        "no recasing": RECASED | {"recase": 0},
        "no case patterns or conjunctions (`cherry-guo`)": RECASED | {"features": "cherry-guo"},
        "`pa` for `crf-sgd`": RECASED | {"learner": "pa"},
        "words alone": RECASED | dict.fromkeys(("vectors", "gazetteers", "clusters"), ()),
    }
    rows = [
        [name, *(fixed_epochs(corpus, ("train",), "dev", **settings) for corpus in CORPORA)]
        for name, settings in variants.items()
    ]
    return table(["Dev F1, one seed", *CORPORA], rows)
