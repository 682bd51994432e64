"""Find every place where a term of the watch list stands in a text, overlapping or not.

The words that sifting lets through are looked up exactly. Only where a term is spelt out does the tokenizer run, to
see whether it starts and ends at the edges of tokens.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.link.claims import WEAK
from tagmill.link.kb import IS_HANDLE, IS_HINT, NOWHERE, Catalogue, candidates
from tagmill.link.keys import add_letter, extend, finish
from tagmill.link.vocabulary import PERSON, PLACE
from tagmill.link.watch.pieces import (
    AT,
    ENDED,
    FREE,
    GAP,
    HASH,
    JOINED,
    PUNCTUATED,
    SILENT,
    SINGLE,
    add_char,
    gap_at,
    may_go_on,
    piece_start,
    read_char,
    read_piece,
    sign_at,
)
from tagmill.link.watch.sifting import PADDING, sift
from tagmill.link.watch.terms import CONTINUES, EVERYDAY, Terms, is_capitals
from tagmill.text.chars import LOWER, MARK, SPACE, UPPER, char_class, class_at, decode, is_letter
from tagmill.text.keys import MISSING, look_up, may_hold
from tagmill.text.rules import token_end
from tagmill.text.versions import TOKENIZER

HIT = np.dtype(
    [
        *((name, np.int64) for name in ("start", "end")),
        *((name, np.int32) for name in ("term", "letters")),
        ("is_signed", np.bool_),  # in a hashtag, a handle or a cashtag
        ("is_miscased", np.bool_),  # "who" for WHO
        ("is_covered", np.bool_),  # with the word beside it, it is another entity's name in the knowledge base
    ],
    align=True,
)
_CUT = np.dtype([(name, np.int64) for name in ("at", "sum", "scale", "letters", "is_break")])
"""A place between two characters of a hashtag: the hash of what precedes it, and the scale of that many letters."""
_MOST_CUTS, _MOST_FREE_GAPS, _LEAST_BURIED, _SHORTEST_WORD = 140, 6, 4, 3


class Search(NamedTuple):
    data: np.ndarray  # in plain spelling
    terms: Terms
    listed: np.ndarray  # LISTED
    catalogue: Catalogue
    hits: np.ndarray  # HIT. The last is written over when there is no more room.
    cuts: np.ndarray
    edges: np.ndarray


@inline
def _edge_from(data: np.ndarray, at: int, wanted: int, end: int) -> int:
    """Go from one edge of a token to the first that is not before `wanted`."""
    while at < wanted:
        point, following = decode(data, at, end)
        kind = char_class(point)
        at = following if kind >= SPACE or kind == MARK else token_end(data, at, end, kind, TOKENIZER, -1)
    return at


@leaf
def _next_edge(data: np.ndarray, known: int, wanted: int, end: int) -> int:
    """Find the first edge of a token from `wanted` on. `known` is an edge, and no other lies between the two."""
    at = wanted
    while at > known and data[np.uint64(at - 1)] > 32:
        at -= 1
    return _edge_from(data, max(at, known), wanted, end)


@inline
def _is_another(search: Search, total: int, term: np.void) -> bool:
    """Tell whether a longer name is best known as another person or place, or holds a listed person's name."""
    first, last = candidates(search.catalogue, finish(total))
    if first == last or search.catalogue.aliases[first]["flags"] & (IS_HANDLE | IS_HINT):
        return False
    row, listed = search.catalogue.aliases[first]["entity"], search.listed[term["owner"]]
    entity = search.catalogue.entities[row]
    is_place = entity["kind"] == PLACE and (term["is_placelike"] or entity["latitude"] != NOWHERE)
    return row != listed["twin"] and (is_place or entity["kind"] == PERSON or listed["kind"] == PERSON)


@inline
def _sum(data: np.ndarray, at: int, end: int) -> int:
    total, at = 0, piece_start(data, at, end)
    while at < end:
        total, _, stop = read_piece(data, at, end, total, 0)
        at = piece_start(data, stop, end)
    return total


