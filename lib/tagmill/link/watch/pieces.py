"""Cut plain text into the pieces that the watch list compares, and say what lies between two of them.

A piece is a run of letters and digits, or one character of a script that uses no spaces. Pieces hash as the linker's
keys do, so a run of them has the key of its letters, whatever their case, accents and spacing.
"""

import unicodedata

import numpy as np

from tagmill.jit import inline
from tagmill.link.keys import add_letter, is_vowel_mark, letter_of, without_hamza
from tagmill.text.chars import (
    DIGIT,
    MARK,
    NEWLINE,
    SPACE,
    TABLED,
    byte_at,
    char_class,
    class_at,
    decode,
    is_apostrophe,
    tabulate,
)

GAP, LETTER, SILENT, SINGLE = range(4)
"""Sorts of character."""
JOINED, FREE, SPACED, PUNCTUATED, ENDED = range(5)
"""What lies between two pieces of a text. A name may go on across FREE, across SPACED if it has a break at the same
place, and across PUNCTUATED if it has punctuation there."""
HASH, AT, DOLLAR = b"#@$"
_UNSPACED = ((0xE00, 0xF00), (0x1000, 0x10A0), (0x1780, 0x1800), (0x3040, 0xA000), (0xAC00, 0xD800), (0xF900, 0xFB00))
_AMPERSAND, _HYPHEN, _DOT = b"&-."
_LONGEST_GAP = 8


def _classify(point: int) -> int:
    """Give the sort of a character, above 24 bits that hold its plain form as `letter_of` does."""
    char, letter = chr(point), letter_of(point)
    if char in "&+_":
        return (LETTER if char == "_" else SINGLE) << 24 | point
    if is_vowel_mark(point) or (not letter and unicodedata.category(char) in ("Mn", "Cf")):
        return SILENT << 24
    if not letter:
        return GAP
    return (SINGLE if any(low <= point < high for low, high in _UNSPACED) else LETTER) << 24 | without_hamza(letter)


tabulate(_classify, TABLED, np.int32)
_ASCII = np.array([each & 0xFF if each >> 24 == LETTER else 0 for each in map(_classify, range(128))] + [0] * 128, "u1")


@inline
def read_char(data: np.ndarray, at: int, end: int) -> tuple[int, int, int]:
    """Return the sort of the character at `at`, its plain form, and where the next begins."""
    if _ASCII[data[np.uint64(at)]]:
        return LETTER, int(np.int64(_ASCII[data[np.uint64(at)]])), at + 1
    point, following = decode(data, at, end)
    if point == HASH and class_at(data, following, end) > MARK:
        return SINGLE, point, following  # as in C#
    found = _classify(point) if point < TABLED else (SINGLE << 24 | point if point < 0x40000 else GAP)
    return found >> 24, found & 0xFFFFFF, following


@inline
def add_char(total: int, letters: int, letter: int) -> tuple[int, int]:
    """Extend a hash and its count of letters by one plain form."""
    if letter == _AMPERSAND:
        return add_letter(add_letter(add_letter(total, 97), 110), 100), letters + 3
    if letter >> 23:
        return add_letter(add_letter(total, letter >> 8 & 0xFF), letter & 0xFF), letters + 2
    return add_letter(total, letter), letters + 1


@inline
def piece_start(data: np.ndarray, at: int, end: int) -> int:
    """Find the next piece, or else `end`."""
    while at < end and not _ASCII[data[np.uint64(at)]]:
        if data[np.uint64(at)] == 32:
            at += 1
            continue
        sort, _, following = read_char(data, at, end)
        if sort in (LETTER, SINGLE):
            break
        at = following
    return at


@inline
def read_piece(data: np.ndarray, start: int, end: int, total: int, letters: int) -> tuple[int, int, int]:
    """Extend a hash and its count of letters by the piece at `start`, and also return where the piece ends."""
    at = start
    while at < end:
        byte = data[np.uint64(at)]
        if _ASCII[byte]:
            total, letters, at = add_letter(total, _ASCII[byte]), letters + 1, at + 1
            continue
        if byte < 128 and at > start:
            break
        sort, letter, following = read_char(data, at, end)
        if sort == GAP or (sort == SINGLE and at > start):
            break
        if sort != SILENT:
            total, letters = add_char(total, letters, letter)
        at = following
        if sort == SINGLE:
            break
    return total, letters, at


@inline
def may_go_on(data: np.ndarray, stop: int, end: int) -> bool:
    """Tell whether the gap at `stop` may be FREE."""
    byte = byte_at(data, stop, end)
    return byte in (_HYPHEN, _DOT, 39, 0xE2)


@inline
def gap_at(data: np.ndarray, stop: int, end: int, last_letters: int, letters: int) -> tuple[int, int]:
    """Say what follows a piece that ends at `stop`, and where the next starts. `letters` counts the name's so far."""
    start = piece_start(data, stop, min(end, stop + _LONGEST_GAP))
    if start >= min(end, stop + _LONGEST_GAP):
        return ENDED, start
    if start == stop:
        return JOINED, start
    point, at = decode(data, stop, end)
    is_possessive = is_apostrophe(point) and data[start] | 32 == 115 and class_at(data, start + 1, end) > DIGIT
    # "McDonald's" may be McDonalds, but "it's" is not ITS, nor "she'll" Shell.
    if at == start and (point == _HYPHEN or (point == _DOT and last_letters == 1) or (is_possessive and letters > 3)):
        return FREE, start
    gap, at = SPACED, at if point == _DOT and last_letters <= 2 else stop
    while at < start:
        point, at = decode(data, at, end)
        if char_class(point) == NEWLINE or point in (HASH, AT, DOLLAR):
            return ENDED, start
        gap = gap if char_class(point) == SPACE else PUNCTUATED
    return gap, start


@inline
def sign_at(data: np.ndarray, at: int) -> int:
    """Return the byte at `at` if it opens a hashtag, a handle or a cashtag, or else 0."""
    byte = np.int64(data[np.uint64(at)])
    return int(byte) if byte in (HASH, AT, DOLLAR) else 0
