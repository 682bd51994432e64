"""Measure Spark jobs by the wall clock, each benchmark with a JVM of its own."""

import contextlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import psutil

from bench.page import timed

MILLION = 10**6
RUNS = int(os.environ.get("TAGMILL_BENCH_RUNS", 3))


class Measured(NamedTuple):
    seconds: float
    busy: float  # the share of the machine's cores that worked
    driver: float  # the peak MB of the driver's Python
    worker: float  # and of the largest Python worker
    result: Any


def measure(work: Callable[[], Any]) -> Measured:
    driver, peaks, done = psutil.Process(), [0, 0], threading.Event()

    def watch() -> None:
        while not (peaks[0] and done.wait(0.5)):
            peaks[0] = max(peaks[0], driver.memory_info().rss)
            for child in driver.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    peaks[1] = max(peaks[1], child.memory_info().rss * child.name().startswith("python"))

    watcher = threading.Thread(target=watch)
    watcher.start()
    psutil.cpu_percent()
    try:
        seconds, result = timed(work, time.perf_counter)
    finally:
        done.set()
        watcher.join()
    return Measured(seconds, psutil.cpu_percent() / 100, peaks[0] / 2**20, peaks[1] / 2**20, result)


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
