"""64-bit keys that stand for strings, and a hash table over them. Stored models depend on these exact values."""

import hashlib

import numpy as np

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, kernel, leaf

_PRIME = np.uint64(0x100000001B3)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SCRAMBLE = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_KEPT = np.uint64((1 << 62) - 8)
_MARK = np.uint64(1 << 62)
MISSING = -1


@leaf
def absorb(state: int, value: int) -> int:
    """One step of FNV-1a."""
    return int(np.int64((np.uint64(state) ^ np.uint64(value)) * _PRIME))


@leaf
def combine(first: int, second: int) -> int:
    """A key for the pair. It is at least 2**62, and its low three bits are free to hold a window position."""
    mixed = np.uint64(first) * _GOLDEN + np.uint64(second)
    mixed = (mixed ^ mixed >> _HALF) * _SCRAMBLE
    mixed = (mixed ^ mixed >> _HALF) * _SCRAMBLE
    return int(np.int64((mixed ^ mixed >> _HALF) & _KEPT | _MARK))


FIRST_STATE = 0x4BF29CE484222325


@inline
def key_of(points: np.ndarray, start: int, end: int, kind: int) -> int:
    state = FIRST_STATE
    for at in range(start, end):
        state = absorb(state, points[at])
    return combine(state, kind)


def named_key(name: str) -> int:
    """The key of a feature that has a name rather than a spelling."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest()) & int(_KEPT) | int(_MARK)


@inline
def slot_of(index: np.ndarray, key: int) -> int:
    """Where `key` is, or belongs, in an index: [a power of two, 2] of key and value, with key 0 for empty."""
    mask = len(index) - 1
    slot = key >> 3 & mask
    while index[np.uint64(slot), 0] != key and index[np.uint64(slot), 0] != 0:
        slot = slot + 1 & mask
    return slot


@inline
def expect(index: np.ndarray, key: int) -> None:
    """Start to fetch the key's slot, so that the cache misses of several look-ups overlap."""
    prefetch(index, 2 * (key >> 3 & len(index) - 1))


@inline
def look_up(index: np.ndarray, key: int) -> int:
    slot = np.uint64(slot_of(index, key))
    return index[slot, 1] if index[slot, 0] == key else MISSING


@inline
def index_size(entries: int) -> int:
    size = 4
    while size < 2 * entries:
        size *= 2
    return size


@leaf
def _fill_index(keys: np.ndarray, index: np.ndarray) -> None:
    for place in range(len(keys) - 1, -1, -1):
        key = keys[place] & ~7
        if key:
            slot = slot_of(index, key)
            index[slot, 0], index[slot, 1] = key, place


@kernel
def build_index(keys: np.ndarray) -> np.ndarray:
    """From each key, less its position bits, to the first place that it has in `keys`."""
    index = np.zeros((index_size(len(keys)), 2), np.int64)
    _fill_index(keys, index)
    return index


def large_index(keys: np.ndarray) -> np.ndarray:
    """Do the same in memory from numpy, which asks for huge pages and so spares look-ups a walk of the page table."""
    _fill_index(keys, index := np.zeros((index_size(len(keys)), 2), np.int64))
    return index


@inline
def _sieve_bits(key: int) -> int:
    return 1 << (key >> 40 & 63) | 1 << (key >> 46 & 63) | 1 << (key >> 52 & 63)


@kernel
def build_sieve(keys: np.ndarray) -> np.ndarray:
    """A Bloom filter with each key's bits in one word: a thirty-second of an index, so it stays near the processor."""
    sieve = np.zeros(index_size(len(keys) // 16), np.int64)
    for key in keys:
        sieve[key >> 3 & len(sieve) - 1] |= _sieve_bits(key)
    return sieve


@inline
def may_hold(sieve: np.ndarray, key: int) -> bool:
    return sieve[np.uint64(key >> 3 & len(sieve) - 1)] & _sieve_bits(key) == _sieve_bits(key)
