"""Watch training round by round: score the dev set, keep the best weights, and stop early."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from tagmill.errors import TagmillError
from tagmill.evaluate.scores import score_spans
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.space import Space
from tagmill.learn.optimise.checkpoints import Checkpoint
from tagmill.learn.sparse import Rows
from tagmill.model.search.spans import Spans

log = logging.getLogger(__name__)

Predict = Callable[[Shard, Dense, np.ndarray], Spans]


class Monitor:
    def __init__(
        self, space: Space, dev: pa.Table | None, patience: int, predict: Predict, checkpoint: Checkpoint | None = None
    ) -> None:
        self.best = space.start
        self.curve: list[dict[str, Any]] = []
        self._space, self._dev, self._patience = space, dev, patience
        self._predict, self.checkpoint = predict, checkpoint
        self._dev_shard = None if dev is None else featurise(space, dev)
        self.watched = np.zeros(0, np.int64) if self._dev_shard is None else self._dev_shard.keys

    @property
    def stalled(self) -> bool:
        scores = [point["dev_f1"] for point in self.curve if point.get("dev_f1")]
        return bool(self._patience and scores) and len(scores) - 1 - scores.index(max(scores)) >= self._patience

    def record(self, weights: Rows, number: int, loss: float, sent: int) -> bool:
        """Whether round `number` is the best so far, as the last is with no dev set. Only `watched` rows are read."""
        if not np.isfinite(loss):
            raise TagmillError(f"Training diverged in round {number}. Lower the learning rate or the sources' weights.")
        point: dict[str, Any] = {"round": number, "loss": round(loss, 3), "bytes_sent": sent}
        if self._dev_shard is not None:
            spans = self._predict(self._dev_shard, self._space.dense, weights.take(self._dev_shard.keys))
            point["dev_f1"] = score_spans(spans, self._space.types, self._dev).overall.f1
        if is_best := all(point.get("dev_f1", 0) >= earlier.get("dev_f1", 0) for earlier in self.curve):
            self.best = weights
        self.curve.append(point)
        log.debug("Round %s", point)
        return is_best
