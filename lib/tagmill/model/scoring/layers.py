"""A network's layers while tagging, in 16-bit integers. New words wait, and go through theirs a block at a time."""

from typing import NamedTuple

import numpy as np

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, leaf
from tagmill.model.features.context import CASE_PATTERNS, case_key
from tagmill.model.features.word import CENTRE, WINDOW, Description
from tagmill.model.lanes import LANES, aligned_zeros, clear_row, load, splat, store
from tagmill.model.network import NO_VECTORS, ONE, VECTOR_ONE, VIEWS, Network, PieceVectors, locate_piece
from tagmill.model.shorts import (
    LARGEST,
    Matrix,
    aligned_shorts,
    as_floats,
    as_matrix,
    as_shorts,
    load_shorts,
    multiply,
    plus,
    rectified,
    store_shorts,
)
from tagmill.text.keys import MISSING, expect, look_up

WAITING = 32
_FINER = 64
"""The mean of a word's pieces needs more bits than their vectors have."""
_NO_NETWORK = Network(np.zeros(0, np.int64), np.zeros((0, 0), np.int16), NO_VECTORS, *np.zeros((3, 0, 0), np.float32))


class Layers(NamedTuple):
    units: int  # 0 in a linear model
    rows: np.ndarray  # [rows, word units]
    case_rows: np.ndarray  # [CASE_PATTERNS, units]
    vectors: PieceVectors
    from_vectors: Matrix
    to_window: Matrix
    to_states: Matrix


class NewWords(NamedTuple):
    """The words that have a place in the cache and no rows yet. They are its last ones."""

    waiting: np.ndarray  # [1]
    means: np.ndarray  # [inputs] room for one word's
    inputs: np.ndarray  # [WAITING, inputs] int16
    sums: np.ndarray  # [WAITING, word units] int16: of their attributes' rows, and then their activations
    products: np.ndarray  # [WAITING, the widest layer]


@leaf
def _fill_case_rows(layers: Layers, index: np.ndarray) -> None:
    for pattern in range(CASE_PATTERNS):
        add_short_row(layers, look_up(index, case_key(pattern)), layers.case_rows, pattern)


def prepare_layers(network: Network | None, index: np.ndarray) -> Layers:
    """`index` is of the network's keys."""
    network = network or _NO_NETWORK
    layers = Layers(
        network.units,
        network.rows,
        aligned_shorts(CASE_PATTERNS, network.units),
        network.vectors,
        as_matrix(network.from_vectors, 128 * _FINER, ONE / (VECTOR_ONE * _FINER)),
        as_matrix(network.to_window, LARGEST, 1),
        as_matrix(network.to_states, LARGEST, 1 / ONE),
    )
    _fill_case_rows(layers, index)
    return layers


def new_words(layers: Layers) -> NewWords:
    inputs, word_units = layers.vectors.inputs, layers.rows.shape[1]
    return NewWords(
        np.zeros(1, np.int64),
        aligned_zeros(inputs),
        aligned_shorts(WAITING, inputs),
        aligned_shorts(WAITING, word_units),
        aligned_zeros(WAITING, max(word_units, VIEWS * layers.units)),
    )


@inline
def add_short_row(layers: Layers, row: int, target: np.ndarray, to: int) -> None:
    """Add as much of a feature's row as fits, unless it is MISSING."""
    width = target.shape[1]
    for column in range(0, width if row != MISSING else 0, LANES):
        added = load_shorts(layers.rows, row * layers.rows.shape[1] + column)
        store_shorts(target, to * width + column, plus(load_shorts(target, to * width + column), added))


