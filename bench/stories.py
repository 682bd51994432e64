"""Grouping near copies into stories: how many altered copies join their original, and what it costs beside tagging.

python -m bench.stories prints 30 of the groups that are found in the untouched articles, to be read.
"""

import csv
import gzip
import json
import math
import random
import re
from collections import defaultdict

import numpy as np
import pyarrow as pa

import tagmill
from bench.corpora import DATA, raw_tweets
from bench.page import ratios, spread, table, timed
from tagmill.corpus.stories.grouping import find_stories
from tagmill.corpus.stories.sketches import Documents

_RUNS, _BATCH = 5, 10_000
_FOOTER = (
    "Copyright {year} The {paper}. All rights reserved. This material may not be published or rewritten. "
    "Sign up for the {paper}'s morning newsletter, and follow {name} for more stories like this one."
)


def _articles() -> list[dict[str, str]]:
    folder = DATA / "raw" / "more-news"
    with gzip.open(folder / "outlets-2018-2020.jsonl.gz", "rt", encoding="utf-8") as lines:
        found = list(map(json.loads, lines))
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as lines:
            found += csv.DictReader(lines)
    return [article for article in found if article["text"].strip()]


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=[.!?])\s+", text.strip())


def _altered(text: str, others: list[str], draw: random.Random) -> str:
    """Add a byline and a footer, and replace 5% of the sentences, and at least one, with other articles' sentences."""
    sentences = _sentences(text)
    for at in draw.sample(range(len(sentences)), math.ceil(0.05 * len(sentences))):
        sentences[at] = draw.choice(_sentences(draw.choice(others)))
    name = f"{draw.choice(['Ana', 'Bo', 'Chidi', 'Dana'])} {draw.choice(['Silva', 'Lind', 'Okafor', 'Weiss'])}"
    paper = f"{draw.choice(['Valley', 'Harbour', 'County'])} {draw.choice(['Herald', 'Courier', 'Gazette'])}"
    return f"By {name}, {paper} staff\n{' '.join(sentences)}\n{_FOOTER.format(year=2020, paper=paper, name=name)}"


def _stories(texts: pa.Array) -> np.ndarray:
    """Return each text's story. All are put on one day, which gives the most chances of a wrong match."""
    keys = np.random.default_rng(0).integers(0, 2**64, len(texts), np.uint64)
    whole = Documents(keys, keys, np.zeros_like(keys), texts)
    pairs = find_stories(Documents(*(each[at : at + _BATCH] for each in whole)) for at in range(0, len(keys), _BATCH))
    order, found = np.argsort(keys), keys.copy()
    found[order[np.searchsorted(keys, pairs[:, 0], sorter=order)]] = pairs[:, 1]
    return found


def stories() -> str:
    texts, draw, tagger = [article["text"] for article in _articles()], random.Random(0), tagmill.load()
    originals, copies = _stories(pa.array(texts + [_altered(text, texts, draw) for text in texts])).reshape(2, -1)
    rows = []
    for name, each in (("Articles", pa.array(texts)), ("Tweets", pa.array(raw_tweets()))):
        tagger.tag_arrow(each)
        runs = [[timed(lambda: work(each))[0] for work in (_stories, tagger.tag_arrow)] for _ in range(_RUNS)]  # noqa: B023
        grouping, tagging = zip(*runs, strict=True)
        counts = [f"{count:,}" for count in (len(each), len(set(_stories(each).tolist())))]
        micros = spread([1e6 * seconds / len(each) for seconds in grouping], ".1f")
        rows.append([name, *counts, micros, spread(ratios(grouping, tagging), ".2f")])
    header = ["Untouched", "Documents", "Stories", "Microseconds a document", "Against the time of tagging"]
    joined = f"Of the {len(texts):,} altered copies, {100 * np.mean(originals == copies):.1f}% join their original."
    return f"{table(header, rows)}\n\n{joined}"


if __name__ == "__main__":
    articles, groups = _articles(), defaultdict(list)
    for article, story in zip(articles, _stories(pa.array([each["text"] for each in articles])).tolist(), strict=True):
        groups[story].append(article)
    found = [group for group in groups.values() if len(group) > 1]
    print(f"{len(found)} groups")
    for group in random.Random(0).sample(found, min(30, len(found))):
        print()
        for each in group:
            print(each["date"], each.get("source", "Wikinews"), each["title"], repr(each["text"][:100]), sep=" | ")
