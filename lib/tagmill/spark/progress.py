"""A progress bar for whatever Spark is running."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tagmill.progress import progress
from tagmill.spark.java import running_stages
from tagmill.spark.versions import is_classic


@contextmanager
def task_progress(spark: SparkSession, label: str) -> Iterator[None]:
    """Count the tasks of the running Spark stages, on a terminal only. Spark Connect cannot be asked for them."""
    if not sys.stderr.isatty() or not is_classic(spark):
        yield
        return
    finished = threading.Event()

    def watch() -> None:
        with progress(None, label, "tasks") as bar:
            while not finished.wait(0.5):
                stages = running_stages(spark)
                bar.total = sum(tasks for _, tasks in stages)
                bar.update(sum(done for done, _ in stages) - bar.n)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
