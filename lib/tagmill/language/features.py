"""What tells a text's language: each word, its first and last three letters, and each letter beyond ASCII.

Features are hashed into the rows of one table. The stored table depends on these hashes.
"""

import numpy as np

from tagmill.intrinsics import STRIDE, bytes_between, eight_bytes, trailing_ones
from tagmill.jit import inline, leaf
from tagmill.text.chars import IDEOGRAPH, MARK, UNCASED, byte_at, char_class, decode, is_letter, lower

ROW_BITS = 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_WORD, _PREFIX, _SUFFIX, _LETTER = range(1, 5)
_LONGEST_WORD = 12  # Letters. Text without spaces is cut into words of this length.
MOST_A_WORD = _LONGEST_WORD + 3
_LOWER_CASE = 0x2020202020202020
_FIRST_BYTES = np.array([(1 << 8 * size) - 1 if size < 8 else -1 for size in range(STRIDE + 1)])


@inline
def _row(value: int, kind: int) -> int:
    mixed = (np.uint64(value) + (np.uint64(kind) << np.uint64(58))) * _GOLDEN
    return int(np.int64((mixed ^ mixed >> np.uint64(29)) * _GOLDEN >> np.uint64(64 - ROW_BITS)))


@inline
def _add_word(rows: np.ndarray, count: int, head: int, tail: int, size: int) -> int:
    """`head` has the first eight letters and `tail` the last three, a byte each."""
    rows[np.uint64(count)] = _row(head ^ tail << 37, _WORD)
    rows[np.uint64(count + 1)] = _row(head & 0xFFFFFF, _PREFIX)
    rows[np.uint64(count + 2)] = _row(tail, _SUFFIX)
    return count + (3 if size > 3 else 1)


@inline
def _spell_word(data: np.ndarray, at: int, end: int, rows: np.ndarray, count: int) -> tuple[int, int]:
    head = tail = size = 0
    while size < _LONGEST_WORD:
        point, following = decode(data, at, end)
        kind = char_class(point)
        if (kind > UNCASED and kind != IDEOGRAPH and not (kind == MARK and size)) or point == 95:
            break
        point = lower(point)
        if point > 127:
            rows[count], count = _row(point, _LETTER), count + 1
        byte = point if point < 128 else 128 | (point + (point >> 7)) & 127
        head, tail = head | byte << 8 * size if size < 8 else head, tail >> 8 | byte << 16
        at, size = following, size + 1
    return (at, _add_word(rows, count, head, tail, size)) if size else (following, count)


@leaf
def find_rows(data: np.ndarray, at: int, end: int, rows: np.ndarray, wanted: int) -> tuple[int, int]:
    """Write about `wanted` rows of the words from `at` on. Return where it stopped, and how many there are.

    Handles, hashtags and links are passed over. `rows` needs room for MOST_A_WORD more.
    """
    count = 0
    while at < end and count < wanted:
        byte, size = byte_at(data, at, end), 0
        if byte < 128 and not is_letter(byte):
            at += 1
            while (byte == 35 or byte == 64) and byte_at(data, at, end) > 47:
                at += 1
            continue
        if at + STRIDE <= len(data):
            size = min(trailing_ones(bytes_between(data, at, 97, 122) | bytes_between(data, at, 65, 90)), end - at)
        else:
            while is_letter(byte_at(data, at + size, end)):
                size += 1
        if size <= 5 and byte_at(data, at + size, end) == 58 and byte_at(data, at + size + 1, end) == 47:
            while byte_at(data, at, end) > 32:
                at += 1
        elif 0 < size <= _LONGEST_WORD and byte_at(data, at + size, end) < 128 and 2 <= at <= len(data) - STRIDE:
            # The same rows as `_spell_word` gives, in a few steps.
            head = (eight_bytes(data, at) | _LOWER_CASE) & _FIRST_BYTES[np.uint64(size)]
            tail = (eight_bytes(data, at + size - 3) | _LOWER_CASE) & 0xFFFFFF & ~_FIRST_BYTES[max(3 - size, 0)]
            at, count = at + size, _add_word(rows, count, head, tail, size)
        else:
            at, count = _spell_word(data, at, end, rows, count)
    return at, count
