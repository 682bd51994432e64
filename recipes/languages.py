"""Fit the weights of language identification. It needs the public corpora.

python -m recipes.languages [--out FILE]

It learns from short runs of words out of NTREX's news in every language, and out of posts in those that have some.
"""

import argparse
import gzip
import random
from collections import defaultdict
from pathlib import Path

import numpy as np

from recipes.shared_data import DATA
from recipes.starter import english_text
from recipes.starter.pools import raw_texts
from tagmill.corpus.documents.languages import language
from tagmill.jit import kernel
from tagmill.language.detection import CODES, COLUMNS, ONE
from tagmill.language.features import MOST_A_WORD, ROW_BITS, find_rows
from tagmill.text.tokens import as_strings, string_buffers

LANGID = DATA / "world" / "langid"
MOST_TEXTS = 6000  # Of one file or kind.
PASSES, STEP, DROPOUT = 6, 0.15, 0.3
_ROWS = 60


def lines_of(path: Path) -> list[str]:
    return [line for line in gzip.decompress(path.read_bytes()).decode().split("\n") if line.strip()]


def training_texts() -> dict[str, list[str]]:
    """Gather texts by language. UMSAB's dev split is kept for tuning, and no test tweet is among them."""
    sources = [(language(x.name), lines_of(x)) for x in sorted((LANGID / "train" / "ntrex").iterdir())]
    for path in sorted((DATA / "world" / "raw").glob("*/*.gz")):
        if "umsab-val" not in path.name and "sentipolc16-test" not in path.name and not path.match("wmt-*201[0-3]*"):
            sources.append((path.parent.name, raw_texts(f"{path.parent.name}/{path.stem}")))
    sources += [("en", english_text.tweets()[start::3]) for start in range(3)] + [("en", english_text.more_news())]
    held_out = [*(LANGID / "test").glob("*/*"), *(DATA / "world" / "raw").glob("*/umsab-val*")]
    scored = {line.strip()[:60] for path in held_out for line in lines_of(path)}
    texts = defaultdict(list)
    for code, lines in sources:
        kept = [line for line in lines if line.strip()[:60] not in scored]
        texts[{"nb": "no", "ibo": "ig"}.get(code or "", code or "")] += random.Random(0).sample(
            kept, min(len(kept), MOST_TEXTS)
        )
    return texts


@kernel
def fit(data: np.ndarray, offsets: np.ndarray, labels: np.ndarray, order: np.ndarray, known: int) -> np.ndarray:
    """Take an AdaGrad step for a run of each text's features, with some of them dropped."""
    weights, squares = np.zeros((1 << ROW_BITS, COLUMNS), np.float32), np.ones(1 << ROW_BITS, np.float32)
    rows = np.zeros(2 * _ROWS + MOST_A_WORD, np.int64)
    np.random.seed(0)  # noqa: NPY002
    for text in order:
        count = find_rows(data, offsets[text], offsets[text + 1], rows, 2 * _ROWS)[1]
        size = min(np.random.randint(6, _ROWS), count)  # noqa: NPY002
        first = np.random.randint(0, count - size + 1)  # noqa: NPY002
        seen = rows[first : first + size][np.random.random(size) >= DROPOUT]  # noqa: NPY002
        scores = np.zeros(COLUMNS, np.float32)
        for row in seen:
            for column in range(COLUMNS):
                scores[column] += weights[row, column]
        errors = np.exp(scores - scores[:known].max())
        errors[known:] = 0
        errors /= errors.sum()
        errors[labels[text]] -= 1
        square = (errors * errors).sum()
        for row in seen:
            squares[row] += square
            step = np.float32(STEP / np.sqrt(squares[row]))
            for column in range(COLUMNS):
                weights[row, column] -= step * errors[column]
    return weights


def build_table(texts: dict[str, list[str]]) -> np.ndarray:
    labels = np.repeat([CODES.index(code) for code in texts], [len(each) for each in texts.values()])
    order = np.random.default_rng(0).permutation(np.tile(np.arange(len(labels)), PASSES))
    weights = fit(*string_buffers(as_strings([x for each in texts.values() for x in each])), labels, order, len(CODES))
    return np.clip(np.rint(weights * ONE * (1 - DROPOUT)), -127, 127).astype(np.int8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="lib/tagmill/language/weights.npy", help="the file to write")
    np.save(parser.parse_args().out, build_table(training_texts()))


if __name__ == "__main__":
    main()
