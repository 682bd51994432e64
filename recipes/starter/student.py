"""Train the starter on the labels by people, on the teacher's, and on those of the last linear starter."""

import contextlib
import json
import re
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from recipes.starter import english_text
from recipes.starter.cleaning import Usage, cleaned
from recipes.starter.corpora import FOUR_TYPES, LANGUAGES, tables
from recipes.starter.lists import write_lists
from recipes.starter.pools import raw_texts, sentences_in
from recipes.starter.vectors import TABLES, piece_tables, space_fields
from tagmill.cli.main import main as run_command
from tagmill.corpus.labelled.sentence_table import relabel, weigh
from tagmill.corpus.schema import SENTENCES
from tagmill.learn.calibration import calibrate
from tagmill.learn.data.rehearsal import self_labelled
from tagmill.learn.data.survey import survey
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.file import from_bytes
from tagmill.model.model import Model

KNOWLEDGE = {"gazetteers": ("default", "lists"), "clusters": "clusters.tsv", "capitals": "capitals.tsv"}
SETTINGS = {"hidden": 32, "epochs": 6, "patience": 0, "features": "document", "miss_cost": 2.0, "dropout": 0.4}
SETTINGS |= {"recase": 0.25, "headlines": 0.1, "max_features": 140_000}
LEAST_PHRASE_COUNT = 4
MOST_TOKENS = {"wikiner-fr": 60_000, "wikiner-ru": 80_000, "talbanken": 30_000, "ancora": 150_000}
MOST_OF_ANY = 180_000
WEIGHTS = {"germeval": 2.5, "ddt": 2.5, "bosque": 1.5, "wnut17": 2.5, "btc": 2.0, "en-world": 1.5, "en-tweets": 1.5}
LINEAR_STARTER = "1f74ee5:lib/tagmill/model/starter.tagmill"
"""It learned from 3.4 million tokens that RoBERTa labelled, and passes that on at no cost."""
BY_LINEAR_STARTER = {"en-tweets": 500_000, "en-world": 410_000, "en-news": 300_000}


def write_knowledge(work: Path) -> None:
    """Write the lists of names, clusters of English words, and rates of capitalisation in all the text."""
    write_lists(work / "lists")
    english = [*english_text.tweets(), *english_text.world_news(), *english_text.more_news()]
    for kind, texts in (("clusters", english), ("capitals", english + raw_texts("*/*"))):
        if not (out := work / f"{kind}.tsv").exists():
            (work / "text.jsonl").write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
            if run_command(["represent", str(work / "text.jsonl"), "--kind", kind, "--out", str(out)]):
                raise SystemExit(1)


def taught(work: Path) -> dict[str, pa.Table]:
    """Read each pool's model-labelled sentences, with those of an article together again."""
    order = [("document", "ascending"), ("position", "ascending")]
    return {
        pool.name: pa.concat_tables(map(pq.read_table, sorted(pool.glob("[0-9]*.parquet")))).sort_by(order)
        for pool in sorted((work / "labels").iterdir())
    }


def thinned(table: pa.Table, tokens: int) -> pa.Table:
    share = min(1, tokens / len(table["tokens"].combine_chunks().flatten()))
    return table.take(np.sort(np.random.default_rng(0).permutation(len(table))[: int(share * len(table))]))


def by_linear_starter() -> Iterator[pa.Table]:
    """Label English text, less the sentences with a token such as `COVID-19`, which that model never saw whole."""
    stored = subprocess.run(["git", "show", LINEAR_STARTER], cwd=Path(__file__).parent, capture_output=True, check=True)
    model, constant = from_bytes(stored.stdout, LINEAR_STARTER), {"source": "the linear starter", "weight": 0.8}
    for pool, tokens in BY_LINEAR_STARTER.items():
        sentences = (each for each in sentences_in(pool) if not re.search(r"[A-Za-z]-\d", " ".join(each.tokens)))
        rows = [{"tokens": each.tokens, "document": each.document, "spans": []} | constant for each in sentences]
        yield thinned(self_labelled(model, pa.Table.from_pylist(rows, SENTENCES), 0), tokens)


def training_sentences(work: Path) -> pa.Table:
    by_teacher = {name: table.select(SENTENCES.names) for name, table in taught(work).items()}
    by_people = {name: thinned(each, MOST_TOKENS.get(name, MOST_OF_ANY)) for name, each in tables("train").items()}
    usage = Usage(by_teacher.values())
    named = by_people | {name: cleaned(table, usage) for name, table in by_teacher.items()}
    parts = [weigh(table, WEIGHTS.get(name, 1)) for name, table in named.items()]
    parts += [cleaned(table, usage) for table in by_linear_starter()]
    return relabel(pa.concat_tables(parts), {}, None, handles=False)


def train(work: Path) -> Model:
    sentences, dev = training_sentences(work), pa.concat_tables(thinned(x, 10_000) for x in tables("dev").values())
    fields, phrases = space_fields(piece_tables(sentences), 32, len(FOUR_TYPES)), survey(sentences).phrases
    fields["phrases"] = phrases.keys[phrases.values[:, 0] >= LEAST_PHRASE_COUNT]
    with contextlib.chdir(work):  # The model records its settings, and should not say where it was built.
        model = calibrate(train_model(sentences, TrainSettings(**KNOWLEDGE, **SETTINGS), **fields), dev)
    settings = {**model.info["settings"], "vectors": list(TABLES)}
    return replace(model, info={**model.info, "settings": settings, "languages": sorted(LANGUAGES)})
