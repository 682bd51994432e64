"""Decide which hits count, and settle them with each other and with the model's mentions.

1. A hit that touches an excluded phrase of its entity does not count. A weak one needs a word of context in the
   document, or a model's mention with the same span and type.
2. Of those that overlap, the first wins, and then the longest. Two of one entity that a space parts are one.
3. A hit inside a longer name of a person is not the listed entity. Nor is one inside a longer name of a place, unless
   that place can only be called after it, as a firm's shop or park is. Any other hit replaces the mentions that it
   overlaps.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, kernel
from tagmill.link.claims import BARRED, CONTEXT, EXCLUDE, INSIDE, NAMED, NO_CLAIM, STRENGTHS, SURE, WEAK
from tagmill.link.keys import finish
from tagmill.link.passages import Passages
from tagmill.link.vocabulary import ANY, PERSON, PLACE, PLACE_WORD
from tagmill.link.watch.pieces import read_piece
from tagmill.link.watch.terms import Terms
from tagmill.text.keys import look_up

LEAST_CONFIDENCE = 0.6
"""Of a model's longer name, for it to hide a listed one."""
_LONGEST_PHRASE = 200
MATCH = np.dtype([(name, np.int64) for name in ("start", "end", "claim", "mention", "is_placelike")])
"""Bytes of the stored text. `mention` is the model's with the same span, or -1."""


class Tagged(NamedTuple):
    """The model's mentions."""

    documents: np.ndarray  # [documents + 1]
    passages: Passages
    kinds: np.ndarray
    types: np.ndarray  # as the list counts them, or -1
    confidences: np.ndarray
    roles: np.ndarray  # of words, for `look_up`
    claims: np.ndarray  # to be filled


class Hits(NamedTuple):
    documents: np.ndarray
    hits: np.ndarray  # HIT, in bytes of the stored text
    terms: Terms
    listed: np.ndarray
    seen: np.ndarray  # for each phrase, 1 + the last document that had it


@inline
def _has_context(found: Hits, entity: int, which: int) -> bool:
    terms, has = found.terms, False
    for at in range(terms.phrase_starts[entity], terms.phrase_starts[entity + 1]):
        has |= found.seen[terms.phrases[at]] == which + 1 and terms.phrase_roles[terms.phrases[at]] == CONTEXT
    return has


@inline
def _is_excluded(found: Hits, entity: int, at: int, which: int) -> bool:
    terms, hits, other = found.terms, found.hits, at
    if terms.phrase_starts[entity] == terms.phrase_starts[entity + 1]:
        return False
    while other > found.documents[which] and hits[other - 1]["start"] > hits[at]["start"] - _LONGEST_PHRASE:
        other -= 1
    while other < found.documents[which + 1] and hits[other]["start"] < hits[at]["end"]:
        phrase = terms.terms[hits[other]["term"]]
        if phrase["role"] == EXCLUDE and hits[other]["end"] > hits[at]["start"]:
            for own in range(terms.phrase_starts[entity], terms.phrase_starts[entity + 1]):
                if terms.phrases[own] == phrase["owner"]:
                    return True
        other += 1
    return False


@inline
def _has_type(tagged: Tagged, mention: int, listed: np.void) -> bool:
    is_of_kind = listed["kind"] != ANY and tagged.kinds[mention] == listed["kind"]
    return is_of_kind or listed["type"] < 0 or tagged.types[mention] == listed["type"]


@inline
def _weigh(found: Hits, tagged: Tagged, at: int, which: int, mention: int) -> tuple[int, int]:
    """Return the strength of a hit's claim, and its rank among those with one span. `mention` overlaps it, or is -1."""
    hit, spans = found.hits[at], tagged.passages.spans
    term = found.terms.terms[hit["term"]]
    if _is_excluded(found, term["owner"], at, which):
        return BARRED, 0
    has_context = _has_context(found, term["owner"], which) and not hit["is_miscased"]
    is_same = mention >= 0 and spans[mention, 0] == hit["start"] and spans[mention, 1] == hit["end"]
    has_type = is_same and _has_type(tagged, mention, found.listed[term["owner"]])
    is_weak = term["role"] == WEAK and not (has_context or has_type)
    if hit["is_covered"] or is_weak or (hit["is_miscased"] and not has_type):
        return BARRED if is_same else INSIDE, 0
    rank = ((hit["letters"] * 2 + (term["sign"] != 0)) * 2 + has_context) * 2 + has_type
    return SURE if has_context or hit["is_signed"] else NAMED, rank


@inline
def _is_one_with(data: np.ndarray, match: np.void, hit: np.void, entity: int) -> bool:
    """Tell whether a hit goes on from the last match, as "737 Max" does from "Boeing"."""
    is_spaced = hit["start"] == match["end"] + 1 and data[match["end"]] == 32 and not hit["is_signed"]
    is_plain = data[match["start"]] not in (35, 36, 64)
    return match["claim"] // STRENGTHS == entity and (hit["start"] == match["end"] or (is_spaced and is_plain))


