"""Send a file to Spark's workers, once: a model, a knowledge base or a teacher."""

import atexit
import functools
import itertools
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import SparkSession

from tagmill.spark.java import add_file
from tagmill.spark.versions import is_classic

_sent: "weakref.WeakKeyDictionary[SparkSession, set[str]]" = weakref.WeakKeyDictionary()
_sending = threading.Lock()


def ship_file(spark: SparkSession, name: str, write: Callable[[Path], object], archive: bool = False) -> str:
    """Send the file that `write` makes, unless this session has it already, and return its name.

    Make `name` from the content, since Spark never replaces a file that it has sent. An archive arrives unpacked.
    """
    with _sending:
        if name not in (sent := _sent.setdefault(spark, set())):
            if not (path := _spool() / name).exists():
                write(partial := path.with_suffix(".partial"))
                partial.rename(path)
            if is_classic(spark):
                add_file(spark, path, archive)
            else:
                spark.addArtifact(str(path), file=not archive, archive=archive)
            sent.add(name)
    return name


def shipped_path(name: str) -> str:
    """Find a shipped file, in a task."""
    from pyspark import SparkFiles  # Workers have it, and a client of Spark Connect may not.

    # Spark 4 has a folder for each session inside a common one. It may put the file in one and name the other:
    # in local mode (SPARK-53478), and in a stream under Connect.
    if (path := Path(SparkFiles.get(name))).exists():
        return str(path)
    return str(next(itertools.chain(path.parents[1].glob(name), path.parent.glob(f"*/{name}")), path))


@functools.cache
def _spool() -> Path:
    """Make a folder that lasts as long as this process, since Spark serves an added file from where it lies."""
    folder = tempfile.mkdtemp(prefix="tagmill-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
