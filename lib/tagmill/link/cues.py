"""Read the words beside each mention: what belongs to a person's name, and what says which sort of place is meant."""

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.link.keys import add_letter, finish
from tagmill.link.passages import Passages
from tagmill.link.vocabulary import (
    ANY,
    AREA_WORD,
    ARTICLE,
    CONJUNCTION,
    COUNTY_WORD,
    GENERATION,
    OF,
    PERSON,
    PLACE,
    RANK,
    TITLE,
    TOWN_WORD,
)
from tagmill.text.chars import byte_at, is_letter
from tagmill.text.keys import look_up

CUE = np.dtype(
    [
        ("qualifier", np.int64),  # the key of "Ont." in "London, Ont.", if that is no mention itself, or 0
        ("sort", np.int32),  # AREA_WORD, COUNTY_WORD, TOWN_WORD or 0
        ("is_paired", np.bool_),  # "and" or "or" joins it to the next mention
        ("follows_the", np.bool_),
    ],
    align=True,
)
_LONGEST_WORD, _LONGEST_ABBREVIATION = 16, 4
_SPACE, _COMMA, _DOT = b" ,."
_SORTS = AREA_WORD | COUNTY_WORD | TOWN_WORD


@inline
def _is_capital(byte: int) -> bool:
    return 65 <= byte <= 90


@inline
def _word_from(data: np.ndarray, start: int, end: int, skipped: int) -> tuple[int, int]:
    """Hash the ASCII letters from `start` on, passing over the byte `skipped`, and also return where they end."""
    total, at, end = 0, start, min(end, start + _LONGEST_WORD)
    while at < end and (is_letter(data[np.uint64(at)]) or data[np.uint64(at)] == skipped):
        total = total if data[np.uint64(at)] == skipped else add_letter(total, data[np.uint64(at)] | 32)
        at += 1
    return total, at


@inline
def _word_before(data: np.ndarray, first: int, at: int) -> tuple[int, int]:
    """Hash the word that one space parts from `at`, or give 0, and also return where it starts.

    A full stop may follow only what looks like an abbreviation, such as "Gov." or "H.W.".
    """
    if at - 2 < first or data[np.uint64(at - 1)] != _SPACE:
        return 0, at
    start, limit, is_dotted = at - 1, max(first, at - _LONGEST_WORD), data[np.uint64(at - 2)] == _DOT
    while start > limit and (is_letter(data[np.uint64(start - 1)]) or (is_dotted and data[start - 1] == _DOT)):
        start -= 1
    if is_dotted and not (_is_capital(data[start]) and at - start <= _LONGEST_ABBREVIATION + 2):
        return 0, at
    return _word_from(data, start, at, _DOT)[0], start


@inline
def _role(roles: np.ndarray, total: int) -> int:
    return max(look_up(roles, finish(total)), 0) if total else 0


@inline
def _start_of_name(data: np.ndarray, first: int, start: int, before: int, role: int, kind: int) -> int:
    """Take in a title, or a first name and the middle initials at which the tagger began."""
    if role & TITLE or (role & RANK and kind == PERSON and _is_capital(data[before])):
        return before
    if kind == PERSON and start - before in (3, 5) and data[before + 1] == _DOT and data[start - 2] == _DOT:
        total, given = _word_before(data, first, before)
        if total and _is_capital(data[given]) and data[before - 2] >= 97 and data[before] != 85:  # not "U.S."
            return given
    return start


@inline
def _read_cue(
    passages: Passages, first: int, end: int, at: int, following: int, kind: int, roles: np.ndarray, cue: np.void
) -> tuple[int, int]:
    """Fill a mention's cue, and return the span of its whole name. The next mention starts at `following`."""
    data, start, stop = passages.data, passages.spans[at, 0], passages.spans[at, 1]
    has_comma = byte_at(data, stop, end) == _COMMA
    after = stop + has_comma + 1
    total, word_end = _word_from(data, after, end, -1) if byte_at(data, after - 1, end) == _SPACE else (0, after)
    next_role = _role(roles, total)
    total, before = _word_before(data, first, start)
    role = _role(roles, total)
    cue["follows_the"], cue["is_paired"] = (
        role & ARTICLE != 0,
        next_role & CONJUNCTION != 0 and following == word_end + 1,
    )
    if kind in (PLACE, ANY):
        cue["sort"] = next_role & _SORTS if not has_comma else 0
        if role & OF and not cue["sort"]:
            cue["sort"] = _role(roles, _word_before(data, first, before)[0]) & _SORTS
        if has_comma and following > after and _is_capital(byte_at(data, after, end)):
            cue["qualifier"] = finish(_word_from(data, after, end, _DOT)[0])
    if kind in (PERSON, ANY):
        is_junior = next_role & GENERATION and _is_capital(data[after]) and (kind == PERSON or data[after] != 73)
        if is_junior and (data[after] != 73 or not has_comma):
            stop = word_end + (byte_at(data, word_end, end) == _DOT and data[after] != 73)
        start = _start_of_name(data, first, start, before, role, kind)
    return start, stop


@leaf
def _read_all(
    passages: Passages, documents: np.ndarray, kinds: np.ndarray, roles: np.ndarray, cues: np.ndarray, spans: np.ndarray
) -> None:
    for which in range(len(documents) - 1):
        first, end = passages.offsets[which], passages.offsets[which + 1]
        for at in range(documents[which], documents[which + 1]):
            following = passages.spans[at + 1, 0] if at + 1 < documents[which + 1] else end
            spans[at, 0], spans[at, 1] = _read_cue(passages, first, end, at, following, kinds[at], roles, cues[at])


def read_cues(
    passages: Passages, documents: np.ndarray, kinds: np.ndarray, roles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each mention's CUE, and the bytes of its name with any title, initials or "Jr." beside it."""
    cues, spans = np.zeros(len(kinds), CUE), np.empty_like(passages.spans)
    _read_all(passages, documents, kinds, roles, cues, spans)
    return cues, spans