@inline
def gather_vectors(
    vectors: PieceVectors, pieces: np.ndarray, shares: np.ndarray, scale: float, out: np.ndarray, origin: int
) -> None:
    """Write a word's inputs, times `scale`, to `out` from element `origin` on. They are zeros there until now."""
    last_inputs = MISSING
    for at in range(len(pieces)):
        first, inputs, size = locate_piece(vectors, pieces[at])
        for column in range(0, size, LANES):
            values, to = as_floats(load_shorts(vectors.values, first + column)) * splat(scale), origin + inputs + column
            if inputs != last_inputs:
                store(out, to, values)
            store(out, to + size, load(out, to + size) + values * splat(shares[at]))
        last_inputs = inputs


@inline
def queue_word(
    layers: Layers, index: np.ndarray, found: Description, attributes: int, pieces: int, new: NewWords
) -> None:
    """Gather what the word layer needs of a word that has just been described."""
    word, width, inputs = new.waiting[0], layers.rows.shape[1], len(new.means)
    new.waiting[0] += 1
    # Ask for every row before adding any, so that the cache misses overlap.
    for at in range(attributes):
        expect(index, found.keys[at])
    for at in range(pieces):
        first, _, size = locate_piece(layers.vectors, found.pieces[at])
        prefetch(layers.vectors.values, first)
        prefetch(layers.vectors.values, first + size - 1)
    for at in range(attributes):
        found.keys[at] = row = look_up(index, found.keys[at])
        for column in range(0, width, 2 * LANES):
            prefetch(layers.rows, row * width + column)
    clear_row(new.means, 0, inputs)
    gather_vectors(layers.vectors, found.pieces[:pieces], found.shares, _FINER, new.means, 0)
    for column in range(0, inputs, LANES):
        store_shorts(new.inputs, word * inputs + column, as_shorts(load(new.means, column)))
    for column in range(0, width, LANES):
        store_shorts(new.sums, word * width + column, as_shorts(splat(0)))
    for at in range(attributes):
        add_short_row(layers, found.keys[at], new.sums, word)


@leaf
def finish_words(layers: Layers, new: NewWords, views: np.ndarray, used: int) -> None:
    """Write the rows of the waiting words, which come just before `used`, to `views` [words, VIEWS, units]."""
    count, width, stride, size = new.waiting[0], new.sums.shape[1], new.products.shape[1], VIEWS * layers.units
    multiply(new.inputs, count, layers.from_vectors, new.products)
    for word in range(count):
        for column in range(0, width, LANES):
            by_vectors = as_shorts(load(new.products, word * stride + column))
            total = plus(load_shorts(new.sums, word * width + column), by_vectors)
            store_shorts(new.sums, word * width + column, rectified(total))
    multiply(new.sums, count, layers.to_window, new.products)
    for word in range(count):
        for column in range(0, size, LANES):
            values = as_shorts(load(new.products, word * stride + column))
            store_shorts(views, (used - count + word) * size + column, values)
    new.waiting[0] = 0


@inline
def sum_views(
    layers: Layers, views: np.ndarray, words: np.ndarray, patterns: np.ndarray, length: int, hidden: np.ndarray
) -> None:
    """Write each token's sum of its window's rows, the sentence's mean row and its case pattern's row."""
    units = layers.units
    for column in range(0, units, LANES):
        whole = splat(0)
        for token in range(CENTRE, CENTRE + length):
            whole = whole + as_floats(load_shorts(views, (words[np.uint64(token)] * VIEWS + WINDOW) * units + column))
        mean = as_shorts(whole / splat(max(length, 1)))
        for token in range(length):
            total = plus(mean, load_shorts(layers.case_rows, patterns[np.uint64(token)] * units + column))
            for position in range(WINDOW):
                row = words[np.uint64(token + position)] * VIEWS + position
                total = plus(total, load_shorts(views, row * units + column))
            store_shorts(hidden, token * units + column, total)


@inline
def apply_output(layers: Layers, hidden: np.ndarray, length: int, out: np.ndarray) -> None:
    for offset in range(0, length * layers.units, LANES):
        store_shorts(hidden, offset, rectified(load_shorts(hidden, offset)))
    multiply(hidden, length, layers.to_states, out)
