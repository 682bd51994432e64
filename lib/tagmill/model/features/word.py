"""The features of one word: everything that depends on it alone, and so can be summed once and cached.

A feature's key is an attribute's key plus the window position (0 to 4) at which the word is seen. Stored models depend
on these keys: a template never changes, and new ones go at the end.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, kernel, leaf
from tagmill.lexicon.pieces import Cut, Pieces, cut_word, new_cut
from tagmill.text.keys import MISSING, combine, expect, key_of, look_up
from tagmill.text.words import (
    DASH,
    EDGE,
    EXACT_KEY,
    HANDLE,
    LINK,
    LONGEST_WORD,
    LOWER_KEY,
    Spelling,
    case_class,
    is_tag,
    new_spelling,
    next_part,
    shape_key,
    spell,
    squeezed_key,
    stem_length,
)

WINDOW, CENTRE = 5, 2
VECTOR_WINDOW = 3
TEMPLATES = (
    *("word", "lower", "squeezed", "lemma", "bias", "shape"),
    *("prefix1", "prefix2", "prefix3", "prefix4", "suffix1", "suffix2", "suffix3", "suffix4"),
    *("lexicon", "lexicon+case", "parts", "pieces+case", "cases", "matches", "phrases", "mentions"),
)
WORD, LOWER, SQUEEZED, LEMMA, BIAS, SHAPE, PREFIX = range(7)
SUFFIX = PREFIX + 4
LEXICON, LEXICON_CASE, PARTS, PIECES_CASE, CASES, MATCHES, PHRASES, MENTIONS = range(SUFFIX + 4, len(TEMPLATES))
"""The last four look at several words: see context.py, and scoring/mentions.py."""
OFF = -1
_MOST_ATTRIBUTES = 256

# The columns of a word's facts. The first three are the keys that phrases are made of.
FORMS = 3
CASE, STARTS_ENTRY, IS_BARRED = range(FORMS, FORMS + 3)
FACTS = 6


class Features(NamedTuple):
    reach: np.ndarray  # [templates] how many tokens to each side see it, or OFF
    handles: bool  # whether handles are told apart
    entries: np.ndarray  # an index into entry_starts
    entry_starts: np.ndarray
    entry_attributes: np.ndarray  # keys; 0 marks the start of a longer entry
    pieces: Pieces  # that have vectors
    piece_modes: np.ndarray  # [tables]


class Description(NamedTuple):
    """Room for what `describe` finds."""

    spelling: Spelling
    cut: Cut
    keys: np.ndarray  # [attributes]
    templates: np.ndarray  # [attributes]
    pieces: np.ndarray  # [pieces]
    shares: np.ndarray  # [pieces] each one's weight in the word's vector


@kernel
def new_description(tables: int) -> Description:
    return Description(
        new_spelling(),
        new_cut(),
        np.zeros(_MOST_ATTRIBUTES, np.int64),
        np.zeros(_MOST_ATTRIBUTES, np.int64),
        np.zeros(LONGEST_WORD * tables, np.int64),
        np.zeros(LONGEST_WORD * tables, np.float32),
    )


@inline
def names_the_word(template: int) -> bool:
    """Dropout hides these."""
    return template < BIAS


@inline
def _add(reach: np.ndarray, out: Description, count: int, template: int, value: int) -> int:
    if reach[template] == OFF or count == _MOST_ATTRIBUTES:
        return count
    out.keys[count], out.templates[count] = combine(value, template), template
    return count + 1


@inline
def entry_range(features: Features, key: int) -> tuple[int, int, bool]:
    """Where the attributes of a word or phrase are in `entry_attributes`, and whether a longer entry starts with it."""
    entry = look_up(features.entries, key)
    if entry == MISSING:
        return 0, 0, False
    first, last = features.entry_starts[entry], features.entry_starts[entry + 1]
    continues = first < last and features.entry_attributes[first] == 0
    return first + continues, last, continues


@leaf
def _add_listed(features: Features, out: Description, count: int, key: int, case: int) -> int:
    first, last, _ = entry_range(features, key)
    for at in range(first, last):
        count = _add(features.reach, out, count, LEXICON, features.entry_attributes[at])
        count = _add(features.reach, out, count, LEXICON_CASE, features.entry_attributes[at] + case)
    return count


@leaf
def _add_parts(features: Features, out: Description, count: int, length: int, case: int) -> int:
    """The words inside a hashtag, and what the lists say of them as a phrase."""
    phrase = 0
    start, end = next_part(out.spelling.points, 0, length)
    while start < end:
        key = key_of(out.spelling.lowered, start, end, LOWER_KEY)
        count = _add(features.reach, out, count, PARTS, key)
        phrase = combine(phrase, key) if phrase else key
        start, end = next_part(out.spelling.points, end, length)
    return _add_listed(features, out, count, phrase, case) if phrase else count


@leaf
def describe(
    features: Features, data: np.ndarray, start: int, end: int, out: Description, facts: np.ndarray
) -> tuple[int, int]:
    """Fill `out` and facts[FACTS] for the token data[start:end]; return how many attributes and pieces it has.

    An empty token is the padding around a sentence.
    """
    reach, points, lowered = features.reach, out.spelling.points, out.spelling.lowered
    length, kind = spell(data, start, end, features.handles, out.spelling)
    case = case_class(points, length, kind) if length else EDGE
    facts[0], facts[1] = key_of(points, 0, length, EXACT_KEY), key_of(lowered, 0, length, LOWER_KEY)
    facts[2], facts[CASE] = shape_key(points, length), case
    expect(features.entries, facts[1])
    facts[IS_BARRED] = kind == LINK or (kind == HANDLE and not features.handles)

    count = _add(reach, out, 0, WORD, facts[0])
    count = _add(reach, out, count, LOWER, facts[1])
    count = _add(reach, out, count, SQUEEZED, squeezed_key(lowered, length))
    count = _add(reach, out, count, LEMMA, key_of(lowered, 0, stem_length(lowered, length), 0))
    count = _add(reach, out, count, BIAS, 0)
    count = _add(reach, out, count, SHAPE, facts[2])
    if kind == DASH:
        count = _add(reach, out, count, SHAPE, DASH)
    for size in range(1, min(length, 4) + 1):
        count = _add(reach, out, count, PREFIX + size - 1, key_of(lowered, 0, size, 0))
        count = _add(reach, out, count, SUFFIX + size - 1, key_of(lowered, length - size, length, 0))
    facts[STARTS_ENTRY] = entry_range(features, facts[1])[2]
    if is_tag(points, length) and reach[PARTS] != OFF:
        count = _add_parts(features, out, count, length, case)
    else:
        count = _add_listed(features, out, count, facts[1], case)

    pieces = 0
    for table in range(len(features.piece_modes) if kind != LINK else 0):
        found = cut_word(features.pieces, table, features.piece_modes[table], out.spelling, length, out.cut)
        count = _add(reach, out, count, PIECES_CASE, (table * 8 + min(found, 4)) * 8 + case)
        for at in range(found):
            out.pieces[pieces], out.shares[pieces] = out.cut.pieces[at], 1 / found
            pieces += 1
    return count, pieces
