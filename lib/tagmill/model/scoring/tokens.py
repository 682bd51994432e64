"""The last step before the lattice, which tagging and training share: from what the features say to a token's scores.

A linear model sums its features' rows. A network puts out as many numbers. The lattice cannot tell which it was.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline
from tagmill.model.lanes import LANES, load, splat, store
from tagmill.model.search.lattice import IMPOSSIBLE, Lattice, States

BAR = np.float32(-1e4)


class Totals(NamedTuple):
    """Room for a sentence's tokens, and what the model adds to their scores."""

    rows: np.ndarray  # [tokens, states.width]
    bars: np.ndarray  # [tokens] BAR where the token may be in no entity, as a link may not, else 0
    bias: np.ndarray  # [states.width] for every token


def new_totals(states: States, length: int) -> Totals:
    return Totals(*(np.zeros(shape, np.float32) for shape in ((length, states.width), length, states.width)))


@inline
def score_tokens(totals: Totals, length: int, lattice: Lattice) -> None:
    width = lattice.states.width
    for token in range(length):
        for column in range(0, width, LANES):
            added = load(totals.bias, column) + splat(totals.bars[token])
            store(lattice.scores, token * width + column, load(totals.rows, token * width + column) + added)
        lattice.outside[token] = 0 if lattice.states.has_outside else IMPOSSIBLE