@inline
def _is_covered(search: Search, first: int, start: int, stop: int, end: int, term: np.void) -> bool:
    """Look a name up with the word on either side, unless it has a capital and that word has none."""
    data, before = search.data, start - 1
    is_small = is_letter(data[start]) and data[start] >= 97
    if before > first and data[before] == 32:
        while before > max(first, start - 30) and (data[before - 1] >= 128 or is_letter(data[before - 1])):
            before -= 1
        is_alike = start - before > 3 and (is_small or not 97 <= data[before] <= 122)
        if is_alike and _is_another(search, _sum(data, before, stop), term):
            return True
    if stop + 1 >= end or data[stop] != 32 or not (is_small or not 97 <= data[stop + 1] <= 122):
        return False
    following = read_piece(data, stop + 1, min(end, stop + 30), 0, 0)[2]
    return following > stop + 1 and _is_another(search, _sum(data, start, following), term)


@inline
def _add_hit(search: Search, count: int, start: int, end: int, which: int, letters: int) -> np.void:
    hit, term = search.hits[min(count, len(search.hits) - 1)], search.terms.terms[which]
    hit["start"], hit["end"], hit["term"], hit["letters"] = start, end, which, letters
    is_doubtful = term["is_capitals"] and not term["sign"] and (term["role"] == WEAK or term["is_common"])
    hit["is_miscased"] = is_doubtful and not is_capitals(search.data, start, end)
    return hit


@inline
def _takes_sign(search: Search, term: np.void, sign: int) -> bool:
    """A name also counts with a sign before it, but an account that only looks like it is not a listed one's."""
    if term["sign"]:
        return sign == term["sign"]
    return sign != AT or term["role"] > WEAK or not search.listed[term["owner"]]["has_handles"]


@inline
def _match_at(search: Search, first: int, start: int, end: int, known: int, count: int) -> tuple[int, int]:
    """Add the terms that start with the piece at `start`. Returns the last known edge of a token, and the count."""
    data, terms = search.data, search.terms.terms
    sign = sign_at(data, start - 1) if start > first else 0
    opening = start - 1 if sign else start
    at, total, letters, breaks, stops, free_gaps = start, 0, 0, 0, 0, 0
    while True:
        before = letters
        total, letters, stop = read_piece(data, at, end, total, letters)
        key = finish(total)
        value = max(look_up(search.terms.keys, key), 0) if may_hold(search.terms.sieve, key) else 0
        if value > CONTINUES:
            known = _next_edge(data, known, opening, end)
            if known != opening:
                return known, count
            closing, which = _next_edge(data, opening, stop, end), (value >> 1) - 1
            is_whole = closing == stop or (closing == stop + 1 and data[stop] == 46)  # "U.S." holds its full stop
            while is_whole and which < len(terms) and terms[which]["key"] == key:
                term = terms[which]
                if not (breaks & ~term["breaks"] or stops & ~term["stops"]) and _takes_sign(search, term, sign):
                    hit, count = _add_hit(search, count, opening, closing, which, letters), count + 1
                    hit["is_signed"] = sign != 0
                    is_name = term["role"] <= WEAK and not sign
                    hit["is_covered"] = is_name and _is_covered(search, first, start, stop, end, term)
                which += 1
        gap, at = gap_at(data, stop, end, letters - before, letters)
        free_gaps += gap == FREE and not value & CONTINUES
        if gap == ENDED or free_gaps > _MOST_FREE_GAPS or not (gap == FREE or value & CONTINUES):
            return known, count
        breaks |= (gap != FREE and gap != JOINED) << (letters & 63)
        stops |= (gap == PUNCTUATED) << (letters & 63)