@inline
def _choose(found: Hits, tagged: Tagged, which: int, matches: np.ndarray) -> int:
    """Fill `matches` with a document's hits that count and do not overlap, and return their number."""
    hits, spans, count = found.hits, tagged.passages.spans, 0
    at, mention, last = found.documents[which], tagged.documents[which], tagged.documents[which + 1]
    while at < found.documents[which + 1]:
        start, best, best_rank, best_claim = hits[at]["start"], -1, 0, 0
        while mention < last and spans[mention, 1] <= start:
            mention += 1
        while at < found.documents[which + 1] and hits[at]["start"] == start:
            term = found.terms.terms[hits[at]["term"]]
            if term["role"] <= WEAK and not (count and start < matches[count - 1]["end"]):
                overlapped = mention if mention < last and spans[mention, 0] < hits[at]["end"] else -1
                strength, rank = _weigh(found, tagged, at, which, overlapped)
                if rank > best_rank:
                    best, best_rank, best_claim = at, rank, term["owner"] * STRENGTHS + strength
                elif not rank and overlapped >= 0 and tagged.claims[overlapped] == NO_CLAIM:
                    tagged.claims[overlapped] = term["owner"] * STRENGTHS + strength
            at += 1
        if best >= 0:
            if not (
                count and _is_one_with(tagged.passages.data, matches[count - 1], hits[best], best_claim // STRENGTHS)
            ):
                matches[count]["start"], matches[count]["claim"], count = start, best_claim, count + 1
            matches[count - 1]["end"] = hits[best]["end"]
            matches[count - 1]["is_placelike"] = found.terms.terms[hits[best]["term"]]["is_placelike"]
    return count


@inline
def _hides(tagged: Tagged, mention: int, match: np.void) -> bool:
    data, start, end = tagged.passages.data, tagged.passages.spans[mention, 0], tagged.passages.spans[mention, 1]
    is_longer = start <= match["start"] and match["end"] <= end and match["end"] - match["start"] < end - start
    is_word = data[match["start"]] not in (35, 36, 64) and data[start] != 35
    is_sure = tagged.confidences[mention] >= LEAST_CONFIDENCE
    if not (is_longer and is_word and is_sure):
        return False
    if tagged.kinds[mention] != PLACE:
        return tagged.kinds[mention] == PERSON
    last_word = end
    while last_word > match["end"] and data[last_word - 1] != 32:
        last_word -= 1
    role = max(look_up(tagged.roles, finish(read_piece(data, last_word, end, 0, 0)[0])), 0)
    return match["is_placelike"] != 0 or role & PLACE_WORD != 0


@inline
def _keep(tagged: Tagged, mention: int, merged: np.ndarray, count: int) -> int:
    kept, spans = merged[count], tagged.passages.spans
    kept["start"], kept["end"], kept["mention"] = spans[mention, 0], spans[mention, 1], mention
    kept["claim"] = tagged.claims[mention]
    return count + 1


@kernel
def settle(found: Hits, tagged: Tagged) -> tuple[np.ndarray, np.ndarray]:
    """Return a MATCH for each mention that results, and where each document's begin. It also fills `tagged.claims`."""
    spans, documents = tagged.passages.spans, np.zeros(len(tagged.documents), np.int64)
    matches, merged, count = np.empty(len(found.hits), MATCH), np.empty(len(found.hits) + len(spans), MATCH), 0
    for which in range(len(documents) - 1):
        for at in range(found.documents[which], found.documents[which + 1]):
            term = found.terms.terms[found.hits[at]["term"]]
            if term["role"] == CONTEXT:
                found.seen[term["owner"]] = which + 1
        mention, last, taken = tagged.documents[which], tagged.documents[which + 1], -1
        for at in range(_choose(found, tagged, which, matches)):
            match = matches[at]
            while mention < last and spans[mention, 1] <= match["start"]:
                count = _keep(tagged, mention, merged, count) if mention > taken else count
                mention += 1
            if mention < last and mention > taken and _hides(tagged, mention, match):
                tagged.claims[mention] = match["claim"] - match["claim"] % STRENGTHS + INSIDE
                continue
            match["mention"], other = -1, max(mention, taken + 1)
            while other < last and spans[other, 0] < match["end"]:
                if spans[other, 0] == match["start"] and spans[other, 1] == match["end"]:
                    match["mention"] = other
                tagged.claims[other], taken, other = match["claim"], other, other + 1
            merged[count], count = match, count + 1
        for rest in range(max(mention, taken + 1), last):
            count = _keep(tagged, rest, merged, count)
        documents[which + 1] = count
    return merged[:count], documents
