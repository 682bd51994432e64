"""The n best taggings of a text, by a best-first search back through the lattice (Soong and Huang's tree-trellis).

Viterbi's forward scores say exactly how well a partial path can still end, so whole paths come off the heap in order.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tagmill.model.model import Model
from tagmill.model.parts.extras import as_extra
from tagmill.model.parts.finder import EarlierParts
from tagmill.model.scoring.decoder import Decoder
from tagmill.model.search.lattice import Lattice, States, edge, edge_count
from tagmill.model.search.spans import segment_end
from tagmill.model.search.viterbi import viterbi
from tagmill.text.tokens import as_strings, split_words, tokenize

Segment = tuple[int, int, int]  # start, end, type

BARRED = 5e3
"""A path that costs more breaks one of the model's rules, as by tagging a handle."""
_CACHE_BYTES = 4 << 20


class Sentence(NamedTuple):
    words: list[str]
    offsets: list[tuple[int, int]]  # of the words, in the text's code points
    lattice: Lattice


class Lattices:
    """The lattices of a model's own decoder: after its earlier parts, and before any post-editor."""

    def __init__(self, model: Model) -> None:
        self.decoder = Decoder(model, _CACHE_BYTES)
        self._earlier, self._tokenizer = EarlierParts(model), model.tokenizer

    def of(self, text: str) -> Iterator[Sentence]:
        tokens, offsets = tokenize(as_strings([text]), self._tokenizer), split_words([text], self._tokenizer)[0]
        extra, words = as_extra(self._earlier.features(tokens) if offsets else []), tokens.words()
        nudges = self.decoder.decode_once(tokens, extra)[1]
        for number, (first, last) in enumerate(itertools.pairwise(tokens.sentences.tolist())):
            yield Sentence(words[first:last], offsets[first:last], self.decoder.lattice(tokens, number, extra, nudges))


def segments(states: States, path: np.ndarray) -> list[Segment]:
    found, start = [], 0
    while start < len(path):
        end = segment_end(states, path, start, len(path))
        if path[start] != states.outside:
            found.append((start, end, int(path[start]) % states.types))
        start = end
    return found


def best_path(lattice: Lattice) -> np.ndarray:
    """It also fills in the lattice's forward scores."""
    path = np.zeros(len(lattice.outside), np.int32)
    viterbi(lattice, len(path), path)
    return path


def ranked_paths(lattice: Lattice) -> Iterator[tuple[float, np.ndarray]]:
    """Every path from the best on, each with how much less than the best it scores."""
    states, length = lattice.states, len(best_path(lattice))
    # The best edge into a node costs exactly 0, and of equal costs the longer path goes on, so ties cause no search.
    heap: list[tuple[float, int, tuple[int, ...]]] = [(0.0, length, (states.outside,))]
    while heap:
        cost, token, rest = heapq.heappop(heap)
        if token == 0:
            yield cost, np.array(rest[:-1], np.int32)
            continue
        edges = [edge(lattice, token, rest[0], number) for number in range(edge_count(states, rest[0]))]
        scores = [float(score + lattice.best[start, previous]) for start, previous, score in edges]
        most = max(scores)
        for (start, previous, _), score in zip(edges, scores, strict=True):
            if most - score < BARRED:
                between = (previous + states.types,) * (token - start - 1)
                heapq.heappush(heap, (cost + (most - score), start, (previous, *between, *rest)))


def best_taggings(lattices: Lattices, text: str, count: int) -> list[tuple[float, list[Segment]]]:
    """Each with how much less than the best it scores. The segments count the text's code points."""
    best: list[tuple[float, list[Segment]]] = [(0.0, [])]
    for _, offsets, lattice in lattices.of(text):
        own = [
            (
                cost,
                [(offsets[start][0], offsets[end - 1][1], kind) for start, end, kind in segments(lattice.states, path)],
            )
            for cost, path in itertools.islice(ranked_paths(lattice), count)
        ]
        # A pair at ranks i and j has (i + 1)(j + 1) - 1 others that are at least as good.
        pairs = [(before, now) for rank, before in enumerate(best, 1) for now in own[: count // rank]]
        pairs.sort(key=lambda pair: pair[0][0] + pair[1][0])
        best = [(before[0] + now[0], before[1] + now[1]) for before, now in pairs[:count]]
    return best
