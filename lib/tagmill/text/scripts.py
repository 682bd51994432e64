"""The token rules that languages other than English need. They look at spelling, and never ask for the language."""

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.text.chars import DIGIT, LOWER, MARK, UPPER, among, byte_set, char_class, class_at, decode, lower, word_set
from tagmill.text.versions import ELIDED

_ELIDED = word_set(ELIDED)
_BEGINS_SUFFIX = byte_set("dtnylsck")
_VOWELS = byte_set("aeiou")
_DOTLESS_I, _O_UMLAUT, _U_UMLAUT = 0x131, 0xF6, 0xFC

SPACED, HIRAGANA, KATAKANA, HANGUL, SOUTH_EAST_ASIAN = range(5)


@inline
def script_of(point: int) -> int:
    """Tell apart the scripts that write a foreign name with no space around it. All others are SPACED."""
    if point < 0xE00:
        return SPACED
    if 0x3041 <= point <= 0x309F or 0x3005 <= point <= 0x3007:
        return HIRAGANA
    if 0x30A1 <= point <= 0x30FF or 0x31F0 <= point <= 0x31FF or 0xFF66 <= point <= 0xFF9F:
        return KATAKANA
    if 0xAC00 <= point <= 0xD7FF or 0x1100 <= point <= 0x11FF or 0x3131 <= point <= 0x318E:
        return HANGUL
    return SOUTH_EAST_ASIAN if point <= 0x109F or 0x1780 <= point <= 0x17FF else SPACED


@leaf
def script_run(data: np.ndarray, start: int, end: int) -> int:
    """Find the end of a word in a script that is not SPACED. Hiragana, like ideographs, are a token each."""
    first, at = decode(data, start, end)
    script = script_of(first)
    while True:
        point, following = decode(data, at, end)
        kind = char_class(point)
        if kind > MARK or (kind != MARK and (script == HIRAGANA or script_of(point) != script)):
            return at
        at = following


@inline
def point_before(data: np.ndarray, at: int) -> int:
    """Decode the last character of a token that ends at `at`."""
    start = at - 1
    while data[start] & 0xC0 == 0x80:
        start -= 1
    return decode(data, start, at)[0]


@leaf
def is_elided(data: np.ndarray, start: int, apostrophe: int, after: int, previous_end: int) -> bool:
    """Say whether a word ends with its apostrophe, as in `l'Italia`. `after` is the class of the next letter.

    Capitals on both sides are one name (`D'Alema`, `L'Aquila`), unless the first may only be opening a sentence.
    """
    if not among(_ELIDED, data, start, apostrophe):
        return False
    if after != UPPER or data[start] >= 97:
        return True
    if apostrophe == start + 1 and data[start] != 76:
        return False
    return previous_end < 0 or char_class(point_before(data, previous_end)) != LOWER


@inline
def _is_vowel(point: int) -> bool:
    return _VOWELS[point] if point < 128 else point in (_DOTLESS_I, _O_UMLAUT, _U_UMLAUT)


@leaf
def is_suffix(data: np.ndarray, apostrophe: int, following: int, end: int) -> bool:
    """Say whether a Turkish suffix follows the apostrophe, as in `Ankara'ya`.

    One that begins with a vowel follows only a consonant, so `Sana'a`, `Hawai'i` and `Xi'an` stay whole.
    """
    before = point_before(data, apostrophe)
    first, second = decode(data, following, end)
    if char_class(first) != LOWER and not (char_class(first) == char_class(before) == UPPER):
        return False
    if char_class(first) == UPPER and class_at(data, second, end) == LOWER:
        return False
    first = lower(first)
    if not _is_vowel(first):
        return first < 128 and _BEGINS_SUFFIX[first]
    return not _is_vowel(lower(before)) and (first not in (97, 101) or class_at(data, second, end) > DIGIT)
