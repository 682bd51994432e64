"""The one place where a SparkSession starts. Every setting made here gives way to the user's own."""

import logging
import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack

import pyspark
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.spark.versions import setting

log = logging.getLogger(__name__)

# With a few thousand rows, Spark's time goes to planning, and to compiling code that then barely runs.
SMALL_DATA = {
    "spark.driver.defaultJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.databricks.delta.snapshotPartitions": "1",
}

# The value that the pipeline needs, and what is lost without it.
_NEEDED = {
    "spark.sql.session.timeZone": ("UTC", "times without a zone, and their days, follow the session's zone"),
    "spark.sql.variable.substitute": ("false", "a ${...} in a source's name or a path vanishes"),
    "spark.sql.parquet.outputTimestampType": ("TIMESTAMP_MICROS", "Python's readers misread times before 1677"),
    "spark.sql.parquet.datetimeRebaseModeInWrite": ("CORRECTED", "a time before 1900 may fail a write"),
    "spark.sql.parquet.datetimeRebaseModeInRead": ("CORRECTED", "a time before 1900 may fail a read"),
}


def session(
    master: str | None = None, verbose: bool = False, settings: Mapping[str, str] | None = None
) -> SparkSession:
    """Return the running session, or start one with Delta.

    A master of `sc://...`, or else SPARK_REMOTE, gives a session of Spark Connect, and no JVM starts. With no master
    here, in the settings or from spark-submit, the session is local.
    """
    chosen = {key: value for key, value in (settings or {}).items() if key not in ("spark.master", "spark.remote")}
    places = (master, (settings or {}).get("spark.remote"), (settings or {}).get("spark.master"))
    master = next(filter(None, places), None)
    needed = {key: value for key, (value, _) in _NEEDED.items()}
    if (running := SparkSession.getActiveSession()) is not None:
        return running
    if (remote := master or os.environ.get("SPARK_REMOTE", "")).startswith("sc://"):
        return _connect(remote, needed | chosen)
    if not hasattr(pyspark, "SparkContext"):
        raise TagmillError(
            "This installation has only Spark's client. Give a Spark Connect server as --master sc://HOST:PORT or in "
            "SPARK_REMOTE, or install tagmill, which brings pyspark, in an environment without pyspark-client."
        )
    from tagmill.spark.launcher import launch

    os.environ.pop("SPARK_REMOTE", None)  # A master was asked for, and pyspark refuses to have both.
    return launch(chosen | ({"spark.master": master} if master else {}), needed, verbose)


def _connect(url: str, settings: Mapping[str, str]) -> SparkSession:
    try:
        spark = SparkSession.builder.remote(url).getOrCreate()
        log.debug("Connected to Spark %s", spark.version)
    except ImportError as error:
        raise TagmillError(f"Spark Connect needs tagmill's extra `connect`. Install it. {error}") from None
    except PySparkException as error:
        kind = TagmillError if isinstance(error, ValueError) else ConnectionError
        raise kind(f"Spark Connect at {url.partition(';')[0]} cannot be used. Check the address. {error}") from None
    for key, value in settings.items():
        if not _try_to_set(spark, key, value) and key not in _NEEDED:
            log.warning("Warning: the Spark Connect server does not let a session set %s. Set it there.", key)
    return spark


def _try_to_set(spark: SparkSession, key: str, value: str) -> bool:
    try:
        spark.conf.set(key, value)
    except PySparkException:
        return False
    return True


def pipeline_settings(spark: SparkSession, chosen: Collection[str] = ()) -> ExitStack:
    """Give a session the settings that the pipeline needs. Closing the result restores the session's own.

    The keys in `chosen` are the user's to set. If the platform refuses a setting, a warning says what is lost.
    """
    restoring = ExitStack()
    for key, (value, loss) in _NEEDED.items():
        if key in chosen or (before := setting(spark, key, "")).removeprefix("Etc/") == value:
            continue
        if _try_to_set(spark, key, value):
            restoring.callback(_restore, spark, key, before)
        else:
            log.warning("Warning: this platform does not let tagmill set %s to %s, so %s.", key, value, loss)
    return restoring


def _restore(spark: SparkSession, key: str, value: str) -> None:
    spark.conf.unset(key)
    if setting(spark, key, "") != value:
        spark.conf.set(key, value)
