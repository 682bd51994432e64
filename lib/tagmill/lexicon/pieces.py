"""Cut a word into the pieces that have vectors, by greedy longest match.

That is WordPiece's own rule. Byte-pair vocabularies are cut the same way, in training and tagging alike, so that
tagging needs no merge table and no tokenizer library.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, kernel, leaf
from tagmill.text.chars import unaccented
from tagmill.text.keys import FIRST_STATE, MISSING, absorb, combine, key_of, look_up, may_hold
from tagmill.text.words import LONGEST_WORD, Spelling, is_tag, next_part

CASED, UNCASED, WHOLE_WORDS = range(3)
"""How a table is matched. UNCASED also drops accents; WHOLE_WORDS tries the spelling, then its lower case."""
_LONGEST_PIECE = 20


class Pieces(NamedTuple):
    rows: np.ndarray  # an index
    sieve: np.ndarray  # of the same keys. Most prefixes are no piece, and the index is far from the processor.


class Cut(NamedTuple):
    pieces: np.ndarray  # [LONGEST_WORD]
    states: np.ndarray  # [LONGEST_WORD] of the hash, after each prefix being tried


@kernel
def new_cut() -> Cut:
    return Cut(np.zeros(LONGEST_WORD, np.int64), np.zeros(LONGEST_WORD, np.int64))


@inline
def _kind(table: int, continues: bool) -> int:
    return 64 + 2 * table + continues


@kernel
def _keys(points: np.ndarray, bounds: np.ndarray, continues: np.ndarray, table: int) -> np.ndarray:
    keys = np.empty(len(continues), np.int64)
    for piece in range(len(keys)):
        keys[piece] = key_of(points, bounds[piece], bounds[piece + 1], _kind(table, continues[piece]))
    return keys


def piece_keys(pieces: Sequence[str], continues: Sequence[bool], table: int) -> np.ndarray:
    points = np.frombuffer("".join(pieces).encode("utf-32-le"), np.int32)
    return _keys(points, np.cumsum([0, *map(len, pieces)]), np.array(continues, np.bool_), table)


@inline
def _cut_part(known: Pieces, table: int, mode: int, word: Spelling, part: tuple[int, int], cut: Cut, count: int) -> int:
    (first, end), index = part, known.rows
    if mode == WHOLE_WORDS:
        piece = look_up(index, key_of(word.points, first, end, _kind(table, False)))
        if piece == MISSING:
            piece = look_up(index, key_of(word.lowered, first, end, _kind(table, False)))
        cut.pieces[count] = piece
        return count + (piece != MISSING)
    start = first
    while start < end:
        last = min(end, start + _LONGEST_PIECE)
        state = FIRST_STATE
        for at in range(start, last):
            state = absorb(state, unaccented(word.lowered[at]) if mode == UNCASED else word.points[at])
            cut.states[np.uint64(at)] = state
        while last > start:
            key = combine(cut.states[np.uint64(last - 1)], _kind(table, start > first))
            piece = look_up(index, key) if may_hold(known.sieve, key) else MISSING
            if piece != MISSING:
                cut.pieces[count] = piece
                count += 1
                break
            last -= 1
        start = max(last, start + 1)
    return count


@leaf
def cut_word(known: Pieces, table: int, mode: int, word: Spelling, length: int, cut: Cut) -> int:
    """Write the word's pieces in one table to `cut.pieces`, and return how many. A hashtag is cut word by word."""
    by_parts = is_tag(word.points, length)
    count = end = 0
    while end < length:
        start, end = next_part(word.points, end, length) if by_parts else (0, length)
        count = _cut_part(known, table, mode, word, (start, end), cut, count)
    return count
