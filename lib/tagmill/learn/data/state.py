"""What shards send back in a round, and what mixing keeps from round to round."""

from typing import NamedTuple

import numpy as np

from tagmill.learn.sparse import Rows


class Result(NamedTuple):
    rows: Rows
    loss: float = 0.0
    sent: int = 0  # bytes from the shards, before compression


class State(NamedTuple):
    """The state of mixing. A step makes a new one, so the best round's can be kept beside the latest."""

    weights: Rows  # which every shard reads
    history: np.ndarray  # [rows, columns] which only the step reads
