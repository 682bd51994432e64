"""One training sentence as an update rule sees it: its lattice, its gold path, and a gradient to fill."""

from typing import NamedTuple

import numpy as np

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, leaf
from tagmill.learn.data.arrays import GROUPS, Dense, Shard
from tagmill.model.features.context import SHAPE_FORM
from tagmill.model.features.word import CENTRE, FORMS, VECTOR_WINDOW, WINDOW
from tagmill.model.lanes import LANES, Lanes, add_row, aligned_zeros, clear_row, load, splat, store
from tagmill.model.scoring.tokens import Totals, new_totals, score_tokens
from tagmill.model.search.lattice import LONGEST_PHRASE, Lattice, States, new_lattice, transition_mask
from tagmill.model.search.marginals import Sums, Usage, new_counts, new_sums
from tagmill.text.keys import MISSING


class Example(NamedTuple):
    """Room for any sentence of a shard. `load_sentence` makes one the present sentence."""

    shard: Shard
    dense: Dense
    place: np.ndarray  # the sentence's number, first token, length and first padded word
    lattice: Lattice
    totals: Totals
    mask: np.ndarray  # of the transitions
    gold: np.ndarray  # [tokens]
    guess: np.ndarray  # [tokens]
    gradient: Usage  # the gold path's counts less the rival's
    sums: Sums
    hidden: np.ndarray  # [padded tokens] whose identity dropout hides
    vectors: np.ndarray  # [tokens + 2, dense.size], with a row of padding on each side
    coupling: np.ndarray  # [width, width] how a step for one state moves the others
    coupled: np.ndarray  # [width]
    direction: np.ndarray  # [rows, width] zeros between uses


SENTENCE, FIRST, LENGTH, PADDED = range(4)


def coupling_of(states: States) -> np.ndarray:
    """[width, width]: a gradient for the states, times this, is the step for their weights.

    Cherry and Guo give each feature a weight for a type and place, and one for the type alone; outside has both too.
    We store only their sum, less outside's. So a step for one state also moves the others of its type, and, through
    outside, all of them.
    """
    same_type = np.equal.outer(*[np.arange(states.outside) % states.types] * 2)
    square = np.eye(states.outside) + states.has_places * same_type + states.has_outside * (1 + states.has_places)
    return np.pad(square, (0, states.width - states.outside)).astype(np.float32)


def new_example(shard: Shard, dense: Dense, coupled: bool = True) -> Example:
    longest = int(np.diff(shard.sentences).max(initial=1))
    return Example(
        shard,
        dense,
        np.zeros(4, np.int64),
        new_lattice(shard.states, longest),
        new_totals(shard.states, longest),
        transition_mask(shard.states),
        np.zeros(longest, np.int32),
        np.zeros(longest, np.int32),
        new_counts(shard.states, longest),
        new_sums(shard.states, longest),
        np.zeros(longest + 2 * CENTRE + LONGEST_PHRASE, np.bool_),
        np.zeros((longest + 2, dense.size), np.float32),
        coupling_of(shard.states) if coupled else np.eye(shard.states.width, dtype=np.float32),
        np.zeros(shard.states.width, np.float32),
        aligned_zeros(len(shard.keys), shard.states.width),
    )


@inline
def length_of(example: Example) -> int:
    return example.place[LENGTH]


@inline
def importance_of(example: Example) -> float:
    return example.shard.importance[example.place[SENTENCE]]


@inline
def word_range(example: Example, token: int, position: int) -> tuple[int, int]:
    """Where in `word_rows.items` are the rows that `token` has from the word at a window position."""
    group = example.shard.words[np.uint64(example.place[PADDED] + token + position)] * GROUPS + 2 * position
    starts = example.shard.word_rows.starts
    return starts[np.uint64(group + example.hidden[np.uint64(token + position)])], starts[np.uint64(group + 2)]


@inline
def context_range(example: Example, token: int) -> tuple[int, int]:
    starts = example.shard.context_rows.starts
    return starts[np.uint64(example.place[FIRST] + token)], starts[np.uint64(example.place[FIRST] + token + 1)]


@inline
def phrase_row(example: Example, token: int, phrase: int, form: int) -> int:
    """The row of the sentence's phrase number `phrase`, which starts at `token`; MISSING if unknown or hidden."""
    rows = example.shard.phrase_rows
    if form != SHAPE_FORM and (example.hidden[CENTRE + token] or example.hidden[CENTRE + token + 1]):
        return MISSING
    return rows.items[rows.starts[example.place[FIRST]] + phrase, form]


