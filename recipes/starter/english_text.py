"""The unlabelled text that the starter model and its teacher may learn from.

Of raw/news, that is no article of worldwide-news's dev or test set, and none from UNSEEN_OUTLETS. The labelled files
carry no article names, so articles are told by their text, compared without spacing, case or punctuation. An article is
kept only if it is found in the training split and next to none of it is found among those held out, which also leaves
out wire stories that two papers printed.
"""

import csv
import gzip
import json
import re
from collections.abc import Iterable
from pathlib import Path

from recipes.shared_data import DATA

UNSEEN_OUTLETS = ("ghana_newsghana", "iran_times", "kr_kherald", "nz_rnz", "pan_newsroompanama", "th_post")
RUN = 50  # Letters: about ten words.
FOUND = 0.5  # Of an article's runs.
SHARED_BY_CHANCE = 0.1  # Quotations and a paper's standing lines.


def runs(text: str) -> set[int]:
    letters = re.sub(r"[^a-z0-9]", "", text.lower())
    return {hash(letters[at : at + RUN]) for at in range(max(len(letters) - RUN, 0) + 1)}


def share(article: set[int], pool: set[int]) -> float:
    return len(article & pool) / len(article)


def labelled_articles(path: Path) -> list[set[int]]:
    articles = re.split(r"(?m)^-DOCSTART-.*$", path.read_text(encoding="utf-8"))
    return [runs(" ".join(re.findall(r"(?m)^\S+", article))) for article in articles if article.strip()]


def allowed(texts: Iterable[str], train: list[set[int]], held_out: list[set[int]]) -> list[bool]:
    in_train, in_held_out = set().union(*train), set().union(*held_out)
    verdicts = []
    for article in map(runs, texts):
        shared = article & in_held_out
        # A long article can hold the whole of a short one.
        overlap = max([share(article, shared), *(share(each, shared) for each in held_out if shared)])
        verdicts.append(share(article, in_train) >= FOUND and overlap < SHARED_BY_CHANCE)
    return verdicts


def _worldwide() -> list[dict[str, str]]:
    return [json.loads(line) for line in (DATA / "raw" / "news" / "worldwide.jsonl").read_bytes().splitlines()]


def unseen_outlets() -> list[str]:
    return [article["text"] for article in _worldwide() if article["id"].startswith(UNSEEN_OUTLETS)]


def world_news() -> list[str]:
    splits, texts = DATA / "labelled" / "worldwide-news", [article["text"] for article in _worldwide()]
    held_out = labelled_articles(splits / "dev.conll") + labelled_articles(splits / "test.conll")
    held_out += map(runs, unseen_outlets())
    verdicts = allowed(texts, labelled_articles(splits / "train.conll"), held_out)
    # The proof runs the other way: each held-out article is located among those left out, and not among those kept.
    kept, left_out = (
        set().union(*(runs(text) for text, verdict in zip(texts, verdicts, strict=True) if verdict == side))
        for side in (True, False)
    )
    if not all(share(article, kept) < FOUND <= share(article, left_out) for article in held_out):
        raise SystemExit("The articles of raw/news could not be told apart from those that are held out.")
    return [text for text, verdict in zip(texts, verdicts, strict=True) if verdict]


def _rows(pattern: str) -> Iterable[dict[str, str]]:
    for path in sorted((DATA / "raw").glob(pattern)):
        with path.open(encoding="utf-8", newline="") as stream:
            yield from csv.DictReader(stream)


def more_news() -> list[str]:
    with gzip.open(DATA / "raw" / "more-news" / "outlets-2018-2020.jsonl.gz") as stream:
        articles = [*map(json.loads, stream), *_rows("more-news/*.csv")]
    return [f"{article['title']}\n\n{article['text']}" for article in articles]


def tweets(thinned: bool = False) -> list[str]:
    """Over half are from TweetEval's emoji task, and are mostly photo captions. `thinned` keeps a fifth of those."""
    lines = []
    for path in sorted((DATA / "raw" / "tweets").iterdir()):
        lines += filter(str.strip, path.read_text("utf-8").split("\n")[:: 5 if thinned and "emoji" in path.name else 1])
    return [*lines, *(row["tweet"] for row in _rows("more-tweets/*.csv"))]
