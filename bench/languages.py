"""The starter in each language, beside its teacher and spaCy's multilingual model, and language identification.

python -m bench.languages [MODEL] [--split dev|test] [--teacher FOLDER] [--spacy FOLDER]

Exact-span F1 on PER, LOC and ORG, over the first 25,000 tokens of each corpus. Every system gets the same tokens.
"""

import argparse
from functools import partial
from statistics import mean, median

import numpy as np
import pyarrow as pa

import tagmill
from bench.page import table, timed
from bench.starter import Gold, System, as_system, calibration_error, found_in, gold_of, read_english, score, tagged
from recipes.languages import LANGID, lines_of
from recipes.starter.corpora import CORPORA, THREE_TYPES, tables
from tagmill.language.detection import CODES, detect_languages, language_numbers
from tagmill.teach.teacher import Panel, Teacher

TOKENS = 25_000
_ENGLISH = "worldwide-news"


def golds(split: str) -> dict[str, Gold]:
    found = {}
    for name, sentences in {_ENGLISH: read_english(_ENGLISH, split), **tables(split)}.items():
        lengths = np.cumsum([len(tokens) for tokens in sentences["tokens"].to_pylist()])
        found[name] = gold_of(sentences.slice(0, int(np.searchsorted(lengths, TOKENS)) + 1))
    return found


def accuracy(tagger: tagmill.Tagger, peers: dict[str, System], split: str) -> str:
    rows, judged = [], []
    for name, gold in golds(split).items():
        predicted = [tagged(tagger, gold), *(tag(gold) for tag in peers.values())]
        rows.append(
            [CORPORA[name].language if name in CORPORA else "en", name, *(score(gold, each)[2] for each in predicted)]
        )
        judged += [
            (sure, each in gold.mentions) for each, sure in found_in(tagger, gold).items() if each[3] in THREE_TYPES
        ]
    error = calibration_error(*np.array(judged).T)
    return table(["Language", "Corpus", "Starter", *peers], rows) + f"\nExpected calibration error: {error:.3f}"


def identification(tagger: tagmill.Tagger) -> str:
    """An answer of `und` counts as wrong. UMSAB's Hindi is in Latin letters and half English, and is left out."""
    rows = []
    for corpus in ("umsab", "lingua"):
        files = {path.name[:2].replace("nb", "no"): lines_of(path) for path in (LANGID / "test" / corpus).iterdir()}
        files = {code: lines for code, lines in files.items() if code in CODES and (corpus, code) != ("umsab", "hi")}
        right = mean(detect_languages(pa.array(lines)).count(code) / len(lines) for code, lines in files.items())
        texts, costs = pa.array([line for lines in files.values() for line in lines]), []
        for _ in range(7):
            tag, seconds = (
                partial(tagmill.Tagger(tagger.model).tag_arrow, texts),
                timed(partial(language_numbers, texts))[0],
            )
            costs.append([100 * seconds / timed(tag)[0] for _ in range(2)])
        rows.append([corpus, len(files), 100 * right, *map(median, zip(*costs, strict=True))])
    return table(
        ["Test set", "Languages", "Right, %", "Time, % of tagging with an empty cache", "With a full one"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", help="a model file (default: the starter model)")
    parser.add_argument("--split", choices=("dev", "test"), default="dev")
    parser.add_argument("--teacher", help="score this teacher too, which takes minutes")
    parser.add_argument("--spacy", metavar="FOLDER", help="score this spaCy model too, such as xx_ent_wiki_sm")
    args = parser.parse_args()
    tagger, peers = tagmill.load(args.model), {}
    if args.teacher:
        peers["Teacher"] = as_system(Panel([Teacher(args.teacher)]))
    if args.spacy:
        import spacy

        from bench.spacy_peer import spacy_spans

        nlp = spacy.load(args.spacy)
        peers["spaCy"] = lambda gold: spacy_spans(nlp, gold.sentences)
    print(accuracy(tagger, peers, args.split))
    if args.split == "test":
        print(identification(tagger))


if __name__ == "__main__":
    main()
