"""Read a mention: its core without titles or legal form, and the shorter forms by which a document may repeat it."""

import functools

import numpy as np
import pyarrow as pa

from tagmill.jit import inline, kernel, leaf
from tagmill.link.inflection import MOST_LETTERS, normalise
from tagmill.link.keys import (
    HANDLE,
    HAS_LOWER,
    HAS_UPPER,
    HASHTAG,
    MOST_WORDS,
    POSSESSIVE,
    WORD,
    add_letter,
    extend,
    finish,
    key_of_words,
    split_words,
)
from tagmill.link.vocabulary import (
    ANY,
    ARTICLE,
    GENERATION,
    GROUP_WORD,
    LEGAL_FORM,
    MINOR,
    MODIFIER,
    ORGANISATION,
    PARTICLE,
    PERSON,
    PLACE,
    PLACE_WORD,
    RANK,
    ROLES,
    TITLE,
)
from tagmill.text.keys import index_size, look_up, slot_of
from tagmill.text.plain import plain_text
from tagmill.text.tokens import as_strings, string_buffers

ACRONYM, TITLED, INCORPORATED, JUNIOR = (1 << bit for bit in range(9, 13))
"""Marks of a name, beside those that `split_words` gives."""

SAME, LAST, LAST_TWO, ENDS, FIRST, FIRST_TWO, INITIALS, ALL_INITIALS, FULL_INITIALS, INITIAL_LAST = range(10)
"""The forms of "Mary Ann de Witt": itself, Witt, de Witt, Mary Witt, Mary and Mary Ann. Those of "Bank of Acme Co" end
with BA, BOA and BAC, and the last of all is "M. Witt"."""
FORMS = 10

NAME = np.dtype(
    [
        ("whole", np.int64),  # the key of all but a leading "the"
        ("forms", np.int64, FORMS),  # keys, or 0; forms[SAME] is that of the core
        (
            "spelt",
            np.int64,
        ),  # the key of the core with its endings, of which earlier releases made an unlinked name's id
        ("full", np.int64),  # and with its middle initials too
        ("head", np.int64),  # the keys of "Paris" and "Texas" in "Paris, Texas", or 0
        ("qualifier", np.int64),
        ("start", np.int64),  # the bytes of the core
        ("end", np.int64),
        ("words", np.int32),  # in the core
        ("letters", np.int32),
        ("marks", np.int32),
        ("title", np.int32),  # the roles of the last of its titles
        ("first", np.int32),  # the core's first word
        ("kind", np.int32),  # the tagger's, unless the name's own words say better
    ]
)
_LONGEST_ACRONYM = 6


@inline
def _skip_titles(words: np.ndarray, first: int, last: int, kind: int) -> int:
    start, only_titles = first, True
    for at in range(first, last - 1):
        role = words[at]["role"]
        if words[at + 1]["role"] & (GENERATION | MINOR) and not role & MODIFIER:
            only_titles = False  # "Secretary of State" has no name to keep
        elif role & TITLE or (role & RANK and kind == PERSON and only_titles):
            start, only_titles = at + 1, True
        elif role & MODIFIER and start == at and start > first:
            start = at + 1
        elif not role & MODIFIER:
            only_titles = False
    return start


@inline
def _skip_legal_form(words: np.ndarray, first: int, last: int) -> int:
    end = last
    while end - 1 > first and words[end - 1]["role"] & (LEGAL_FORM if end == last else LEGAL_FORM | MINOR):
        end -= 1
    return end


@inline
def _initials(words: np.ndarray, first: int, last: int, skipped: int) -> int:
    total = 0
    for at in range(first, last):
        if not words[at]["role"] & skipped:
            total = add_letter(total, words[at]["initial"])
    return finish(total)


@inline
def _shorten(words: np.ndarray, first: int, last: int, count: int, forms: np.ndarray) -> None:
    forms[FULL_INITIALS] = _initials(words, first, count, MINOR) if count > last else 0
    if last - first < 2:
        return
    forms[INITIALS], forms[ALL_INITIALS] = _initials(words, first, last, MINOR), _initials(words, first, last, 0)
    forms[FIRST] = key_of_words(words, first, first + 1)
    is_long, end = last - first > 2, last
    if is_long and words[last - 1]["role"] & GENERATION:
        last -= 1
    surname = last - 1
    if not (is_long and words[surname - 1]["role"] & MINOR):  # the Duke of York is not "York"
        forms[LAST] = key_of_words(words, surname, last)
    forms[INITIAL_LAST] = finish(extend(words[first]["initial"], words[surname]["scale"], words[surname]["sum"]))
    if end > last:  # "Roe Jr." and "John Jr.", but never "John Roe", who is his father
        forms[LAST_TWO], surname = key_of_words(words, surname, end), last
    elif is_long:
        start = last - 2
        while start - 1 > first and words[start]["role"] & words[start - 1]["role"] & PARTICLE:
            start -= 1
        forms[FIRST_TWO], forms[LAST_TWO] = key_of_words(words, first, first + 2), key_of_words(words, start, last)
    if is_long:
        forms[ENDS] = finish(extend(words[first]["sum"], words[surname]["scale"], words[surname]["sum"]))


