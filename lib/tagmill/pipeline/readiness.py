"""Try what a night needs of a cluster, without doing a night's work."""

import os
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing import TimeoutError as TimedOut
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple

from tagmill.errors import TagmillError
from tagmill.pipeline.arrivals import arrived
from tagmill.pipeline.preflight import check_paths
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.inputs.listing import with_scheme
from tagmill.spark.versions import is_classic, parallelism, setting
from tagmill.version import __version__
from tagmill.warehouse.places import is_catalogue_name
from tagmill.warehouse.table import Table

_WORKER_SECONDS = 30
_SHIP_IT = (
    "Give the workers the driver's Python and tagmill: set spark.archives to the archive that `make dist` builds, "
    "as environment.tar.gz#environment, and spark.pyspark.python to ./environment/bin/python."
)
_GIVE_ACCESS = "Check the path, the credentials in the spark.hadoop.* settings, and that this user may write there."


class Finding(NamedTuple):
    subject: str
    is_sound: bool
    said: str


def try_cluster(run: Run) -> Iterator[Finding]:
    """Make every check, whatever the earlier ones found."""
    tables: dict[str, Callable[[], Table]] = {
        "corpus": lambda: run.corpus.table,
        "triggers": lambda: run.triggers.table,
        "registry": lambda: run.registry.table,
        **{
            name: partial(lambda at: run.tables.all[at], at)
            for at, name in enumerate(("mentions", "entities_daily", "entities", "entity_days"))
        },
    }
    checks: list[tuple[str, Callable[[], str], str]] = [
        ("Spark", partial(_versions, run), ""),
        ("workers", partial(_workers, run), _SHIP_IT),
        ("out", partial(_writable, run, run.config.out), _GIVE_ACCESS),
        *((f"source {name}", partial(_source, run, name), _GIVE_ACCESS) for name in run.config.sources),
        ("labels and models", lambda: f"{len(check_paths(run))} paths were found", _GIVE_ACCESS),
        *((f"table {name}", partial(_table, run, table), _GIVE_ACCESS) for name, table in tables.items()),
    ]
    for subject, check, remedy in checks:
        try:
            yield Finding(subject, True, check())
        except TagmillError as error:
            yield Finding(subject, False, str(error))
        except Exception as error:
            yield Finding(subject, False, f"{_cause(error)} {remedy}")


def _cause(error: Exception) -> str:
    """Find the last line of a trace from the JVM or a worker that names an error."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    named = [line for line in lines if ("Error: " in line or "Exception: " in line) and not line.startswith("at ")]
    return (named or lines or [type(error).__name__])[-1][-400:].removeprefix("Caused by: ").rstrip(".") + "."


def _versions(run: Run) -> str:
    # Other platforms have catalogues of their own, and under Spark Connect may hide the setting.
    if setting(run.spark, "spark.sql.catalog.spark_catalog", "builtin" if is_classic(run.spark) else "") == "builtin":
        raise TagmillError("Set spark.sql.catalog.spark_catalog to org.apache.spark.sql.delta.catalog.DeltaCatalog.")
    place = f"on {setting(run.spark, 'spark.master', 'a cluster')}" if is_classic(run.spark) else "through Connect"
    return f"Spark {run.spark.version}, {place}"


def _workers(run: Run) -> str:
    group = uuid.uuid4().hex
    places = [run.config.out, *vars(run.config.tables).values()]
    # A folder on the driver's own disk would take the executors' files on theirs.
    local = {files.qualify(run.spark, place) for place in places if not is_catalogue_name(place)}
    folders = {_nearest_folder(place.removeprefix("file:")) for place in local if place.startswith("file:")}
    marks = [f"{folder}/.{group}" for folder in sorted(folders) if os.access(folder, os.W_OK)]

    def look(batches: Iterator[Any]) -> Iterator[Any]:
        import os
        import platform

        import numba  # noqa: F401
        import pyarrow

        import tagmill.version

        for _ in batches:
            missing = [at for at in marks if not os.path.exists(at)]
            columns = [[platform.python_version()], [tagmill.version.__version__]]
            columns.append(pyarrow.array([missing], pyarrow.list_(pyarrow.string())))
            yield pyarrow.record_batch(columns, ["python", "tagmill", "missing"])

    count = min(parallelism(run.spark), 64)
    asked = run.spark.range(count, numPartitions=count)
    answers = asked.mapInArrow(look, "python string, tagmill string, missing array<string>")
    try:
        for mark in marks:
            open(mark, "w").close()
        with ThreadPool(1) as pool:  # Unlike an executor of concurrent.futures, it does not wait for its thread.
            found = pool.apply_async(answers.collect).get(_WORKER_SECONDS)
    except TimedOut:
        raise TagmillError(
            f"No executor ran a task within {_WORKER_SECONDS} seconds. Check that the cluster or its queue has "
            "room for spark.executor.memory and spark.executor.cores, and that it can reach the driver."
        ) from None
    finally:
        for mark in marks:
            files.delete(run.spark, f"file:{mark}")
    if other := {version for _, version, _ in found} - {__version__}:
        raise TagmillError(f"A worker has tagmill {other.pop()}, and the driver has {__version__}. {_SHIP_IT}")
    if unseen := [mark for _, _, missing in found for mark in missing]:
        raise TagmillError(
            f"The workers do not share the driver's folder {os.path.dirname(unseen[0])}. "
            "Put `out` and the tables where every node reaches them, such as on hdfs:// or s3a://."
        )
    return f"tagmill {__version__} on Python {found[0][0]}; the driver has Python {sys.version.split()[0]}"


def _nearest_folder(path: str) -> str:
    return path if os.path.isdir(path) else _nearest_folder(os.path.dirname(path))


def _writable(run: Run, folder: str) -> str:
    was_there, path = files.exists(run.spark, folder), f"{folder}/.check-{uuid.uuid4().hex}"
    files.write_bytes(run.spark, path, b"tagmill")
    try:
        files.read_bytes(run.spark, path)
    finally:
        files.delete(run.spark, path)
    if not was_there and not files.list_names(run.spark, folder):
        files.delete(run.spark, folder)
    return f"{folder} can be written"


def _source(run: Run, name: str) -> str:
    found = arrived(run, name)
    if found and not found[0].is_delta:
        files.read_start(run.spark, with_scheme(found[0].path), 1)
    return f"{len(found):,} files for {run.date}"


def _table(run: Run, opened: Callable[[], Table]) -> str:
    table = opened()
    table.check()
    if is_catalogue_name(table.location):
        is_sessions = table.location.count(".") == 1 or table.location.startswith("spark_catalog.")
        if is_sessions and setting(run.spark, "spark.sql.catalogImplementation", "") == "in-memory":
            raise TagmillError(
                f"{table.location} is a name in Spark's in-memory catalogue, which the next driver will not have. "
                "Set spark.sql.catalogImplementation to hive, with your metastore's settings, or give a path."
            )
    else:
        _writable(run, table.location)
    if not table.exists():
        return f"{table.location} will be created"
    return f"{table.location} is at version {table.latest().version}"
