"""Tagging, training and start-up on one core, beside CRFsuite and spaCy."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import pyarrow as pa

import tagmill
from bench.corpora import DATA, raw_tweets, sentences, source
from bench.crfsuite_peer import Peer
from bench.page import PAGE, ratios, spread, table, timed
from bench.spacy_peer import load_spacy
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.text.tokens import tokenize

RUNS = 5
BATCH = 10_000  # Spark's


def _rates(texts: list[str], peers: dict) -> dict[str, list[float]]:
    """Tokens a second, by our tokenizer's count for all. Each run gives a peer a fresh, evenly spread sample."""

    def size(some: list[str]) -> int:
        return len(tokenize(pa.array(some)).starts)

    strings, tokens = pa.array(texts), size(texts)
    rates: dict[str, list[float]] = {name: [] for name in ("tagmill, empty cache", "tagmill, full cache", *peers)}
    for run in range(RUNS):
        tagger = tagmill.load()
        for name in list(rates)[:2]:
            seconds = sum(
                timed(partial(tagger.tag_arrow, strings[at : at + BATCH]))[0] for at in range(0, len(texts), BATCH)
            )
            rates[name].append(tokens / seconds)
        for name, (tag, step) in peers.items():
            sample = texts[run::step]
            rates[name].append(size(sample) / timed(partial(tag, sample))[0])
    return rates


def tagging() -> str:
    crfsuite, nlp = Peer(sentences("btc", "train")), load_spacy()
    peers = {
        "CRFsuite": (lambda texts: [crfsuite.tag(text) for text in texts], 20),
        "spaCy": (lambda texts: [doc.ents for doc in nlp.pipe(texts)], 100),
    }
    tagmill.load().tag("Load the kernels first.")
    with open(DATA / "raw" / "news" / "worldwide.jsonl", encoding="utf-8") as lines:
        news = [json.loads(line)["text"] for line in lines]
    measured = {"tweets": _rates(raw_tweets(), peers), "news": _rates(news, peers)}
    _chart(measured)
    rows = [
        [
            corpus,
            name,
            spread([rate / 1000 for rate in runs]),
            *(f"{median(runs) / median(rates[peer]):,.{name in peers:d}f}" for peer in peers),
        ]
        for corpus, rates in measured.items()
        for name, runs in rates.items()
    ]
    return table(["Text", "Tagger", "Thousand tokens a second", "× CRFsuite", "× spaCy"], rows)


def _chart(measured: dict[str, dict[str, list[float]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 2.2), layout="constrained")
    for axes, (corpus, rates) in zip(figure.subplots(1, 2, sharex=True, sharey=True), measured.items(), strict=True):
        names = list(rates)[::-1]
        bars = axes.barh(
            names, [median(rates[name]) / 1e6 for name in names], color=["#999", "#999", "#1769aa", "#1769aa"]
        )
        axes.bar_label(bars, fmt="%.2f", padding=3)
        axes.set(title=corpus, xlabel="million tokens a second, one core")
        axes.margins(x=0.15)
        axes.spines[["top", "right"]].set_visible(False)
    (PAGE.parent / "images").mkdir(exist_ok=True)
    figure.savefig(PAGE.parent / "images" / "speed.png", dpi=110)


def training() -> str:
    labelled, epochs = [source("worldwide-news", "train")], 20
    settings = {"learner": "pa", "features": "window", "epochs": epochs, "dropout": 0, "recase": 0}
    tagmill.train([source("btc", "dev")], **settings)
    with tempfile.TemporaryDirectory() as folder:
        ours = [timed(lambda: tagmill.train(labelled, **settings).save(Path(folder, "model")))[0] for _ in range(RUNS)]
    theirs = [timed(lambda: Peer(read_labelled(labelled), max_iterations=epochs))[0] for _ in range(RUNS)]
    row = [spread(ours, ".1f"), spread(theirs, ".1f"), median(theirs) / median(ours)]
    return table(["tagmill, seconds", "CRFsuite, seconds", "Ratio"], [row])


def startup() -> str:
    def seconds(*command: str) -> list[float]:
        run = partial(
            subprocess.run, [sys.executable, *command], input=b"Ada in Lagos", capture_output=True, check=True
        )
        return [timed(run, time.perf_counter)[0] for _ in range(RUNS + 1)][1:]

    # spaCy imports torch when it finds it, as it does beside the teacher. Its users need not have it.
    spacy = "import sys; sys.modules['torch'] = None; from bench.spacy_peer import load_spacy; load_spacy()"
    ours, theirs = seconds("-m", "tagmill", "tag"), seconds("-c", spacy)
    row = [spread(ours, ".2f"), spread(theirs, ".2f"), median(theirs) / median(ours)]
    return table(["`tagmill tag`, seconds", "Loading spaCy, seconds", "Ratio"], [row])


def packed() -> str:
    """`make dist`'s environment, unpacked and with empty caches, as on a new executor."""

    def first_and_second() -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(__file__).resolve().parents[1] / "dist" / "environment.tar.gz"
            subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
            command = [f"{folder}/bin/python", "-m", "tagmill", "tag", "--link"]
            how = {"env": {"HOME": f"{folder}/home", "TMPDIR": folder}, "cwd": folder, "capture_output": True}
            run = partial(subprocess.run, command, input=b"Ada in Lagos", check=True, **how)
            return [timed(run, time.perf_counter)[0] for _ in range(2)]

    first, second = zip(*(first_and_second() for _ in range(3)), strict=True)
    row = [spread(first, ".2f"), spread(second, ".2f"), spread(ratios(first, second), ".1f")]
    return table(["First answer, seconds", "A second run", "Ratio"], [row])