@inline
def _core(words: np.ndarray, first: int, last: int, kind: int) -> tuple[int, int]:
    """Hash the words without middle initials, and count their letters."""
    total = letters = 0
    for at in range(first, last):
        is_middle_initial = first < at < last - 1 and words[at]["letters"] == 1 and words[first]["letters"] > 1
        if not (is_middle_initial and kind in (PERSON, ANY)):
            total, letters = extend(total, words[at]["scale"], words[at]["sum"]), letters + words[at]["letters"]
    return total, letters


@leaf
def read_name(
    data: np.ndarray,
    start: int,
    end: int,
    kind: int,
    roles: np.ndarray,
    words: np.ndarray,
    room: np.ndarray,
    name: np.void,
) -> None:
    """Fill `name`, a NAME, from data[start:end]. `roles` is `role_index()`, and `words` and `room` are to work in."""
    count, marks, before_comma = split_words(data, start, end, words)
    for at in range(count):
        words[at]["role"] = max(look_up(roles, finish(words[at]["sum"])), 0) if count > 1 else 0
    first = 1 if words[0]["role"] & ARTICLE else 0
    name["whole"] = key_of_words(words, first, count)
    if marks & POSSESSIVE and count - first > 1:
        count -= 1
    name["head"] = name["qualifier"] = name["title"] = 0
    if first < before_comma < count:
        name["head"] = key_of_words(words, first, before_comma)
        name["qualifier"] = key_of_words(words, before_comma, count)
    last = _skip_legal_form(words, first, count) if kind != PERSON and kind != PLACE else count
    if last < count:
        marks, kind = marks | INCORPORATED, ORGANISATION
    elif kind in (PERSON, ANY):
        given = _skip_titles(words, first, last, kind)
        if given > first:
            name["title"] = words[given - 1]["role"]
            first, marks, kind = given, marks | TITLED, PERSON
    if kind == ANY:
        seen = 0
        for at in range(first, last):
            seen |= words[at]["role"]
        kind = ORGANISATION if seen & GROUP_WORD else PLACE if words[last - 1]["role"] & PLACE_WORD else ANY
    total, letters = _core(words, first, last, kind)
    name["spelt"], name["full"], name["first"] = finish(total), key_of_words(words, first, last), first
    if normalise(data, words[first:last], marks, kind, room):
        total = _core(words, first, last, kind)[0]
    if last - first > 1 and words[last - 1]["role"] & GENERATION and kind in (PERSON, ANY):
        marks |= JUNIOR
    is_one_word = last - first == 1 or letters == last - first
    if marks & (HAS_UPPER | HAS_LOWER) == HAS_UPPER and letters <= _LONGEST_ACRONYM and is_one_word:
        marks |= ACRONYM
    forms = name["forms"]
    for form in range(FORMS):
        forms[form] = 0
    forms[SAME] = finish(total)
    _shorten(words, first, last, count, forms)
    if name["head"] and kind == ANY and not words[before_comma]["role"] & GENERATION:
        forms[LAST] = forms[LAST_TWO] = 0
    name["start"], name["end"] = words[first]["start"], words[last - 1]["end"]
    if marks & (HASHTAG | HANDLE) and not marks & TITLED:
        name["start"] = start  # with its sign, since its words are not spaced
    name["words"], name["letters"], name["marks"], name["kind"] = last - first, letters, marks, kind


@kernel
def _read_all(data: np.ndarray, offsets: np.ndarray, kinds: np.ndarray, roles: np.ndarray, names: np.ndarray) -> None:
    words, room = np.empty(MOST_WORDS, WORD), np.empty(MOST_LETTERS, np.int64)
    for at in range(len(names)):
        read_name(data, offsets[at], offsets[at + 1], kinds[at], roles, words, room, names[at])


@kernel
def index_of(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """An index for `look_up`. The values of a key that comes twice are joined as bits."""
    index = np.zeros((index_size(2 * len(keys)), 2), np.int64)
    for at in range(len(keys)):
        slot = slot_of(index, keys[at])
        index[slot, 0], index[slot, 1] = keys[at], index[slot, 1] | values[at]
    return index


def plain_buffers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes and offsets of names in the spelling that the tagger reads: no styled letters, escapes or markup."""
    return plain_text(*string_buffers(strings))[:2]


def _read(strings: pa.Array, kinds: np.ndarray | int, roles: np.ndarray) -> np.ndarray:
    data, offsets = plain_buffers(strings)
    names = np.zeros(len(offsets) - 1, NAME)
    _read_all(data, offsets, np.full(len(names), kinds, np.int64), roles, names)
    return names


@functools.cache
def role_index() -> np.ndarray:
    words, roles = zip(*((word, role) for role, listed in ROLES.items() for word in listed.split()), strict=True)
    keys = _read(as_strings(words), ANY, np.zeros((4, 2), np.int64))["whole"]
    return index_of(np.ascontiguousarray(keys), np.array(roles, np.int64))


def read_names(strings: pa.Array, kinds: np.ndarray | int = ANY) -> np.ndarray:
    """A NAME for each of an Arrow array of strings."""
    return _read(strings, kinds, role_index())
