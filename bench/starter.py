"""The starter model on text that it was not trained on, beside spaCy's small English model and teachers.

python -m bench.starter [MODEL] [--split dev|test] [--teacher NAME] [--spacy]

Exact-span scores on PER, LOC and ORG. Every system gets the same tokens, and no handle counts for or against any.
"""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import tagmill
from bench.corpora import DATA, FOUR_TYPES
from recipes.starter.english_text import FOUND, runs, share, tweets, unseen_outlets
from tagmill.corpus.labelled.reading import LabelledSource, read_labelled
from tagmill.corpus.labelled.schemes import Span
from tagmill.model.parts.finder import tokens_of
from tagmill.teach.teacher import Panel, Teacher

LABELLED = DATA / "labelled"
TYPES = ("PER", "LOC", "ORG")
UNSCORED = "UNSCORED"
SETS = {
    "wnut16": {
        "person": "PER",
        "geo-loc": "LOC",
        "facility": "LOC",
        "company": "ORG",
        "sportsteam": "ORG",
        "musicartist": UNSCORED,  # A singer is a person and a band is an organisation.
    },
    "wnut17": {"person": "PER", "location": "LOC", "corporation": "ORG", "group": "ORG"},
    "twitter2015": {"OTHER": "MISC"},
    "btc": {},
    "worldwide-news": FOUR_TYPES,
    "unseen-outlets": FOUR_TYPES,
}
SPLITS = {
    # WNUT-2016's dev set is a part of WNUT-2017's training set, which the starter learned from.
    "dev": ("wnut17", "twitter2015", "btc", "worldwide-news", "unseen-outlets"),
    "test": ("wnut16", "twitter2015", "btc", "worldwide-news"),
}
BINS = 10

Sentences = list[list[str]]
Mention = tuple[int, int, int, str]  # sentence, start, end, type


class Gold(NamedTuple):
    sentences: Sentences
    mentions: set[Mention]
    unscored: set[tuple[int, int]]  # sentence, token
    documents: Sequence[str] = ()  # of each sentence


System = Callable[[Gold], Sequence[Sequence[Span]]]


def read_english(name: str, split: str) -> pa.Table:
    if name != "unseen-outlets":
        file = "valid" if (name, split) == ("twitter2015", "dev") else split
        return read_labelled([LabelledSource(LABELLED / name / f"{file}.conll", SETS[name], handles=False)])
    table = pa.concat_tables([read_english("worldwide-news", "train"), read_english("worldwide-news", "dev")])
    wanted, articles = set().union(*map(runs, unseen_outlets())), dict[str, str]()
    for document, tokens in zip(table["document"].to_pylist(), table["tokens"].to_pylist(), strict=True):
        articles[document] = articles.get(document, "") + "".join(tokens)
    return table.filter(pc.field("document").isin([k for k, x in articles.items() if share(runs(x), wanted) >= FOUND]))


def read_gold(name: str, split: str) -> Gold:
    return gold_of(read_english(name, split))


def gold_of(table: pa.Table) -> Gold:
    sentences = table["tokens"].to_pylist()
    spans = [(row, *span.values()) for row, found in enumerate(table["spans"].to_pylist()) for span in found]
    unscored = {(row, at) for row, start, end, kind in spans if kind == UNSCORED for at in range(start, end)}
    for row, tokens in enumerate(sentences):
        unscored |= {(row, at) for at, token in enumerate(tokens) if re.fullmatch(r"@\w+", token)}
    mentions = {mention for mention in spans if is_scored(mention, unscored)}
    return Gold(sentences, mentions, unscored, table["document"].to_pylist())


def is_scored(mention: Mention, unscored: set[tuple[int, int]]) -> bool:
    row, start, end, _ = mention
    return not all((row, at) in unscored for at in range(start, end))


def score(gold: Gold, predicted: Sequence[Sequence[Span]], types: Sequence[str] = TYPES) -> tuple[float, float, float]:
    """Precision, recall and F1, in percent."""
    found = {(row, *span) for row, spans in enumerate(predicted) for span in spans if span[2] in types}
    found = {mention for mention in found if is_scored(mention, gold.unscored)}
    wanted = {mention for mention in gold.mentions if mention[3] in types}
    right = 100 * len(found & wanted)
    return right / max(len(found), 1), right / max(len(wanted), 1), 2 * right / max(len(found) + len(wanted), 1)


