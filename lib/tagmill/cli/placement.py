"""Whether a command that can run in this process should run on Spark instead."""

import os
from collections.abc import Iterable, Sequence


def needs_spark(master: str | None, paths: Iterable[str] = ()) -> bool:
    """It was given a master, runs under spark-submit, or names a path that only Hadoop can reach."""
    # Not spark.launcher.under_spark_submit: importing pyspark would slow every command that does without it.
    return bool(master) or "PYSPARK_GATEWAY_PORT" in os.environ or any("://" in path for path in paths)


def size_of(inputs: Sequence[str]) -> int:
    """The bytes in local files, folders and globs."""
    from tagmill.corpus.files import find_files

    return sum(map(os.path.getsize, filter(os.path.isfile, find_files(inputs) if inputs else ())))