@inline
def _dense_score(values: np.ndarray, first: int, count: int, weights: np.ndarray, row: int, column: int) -> Lanes:
    """values.flat[first:first + count] times the rows from `row` on. Four sums at a time hide an add's latency."""
    width, flat = weights.shape[1], values.flat
    one = two = three = four = splat(0)
    for at in range(0, count - 3, 4):
        offset = (row + at) * width + column
        one = one + splat(flat[np.uint64(first + at)]) * load(weights, offset)
        two = two + splat(flat[np.uint64(first + at + 1)]) * load(weights, offset + width)
        three = three + splat(flat[np.uint64(first + at + 2)]) * load(weights, offset + 2 * width)
        four = four + splat(flat[np.uint64(first + at + 3)]) * load(weights, offset + 3 * width)
    for at in range(count // 4 * 4, count):
        one = one + splat(flat[np.uint64(first + at)]) * load(weights, (row + at) * width + column)
    return (one + two) + (three + four)


@inline
def sum_rows(example: Example, weights: np.ndarray, token: int, column: int) -> Lanes:
    """LANES of the sum of the token's rows in `weights`."""
    shard, width, size = example.shard, example.shard.states.width, example.dense.size
    total = splat(0)
    for position in range(WINDOW):
        first, last = word_range(example, token, position)
        for at in range(first, last):
            total = total + load(weights, shard.word_rows.items[np.uint64(at)] * width + column)
    first, last = context_range(example, token)
    for at in range(first, last):
        total = total + load(weights, shard.context_rows.items[np.uint64(at)] * width + column)
    row, projected = shard.states.outside + 1, shard.projected.shape[1]
    if size:
        total = total + _dense_score(example.vectors, token * size, VECTOR_WINDOW * size, weights, row, column)
    if projected:
        first = (example.place[FIRST] + token) * projected
        total = total + _dense_score(shard.projected, first, projected, weights, row + VECTOR_WINDOW * size, column)
    return total


@inline
def _load_vectors(example: Example) -> None:
    """Fill the words' vectors, and add the frozen rows of their pieces to the totals."""
    shard, dense, width, length = example.shard, example.dense, example.shard.states.width, length_of(example)
    dimensions = dense.values.shape[1]
    for token in range(-1, length + 1):
        clear_row(example.vectors, token + 1, dense.size)
        word = shard.words[example.place[PADDED] + CENTRE + token]
        for at in range(shard.pieces.starts[word], shard.pieces.starts[word + 1]):
            piece, share = shard.pieces.items[at], shard.shares[at]
            if dimensions:
                block = (token + 1) * (dense.size // dimensions) + dense.tables[piece]
                add_row(example.vectors, block, dense.values, piece, dimensions, share)
            for position in range(VECTOR_WINDOW if len(dense.frozen) else 0):
                if 0 <= token + 1 - position < length:
                    row = piece * VECTOR_WINDOW + position
                    add_row(example.totals.rows, token + 1 - position, dense.frozen, row, width, share)


@inline
def _fetch_rows(example: Example, weights: np.ndarray) -> None:
    """A rare word's rows are three cache misses away. A loop for each lets those of all the words overlap."""
    first, (starts, items) = example.place[PADDED] + CENTRE, example.shard.word_rows
    words = example.shard.words[first : first + length_of(example)]
    for word in words:
        prefetch(starts, word * GROUPS)
        prefetch(starts, (word + 1) * GROUPS)
    for word in words:
        prefetch(items, starts[word * GROUPS])
        prefetch(items, starts[(word + 1) * GROUPS])
    for word in words:
        for at in range(starts[word * GROUPS], starts[(word + 1) * GROUPS]):
            prefetch(weights, items[np.uint64(at)] * example.shard.states.width)


@inline
def place_sentence(example: Example, sentence: int) -> None:
    first = example.shard.sentences[sentence]
    example.place[SENTENCE], example.place[FIRST], example.place[PADDED] = sentence, first, first + CENTRE * sentence
    example.place[LENGTH] = example.shard.sentences[sentence + 1] - first


@inline
def load_edges(example: Example, weights: np.ndarray) -> None:
    """Fill the lattice's transitions and phrases from the first columns of their rows, and copy the gold path."""
    shard, lattice, first = example.shard, example.lattice, example.place[FIRST]
    width, stride = shard.states.width, weights.shape[1]
    for previous in range(shard.states.outside + 1):
        for column in range(0, width, LANES):
            offset = previous * width + column
            store(lattice.transitions, offset, load(weights, previous * stride + column) + load(example.mask, offset))
    for token in range(length_of(example)):
        example.gold[token] = shard.gold[first + token]
        lattice.phrase_starts[token + 1] = shard.phrase_rows.starts[first + token + 1] - shard.phrase_rows.starts[first]
        for phrase in range(lattice.phrase_starts[token], lattice.phrase_starts[token + 1]):
            for column in range(0, width, LANES):
                total = splat(0)
                for form in range(FORMS):
                    row = phrase_row(example, token, phrase, form)
                    if row != MISSING:
                        total = total + load(weights, row * stride + column)
                store(lattice.phrase_scores, phrase * width + column, total)


@leaf
def load_sentence(example: Example, sentence: int, weights: np.ndarray) -> None:
    """Fill the lattice under `weights`, with the words in `example.hidden` hidden, and copy the gold path."""
    place_sentence(example, sentence)
    shard, totals, width, length = example.shard, example.totals, example.shard.states.width, length_of(example)
    _fetch_rows(example, weights)
    for token in range(length):
        clear_row(totals.rows, token, width)
    if len(shard.shares):
        _load_vectors(example)
    for token in range(length):
        for column in range(0, width, LANES):
            offset = token * width + column
            store(totals.rows, offset, load(totals.rows, offset) + sum_rows(example, weights, token, column))
    load_edges(example, weights)
    score_tokens(totals, length, example.lattice)
