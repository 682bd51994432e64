"""Choose the documents whose labels would teach a model most: those with many doubtful names, each name once.

A name is doubtful if its margin is near 0, on either side. Near misses are found by a second pass with a bias towards
entities. Documents are taken greedily by the doubt that they would remove for their length.
"""

import heapq
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tagmill.model.parts.extras import clear_of
from tagmill.model.parts.finder import build_finder
from tagmill.model.tagger import Tagger
from tagmill.text.tokens import as_strings, tokenize

_POOL = 50
"""Candidates kept for each document that is asked for."""
_REACH = 2.0
"""How far below 0 a near miss may be, in the units of confidence's logit."""
_READING = 20
"""What opening a document costs its labeller, in tokens."""
_NOISE = re.compile(r"^RT @\w+:?|https?://\S+")


class Candidate(NamedTuple):
    id: str
    text: str
    tokens: int
    doubts: dict[str, float]  # by lower-case name, from 0 to 1

    def worth(self, settled: set[str] | frozenset[str] = frozenset()) -> float:
        return sum(doubt for name, doubt in self.doubts.items() if name not in settled) / (self.tokens + _READING)


def _candidates(tagger: Tagger, batches: Iterable[Sequence[tuple[str, str]]]) -> Iterator[Candidate]:
    model = tagger.model
    slope = model.calibration[0] or 1.0
    push = _REACH / slope
    eager = build_finder(replace(model, bias=tuple(bias + push for bias in model.bias)))
    for batch in batches:
        tokens = tokenize(as_strings([text for _, text in batch]), model.tokenizer)
        found, near = tagger.find(tokens), eager(tokens)
        near = near.select(clear_of(near, found, len(tokens.starts)))
        firsts, data = tokens.sentences[tokens.texts], tokens.data.data
        doubts: list[dict[str, float]] = [{} for _ in batch]
        for spans, margins in ((found, found.margins), (near, push - near.margins)):
            texts = np.searchsorted(firsts, spans.starts, side="right") - 1
            columns = (texts, tokens.starts[spans.starts], tokens.ends[spans.ends - 1], np.exp(-slope * abs(margins)))
            for text, start, end, doubt in zip(*(column.tolist() for column in columns), strict=True):
                name = str(data[start:end], "utf-8").casefold()
                doubts[text][name] = max(doubt, doubts[text].get(name, 0))
        for (id, text), size, own in zip(batch, np.diff(firsts).tolist(), doubts, strict=True):
            if size:
                yield Candidate(id, text, size, own)


def _gist(text: str) -> str:
    """Equal for a tweet, its retweets and its copies with other links."""
    return " ".join(_NOISE.sub(" ", text).casefold().split())


def _thinned(pool: dict[str, Candidate], count: int) -> tuple[dict[str, Candidate], float]:
    """The best of the pool, and the worth that a newcomer must beat. Texts that doubt the same names share a place."""
    ranked = sorted(pool, key=lambda gist: -pool[gist].worth())
    leaders: dict[frozenset[str], str] = {}
    for gist in ranked:
        leaders.setdefault(frozenset(pool[gist].doubts), gist)
    kept = list(leaders.values())[: _POOL * count]
    least = pool[kept[-1]].worth() if len(leaders) > len(kept) else -math.inf
    return {gist: pool[gist] for gist in kept + ranked[:count]}, least


def suggest(
    tagger: Tagger,
    batches: Iterable[Sequence[tuple[str, str]]],
    count: int,
    is_labelled: Callable[[str], bool] = lambda text: False,
) -> list[Candidate]:
    """From batches of (id, text), in one pass and bounded memory. The most useful comes first."""
    pool: dict[str, Candidate] = {}
    least = -math.inf
    for candidate in _candidates(tagger, batches):
        if candidate.worth() > least and not is_labelled(candidate.text):
            pool.setdefault(_gist(candidate.text), candidate)
        if len(pool) > 2 * _POOL * count:
            pool, least = _thinned(pool, count)
    heap = sorted((-candidate.worth(), place, candidate) for place, candidate in enumerate(pool.values()))
    chosen: list[Candidate] = []
    settled: set[str] = set()
    while heap and len(chosen) < count:
        # Worth only falls as names are settled, so a candidate that keeps its own is the best.
        promised, place, candidate = heapq.heappop(heap)
        if candidate.worth(settled) < -promised:
            heapq.heappush(heap, (-candidate.worth(settled), place, candidate))
        else:
            chosen.append(candidate)
            settled.update(candidate.doubts)
    return chosen
