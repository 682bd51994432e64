"""Is one model better than another? The paired bootstrap over documents.

Each resample draws documents with replacement and scores both models on the same draw, so what makes a document hard
for both cancels out. Whole documents are drawn because the entities of one article are not independent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagmill.evaluate.mentions import Mention

RESAMPLES = 10_000


class Difference(NamedTuple):
    """The second model's F1 less the first's."""

    difference: float
    low: float  # of the 95% percentile interval
    high: float
    p_value: float  # two-sided: twice the share of resamples on the rarer side of 0


def tallies_by_document(gold: Sequence[Mention], predicted: Sequence[Mention], documents: np.ndarray) -> np.ndarray:
    """[documents, 3] correct, predicted, gold. `documents` is each sentence's document number."""
    columns = (set(gold) & set(predicted), predicted, gold)
    counts = [
        np.bincount(documents[[mention.sentence for mention in each]], minlength=documents.max() + 1)
        for each in columns
    ]
    return np.stack(counts, axis=1)


def _gain(totals: np.ndarray) -> np.ndarray:
    """From [..., 6], the two models' tallies side by side."""
    f1 = 2 * totals[..., ::3] / np.maximum(totals[..., 1::3] + totals[..., 2::3], 1)
    return f1[..., 1] - f1[..., 0]


def paired_bootstrap(first: np.ndarray, second: np.ndarray, seed: int = 0) -> Difference:
    """From two results of `tallies_by_document`."""
    # Documents with equal tallies are drawn together, so the cost barely grows with the test set.
    kinds, counts = np.unique(np.hstack([first, second]), axis=0, return_counts=True)
    random = np.random.default_rng(seed)
    draws = (random.multinomial(len(first), counts / len(first), RESAMPLES // 10) for _ in range(10))
    gains = np.concatenate([_gain(drawn @ kinds) for drawn in draws])
    low, high = np.quantile(gains, [0.025, 0.975]).tolist()
    rarer = min(int((gains <= 0).sum()), int((gains >= 0).sum()))
    return Difference(float(_gain(counts @ kinds)), low, high, min(1.0, 2 * (rarer + 1) / (RESAMPLES + 1)))