@inline
def _cut_hashtag(data: np.ndarray, at: int, end: int, cuts: np.ndarray) -> int:
    """Fill the cuts of a hashtag's letters, and return the last. Capitals, digits and underscores make breaks."""
    count = total = letters = 0
    scale, previous = 1, SPACE
    while at < end and count < len(cuts) - 1:
        sort, letter, following = read_char(data, at, end)
        kind = SPACE if sort in (GAP, SINGLE) or letter == 95 else class_at(data, at, end)
        if sort != SILENT and sort != GAP and letter != 95:
            is_break = kind != previous and (kind != LOWER or previous != UPPER)
            is_break |= kind == SPACE or (kind == UPPER and class_at(data, following, end) == LOWER)
            cut = cuts[count]
            cut["at"], cut["sum"], cut["scale"], cut["letters"], cut["is_break"] = at, total, scale, letters, is_break
            total, letters = add_char(total, letters, letter)
            scale, count = add_letter(scale, 0), count + 1
        previous, at = previous if sort == SILENT else kind, following
    cut = cuts[count]
    cut["at"], cut["sum"], cut["scale"], cut["letters"], cut["is_break"] = at, total, scale, letters, at >= end
    return count


@inline
def _sum_between(cuts: np.ndarray, left: int, right: int) -> int:
    letters = cuts[right]["letters"] - cuts[left]["letters"]
    scale = cuts[right - left]["scale"]
    for _ in range(letters - right + left):  # for a character such as ß, which is two letters
        scale = add_letter(scale, 0)
    return extend(-cuts[left]["sum"], scale, cuts[right]["sum"])


@inline
def _rank(search: Search, left: int, right: int) -> int:
    return look_up(search.terms.words, finish(_sum_between(search.cuts, left, right)))


@inline
def _is_word(search: Search, left: int, right: int) -> bool:
    return right - left >= _SHORTEST_WORD and MISSING < _rank(search, left, right) < EVERYDAY


@inline
def _is_words(search: Search, left: int, right: int) -> bool:
    """Tell whether the letters between two cuts are one or two everyday words."""
    found = _is_word(search, left, right)
    for middle in range(left + _SHORTEST_WORD, right - _SHORTEST_WORD + 1):
        found = found or (_is_word(search, left, middle) and _is_word(search, middle, right))
    return found


@inline
def _break_from(cuts: np.ndarray, at: int, step: int, last: int) -> int:
    while 0 < at < last and not cuts[at]["is_break"]:
        at += step
    return min(max(at, 0), last)


@inline
def _match_between(search: Search, left: int, right: int, last: int, which: int, count: int) -> int:
    """Add the terms from `which` on that the letters between two cuts of a hashtag spell."""
    cuts, terms = search.cuts, search.terms.terms
    before, after = _break_from(cuts, left, -1, last), _break_from(cuts, right, 1, last)
    is_buried = before < left or after > right
    if is_buried:
        is_parted = _is_words(search, before, left) if before < left else _is_words(search, right, after)
        if not is_parted or _rank(search, before, after) != MISSING:
            return count
    else:
        before, after = _break_from(cuts, left - 1, -1, last), _break_from(cuts, right + 1, 1, last)
    key, stop = terms[which]["key"], cuts[right]["at"]
    while search.data[stop - 1] == 95:
        stop -= 1
    while which < len(terms) and terms[which]["key"] == key:
        term = terms[which]
        if not term["sign"] and not (is_buried and term["is_common"]):
            hit, count = _add_hit(search, count, cuts[left]["at"], stop, which, right - left), count + 1
            hit["is_signed"] = True
            hit["is_covered"] = term["role"] <= WEAK and (
                (before < left and _is_another(search, _sum_between(cuts, before, right), term))
                or (after > right and _is_another(search, _sum_between(cuts, left, after), term))
            )
        which += 1
    return count


