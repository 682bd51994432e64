"""The key of a name: a hash of its letters and digits, without case, accents, spaces or punctuation.

So "U.S." is "US", "Wal-Mart" is "Walmart", and #joebiden is "Joe Biden" with no need to split the hashtag. Knowledge
bases and the ids of unlinked names store these keys, so their values must never change.
"""

import unicodedata

import numpy as np

from tagmill.jit import inline, kernel
from tagmill.text.chars import byte_at, decode, tabulate
from tagmill.text.keys import FIRST_STATE, absorb, combine

MOST_WORDS = 24
"""The last word of a longer name takes in the rest."""

WORD = np.dtype([(name, np.int64) for name in ("sum", "scale", "initial", "letters", "start", "end", "role")])
"""`sum` is a polynomial in the word's letters and `scale` the power that follows it, so words join by `extend`."""

HAS_LOWER, HAS_UPPER, HASHTAG, HANDLE, POSSESSIVE, DOTTED, CASHTAG, NOT_LATIN, APOSTROPHE = (
    1 << bit for bit in range(9)
)

_SMALL, _CAPITAL, _CASELESS, _SILENT, _BREAK = range(5)
_BASE = np.uint64(0x9E3779B97F4A7C15)
_TABLED = 0x20000
_UNDECOMPOSED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe"})


def _folded(point: int) -> int:
    """The class of a character, above 24 bits that hold its plain form: one code point, or bit 23 and two bytes."""
    char = chr(point)
    category = unicodedata.category(char)
    if char in ".'’‘`´ʼʻʿʾ" or category == "Cf" or 0x300 <= point < 0x370 or 0xFE00 <= point < 0xFE10:
        return _SILENT << 24
    decomposed = "".join(part for part in unicodedata.normalize("NFKD", char) if not 0x300 <= ord(part) < 0x370)
    is_enclosed = category == "So" and len(decomposed) == 1 and decomposed.isalpha()
    if category[0] not in "LNM" and char != "+" and not is_enclosed:
        return _BREAK << 24
    case = _CAPITAL if decomposed.isupper() else _SMALL if decomposed.islower() else _CASELESS
    plain = decomposed.casefold().translate(_UNDECOMPOSED)
    if len(plain) == 2 and plain.isascii():
        return case << 24 | 1 << 23 | ord(plain[0]) << 8 | ord(plain[1])
    return case << 24 | (ord(plain) if len(plain) == 1 else point)


tabulate(_folded, _TABLED, np.int32)


@inline
def letter_of(point: int) -> int:
    """Return a character's plain form as `_folded` packs it, or 0 if it is no part of a key."""
    return _folded(point) & 0xFFFFFF if point < _TABLED else point


@inline
def is_vowel_mark(point: int) -> bool:
    """Tell the optional marks of Hebrew and Arabic, and the stroke that only stretches a word."""
    is_hebrew = 0x591 <= point <= 0x5C7 and point not in (0x5BE, 0x5C0, 0x5C3, 0x5C6)
    return is_hebrew or 0x64B <= point <= 0x65F or point in (0x640, 0x670)


@inline
def without_hamza(letter: int) -> int:
    """Arabic is often written with a bare alef for all its forms."""
    return 0x627 if letter in (0x622, 0x623, 0x625, 0x671) else letter


@inline
def extend(total: int, scale: int, addend: int) -> int:
    return int(np.int64(np.uint64(total) * np.uint64(scale) + np.uint64(addend)))


@inline
def add_letter(total: int, letter: int) -> int:
    return extend(total, _BASE, letter)


@inline
def finish(total: int) -> int:
    return combine(total, 1)


@inline
def key_of_words(words: np.ndarray, first: int, last: int) -> int:
    total = 0
    for at in range(first, last):
        total = extend(total, words[at]["scale"], words[at]["sum"])
    return finish(total)


@inline
def exact_key(data: np.ndarray, start: int, end: int) -> int:
    """Of the bytes as they are, for ids and types."""
    state = FIRST_STATE
    for at in range(start, end):
        state = absorb(state, data[np.uint64(at)])
    return combine(state, 2)


@inline
def _open_word(words: np.ndarray, count: int, letter: int, at: int) -> int:
    if count == MOST_WORDS:
        return count
    word = words[count]
    word["sum"], word["scale"], word["initial"], word["letters"], word["start"] = 0, 1, letter, 0, at
    return count + 1


@inline
def _append(words: np.ndarray, count: int, letter: int, end: int) -> None:
    word = words[count - 1]
    word["sum"], word["scale"] = add_letter(word["sum"], letter), add_letter(word["scale"], 0)
    word["letters"] += 1
    word["end"] = end


@inline
def split_words(data: np.ndarray, start: int, end: int, words: np.ndarray) -> tuple[int, int, int]:
    """Fill `words` from plain text. Returns their count, the name's marks, and the words before its first comma.

    "&" is the word "and". A final "'s" is a word, and in a hashtag or handle a capital starts one.
    """
    count = marks = before_comma = 0
    previous, at = _BREAK, start
    while at < end:
        point, following = decode(data, at, end)
        folded = _folded(point) if point < _TABLED else _CASELESS << 24 | point
        sort, letter = folded >> 24, folded & 0xFFFFFF
        if sort <= _CASELESS:
            if previous == _BREAK or (sort == _CAPITAL and previous == _SMALL and marks & (HASHTAG | HANDLE)):
                count = _open_word(words, count, letter, at)
            if letter >> 23:
                _append(words, count, letter >> 8 & 0xFF, following)
                letter &= 0xFF
            _append(words, count, letter, following)
            marks |= (1 << sort) & (HAS_LOWER | HAS_UPPER) | (NOT_LATIN if point >= 0x400 else 0)
            previous = sort
        elif sort == _BREAK:
            previous = _BREAK
            if point == 38:
                count = _open_word(words, count, 38, at)
                for letter in (97, 110, 100):
                    _append(words, count, letter, following)
            elif point == 44 and not before_comma:
                before_comma = count
            elif not count:
                marks |= HASHTAG if point in (35, 0xFF03) else HANDLE if point in (64, 0xFF20) else 0
                marks |= CASHTAG if point == 36 else 0
        elif point == 46:
            marks |= DOTTED
            if previous != _BREAK:
                words[count - 1]["end"] = following
        elif point in (39, 0x2019) and count and following + 1 == end and byte_at(data, following, end) | 32 == 115:
            marks |= POSSESSIVE
            previous = _BREAK
        elif point in (39, 0x2019):
            marks |= APOSTROPHE
        at = following
    if not count:  # only symbols, such as an emoji, which then count as they are
        count = _open_word(words, 0, 0, start)
        _append(words, count, exact_key(data, start, end), end)
    return count, marks, before_comma


@kernel
def exact_keys(data: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    keys = np.empty(len(offsets) - 1, np.int64)
    for at in range(len(keys)):
        keys[at] = exact_key(data, offsets[at], offsets[at + 1])
    return keys


@kernel
def quick_keys(data: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hash each name's bytes as they are, and guess its key, rightly if it is plain ASCII without "the" or "&"."""
    spellings, guesses = np.empty(len(offsets) - 1, np.int64), np.empty(len(offsets) - 1, np.int64)
    for which in range(len(guesses)):
        spelling, total = 1, 0
        for at in range(offsets[which], offsets[which + 1]):
            byte = np.int64(data[np.uint64(at)])
            spelling, total = (
                absorb(spelling, byte),
                add_letter(total, byte | 32) if byte > 47 and byte != 64 else total,
            )
        spellings[which], guesses[which] = spelling, finish(total)
    return spellings, guesses
