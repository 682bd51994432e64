"""A progress bar for whatever Spark is running."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tagmill.progress import progress


@contextmanager
def task_progress(spark: SparkSession, label: str) -> Iterator[None]:
    """Count the tasks of the running Spark stages, on a terminal only."""
    if not sys.stderr.isatty():
        yield
        return
    tracker = spark.sparkContext.statusTracker()
    finished = threading.Event()

    def watch() -> None:
        with progress(None, label, "tasks") as bar:
            while not finished.wait(0.5):
                stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
                bar.total = sum(stage.numTasks for stage in stages)
                bar.update(sum(stage.numCompletedTasks for stage in stages) - bar.n)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
