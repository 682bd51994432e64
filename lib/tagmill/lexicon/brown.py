"""Brown clusters (Brown et al., 1992), with the window of Liang (2005).

Words enter from the most to the least frequent, each as a cluster of its own. Whenever there is one cluster too many,
the two merge that lose least of

    Q = sum over clusters c, d of  n(c, d) log( n(c, d) / (n(c) n(d)) )

where n(c, d) counts how often d follows c. The last clusters then merge into one tree, and a word's bits are its path.

With f(x) = x log x and g(a, b) = f(a + b) - f(a) - f(b), a merge of i and j changes Q mainly by

    affinity(i, j) = sum over k of  g(n(i, k), n(j, k)) + g(n(k, i), n(k, j))

Liang updates every pair of clusters after each merge. Here one changed count updates one row of affinities, so a rare
word, which has few counts, costs little. The merges are the same.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, kernel, leaf
from tagmill.progress import progress

_TABULATED = 1 << 15
FREE = -1


class Bigrams(NamedTuple):
    """Distinct pairs of words. Words are numbered from the most frequent."""

    first: np.ndarray
    second: np.ndarray
    times: np.ndarray


class _Window(NamedTuple):
    word: np.ndarray  # [slots] the word that names each cluster, or FREE
    size: np.ndarray  # [slots] n(c)
    links: np.ndarray  # [slots] the sum of a cluster's row and column of n(c, d)
    pairs: np.ndarray  # [2, slots, slots] n(c, d), and its transpose
    affinity: np.ndarray  # [slots, slots] in two halves: [i, j] + [j, i]
    loss: np.ndarray  # [slots, slots] of each merge
    stale: np.ndarray  # [slots] whose losses are out of date
    slot: np.ndarray  # [words] where a word that names a cluster is
    merged_into: np.ndarray  # [words] another word, or itself
    f: np.ndarray  # [_TABULATED]


@inline
def _f(table: np.ndarray, count: int) -> float:
    return table[np.uint64(count)] if count < _TABULATED else count * np.log(count)


@inline
def _g(table: np.ndarray, one: int, other: int) -> float:
    return _f(table, one + other) - _f(table, one) - _f(table, other)


@leaf
def _add_count(window: _Window, first: int, second: int, change: int) -> None:
    old = window.pairs[0, first, second]
    new = old + change
    own = _f(window.f, new) - _f(window.f, old)
    for cluster, side, context in ((first, 1, second), (second, 0, first)):
        others, affinity = window.pairs[side, context], window.affinity[cluster]
        for other in range(len(others)):
            affinity[other] += _f(window.f, new + others[other]) - _f(window.f, old + others[other]) - own
        window.links[cluster] += change
        window.stale[cluster] = True
    window.pairs[0, first, second] = window.pairs[1, second, first] = new


@inline
def _move_count(window: _Window, first: int, second: int, to_first: int, to_second: int) -> None:
    count = window.pairs[0, first, second]
    if count:
        _add_count(window, first, second, -count)
        _add_count(window, to_first, to_second, count)


@inline
def _loss(window: _Window, i: int, j: int) -> float:
    """Takes Q's term -links(c) log n(c) for the merged cluster alone: `_refresh` adds those of i and j."""
    f = window.f
    ii, ij, ji, jj = window.pairs[0, i, i], window.pairs[0, i, j], window.pairs[1, i, j], window.pairs[0, j, j]
    # The affinity pairs up these four counts by row and by column, but all four become one.
    correction = _g(f, ii + ij, ji + jj) - _g(f, ii, ji) - _g(f, ij, jj)
    gain = window.affinity[i, j] + window.affinity[j, i] + correction
    size = window.size[i] + window.size[j]
    return (window.links[i] + window.links[j]) * _f(f, size) / size - gain


@kernel
def _refresh(window: _Window) -> None:
    apart = window.links * np.log(np.maximum(window.size, 1))
    for i in np.flatnonzero(window.stale):
        for j in range(len(window.word)):
            if not window.stale[j]:
                is_pair = window.word[i] != FREE and window.word[j] != FREE
                cell = (i, j) if i < j else (j, i)
                window.loss[cell] = _loss(window, i, j) - apart[i] - apart[j] if is_pair else np.inf
        window.stale[i] = False


