"""One training sentence through a network's layers: forward to its lattice, and back from the lattice's gradient.

Row 0 of a word's arrays is the padding around the sentence, and token t is row t + 1.
"""

from typing import NamedTuple

import numpy as np

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, leaf
from tagmill.learn.data.arrays import GROUPS, Shape, Shard
from tagmill.learn.data.network_rows import Matrices, matrices_in
from tagmill.learn.network.products import add_product, add_transposed_product, clear_rows
from tagmill.learn.optimise.example import (
    FIRST,
    PADDED,
    Example,
    context_range,
    length_of,
    load_edges,
    place_sentence,
    word_range,
)
from tagmill.model.features.word import CENTRE, WINDOW
from tagmill.model.lanes import LANES, aligned_zeros, load, maximum, splat, store, where_positive
from tagmill.model.network import VECTOR_ONE, VIEWS
from tagmill.model.scoring.layers import gather_vectors
from tagmill.model.scoring.tokens import score_tokens


class Activations(NamedTuple):
    """A value for each unit of each layer: what it put out, or the gradient for that."""

    words: np.ndarray  # [1 + tokens, word units]
    views: np.ndarray  # [1 + tokens, VIEWS * units]
    hidden: np.ndarray  # [tokens, units]


class Passage(NamedTuple):
    """A network's weights, and room for any sentence of a shard to pass through it."""

    weights: np.ndarray  # [the shard's rows, word units]
    matrices: Matrices  # views of `weights`
    inputs: np.ndarray  # [1 + tokens, inputs]
    kept: np.ndarray  # [1 + tokens, word units] what dropout multiplies each unit by
    values: Activations
    errors: Activations
    from_states: np.ndarray  # the transposes of two matrices, for the way back
    from_window: np.ndarray