@inline
def _widen(search: Search, first: int, count: int, start: int, end: int) -> None:
    """Give a hashtag's hits its whole span, unless it names two entities side by side."""
    hits, terms = search.hits, search.terms.terms
    for one in range(first, count):
        for other in range(one + 1, min(count, one + 100)):
            left, right = terms[hits[one]["term"]], terms[hits[other]["term"]]
            is_apart = hits[one]["end"] <= hits[other]["start"] and left["owner"] != right["owner"]
            if is_apart and left["role"] < WEAK and right["role"] < WEAK:
                return
    for at in range(first, count):
        hits[at]["start"], hits[at]["end"] = start, end


@inline
def _match_in_hashtag(search: Search, start: int, end: int, count: int) -> int:
    """Add the terms that lie between two breaks, or that share a run of letters with everyday words."""
    cuts, first = search.cuts, count
    last, run_start, run_end = _cut_hashtag(search.data, start + 1, end, cuts), 0, 0
    for left in range(last):
        is_break = cuts[left]["is_break"]
        if is_break:
            run_start, run_end = left, _break_from(cuts, left + 1, 1, last)
        elif left - run_start < _SHORTEST_WORD or run_end - left < _LEAST_BURIED:
            continue
        right = left + _LEAST_BURIED if is_break and run_end - left >= _LEAST_BURIED + _SHORTEST_WORD else run_end
        while right <= last and right - left < last:
            key = finish(_sum_between(cuts, left, right))
            value = look_up(search.terms.keys, key) if may_hold(search.terms.sieve, key) else 0
            if value > CONTINUES and (right < run_end or cuts[right]["is_break"]):
                count = _match_between(search, left, right, last, (value >> 1) - 1, count)
            if not is_break or right == last:
                break
            right = right + 1 if right + _SHORTEST_WORD < run_end else _break_from(cuts, right + 1, 1, last)
    if count < len(search.hits):
        _widen(search, first, count, start, end)
    return count


@inline
def _match_text(search: Search, first: int, end: int, count: int) -> int:
    data, sieve, known = search.data, search.terms.sieve, first
    low, high = sift(data, first, end, search.terms.sketches, search.edges)
    for word in range(low, high, 2):
        last = search.edges[word + 1]
        start = piece_start(data, search.edges[word], last)
        while start < last:
            total, _, stop = read_piece(data, start, end, 0, 0)
            if may_hold(sieve, finish(total)) or (stop < last and may_go_on(data, stop, end)):
                known, count = _match_at(search, first, start, end, known, count)
            if start > first and data[np.uint64(start - 1)] == HASH:
                known = _next_edge(data, known, start - 1, end)
                if known == start - 1:
                    count = _match_in_hashtag(search, known, _next_edge(data, known, start, end), count)
            start = piece_start(data, stop, last)
    return count


@leaf
def _match_texts(search: Search, offsets: np.ndarray, groups: np.ndarray) -> None:
    for which in range(len(offsets) - 1):
        groups[which + 1] = _match_text(search, offsets[which], offsets[which + 1], groups[which])


def find_hits(
    data: np.ndarray, offsets: np.ndarray, terms: Terms, listed: np.ndarray, catalogue: Catalogue
) -> tuple[np.ndarray, np.ndarray]:
    """Return the HITs in plain texts, in order of their starts, and where those of each text begin."""
    padded, shift = np.pad(data[offsets[0] : offsets[-1]], PADDING), PADDING - offsets[0]
    padded.flags.writeable = False
    edges, groups = np.empty(np.diff(offsets).max(initial=0) + 2, np.int64), np.zeros(len(offsets), np.int64)
    room = len(padded) // 16
    while True:
        hits = np.empty(room, HIT)
        _match_texts(
            Search(padded, terms, listed, catalogue, hits, np.empty(_MOST_CUTS, _CUT), edges), offsets + shift, groups
        )
        if groups[-1] < room:
            break
        room = groups[-1] + 1
    hits = hits[: groups[-1]]
    hits["start"] -= shift
    hits["end"] -= shift
    return hits, groups
