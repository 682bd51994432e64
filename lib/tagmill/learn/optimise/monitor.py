"""Watch training round by round: score the dev set, keep the best weights, stop early, and checkpoint."""

import json
import logging
import math
import tempfile
import time
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import safetensors.numpy

from tagmill.errors import TagmillError
from tagmill.evaluate.scores import score_spans
from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.space import Space
from tagmill.learn.optimise.passes import predict
from tagmill.learn.sparse import Rows

log = logging.getLogger(__name__)

_SAVING_SHARE = 0.05
"""Of the time of training, at most, goes to checkpoints."""


class Checkpoint(Protocol):
    def read(self) -> bytes | None: ...

    def write(self, path: str) -> None:
        """Keep the content of a local file."""


class Monitor:
    def __init__(
        self, space: Space, dev: pa.Table | None, patience: int, normalised: bool, checkpoint: Checkpoint | None = None
    ) -> None:
        self.best = space.start
        self.curve: list[dict[str, Any]] = []
        self._space, self._dev, self._patience = space, dev, patience
        self._normalised, self._checkpoint = normalised, checkpoint
        self._next_save = -math.inf
        self._dev_shard = None if dev is None else featurise(space, dev)

    @property
    def stalled(self) -> bool:
        scores = [point["dev_f1"] for point in self.curve if point.get("dev_f1")]
        return bool(self._patience and scores) and len(scores) - 1 - scores.index(max(scores)) >= self._patience

    def record(self, weights: Rows, number: int, loss: float, sent: int) -> None:
        """Round `number` gave these weights. Without a dev set the last are the best."""
        if not np.isfinite(loss):
            raise TagmillError(f"Training diverged in round {number}. Lower the learning rate or the sources' weights.")
        point: dict[str, Any] = {"round": number, "loss": round(loss, 3), "bytes_sent": sent}
        if self._dev_shard is not None:
            spans = predict(self._dev_shard, self._space.dense, weights.take(self._dev_shard.keys), self._normalised)
            point["dev_f1"] = score_spans(spans, self._space.types, self._dev).overall.f1
        if all(point.get("dev_f1", 0) >= earlier.get("dev_f1", 0) for earlier in self.curve):
            self.best = weights
        self.curve.append(point)
        log.debug("Round %s", point)

    def save(self, state: Rows) -> None:
        """Store what the learner needs to go on after the last recorded round, unless it was stored a moment ago."""
        if self._checkpoint is None or (started := time.monotonic()) < self._next_save:
            return
        arrays = {"keys": state.keys, "values": state.values, "best_keys": self.best.keys, "best": self.best.values}
        arrays["curve"] = np.frombuffer(json.dumps(self.curve).encode(), np.uint8)
        whole = {name: np.ascontiguousarray(each) for name, each in arrays.items()}
        with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
            safetensors.numpy.save_file(whole, path := f"{folder}/checkpoint")
            self._checkpoint.write(path)
        self._next_save = started + (time.monotonic() - started) / _SAVING_SHARE

    def resume(self) -> Rows | None:
        data = self._checkpoint.read() if self._checkpoint else None
        if data is None:
            return None
        arrays = safetensors.numpy.load(data)
        self.best, self.curve = Rows(arrays["best_keys"], arrays["best"]), json.loads(arrays["curve"].tobytes())
        log.info("Resuming after round %d", len(self.curve))
        return Rows(arrays["keys"], arrays["values"])