def new_passage(shard: Shard, shape: Shape, weights: np.ndarray) -> Passage:
    rows = 1 + int(np.diff(shard.sentences).max(initial=1))
    matrices = matrices_in(weights, shape, shard.states, shard.projected.shape[1])
    widths = (shape.word_units, VIEWS * shape.units, shape.units)
    values, errors = (Activations(*(aligned_zeros(rows, width) for width in widths)) for _ in range(2))
    inputs = aligned_zeros(rows, -(-len(matrices.from_vectors) // LANES) * LANES)
    transposes = (np.array(each.T, order="C") for each in (matrices.to_states, matrices.to_window))
    return Passage(weights, matrices, inputs, np.ones_like(values.words), values, errors, *transposes)


@inline
def attribute_range(example: Example, row: int) -> tuple[int, int]:
    """Find where the rows of a word's attributes are in `word_rows.items`."""
    return word_range(example, row - 1, CENTRE)


@inline
def _word_row(token: int, length: int) -> int:
    return token + 1 if 0 <= token < length else 0


@inline
def _add(target: np.ndarray, to: int, source: np.ndarray, at: int, size: int, scale: float) -> None:
    for column in range(0, size, LANES):
        store(target, to + column, load(target, to + column) + splat(scale) * load(source, at + column))


@inline
def _load_words(example: Example, passage: Passage, rows: int) -> None:
    shard, vectors, words = example.shard, example.dense.shape.vectors, passage.values.words
    width, inputs, projected = words.shape[1], passage.inputs.shape[1], shard.projected.shape[1]
    clear_rows(passage.inputs, rows)
    clear_rows(words, rows)
    for row in range(rows):
        word = shard.words[example.place[PADDED] + CENTRE + row - 1]
        prefetch(shard.word_rows.starts, word * GROUPS + 2 * CENTRE)
        prefetch(shard.pieces.starts, word)
    for row in range(rows):
        first, last = attribute_range(example, row)
        for at in range(first, last):
            for column in range(0, width, LANES):
                prefetch(passage.weights, np.int64(shard.word_rows.items[at]) * width + column)
        word = shard.words[example.place[PADDED] + CENTRE + row - 1]
        first, last = shard.pieces.starts[word], shard.pieces.starts[word + 1]
        pieces, shares = shard.pieces.items[first:last], shard.shares[first:last]
        gather_vectors(vectors, pieces, shares, 1 / VECTOR_ONE, passage.inputs, row * inputs)
        for at in range(projected if row else 0):
            to = len(passage.matrices.from_vectors) - projected + at
            passage.inputs[row, to] = shard.projected[example.place[FIRST] + row - 1, at]
    add_product(passage.inputs, rows, passage.matrices.from_vectors, words)
    for row in range(rows):
        first, last = attribute_range(example, row)
        for at in range(first, last):
            _add(words, row * width, passage.weights, np.int64(shard.word_rows.items[at]) * width, width, 1)
    for offset in range(0, rows * width, LANES):
        store(words, offset, maximum(load(words, offset), splat(0)) * load(passage.kept, offset))


@leaf
def forward(example: Example, passage: Passage, sentence: int) -> None:
    """Fill the lattice, with the words in `example.hidden` hidden, and copy the gold path."""
    place_sentence(example, sentence)
    length, (words, views, hidden) = length_of(example), passage.values
    units, width, size = hidden.shape[1], words.shape[1], views.shape[1]
    _load_words(example, passage, length + 1)
    clear_rows(views, length + 1)
    add_product(words, length + 1, passage.matrices.to_window, views)
    for column in range(0, units, LANES):
        mean = splat(0)
        for row in range(1, length + 1):
            mean = mean + load(views, row * size + WINDOW * units + column) / splat(length)
        for token in range(length):
            total = mean
            for position in range(WINDOW):
                row = _word_row(token + position - CENTRE, length)
                total = total + load(views, row * size + position * units + column)
            first, last = context_range(example, token)
            for at in range(first, last):
                total = total + load(passage.weights, np.int64(example.shard.context_rows.items[at]) * width + column)
            store(hidden, token * units + column, maximum(total, splat(0)))
    clear_rows(example.totals.rows, length)
    add_product(hidden, length, passage.matrices.to_states, example.totals.rows)
    score_tokens(example.totals, length, example.lattice)
    load_edges(example, passage.weights)


@leaf
def backward(example: Example, passage: Passage, scale: float, gradients: Matrices) -> None:
    """Add `scale` times the sentence's gradient to that of each matrix, and leave each unit's in `passage.errors`."""
    length, values, errors, by_state = length_of(example), passage.values, passage.errors, example.gradient.tokens
    units, size = values.hidden.shape[1], values.views.shape[1]
    for offset in range(0, length * by_state.shape[1], LANES):
        store(by_state, offset, load(by_state, offset) * splat(scale))
    for each in errors:
        clear_rows(each, length + 1)
    add_transposed_product(values.hidden, length, by_state, gradients.to_states)
    add_product(by_state, length, passage.from_states, errors.hidden)
    for column in range(0, units, LANES):
        mean = splat(0)
        for token in range(length):
            offset = token * units + column
            error = where_positive(load(values.hidden, offset), load(errors.hidden, offset))
            store(errors.hidden, offset, error)
            mean = mean + error / splat(length)
            for position in range(WINDOW):
                to = _word_row(token + position - CENTRE, length) * size + position * units + column
                store(errors.views, to, load(errors.views, to) + error)
        for row in range(1, length + 1):
            store(errors.views, row * size + WINDOW * units + column, mean)
    add_transposed_product(values.words, length + 1, errors.views, gradients.to_window)
    add_product(errors.views, length + 1, passage.from_window, errors.words)
    for offset in range(0, (length + 1) * values.words.shape[1], LANES):
        error = load(errors.words, offset) * load(passage.kept, offset)
        store(errors.words, offset, where_positive(load(values.words, offset), error))
    add_transposed_product(passage.inputs, length + 1, errors.words, gradients.from_vectors)
