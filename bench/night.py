"""A whole night: beside an earlier release, beside Spark only parsing, and on many small days."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from bench.corpora import DATA
from bench.jobs import MILLION, RUNS
from bench.page import ratios, spread, table, timed
from bench.streams import write_json, write_stream

BASELINE = str(Path(__file__).resolve().parents[1] / "build" / "baseline" / "lib")
_ENVIRONMENTS = {"baseline": os.environ | {"PYTHONPATH": BASELINE}, "today": dict(os.environ)}
TWEETS = 3 * MILLION // 2
_BRANDS = """Adidas Airbus Amazon BMW Boeing Comcast Disney eBay Facebook FedEx Ford Google Honda Huawei IKEA
Intel Microsoft Netflix Nike Nintendo Nokia Pepsi Pfizer Samsung Sony Spotify Starbucks Tesla Toyota Walmart"""


@contextmanager
def _session_of(release: str) -> Iterator[Callable[[str, str], dict[str, float]]]:
    command, pipe = [sys.executable, "-P", str(Path(__file__).with_name("night_run.py"))], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=_ENVIRONMENTS[release]) as process:

        def ask(work: str, path: str) -> dict[str, float]:
            print(json.dumps([work, path]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def _demo(release: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-P", "-m", "tagmill", "demo", "--out", out]
        run = partial(subprocess.run, command, env=_ENVIRONMENTS[release], capture_output=True, check=True)
        return timed(run, time.perf_counter)[0]


def night() -> str:
    with tempfile.TemporaryDirectory() as folder, _session_of("baseline") as then, _session_of("today") as now:
        warm_up = write_stream(Path(folder, "warm-up"), 200_000)
        clean, stream = write_json(Path(folder, "clean"), TWEETS), write_stream(Path(folder, "stream"), TWEETS)
        for raw in (warm_up, stream):
            Path(f"{raw}.csv").write_text(
                "id,name,type\n" + "".join(f"{name},{name},ORG\n" for name in _BRANDS.split())
            )
        then("night", warm_up), now("with_a_brief", warm_up)
        nights = {
            "streamed": [(then("night", stream), now("night", stream)) for _ in range(RUNS)],
            "brief": [(now("without_stories", stream), now("with_a_brief", stream)) for _ in range(RUNS)],
            "clean": [(then("night", clean), now("night", clean)) for _ in range(RUNS)],
        }
        parsing = [now("only_parse", clean)["parse"] * MILLION / TWEETS for _ in range(RUNS)]
    demos = [(_demo("baseline"), _demo("today")) for _ in range(RUNS)]

    def row(label: str, pairs: Sequence[Sequence[float]]) -> list[str]:
        before, today = zip(*pairs, strict=True)
        return [label, spread(before, ".1f"), spread(today, ".1f"), spread(ratios(today, before), ".2f")]

    def seconds(name: str, *stages: str) -> list[list[float]]:
        return [[sum(run[each] for each in stages or run) * MILLION / TWEETS for run in pair] for pair in nights[name]]

    stages = [stage for stage in nights["streamed"][0][1] if max(seconds("streamed", stage)[0]) > 1]
    rows = [row("**A night of the streaming API**, a million tweets", seconds("streamed"))]
    rows += [row(f"of which `{stage}`", seconds("streamed", stage)) for stage in stages]
    rows += [row("**A clean night**, a million tweets", seconds("clean")), row("**`tagmill demo`**", demos)]
    _, bare, briefed, ratio = row("", seconds("brief"))
    return (
        table(["Seconds", "1f74ee5", "This release", "Times as long"], rows)
        + f"\n\nSpark takes {spread(parsing, '.1f')} seconds a million only to parse the clean JSON into Parquet. "
        f"A night of the stream takes {briefed} with a watch list of 30 names, a kept column and stories, which is "
        f"{ratio} times the {bare} that it takes with none of the three."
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
