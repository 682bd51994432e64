"""Rule out most words as the start of a term, with no branch on a word and no loop over its letters.

A word's sketch hashes its first eight letters, its last eight and its length, and the sketch of two words in a row
follows from theirs. A Bloom filter holds the sketches of the terms, and of their prefixes of two pieces or more. A word
with anything but ASCII letters and digits is odd, and always passes.
"""

import numpy as np

from tagmill.intrinsics import STRIDE, bytes_between, eight_bytes, trailing_ones
from tagmill.jit import inline, kernel
from tagmill.link.watch.pieces import LETTER, SINGLE, read_char
from tagmill.text.keys import may_hold

PADDING = 80
"""Bytes that may be read before and after a text."""
_BLOCK = 64
_ONES = np.uint64(0x0101010101010101)
_FULL = np.uint64(0xFFFFFFFFFFFFFFFF)
_FACTORS = np.array([0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93], np.uint64)
_AND = int.from_bytes(b"and", "big")


@inline
def _sketch(head: np.uint64, tail: np.uint64, letters: int) -> int:
    """`head` has the first letter in its lowest byte, and `tail` the last in its highest. Both are in lower case."""
    mixed = head * _FACTORS[0] + (tail >> np.uint64(29)) + np.uint64(letters)
    mixed = (mixed ^ tail ^ mixed >> np.uint64(32)) * _FACTORS[1]
    return int(np.int64(mixed ^ mixed >> np.uint64(32)))


@kernel
def sketches(data: np.ndarray, offsets: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Sketch each term and its prefixes. A first piece has its length negated, and serves before an odd word."""
    found, count = np.empty(4 * (offsets[-1] - offsets[0]), np.int64), 0
    for which in range(len(breaks)):
        at, end = offsets[which], offsets[which + 1]
        head, tail, letters, is_first = np.uint64(0), np.uint64(0), 0, True
        while at < end:
            sort, letter, at = read_char(data, at, end)
            if sort != LETTER and sort != SINGLE:
                continue
            if letters and breaks[which] >> (letters & 63) & 1:
                found[count], count, is_first = _sketch(head, tail, -letters if is_first else letters), count + 1, False
            spelt = _AND if letter == 38 else letter & 0xFFFF if letter >> 23 else min(letter, 128)
            for shift in (16, 8, 0):
                if spelt >> shift:
                    byte = np.uint64(spelt >> shift & 0xFF | 32)
                    head |= byte << np.uint64(8 * letters) if letters < 8 else np.uint64(0)
                    tail, letters = tail >> np.uint64(8) | byte << np.uint64(56), letters + 1
        found[count], count = _sketch(head, tail, letters), count + 1
    return found[:count]


@inline
def _word_bits(data: np.ndarray, at: int) -> tuple[int, int]:
    """Mark the bytes of a block that may be in a piece or a hashtag, and those that may be a FREE gap."""
    words = joints = 0
    for step in range(0, _BLOCK, STRIDE):
        here = at + step
        bits = (
            bytes_between(data, here, 97, 122) | bytes_between(data, here, 65, 90) | bytes_between(data, here, 48, 57)
        )
        bits |= bytes_between(data, here, 128, 255) | bytes_between(data, here, 95, 95)
        bits |= (
            bytes_between(data, here, 35, 35) | bytes_between(data, here, 38, 38) | bytes_between(data, here, 43, 43)
        )
        words |= bits << step
        joints |= (bytes_between(data, here, 45, 46) | bytes_between(data, here, 39, 39)) << step
    return words, joints


@inline
def _find_words(data: np.ndarray, first: int, end: int, edges: np.ndarray) -> int:
    """Write where each word starts and ends, and return twice their number."""
    count = carry = 0
    for at in range(first, end + 1, _BLOCK):
        words, joints = _word_bits(data, at)
        words |= joints & (words << 1 | carry) & (words >> 1 | -1 << 63)
        words &= (1 << end - at) - 1 if end - at < _BLOCK else -1
        changes, carry = words ^ (words << 1 | carry), words >> 63 & 1
        while changes:
            edges[np.uint64(count)], count = at + trailing_ones(~changes), count + 1
            changes &= changes - 1
    return count


@inline
def sift(data: np.ndarray, first: int, end: int, sieve: np.ndarray, edges: np.ndarray) -> tuple[int, int]:
    """Return the range of `edges` that holds the start and end of each word of data[first:end] that may open a term."""
    count = kept = _find_words(data, first, end, edges)
    next_head = next_tail = np.uint64(0)
    next_letters, is_next_odd = 0, True
    for at in range(count - 2, -2, -2):
        start, stop = edges[np.uint64(at)], edges[np.uint64(at + 1)]
        letters = stop - start
        spare = np.uint64(64 - 8 * min(letters, 8))
        head, tail = np.uint64(eight_bytes(data, start)), np.uint64(eight_bytes(data, stop - 8))
        # Of a word's bytes, only letters and digits have bit 6 or bit 4 without bit 7.
        odd = (~(head >> np.uint64(6) | head >> np.uint64(4)) | head >> np.uint64(7)) & _FULL >> spare
        odd |= (~(tail >> np.uint64(6) | tail >> np.uint64(4)) | tail >> np.uint64(7)) & _FULL << spare
        is_odd = (odd & _ONES != 0) | (letters > 16)
        head, tail = (head | _ONES << np.uint64(5)) & _FULL >> spare, (tail | _ONES << np.uint64(5)) & _FULL << spare
        both_head = head | (next_head << np.uint64(8)) << np.uint64(56) - spare
        both_tail = next_tail | (tail >> np.uint64(8)) >> np.uint64(8 * min(next_letters, 8) - 8 & 63)
        pair = _sketch(
            head if is_next_odd else both_head,
            tail if is_next_odd else both_tail,
            -letters if is_next_odd else letters + next_letters,
        )
        edges[np.uint64(kept - 2)], edges[np.uint64(kept - 1)] = start, stop
        kept -= 2 * (is_odd | may_hold(sieve, _sketch(head, tail, letters)) | may_hold(sieve, pair))
        next_head, next_tail, next_letters, is_next_odd = head, tail, letters, is_odd
    return kept, count
