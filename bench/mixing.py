"""Training on a cluster of one-core executors, with a 1 GB driver."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

from bench.jobs import MILLION, RUNS, alone
from bench.night import FIRST_RELEASE
from bench.page import ratios, spread, table, timed
from bench.streams import write_labelled
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.learn.optimise import mixing as learning
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model

_TODAY = sys.executable, "tagmill.spark.learning.training:train_on_spark"
_FIRST = FIRST_RELEASE, "tagmill.spark.training:train_on_spark"
# Million tokens, executors, shards and passes.
_ONE, _TWO, _TEN, _LARGE = (10, 1, 2, 20), (10, 2, 2, 20), (10, 2, 10, 20), (50, 2, 10, 5)


def _train(release: tuple[str, str], labelled: str, *shape: int) -> dict[str, Any]:
    command = [release[0], "-P", str(Path(__file__).with_name("mixing_run.py")), release[1], labelled, *map(str, shape)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _a_round(run: dict[str, Any], clock: str = "wall") -> float:
    return float(np.median(np.diff([end[clock] for end in run["ends"]])))


def _passes_alone(labelled: str, shards: int, epochs: int) -> float:
    """The median round's CPU seconds in the shards' passes, with no Spark."""
    seconds: list[float] = []

    def descend(*given: Any) -> Any:
        spent, result = timed(partial(learning.run_pass, *given))
        seconds.append(spent)
        return result

    with mock.patch.object(learning, "mix", partial(learning.mix, descend=descend)):
        train_model(read_labelled([labelled]), TrainSettings(shards=shards, epochs=epochs))
    return float(np.median(np.reshape(seconds, (-1, shards)).sum(axis=1)))


def _traffic(first: dict[str, Any], today: dict[str, Any], passes: float) -> str:
    rows = [
        [name, *(f"{each:.2f}" for each in (_a_round(run), passes / 2, _a_round(run) - passes / 2))]
        + [f"{_a_round(run, clock):.2f}" for clock in ("driver", "executors")]
        for name, run in {"first": first, "today's": today}.items()
    ]
    header = ["Release", "Seconds a round of 10 shards", "Passes", "Traffic"]
    return table([*header, "Driver's CPU seconds", "Executor JVMs' CPU seconds"], rows)


def mixing() -> str:
    runs: dict[tuple[int, ...], list[dict[str, Any]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        data = {size: write_labelled(Path(folder, str(size)), size * MILLION) for size in (10, 50)}
        for shape in (*(_ONE, _TWO) * RUNS, _TEN):
            runs.setdefault(shape, []).append(_train(_TODAY, data[shape[0]], *shape[1:]))
        traffic = _traffic(_train(_FIRST, data[10], *_TEN[1:]), runs[_TEN][0], alone(_passes_alone, data[10], 10, 10))
        runs[_LARGE] = [_train(_TODAY, data[50], *_LARGE[1:])]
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