@leaf
def _cheapest(loss: np.ndarray) -> tuple[int, int]:
    least, found = np.inf, (0, 0)
    for i in range(len(loss)):
        row, lower = loss[i, i + 1 :], 0
        for j in range(len(row)):
            lower += row[j] < least  # Unlike a search, this is vectorised, and most rows need no search.
        for j in range(len(row) if lower else 0):
            if row[j] < least:
                least, found = row[j], (i, i + 1 + j)
    return found


@kernel
def _merge(window: _Window) -> tuple[int, int]:
    """Merge the best pair. Returns the words that named the larger and the smaller cluster."""
    _refresh(window)
    i, j = _cheapest(window.loss)
    kept = i if window.size[i] >= window.size[j] else j
    gone = i + j - kept
    for other in range(len(window.word)):
        _move_count(window, gone, other, kept, other)
    for other in range(len(window.word)):
        _move_count(window, other, gone, other, kept)
    name, absorbed = window.word[kept], window.word[gone]
    window.merged_into[absorbed] = name
    window.size[kept] += window.size[gone]
    window.word[gone], window.size[gone] = FREE, 0
    window.affinity[gone, :] = window.affinity[:, gone] = 0  # Only rounding errors are left.
    window.stale[kept] = window.stale[gone] = True
    return name, absorbed


@inline
def _slot_of(window: _Window, word: int) -> int:
    name = word
    while window.merged_into[name] != name:
        name = window.merged_into[name]
    window.merged_into[word] = name
    return window.slot[name]


@kernel
def _enter(window: _Window, word: int, size: int, bigrams: Bigrams, start: int, end: int) -> None:
    """Add a word, whose bigrams with itself and earlier words are start:end."""
    slot = np.argmin(window.word)
    window.word[slot], window.size[slot], window.slot[word], window.stale[slot] = word, size, slot, True
    after, before = np.zeros_like(window.size), np.zeros_like(window.size)
    for at in range(start, end):
        if bigrams.first[at] == word:
            after[_slot_of(window, bigrams.second[at])] += bigrams.times[at]
        else:
            before[_slot_of(window, bigrams.first[at])] += bigrams.times[at]
    for other in np.flatnonzero(after):
        _add_count(window, slot, other, after[other])
    for other in np.flatnonzero(before):
        _add_count(window, other, slot, before[other])


def merges(sizes: np.ndarray, bigrams: Bigrams, clusters: int) -> list[tuple[int, int]]:
    """Every merge in order, as the words that name the surviving cluster and the other. `sizes` counts each word."""
    words, slots = len(sizes), min(clusters, len(sizes)) + 1
    later = np.maximum(bigrams.first, bigrams.second)
    order = np.lexsort((bigrams.second, bigrams.first, later))
    bigrams = Bigrams(*(np.asarray(column, np.int64)[order] for column in bigrams))
    bounds = np.searchsorted(later[order], np.arange(words + 1))
    small = np.arange(_TABULATED)
    window = _Window(
        word=np.full(slots, FREE),
        size=np.zeros(slots, np.int64),
        links=np.zeros(slots, np.int64),
        pairs=np.zeros((2, slots, slots), np.int64),
        affinity=np.zeros((slots, slots)),
        loss=np.full((slots, slots), np.inf),
        stale=np.zeros(slots, np.bool_),
        slot=np.zeros(words, np.int64),
        merged_into=np.arange(words),
        f=small * np.log(np.maximum(small, 1)),
    )
    made = []
    for word in progress(range(words), "Clustering", "words"):
        _enter(window, word, int(sizes[word]), bigrams, bounds[word], bounds[word + 1])
        if word >= clusters:
            made.append(_merge(window))
    return made + [_merge(window) for _ in range(slots - 2)]


def brown_clusters(sizes: np.ndarray, bigrams: Bigrams, clusters: int) -> list[str]:
    """Each word's path in the tree. The words of one cluster share it."""
    made = merges(sizes, bigrams, clusters)
    paths = ["" if clusters > 1 and made else "0"] * len(sizes)
    for undone, (kept, gone) in enumerate(reversed(made)):
        path = paths[kept]
        paths[kept], paths[gone] = (path + "0", path + "1") if undone < clusters - 1 else (path, path)
    return paths
