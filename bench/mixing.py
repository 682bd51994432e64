"""Training on a cluster of one-core executors, with a 1 GB driver."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from bench.jobs import MILLION, RUNS
from bench.page import ratios, spread, table
from bench.streams import write_labelled

# Million tokens, executors, shards and passes.
_ONE, _TWO, _TEN, _MANY, _LARGE = (10, 1, 2, 20), (10, 2, 2, 20), (10, 2, 10, 20), (10, 2, 64, 10), (50, 2, 10, 5)


def _train(labelled: str, *shape: int) -> dict[str, Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("mixing_run.py")), labelled, *map(str, shape)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _rounds(run: dict[str, Any], clock: str = "wall") -> np.ndarray:
    """But the first, which also featurises."""
    return np.diff([end[clock] for end in run["ends"]])


def _a_round(run: dict[str, Any], clock: str = "wall") -> float:
    return float(np.median(_rounds(run, clock)))


def _passes(run: dict[str, Any]) -> np.ndarray:
    """Their share of each round's seconds on two cores."""
    return np.reshape(run["passes"], (len(run["ends"]), -1)).sum(axis=1)[1:] / 2


def _traffic(runs: dict[int, dict[str, Any]]) -> str:
    rows = [
        [shards, *(f"{np.median(each):.2f}" for each in (_rounds(run), _passes(run)))]
        + [spread((_rounds(run) - _passes(run)).tolist(), ".2f")]
        + [f"{_a_round(run, clock):.2f}" for clock in ("driver", "executors")]
        for shards, run in runs.items()
    ]
    header = ["Shards", "Seconds a round", "Passes", "Traffic"]
    return table([*header, "Driver's CPU seconds", "Executor JVMs' CPU seconds"], rows)


def mixing() -> str:
    runs: dict[tuple[int, ...], list[dict[str, Any]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        data = {size: write_labelled(Path(folder, str(size)), size * MILLION) for size in (10, 50)}
        for shape in (*(_ONE, _TWO) * RUNS, _TEN):
            runs.setdefault(shape, []).append(_train(data[shape[0]], *shape[1:]))
        runs |= {shape: [_train(data[shape[0]], *shape[1:])] for shape in (_MANY, _LARGE)}
    traffic = _traffic({shape[2]: runs[shape][0] for shape in (_TEN, _MANY)})
    seconds = {shape: [each["seconds"] for each in found] for shape, found in runs.items()}
    rounds = {shape: list(map(_a_round, found)) for shape, found in runs.items()}
    rows = [
        [*shape, spread(seconds[shape]), spread(rounds[shape], ".2f"), f"{median(found[0]['sent']) / MILLION:.0f}"]
        + [f"{found[0]['rows'] // 1000:,}", max(each["worker"] for each in found)]
        for shape, found in runs.items()
    ]
    header = ["Million tokens", "Executors", "Shards", "Passes", "Seconds in all", "Seconds a round", "MB sent a round"]
    in_all, a_round = (spread(ratios(times[_ONE], times[_TWO]), ".2f") for times in (seconds, rounds))
    return (
        table([*header, "Thousand rows of weights", "Worker MB after a round"], rows)
        + f"\n\nTwo executors are {a_round} times as fast as one in a round, and {in_all} times in all.\n\n{traffic}"
    )
