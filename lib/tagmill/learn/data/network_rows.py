"""Where a network's weights lie among the rows that mixing exchanges.

Every row is as wide as the word layer. The transitions come first, and then the three matrices, flattened into rows
with reserved keys. The transitions and the phrases use only the first columns of theirs.
"""

from typing import NamedTuple

import numpy as np

from tagmill.learn.data.arrays import Shape
from tagmill.learn.sparse import Rows, union
from tagmill.model.features.word import BIAS, CENTRE
from tagmill.model.lanes import LANES, aligned_zeros
from tagmill.model.model import reserved_key
from tagmill.model.network import COARSE_STEP, ONE, VECTOR_ONE, VIEWS, Network, PieceVectors
from tagmill.model.search.lattice import States
from tagmill.model.shorts import LARGEST, aligned_shorts
from tagmill.text.keys import combine

WORD_UNITS = 3
"""For each hidden unit."""
UNLIKELY = -4.0
"""The first score of entering a state. Most tokens are outside, and the layers should not have to learn that."""
_FIRST_BIAS = 0.2
"""Of the word layer. A unit that is 0 has no gradient, and without vectors all would be."""


class Matrices(NamedTuple):
    from_vectors: np.ndarray  # its last rows are for the projected features
    to_window: np.ndarray
    to_states: np.ndarray


def shape_for(units: int, states: States, vectors: PieceVectors) -> Shape:
    units = -(-units // LANES) * LANES
    return Shape(units, max(WORD_UNITS * units, states.width), vectors)


def quantised(tables: list[np.ndarray]) -> PieceVectors:
    padded = [np.pad(each, ((0, 0), (0, -each.shape[1] % LANES))) for each in tables]
    values = [np.clip(np.rint(each * VECTOR_ONE), -127, 127).astype(np.int8).ravel() for each in padded]
    return PieceVectors.of(np.concatenate([np.zeros(0, np.int8), *values]), [each.shape for each in padded])


def _sizes(shape: Shape, states: States, projected: int) -> list[tuple[int, int]]:
    inputs = shape.vectors.inputs + projected
    return [(inputs, shape.word_units), (shape.word_units, VIEWS * shape.units), (shape.units, states.width)]


def reserved_rows(shape: Shape, states: States, projected: int) -> int:
    values = sum(rows * columns for rows, columns in _sizes(shape, states, projected))
    return states.outside + 1 + -(-values // shape.word_units)


def matrices_in(weights: np.ndarray, shape: Shape, states: States, projected: int) -> Matrices:
    """View the matrices in an array of rows that begins with the reserved ones."""
    flat, sizes = weights[states.outside + 1 :].reshape(-1), _sizes(shape, states, projected)
    parts = np.split(flat, np.cumsum([rows * columns for rows, columns in sizes]))
    return Matrices(*(part.reshape(size) for part, size in zip(parts, sizes, strict=False)))


def first_weights(
    shape: Shape, states: States, projected: int, seed: int, edges: Rows, network: Network | None
) -> Rows:
    """Draw the matrices, the same for every shard, or go on from a model's transitions, phrases and network."""
    count, random = reserved_rows(shape, states, projected), np.random.default_rng(seed)
    bias = np.array([combine(0, BIAS) + CENTRE])
    keys = union([reserved_key(np.arange(count)), edges.keys, network.keys if network else bias])
    weights = aligned_zeros(len(keys), shape.word_units)
    matrices = matrices_in(weights, shape, states, projected)
    if network is None:
        weights[keys == bias] = _FIRST_BIAS
        weights[: states.outside + 1, : states.types * (1 + states.has_places)] = UNLIKELY * states.has_outside
        for matrix, gain, fan_in in zip(matrices, (1, 0.5, 1), (0, shape.word_units, shape.units), strict=True):
            matrix[:] = random.normal(0, gain / np.sqrt(fan_in or max(len(matrix), 1)), matrix.shape)
        return Rows(keys, weights)
    weights[np.searchsorted(keys, edges.keys), : states.width] = edges.values
    weights[np.searchsorted(keys, network.keys), : network.rows.shape[1]] = network.rows / np.float32(ONE)
    for matrix, stored in zip(matrices, network[3:], strict=True):
        matrix[: len(stored), : stored.shape[1]] = stored
    return Rows(keys, weights)


def as_network(rows: Rows, matrices: Matrices, shape: Shape, is_coarse: bool) -> Network:
    """Round the rows of features. Coarse ones take a byte each in a file."""
    step, largest = (COARSE_STEP, 127) if is_coarse else (1, LARGEST)
    rounded = np.clip(np.rint(rows.values * np.float32(ONE / step)), -largest, largest).astype(np.int16) * step
    rounded[rows.keys & 7 != CENTRE, shape.units :] = 0
    kept = rounded.any(axis=1)
    values = aligned_shorts(int(kept.sum()), shape.word_units)
    values[:] = rounded[kept]
    from_vectors = matrices.from_vectors[: shape.vectors.inputs]
    return Network(rows.keys[kept], values, shape.vectors, *map(np.array, (from_vectors, *matrices[1:])))
