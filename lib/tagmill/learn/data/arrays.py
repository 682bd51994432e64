"""Labelled sentences and word vectors as the kernels of training read them."""

from typing import NamedTuple

import numpy as np

from tagmill.model.features.word import WINDOW
from tagmill.model.network import NO_VECTORS, PieceVectors
from tagmill.model.search.lattice import States

GROUPS = 2 * WINDOW
"""A word's rows come in groups: for each window position, those that name the word, then the others."""


class Lists(NamedTuple):
    """List i is items[starts[i]:starts[i + 1]]."""

    starts: np.ndarray
    items: np.ndarray


HARD = -1


class SoftLabels(NamedTuple):
    rows: np.ndarray  # [tokens] of `chances`, or HARD in a sentence that has only its gold path
    chances: np.ndarray  # [rows, width] of each state but outside. Row 0, which most tokens have, is zeros


class Shard(NamedTuple):
    states: States
    keys: np.ndarray  # [rows] sorted
    sentences: np.ndarray  # [sentences + 1] first tokens
    words: np.ndarray  # of each token, with CENTRE pads (word 0) before, between and after the sentences
    word_rows: Lists  # by word * GROUPS + group
    pieces: Lists  # by word
    shares: np.ndarray  # of each item in pieces
    context_rows: Lists  # by token
    phrase_rows: Lists  # by token; an item is [FORMS] rows, or MISSING
    projected: np.ndarray  # [tokens, dimensions]
    gold: np.ndarray  # [tokens] states
    soft: SoftLabels
    importance: np.ndarray  # [sentences]
    unlabelled: np.ndarray  # [sentences, types] True where the sentence's corpus does not label that type


class Shape(NamedTuple):
    """What is fixed of a network while it is trained."""

    units: int = 0
    word_units: int = 0
    vectors: PieceVectors = NO_VECTORS


class Dense(NamedTuple):
    """Word vectors as kernels read them."""

    values: np.ndarray  # [pieces, dimensions]
    tables: np.ndarray  # [pieces]
    size: int  # of a word's vector: all tables side by side
    frozen: np.ndarray  # [pieces or 0, 3, width] the folded rows of the model that training started from
    shape: Shape = Shape()  # of a network, whose vectors are here alone

    @classmethod
    def fixed(cls, pieces: int, frozen: np.ndarray, shape: Shape) -> "Dense":
        """Make one with no vectors for a linear model to learn from."""
        return cls(np.zeros((pieces, 0), np.float32), np.zeros(pieces, np.int64), 0, frozen, shape)
