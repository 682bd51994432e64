"""Change a session's settings for a while, where the platform allows it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from tagmill.spark.versions import is_classic


@contextmanager
def session_settings(spark: SparkSession, settings: Mapping[str, str]) -> Iterator[bool]:
    """Apply all the settings and give True, or apply none and give False if the platform refuses one."""
    with ExitStack() as restoring:
        is_allowed = True
        try:
            for key, value in settings.items():
                before = spark.conf.get(key, None)
                spark.conf.set(key, value)
                restoring.callback(*((spark.conf.unset, key) if before is None else (spark.conf.set, key, before)))
        except PySparkException:
            is_allowed = False
            restoring.close()
        yield is_allowed


@contextmanager
def session_of_its_own(spark: SparkSession) -> Iterator[SparkSession]:
    """Give a copy of a caller's session, if one can be made, so that its other threads never meet our settings.

    While a MERGE runs, the session's settings would make Delta take any other write for a repeat of it.
    """
    if not is_classic(spark):
        with suppress(PySparkException, AttributeError):  # Connect has had this since Spark 4.1.
            spark = spark.cloneSession()  # type: ignore[attr-defined]
        yield spark
        return
    own = spark.newSession()
    for key, _ in spark.sql("SET").collect():  # It hides the values of secrets.
        if own.conf.get(key, None) != (value := spark.conf.get(key, None)) and value is not None:
            with suppress(PySparkException):
                own.conf.set(key, value)
    try:
        yield own
    finally:
        spark.createDataFrame([], "id int")  # The session that last did this is the active one.
