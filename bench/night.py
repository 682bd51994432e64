"""A whole night: beside the first release, beside Spark only parsing, and on many small days."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

from bench.corpora import DATA
from bench.jobs import MILLION, RUNS
from bench.page import ratios, spread, table, timed
from bench.streams import write_json, write_stream

FIRST_RELEASE = str(Path(__file__).resolve().parents[1] / "build" / "first-release" / "bin" / "python")
TWEETS, _STREAMED = 3 * MILLION, 1_500_000


@contextmanager
def _session_of(python: str) -> Iterator[Callable[[str, str], dict[str, float]]]:
    command = [python, "-P", str(Path(__file__).with_name("night_run.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(work: str, path: str) -> dict[str, float]:
            print(json.dumps([work, path]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def night() -> str:
    with (
        tempfile.TemporaryDirectory() as folder,
        _session_of(sys.executable) as now,
        _session_of(FIRST_RELEASE) as first,
    ):
        jobs = {"today": partial(now, "night"), "first": partial(first, "night"), "parse": partial(now, "only_parse")}
        warm_up, raw = (write_json(Path(folder, str(size)), size) for size in (200_000, TWEETS))
        for job in jobs.values():
            job(warm_up)
        runs = [{name: job(raw) for name, job in jobs.items()} for _ in range(RUNS)]
        stream = write_stream(Path(folder, "stream"), _STREAMED)
        streamed = [sum(jobs[name](stream).values()) * MILLION / _STREAMED for name in ("first", "today")]

    def seconds(name: str, stage: str | None = None) -> list[float]:
        return [(run[name][stage] if stage else sum(run[name].values())) * MILLION / TWEETS for run in runs]

    def row(label: str, then: list[float], today: list[float]) -> list[str]:
        return [label, spread(then, ".1f"), spread(today, ".1f"), spread(ratios(then, today), ".2f")]

    stages = [stage for stage in runs[0]["first"] if median(seconds("first", stage)) > 0.5]
    rows = [row(stage, seconds("first", stage), seconds("today", stage)) for stage in stages]
    rows += [row("**the night**", seconds("first"), seconds("today"))]
    rows += [row("a night of the streaming API", streamed[:1], streamed[1:])]
    return (
        table(["Seconds a million tweets", "The first release", "Today", "Times as fast"], rows)
        + f"\n\nSpark takes {spread(seconds('parse'), '.1f')} seconds a million only to parse the JSON into Parquet, "
        f"and the night takes {spread(ratios(seconds('today'), seconds('parse')), '.1f')} times that."
    )


def days() -> str:
    def seconds(option: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            paths = json.dumps(str(DATA / "raw" / "more-news"))
            (conf := Path(folder, "tagmill.toml")).write_text(f"[sources.news]\npaths = {paths}\n{option}\n")
            run = partial(
                subprocess.run, [sys.executable, "-m", "tagmill", "run", conf], capture_output=True, check=True
            )
            return timed(run, time.perf_counter)[0]

    one, many = zip(*([seconds(option) for option in ('date_column = "none"', "")] for _ in range(RUNS)), strict=True)
    row = [spread(one), spread(many), spread(ratios(many, one), ".2f")]
    return table(["Seconds, on one day", "On their own days", "Ratio"], [row])
