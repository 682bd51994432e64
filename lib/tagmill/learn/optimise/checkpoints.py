"""What mixing needs to go on after a round, as a file: for a job that was killed, or that lost an executor."""

import json
import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from tagmill.learn.data.state import Part, State, joined_parts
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


class Checkpoints:
    def __init__(self, folder: str, store: Checkpoint | None) -> None:
        """`folder` is local, and the caller clears it."""
        self._path, self._store, self._next_save = f"{folder}/checkpoint", store, -math.inf

    def offer(self, reached: Reached) -> bool:
        """Save it, unless nobody could want it or another was saved a moment ago."""
        if not (self._store or reached.latest.can_be_lost) or (started := time.monotonic()) < self._next_save:
            return False
        _write(reached, partial := f"{self._path}.partial")
        if os.path.exists(self._path):
            os.unlink(self._path)  # To replace it would make ext4 write the new one to the disk first.
        os.rename(partial, self._path)
        if self._store:
            self._store.write(self._path)
        self._next_save = started + (time.monotonic() - started) / _SAVING_SHARE
        return True

    def last(self, hold: Callable[[Part], State]) -> Reached | None:
        if os.path.exists(self._path):
            return _read(self._path, hold)
        if not (copy := self._store and self._store.local_copy()):
            return None
        with copy as path:
            return _read(path, hold)


def _write(reached: Reached, path: str) -> None:
    """An Arrow stream with a row for each key of the latest state, and then of the best if that is another."""
    numbers = pa.list_(pa.float32())
    columns = {"is_latest": pa.bool_(), "key": pa.int64(), "weights": numbers, "history": numbers}
    schema = pa.schema(columns, {"reached": json.dumps([reached.curve, reached.best_round])})

    def as_lists(values: np.ndarray) -> pa.Array:
        return pa.ListArray.from_arrays(np.arange(len(values) + 1, dtype=np.int32) * values.shape[1], values.ravel())

    with pa.ipc.new_stream(path, schema) as file:
        for state in (reached.latest, *([] if reached.best is reached.latest else [reached.best])):
            for (keys, weights), history in state.parts():
                for rows in (slice(at, at + _ROWS) for at in range(0, len(keys), _ROWS)):
                    is_latest = np.full(len(keys[rows]), state is reached.latest)
                    arrays = [is_latest, keys[rows], as_lists(weights[rows]), as_lists(history[rows])]
                    file.write_batch(pa.record_batch(arrays, schema))


def _read(path: str, hold: Callable[[Part], State]) -> Reached | None:
    def as_part(batch: pa.RecordBatch) -> Part:
        weights, history = (np.asarray(batch[name].values).reshape(len(batch), -1) for name in ("weights", "history"))
        return Part(Rows(np.asarray(batch["key"]), weights), history)

    with pa.memory_map(path) as mapped:
        file = pa.ipc.open_stream(mapped)
        curve, best_round = json.loads(file.schema.metadata[b"reached"])
        batches = list(file)
        latest, best = ([each for each in batches if each["is_latest"][0].as_py() == side] for side in (True, False))
        if not latest or not (best or best_round == len(curve)):  # No weight had changed yet.
            return None
        log.info("Resuming after round %d", len(curve))
        state = hold(joined_parts(map(as_part, latest)))
        return Reached(curve, state, hold(joined_parts(map(as_part, best))) if best else state, best_round)