def calibration_error(confidences: np.ndarray, right: np.ndarray) -> float:
    """The gap between confidence and precision in each of ten equal bands, weighted by its share of the entities."""
    bands = np.minimum((confidences * BINS).astype(int), BINS - 1)
    return float(np.abs(np.bincount(bands, confidences - right)).sum() / len(confidences))


def hyphenated_people(gold: Gold, predicted: Sequence[Sequence[Span]]) -> tuple[int, int]:
    """How many come out whole and as people, and how many there are."""
    people = [each for each in gold.mentions if each[3] == "PER" and "-" in gold.sentences[each[0]][each[1] : each[2]]]
    return sum(tuple(span) in predicted[row] for row, *span in people), len(people)


def report(name: str, gold: Gold, systems: Mapping[str, System]) -> None:
    kinds = [*TYPES, "MISC"] if "MISC" in SETS[name].values() else TYPES
    print(" " * 22 + "".join(f"{heading:>7}" for heading in ("P", "R", "F1", *kinds)))
    for system, tag in systems.items():
        predicted = tag(gold)
        figures = [*score(gold, predicted), *(score(gold, predicted, [kind])[2] for kind in kinds)]
        whole = "   {} of {} hyphenated people".format(*hyphenated_people(gold, predicted)) * (SETS[name] is FOUR_TYPES)
        print(f"{system:22}" + "".join(f"{figure:7.1f}" for figure in figures) + whole, flush=True)


def found_in(tagger: tagmill.Tagger, gold: Gold, case: Callable[[str], str] = str) -> dict[Mention, float]:
    """Each entity's confidence. The sentences of an article are tagged together, as they are in raw text."""
    table = pa.table({"tokens": [list(map(case, each)) for each in gold.sentences], "document": gold.documents})
    spans, firsts = tagger.find(tokens_of(table)), np.cumsum([0, *map(len, gold.sentences)])
    rows = np.searchsorted(firsts, spans.starts, "right") - 1
    columns = (rows, spans.starts - firsts[rows], spans.ends - firsts[rows], np.array(tagger.model.types)[spans.types])
    mentions = zip(*(column.tolist() for column in columns), strict=True)
    return dict(zip(mentions, tagger.model.confidences(spans.margins).tolist(), strict=True))


def tagged(tagger: tagmill.Tagger, gold: Gold, case: Callable[[str], str] = str) -> list[list[Span]]:
    spans: list[list[Span]] = [[] for _ in gold.sentences]
    for row, start, end, kind in found_in(tagger, gold, case):
        spans[row].append((start, end, kind))
    return spans


def as_system(panel: Panel) -> System:
    return lambda gold: panel.tag_tokens(gold.sentences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", help="a model file (default: the starter model)")
    parser.add_argument("--split", choices=("dev", "test"), default="dev")
    parser.add_argument("--teacher", action="append", default=[], help="score this teacher too, which takes minutes")
    parser.add_argument("--spacy", action="store_true", help="score spaCy's small English model too")
    args = parser.parse_args()
    tagger = tagmill.load(args.model)
    systems: dict[str, System] = {
        "starter": lambda gold: tagged(tagger, gold),
        "starter, lower-cased": lambda gold: tagged(tagger, gold, str.lower),
    }
    if args.spacy:
        from bench.spacy_peer import load_spacy, spacy_spans

        nlp = load_spacy()
        systems["spaCy"] = lambda gold: spacy_spans(nlp, gold.sentences)
    systems |= {name[-21:]: as_system(Panel([Teacher(name)])) for name in args.teacher}
    for name in SPLITS[args.split]:
        gold = read_gold(name, args.split)
        print(f"\n{name} {args.split}: {sum(mention[3] in TYPES for mention in gold.mentions):,} entities")
        report(name, gold, systems)

    gold = read_gold("btc", args.split)
    judged = [
        (confidence, mention in gold.mentions)
        for mention, confidence in found_in(tagger, gold).items()
        if mention[3] in TYPES and is_scored(mention, gold.unscored)
    ]
    error = calibration_error(*np.array(judged).T)
    print(f"\nbtc {args.split}: expected calibration error {error:.3f} over {len(judged):,} predicted entities")
    sample = tweets()[::20]
    found = [entity for entities in map(tagger.tag, sample) for entity in entities]
    hashtags = sum(entity.type == "MISC" and entity.text.startswith("#") for entity in found)
    print(f"{len(sample):,} raw tweets: {len(found):,} mentions, of which {hashtags:,} are hashtags taken for MISC")


if __name__ == "__main__":
    main()
