"""What mixing needs to go on after a round, as a file from which a killed job resumes."""

import json
import logging
import math
import tempfile
import time
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from tagmill.learn.data.state import State
from tagmill.learn.sparse import Rows

log = logging.getLogger(__name__)

_SAVING_SHARE = 0.05
"""Of the time of training, at most, goes to checkpoints."""
_ROWS = 20_000


class Checkpoint(Protocol):
    """A place for the file that outlasts the job."""

    def local_copy(self) -> AbstractContextManager[str] | None:
        """None if nothing has been written."""

    def write(self, path: str) -> None:
        """Keep the content of a local file."""


class Reached(NamedTuple):
    curve: list[dict[str, Any]]
    latest: State
    best: State
    best_round: int

    @classmethod
    def at_start(cls, state: State) -> "Reached":
        return cls([], state, state, 0)


class Checkpoints:
    def __init__(self, store: Checkpoint | None) -> None:
        self._store, self._next_save = store, -math.inf

    def offer(self, reached: Reached) -> None:
        """Save a checkpoint, unless there is no store or another was saved a moment ago."""
        if not self._store or (started := time.monotonic()) < self._next_save:
            return
        with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
            _write(reached, path := f"{folder}/checkpoint")
            self._store.write(path)
        self._next_save = started + (time.monotonic() - started) / _SAVING_SHARE

    def last(self) -> Reached | None:
        """Read the checkpoint that an earlier job has left, if there is one."""
        if not (copy := self._store and self._store.local_copy()):
            return None
        with copy as path:
            return _read(path)


def _write(reached: Reached, path: str) -> None:
    """Write an Arrow stream with a row for each key of the latest state, and then of the best if that is another."""
    numbers = pa.list_(pa.float32())
    columns = {"is_latest": pa.bool_(), "key": pa.int64(), "weights": numbers, "history": numbers}
    schema = pa.schema(columns, {"reached": json.dumps([reached.curve, reached.best_round])})

    def as_lists(values: np.ndarray) -> pa.Array:
        return pa.ListArray.from_arrays(np.arange(len(values) + 1, dtype=np.int32) * values.shape[1], values.ravel())

    with pa.ipc.new_stream(path, schema) as file:
        for state in (reached.latest, *([] if reached.best is reached.latest else [reached.best])):
            (keys, weights), history = state
            for rows in (slice(at, at + _ROWS) for at in range(0, len(keys), _ROWS)):
                is_latest = np.full(len(keys[rows]), state is reached.latest)
                arrays = [is_latest, keys[rows], as_lists(weights[rows]), as_lists(history[rows])]
                file.write_batch(pa.record_batch(arrays, schema))


def _as_state(batches: list[pa.RecordBatch]) -> State:
    keys = np.concatenate([each["key"] for each in batches])
    weights, history = (
        np.concatenate([each[name].values for each in batches]).reshape(len(keys), -1)
        for name in ("weights", "history")
    )
    return State(Rows(keys, weights), history)


def _read(path: str) -> Reached | None:
    with pa.memory_map(path) as mapped:
        file = pa.ipc.open_stream(mapped)
        curve, best_round = json.loads(file.schema.metadata[b"reached"])
        batches = list(file)
        latest, best = ([each for each in batches if each["is_latest"][0].as_py() == side] for side in (True, False))
        if not latest or not (best or best_round == len(curve)):  # No weight had changed yet.
            return None
        log.info("Resuming after round %d", len(curve))
        state = _as_state(latest)
        return Reached(curve, state, _as_state(best) if best else state, best_round)
