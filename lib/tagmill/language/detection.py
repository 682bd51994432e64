"""Name a text's language by logistic regression over hashed features. `recipes/languages.py` fits the weights."""

import functools
from importlib import resources

import numpy as np
import pyarrow as pa

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, kernel
from tagmill.language.features import MOST_A_WORD, find_rows
from tagmill.text.tokens import string_buffers

UNKNOWN = "und"
_CODES = """
af am ar az be bg bn bs ca cs cy da de el en es et eu fa fi fr ga gl gu ha he hi hr hu hy id ig is it ja ka kk km kn
ko lt lv mk ml mr ms my ne nl no pa pl pt ro ru si sk sl so sq sr sv sw ta te th tl tr uk ur uz vi yo zh zu
"""
CODES = _CODES.split()
"""The languages of the table's columns."""
COLUMNS, _KNOWN = 80, len(CODES)
ONE = 32
"""A weight of 1 in the table, whose scores are log odds."""
_AT_ONCE, _MOST_ROUNDS = 32, 5  # Rows, of which a word has about three. More could overflow a score.
_LEAST_ROWS = 4  # One word alone is as likely a name.
_CERTAIN, _UNSURE = 6 * ONE, ONE // 2
"""Reading stops when the best language leads by the first. With less than the second at the end, it is UNKNOWN."""


@inline
def _add_rows(table: np.ndarray, rows: np.ndarray, count: int, scores: np.ndarray) -> tuple[int, int]:
    """Add the rows to the scores. Return the best column's lead over the second, and that column."""
    for at in range(count):
        row = np.uint64(rows[np.uint64(at)])
        for column in range(COLUMNS):
            scores[column] += table[row, column]
    # With the column in the low bits, each search is a plain maximum, which the compiler vectorises.
    first = second = np.int32(-(1 << 30))
    for column in range(_KNOWN):
        first = max(first, np.int32(scores[column] * 128 + column))
    for column in range(_KNOWN):
        each = np.int32(scores[column] * 128 + column)
        second = max(second, each if each != first else np.int32(-(1 << 30)))
    return int(np.int64((first >> 7) - (second >> 7))), int(np.int64(first & 127))


@kernel
def _best_columns(table: np.ndarray, data: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    found = np.full(len(offsets) - 1, _KNOWN, np.int8)
    rows, scores = np.empty(_AT_ONCE + MOST_A_WORD, np.int64), np.empty(COLUMNS, np.int16)
    for text in range(len(found)):
        at, lead, best, seen = offsets[text], 0, 0, 0
        scores[:] = 0
        for _ in range(_MOST_ROUNDS):
            at, count = find_rows(data, at, offsets[text + 1], rows, _AT_ONCE)
            for row in range(count):
                prefetch(table, rows[row] * COLUMNS)
                prefetch(table, rows[row] * COLUMNS + COLUMNS - 1)
            lead, best = _add_rows(table, rows, count, scores)
            seen += count
            if lead >= _CERTAIN or at >= offsets[text + 1]:
                break
        if lead >= _UNSURE and seen >= _LEAST_ROWS:
            found[text] = best
    return found


@functools.cache
def _table() -> np.ndarray:
    with resources.as_file(resources.files("tagmill.language").joinpath("weights.npy")) as path:
        return np.asarray(np.load(path, "r"))


def language_numbers(strings: pa.Array | pa.ChunkedArray, table: np.ndarray | None = None) -> np.ndarray:
    """For each text, its language's place in CODES, or the one after the last if it is unknown."""
    return _best_columns(_table() if table is None else table, *string_buffers(strings))


def detect_languages(strings: pa.Array | pa.ChunkedArray) -> list[str]:
    """For each text, an ISO 639-1 code, or `und`."""
    return list(map((*CODES, UNKNOWN).__getitem__, language_numbers(strings).tolist()))
