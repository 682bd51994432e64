"""What each feature adds to a token's scores in a network.

Once a sentence has settled which units are active, every layer is linear, and each feature's row can be followed
through them by itself. The parts so found add up to the scores.
"""

from collections.abc import Sequence

import numpy as np

from tagmill.jit import leaf
from tagmill.model.features.word import CENTRE, WINDOW
from tagmill.model.network import VECTOR_ONE, VIEWS, Network
from tagmill.model.scoring.layers import gather_vectors

Named = tuple[str, np.ndarray]
"""A feature's name, and its row."""
SIDES = (" two before", " before", "", " after", " two after")
_gather_vectors = leaf(gather_vectors)


def vector_row(network: Network, pieces: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Give what a word's pieces add to the word layer."""
    inputs = np.zeros(network.vectors.inputs, np.float32)
    _gather_vectors(network.vectors, pieces, shares, 1 / VECTOR_ONE, inputs, 0)
    return inputs @ network.from_vectors


def through_network(
    network: Network, padded: Sequence[list[Named]], context: Sequence[list[Named]]
) -> list[list[Named]]:
    """Turn the rows of a sentence's padded words, and of each token's context, into rows of each token's scores."""
    views = []
    for features in padded:
        rows = np.array([row for _, row in features]).reshape(len(features), len(network.to_window))
        views.append(((rows * (rows.sum(axis=0) > 0)) @ network.to_window).reshape(len(rows), VIEWS, network.units))
    whole = sum(each[:, WINDOW].sum(axis=0) for each in views[CENTRE:-CENTRE]) / max(len(context), 1)
    found = []
    for token, own in enumerate(context):
        parts = [("the sentence as a whole", whole), *((name, row[: network.units]) for name, row in own)]
        for position, side in enumerate(SIDES):
            names = (name + side for name, _ in padded[token + position])
            parts += zip(names, views[token + position][:, position], strict=True)
        rows = np.array([row for _, row in parts])
        scores = (rows * (rows.sum(axis=0) > 0)) @ network.to_states
        found.append(list(zip((name for name, _ in parts), scores, strict=True)))
    return found
