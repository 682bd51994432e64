"""Group sketched documents into stories.

Within each bucket a document may find a leader: its original, or a near copy with a smaller key. It keeps the least
of its leaders, and its story is the document that it reaches by going from leader to leader four times. That is far
enough for a repost of a copy of a copy, and unlike connected components it takes a fixed number of steps.

Each step maps rows of unsigned 64-bit numbers to such rows, and needs only that rows whose first numbers are equal
above their three low bits are in one call. So the result does not depend on how the rows are ordered or split.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from tagmill.corpus.stories.sketches import (
    ARTICLE_BAND,
    BITS,
    BUCKET,
    CUT_REPOST,
    DOCUMENT,
    KIND,
    MINIMA,
    ORIGINAL,
    POST_BAND,
    REPOST,
    REPOST_OF,
    WHOLE,
    WIDTH,
    Documents,
    sketch,
)
from tagmill.jit import inline, kernel, leaf

POST_SIMILARITY, ARTICLE_SIMILARITY = 0.7, 0.5
"""The Jaccard similarity of word trigrams from which two texts are near copies. Two articles need the lower one."""
MOST_LEADERS = 32
"""A document is compared with this many of a bucket's leaders at most, so that boilerplate takes linear time."""

_LOW_BITS = np.uint64(0x5555555555555555)


def _find_leaders(records: np.ndarray) -> np.ndarray:
    """Map records to pairs of a document and a leader."""
    kinds = records[:, BUCKET] & KIND
    reposts = records[kinds == REPOST_OF][:, [DOCUMENT, BITS]]
    order = np.argsort(records[:, BUCKET])
    is_shared = np.diff(records[order, BUCKET] | KIND) == 0
    shared = order[np.append(is_shared, False) | np.append(False, is_shared)] if len(order) else order

    openings, bands = records[shared[kinds[shared] < POST_BAND]], records[shared[kinds[shared] >= POST_BAND]]
    by_words = (openings[:, DOCUMENT], openings[:, BUCKET], *openings[:, BITS:].T[::-1], openings[:, BUCKET] | KIND)
    openings, bands = openings[np.lexsort(by_words)], bands[np.lexsort((bands[:, DOCUMENT], bands[:, BUCKET] | KIND))]
    found = ((openings, _lead_openings(openings)), (bands, _lead_bands(bands)))
    pairs = np.concatenate([reposts, *(np.column_stack([rows[:, DOCUMENT], rows[at, DOCUMENT]]) for rows, at in found)])
    return pairs[pairs[:, 0] != pairs[:, 1]]


@inline
def _share_bucket(one: np.ndarray, other: np.ndarray) -> bool:
    return one[BUCKET] | KIND == other[BUCKET] | KIND


@leaf
def _opens(short: np.ndarray, long: np.ndarray, must_be_all: bool) -> bool:
    """Say whether the words of one opening are the first words of another, or all of them."""
    for part in range(BITS, WIDTH):
        for shift in range(0, 64, 8):
            byte = np.int64(short[part]) >> shift & 255
            if (byte or must_be_all) and byte != np.int64(long[part]) >> shift & 255:
                return False
    return _share_bucket(short, long)


@kernel
def _lead_openings(records: np.ndarray) -> np.ndarray:
    """Return the row of each opening's leader, or its own. They are sorted by bucket, words, kind and document."""
    leaders = np.arange(len(records))
    end = len(records)
    while end:
        first = end - 1
        while first and _opens(records[first - 1], records[first], True):
            first -= 1
        has_original = np.int64(records[first, BUCKET] & KIND) <= ORIGINAL
        goes_on = not has_original and end < len(records) and _opens(records[first], records[end], False)
        for row in range(first, end):
            kind = np.int64(records[row, BUCKET] & KIND)
            if kind == CUT_REPOST and goes_on:
                leaders[row] = leaders[end]
            elif kind in (WHOLE, REPOST, CUT_REPOST):
                leaders[row] = first
        end = first
    return leaders


@leaf
def _similarity(one: np.ndarray, other: np.ndarray) -> float:
    """Estimate the Jaccard similarity of two texts. A quarter of the minima that differ have the same two bits."""
    differing = 0
    for part in range(BITS, WIDTH):
        bits = one[part] ^ other[part]
        bits = (bits | bits >> np.uint64(1)) & _LOW_BITS
        while bits:
            bits, differing = bits & bits - np.uint64(1), differing + 1
    return 1 - differing / (0.75 * MINIMA)


@kernel
def _lead_bands(records: np.ndarray) -> np.ndarray:
    """Return the row of each band's leader, or its own. They are sorted by bucket and document."""
    leaders, candidates, count = np.arange(len(records)), np.empty(MOST_LEADERS, np.int64), 0
    for row in range(len(records)):
        if row and not _share_bucket(records[row - 1], records[row]):
            count = 0
        for other in candidates[:count]:
            are_articles = np.int64(min(records[row, BUCKET], records[other, BUCKET]) & KIND) == ARTICLE_BAND
            if _similarity(records[row], records[other]) >= (ARTICLE_SIMILARITY if are_articles else POST_SIMILARITY):
                leaders[row] = other
                break
        if leaders[row] == row and count < MOST_LEADERS:
            candidates[count], count = row, count + 1
    return leaders


def _keep_least(pairs: np.ndarray) -> np.ndarray:
    """Map pairs of a document and a leader to one pair for each document."""
    pairs = pairs[np.argsort(pairs[:, 0])]
    documents, starts = np.unique(pairs[:, 0], return_index=True)
    return np.column_stack([documents, np.minimum.reduceat(pairs[:, 1], starts)])


def _both_ways(pairs: np.ndarray) -> np.ndarray:
    """Map each pair to the rows (document, leader, 0) and (leader, document, 1)."""
    is_reversed = np.repeat(np.arange(2, dtype=np.uint64), len(pairs))
    return np.column_stack([np.concatenate([pairs, pairs[:, ::-1]]), is_reversed])


def _jump(rows: np.ndarray) -> np.ndarray:
    """Map the rows of `_both_ways` to pairs of a document and its leader's leader, or else its leader."""
    led, (leaders, followers, _) = rows[rows[:, 2] == 0], rows[rows[:, 2] == 1].T
    if len(led):
        led = led[np.argsort(led[:, 0])]
        found = led[np.searchsorted(led[:, 0], leaders).clip(max=len(led) - 1)]
        leaders = np.where(found[:, 0] == leaders, found[:, 1], leaders)
    return np.column_stack([followers, leaders])


class Step(NamedTuple):
    width: int  # of the rows that it takes
    apply: Callable[[np.ndarray], np.ndarray]


STEPS = (
    Step(WIDTH, _find_leaders),
    Step(2, lambda pairs: _both_ways(_keep_least(pairs))),
    Step(3, lambda rows: _both_ways(_jump(rows))),
    Step(3, _jump),
)
"""From records to pairs of a document and its story, for the documents that have a leader."""


def find_stories(batches: Iterable[Documents]) -> np.ndarray:
    """Return the key and the story of each document that has a leader, as [documents, 2], all in this process."""
    rows = np.concatenate([np.zeros((0, WIDTH), np.uint64), *map(sketch, batches)])
    for step in STEPS:
        rows = step.apply(rows)
    return rows
