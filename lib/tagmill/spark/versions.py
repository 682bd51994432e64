"""All that differs between the versions of Spark that tagmill runs on, and between classic Spark and Connect."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyspark
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.find_spark_home import _find_spark_home
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas import types as arrow_types  # Undocumented, so imported only here.
from pyspark.sql.types import StructType

from tagmill.errors import TagmillError

SPARK = ".".join(pyspark.__version__.split(".")[:2])
# For each version of Spark, the release of Delta that we test with, and its series.
DELTA = {"3.5": ("3.3.2", "3.3."), "4.0": ("4.0.1", "4.0."), "4.1": ("4.2.0", "4.2."), "4.2": ("4.4.1", "4.4.")}

_IPC = "ipc binary"


def check_spark() -> None:
    if SPARK not in DELTA:
        *earlier, newest = DELTA
        raise TagmillError(
            f"This is Spark {pyspark.__version__}, and tagmill runs on Spark {', '.join(earlier)} and {newest}. "
            f"Use a cluster with one of those, or on your own machine run `pip install 'pyspark=={newest}.*'`."
        )


def check_java(version: int) -> None:
    # The Arrow library in Spark 3.5 fails on Java 21, in the first task that hands rows to Python.
    if SPARK == "3.5" and version > 17:
        raise TagmillError(f"With Spark 3.5, tagmill needs Java 17, and this is Java {version}. Point JAVA_HOME at 17.")


def delta_package() -> str:
    """Return the Maven coordinates of Delta for this Spark. They match the package delta-spark, if that fits."""
    check_spark()
    release, series = DELTA[SPARK]
    installed = next((each.version for each in metadata.distributions(name="delta-spark")), "")
    scala = "2.12" if any(Path(_find_spark_home(), "jars").glob("scala-library-2.12*")) else "2.13"
    artifact = f"delta-spark_{scala}" if SPARK in ("3.5", "4.0") else f"delta-spark_{SPARK}_{scala}"
    return f"io.delta:{artifact}:{installed if installed.startswith(series) else release}"


def is_classic(spark: SparkSession) -> bool:
    """Tell whether the session has a JVM in this process, as one of Spark Connect has not."""
    return not type(spark).__module__.startswith("pyspark.sql.connect")


def _is_at_least(spark: SparkSession, major: int, minor: int) -> bool:
    """Compare with both ends, which may differ under Spark Connect."""
    return all(tuple(map(int, each.split(".")[:2])) >= (major, minor) for each in (SPARK, spark.version))


def setting(spark: SparkSession, key: str, default: str) -> str:
    """Read a setting, or give `default` if it has no value or the platform hides it."""
    try:
        return spark.conf.get(key) or default
    except PySparkException:
        return default


def parallelism(spark: SparkSession) -> int:
    """Count the tasks that can run at once. Connect has no `defaultParallelism`, but a plan shows it without a job."""
    found = re.search(r"splits=(\d+)", spark.sql("EXPLAIN SELECT * FROM range(1)").collect()[0][0])
    return int(found[1]) if found else 8


@contextmanager
def cached(rows: DataFrame) -> Iterator[DataFrame]:
    """Keep rows on the executors' disks for a while. Where a platform refuses, each use computes them again."""
    with ExitStack() as stack:
        with suppress(PySparkException):
            stack.callback(rows.persist(StorageLevel.DISK_ONLY).unpersist)
        yield rows


def from_arrow_schema(schema: pa.Schema) -> StructType:
    return arrow_types.from_arrow_schema(schema)


def to_arrow_schema(schema: StructType) -> pa.Schema:
    convert: Any = arrow_types.to_arrow_schema
    return convert(schema, timezone="UTC") if "timezone" in inspect.signature(convert).parameters else convert(schema)


def to_arrow(rows: DataFrame) -> pa.Table:
    """Collect the rows as a table."""
    if SPARK != "3.5":
        return rows.toArrow()
    # Here the batches cross as bytes. pandas would round a nullable long, and refuse a time before 1677.
    plain = rows.toDF(*(f"column{at}" for at in range(len(rows.columns))))
    cells = plain.mapInArrow(lambda batches: (pa.record_batch([[_to_ipc(each)]], ["ipc"]) for each in batches), _IPC)
    tables = [pa.ipc.open_stream(data).read_all().rename_columns(rows.columns) for (data,) in cells.collect()]
    return pa.concat_tables(tables) if tables else to_arrow_schema(rows.schema).empty_table()


def from_arrow(spark: SparkSession, table: pa.Table) -> DataFrame:
    """Make a DataFrame of a table."""
    table = table.combine_chunks() if len(table) else table.schema.empty_table()  # Spark stops at an empty batch.
    if SPARK != "3.5":
        return spark.createDataFrame(table)
    schema = from_arrow_schema(table.schema)
    cells = [(_to_ipc(batch),) for batch in table.cast(to_arrow_schema(schema)).to_batches(10_000)]
    return spark.createDataFrame(cells, _IPC).mapInArrow(_from_ipc, schema)


def _to_ipc(batch: pa.RecordBatch) -> bytes:
    return batch.schema.serialize().to_pybytes() + batch.serialize().to_pybytes()


def _from_ipc(cells: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (batch for each in cells for data in each["ipc"] for batch in pa.ipc.open_stream(data.as_buffer()))


def arrow_function(spark: SparkSession, function: Callable[[pa.Array], pa.Array], returns: str) -> Any:
    """Make a scalar Spark function of one column of strings."""
    if _is_at_least(spark, 4, 1):
        return F.arrow_udf(lambda strings: function(strings), returns)  # type: ignore[call-overload]
    through_pandas = lambda strings: function(pa.array(strings, pa.string())).to_pandas()  # noqa: E731
    return F.pandas_udf(through_pandas, returns)  # type: ignore[call-overload]


def partition_by_number(rows: DataFrame, count: int, number: Column) -> DataFrame:
    """Put each row in the partition that has its number, which is from 0 to `count` - 1."""
    if _is_at_least(rows.sparkSession, 4, 1):
        return rows.repartitionById(count, number)
    # Earlier versions partition only by hash, so each number is exchanged for a key that hashes to it.
    tried = rows.sparkSession.range(0, 32 * count, numPartitions=1)
    keys = dict(map(tuple, tried.groupBy(F.pmod(F.hash("id"), F.lit(count))).min("id").collect()))
    return rows.repartition(count, F.lit([keys[each] for each in range(count)]).cast("array<long>")[number])


def rebalance(rows: DataFrame, *columns: str) -> DataFrame:
    """Bring rows with the same values together, in partitions of a good size for a file."""
    if SPARK != "3.5" or not columns:
        return rows.hint("rebalance", *columns)
    # This version's `hint` takes a name for a string, and only SQL can pass it a column.
    hinted = rows.sparkSession.sql(f"SELECT /*+ REBALANCE({', '.join(columns)}) */ * FROM {{rows}}", rows=rows)
    return hinted.select("*")  # Or `writeTo` would look again for the view that stood for the rows, which is gone.


def ml_context(reader: Any) -> Any:
    """Return what pyspark.ml's `loadMetadata` takes."""
    return reader.sc if SPARK == "3.5" else reader.sparkSession
