"""The layers of a model with hidden units, as they are stored.

    word    = relu(the rows of its attributes + its pieces' vectors · from_vectors)      once for each distinct word
    window  = word · to_window                   a row for each of five window positions, and one for the sentence
    hidden  = relu(five words' window rows + the sentence's mean row + the rows of the token's context)
    scores  = hidden · to_states

There is no bias but the attribute that every word has, so with its active units fixed a score is a sum over features.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagmill.jit import inline
from tagmill.model.features.word import WINDOW

ONE = 512
"""Rows and activations are 16-bit integers, in which this is 1."""
VECTOR_ONE = 64
"""The same for the 8-bit integers of vectors."""
COARSE_STEP = 8
"""Rows that are multiples of this, up to 127 times, take a byte a number in a file."""
VIEWS = WINDOW + 1
FIRST_PIECE, FIRST_VALUE, FIRST_INPUT, SIZE = range(4)


class PieceVectors(NamedTuple):
    """Tables of wordpiece vectors. Each gives a word two inputs: its first piece's vector, and the mean of them all."""

    values: np.ndarray  # int8, one table after another
    tables: np.ndarray  # [tables + 1, 4] where each one's pieces, values and inputs begin, and the size of a vector

    @classmethod
    def of(cls, values: np.ndarray, shapes: Sequence[Sequence[int]]) -> "PieceVectors":
        """Index the tables, given each one's number of pieces and of dimensions."""
        pieces, sizes = np.array([*shapes, (0, 0)], np.int64).T
        firsts = [np.cumsum(each) - each for each in (pieces, pieces * sizes, 2 * sizes)]
        return cls(values, np.stack([*firsts, sizes], axis=1))

    @property
    def inputs(self) -> int:
        return int(self.tables[-1, FIRST_INPUT])

    def shapes(self) -> np.ndarray:
        return np.stack([np.diff(self.tables[:, FIRST_PIECE]), self.tables[:-1, SIZE]], axis=1)


NO_VECTORS = PieceVectors.of(np.zeros(0, np.int8), [])


@inline
def locate_piece(vectors: PieceVectors, piece: int) -> tuple[int, int, int]:
    """Find where a piece's values begin, where its table's inputs begin, and its size."""
    table = 0
    while piece >= vectors.tables[table + 1, FIRST_PIECE]:
        table += 1
    size = vectors.tables[table, SIZE]
    first = vectors.tables[table, FIRST_VALUE] + (piece - vectors.tables[table, FIRST_PIECE]) * size
    return first, vectors.tables[table, FIRST_INPUT], size


class Network(NamedTuple):
    keys: np.ndarray  # [rows] sorted: the attributes of words, and the features of context
    rows: np.ndarray  # [rows, word units] int16. A feature of context uses as many columns as there are hidden units.
    vectors: PieceVectors
    from_vectors: np.ndarray  # [vectors.inputs, word units]
    to_window: np.ndarray  # [word units, VIEWS * hidden units]
    to_states: np.ndarray  # [hidden units, states.width]

    @property
    def units(self) -> int:
        return len(self.to_states)

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            "network_keys": self.keys,
            "network_rows": self.rows,
            "vectors": self.vectors.values,
            "vector_shapes": self.vectors.shapes(),
            "from_vectors": self.from_vectors,
            "to_window": self.to_window,
            "to_states": self.to_states,
        }
