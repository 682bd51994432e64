"""Write the articles of raw/news that the starter model may learn from: none of worldwide-news's dev or test set.

python -m bench.starter_news [--out out/starter/news.jsonl]

The labelled files carry no article names, so articles are told by their text, compared without spacing, case or
punctuation. An article is kept only if it is found in the training split and next to none of it is found in dev or
test, which also leaves out wire stories that two papers printed.
"""

import argparse
import json
import re
from collections.abc import Iterable
from pathlib import Path

from bench.corpora import DATA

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/starter/news.jsonl"))
    out = parser.parse_args().out
    splits = DATA / "labelled" / "worldwide-news"
    held_out = labelled_articles(splits / "dev.conll") + labelled_articles(splits / "test.conll")
    lines = (DATA / "raw" / "news" / "worldwide.jsonl").read_bytes().splitlines(keepends=True)
    texts = [json.loads(line)["text"] for line in lines]
    verdicts = allowed(texts, labelled_articles(splits / "train.conll"), held_out)

    # The proof runs the other way: each held-out article is located among those left out, and not among those kept.
    kept, left_out = (
        set().union(*(runs(text) for text, verdict in zip(texts, verdicts, strict=True) if verdict == side))
        for side in (True, False)
    )
    located = sum(share(article, left_out) >= FOUND for article in held_out)
    leaked = max(share(article, kept) for article in held_out)
    print(f"{located} of {len(held_out)} dev and test articles are among the {verdicts.count(False)} left out.")
    print(f"At most {leaked:.1%} of any one of them occurs anywhere in the {sum(verdicts)} kept.")
    if located < len(held_out) or leaked >= FOUND:
        raise SystemExit("The articles could not be told apart, so nothing was written.")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(b"".join(line for line, verdict in zip(lines, verdicts, strict=True) if verdict))
    print(f"Wrote {out}.")


if __name__ == "__main__":
    main()
