"""Start a classic session: the JVM, Delta's jars and the log store. Our settings give way to the user's own."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkRuntimeError
from pyspark.find_spark_home import _find_spark_home
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.spark.jars import RESOLVER_SETTINGS, delta_jars
from tagmill.spark.java import compile_jar, driver_object
from tagmill.spark.versions import check_java, check_spark

_DELTA_EXTENSION = "io.delta.sql.DeltaSparkSessionExtension"

_DEFAULTS = {
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.ui.showConsoleProgress": "false",
    # Delta's vacuum starts this many tasks, however small the table. Spark's default is 10,000.
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": "200",
    # Or every task sorts all its rows by source and date before it writes one, although a night has few days.
    "spark.sql.maxConcurrentOutputFileWriters": "4",
    # Weights do not shrink, and cached rows are read too few times to repay the work.
    "spark.broadcast.compress": "false",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    # Parquet's writer would compare and hash every value for what no query of our tables can use.
    "spark.hadoop.parquet.size.statistics.enabled": "false",
    **{f"spark.hadoop.parquet.column.statistics.enabled#{name}": "false" for name in ("text", "file", "model")},
    **{
        f"spark.hadoop.parquet.enable.dictionary#{name}": "false"
        for name in ("doc_id", "confidence", "link_confidence")
    },
    # A night generates more classes than Spark keeps, and each that is made again is also optimised again.
    "spark.sql.codegen.cache.maxEntries": "5000",
    # Each of these costs a round trip for every column expression or generated class.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    "spark.sql.artifact.isolation.enabled": "false",
}


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def launch(chosen: dict[str, str], needed: Mapping[str, str], verbose: bool) -> SparkSession:
    """Start a session. `chosen` gives way only to spark-submit's settings, and `needed` to any."""
    check_spark()
    if chosen.get("spark.master", "").startswith("local-cluster"):
        # Its master and workers take no address from the driver, and would listen on every interface.
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        chosen.setdefault("spark.master.rest.enabled", "false")
    if SparkContext._gateway is None:
        _start_jvm(chosen, verbose)
    check_java(_java_version())
    conf = SparkConf()  # Now holds spark-defaults.conf and spark-submit's flags.
    for key, value in chosen.items():
        if not (under_spark_submit() and conf.contains(key)):
            conf.set(key, value)
    if python := conf.get("spark.pyspark.python"):
        os.environ["PYSPARK_PYTHON"] = python  # Only spark-submit would pass the setting on to pyspark.
    defaults = {**_DEFAULTS, **needed}
    if conf.get("spark.master", "local[*]").startswith("local"):
        defaults |= _local_defaults()
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    if not verbose:
        defaults["spark.log.level"] = "ERROR"
    for key, value in defaults.items():
        conf.setIfMissing(key, value)
    if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        conf.setAppName("tagmill")
    _add_delta(conf)
    _add_commit_store(conf)
    spark = SparkSession.builder.config(conf=conf).getOrCreate()
    hadoop = spark.sparkContext._jsc.hadoopConfiguration()
    if os.name == "posix" and conf.get("spark.master", "").startswith("local") and not hadoop.get("fs.file.impl"):
        driver_object(spark._jvm, "LocalFiles").takeOver(hadoop)
    return spark


def _java_version() -> int:
    jvm: Any = SparkContext._jvm
    return int(jvm.System.getProperty("java.specification.version").removeprefix("1."))


def _local_defaults() -> dict[str, str]:
    cores = os.cpu_count() or 1
    return {
        "spark.master": "local[*]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str(4 * cores),
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": str(4 * cores),
        "spark.databricks.delta.snapshotPartitions": str(min(cores, 4)),
    }


def _start_jvm(settings: Mapping[str, str], verbose: bool) -> None:
    if under_spark_submit():
        SparkContext._ensure_initialized()
        return
    java_home = os.environ.get("JAVA_HOME")
    if not shutil.which(os.path.join(java_home, "bin", "java") if java_home else "java"):
        where = f"JAVA_HOME is {java_home}, which has no bin/java" if java_home else "there is no java on the PATH"
        raise TagmillError(
            f"Spark needs Java 17 or 21, and {where}. Install it (apt install openjdk-17-jre-headless, "
            "or brew install openjdk@17), or point JAVA_HOME at it."
        )
    conf = SparkConf(loadDefaults=False).setAll(list(settings.items()))
    if not _in_spark_defaults("spark.driver.memory"):
        # A local driver is also the only executor, so Spark's 1 GB is too little.
        gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 30
        conf.setIfMissing("spark.driver.memory", os.environ.get("SPARK_DRIVER_MEMORY", f"{max(1, gigabytes // 4)}g"))
    if sys.platform == "linux" and not _has_java_options(settings):
        # A batch job wants throughput and not short pauses, and its hash tables are large.
        conf.set("spark.driver.defaultJavaOptions", "-XX:+UseParallelGC -XX:+UseTransparentHugePages")
    with tempfile.TemporaryFile() as jvm_log:
        # Standard output is for results, so even the JVM's own goes with its log.
        streams: dict[str, Any] = {"stdout": 2} if verbose else {"stdout": jvm_log, "stderr": jvm_log}
        try:
            gateway = launch_gateway(conf, streams)
        except PySparkRuntimeError as error:
            jvm_log.seek(0)
            said = jvm_log.read().decode(errors="replace")[-2000:]
            raise TagmillError(f"Spark did not start. It needs Java 17 or 21, and valid settings.\n{said}") from error
    SparkContext._ensure_initialized(gateway=gateway)


def _has_java_options(settings: Mapping[str, str]) -> bool:
    """Ours would come on top, and Java refuses to start with two collectors."""
    keys = ("spark.driver.defaultJavaOptions", "spark.driver.extraJavaOptions")
    names = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS", "PYSPARK_SUBMIT_ARGS")
    is_set = any(key in settings or _in_spark_defaults(key) for key in keys)
    is_set |= any(Path(_conf_folder(), name).is_file() for name in ("java-opts", "spark-env.sh"))
    return is_set or any("GC" in os.environ.get(name, "") for name in names)


def _conf_folder() -> Path:
    return Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"))


def _in_spark_defaults(key: str) -> bool:
    path = _conf_folder() / "spark-defaults.conf"
    return path.is_file() and re.search(rf"^\s*{re.escape(key)}[\s=]", path.read_text(), re.MULTILINE) is not None


def _add_delta(conf: SparkConf) -> None:
    """Put Delta on the running driver's class path unless it is there, so that a bare spark-submit works too."""
    jvm: Any = SparkContext._jvm
    loader = jvm.Thread.currentThread().getContextClassLoader()
    try:
        loader.loadClass(_DELTA_EXTENSION)
    except Py4JJavaError:
        jars = delta_jars({key: conf.get(key, "") for key in RESOLVER_SETTINGS if conf.contains(key)})
        for jar in jars:
            loader.addURL(jvm.java.net.URL(jar.as_uri()))
        _append(conf, "spark.jars", [jar.as_uri() for jar in jars])
    _append(conf, "spark.sql.extensions", [_DELTA_EXTENSION])


def _add_commit_store(conf: SparkConf) -> None:
    """Make Delta's commits safe between drivers on a local disk and on S3. See CommitStore.java."""
    if conf.contains("spark.delta.logStore.class"):
        return
    jvm: Any = SparkContext._jvm
    jar = compile_jar(jvm, "CommitStore").as_uri()
    jvm.Thread.currentThread().getContextClassLoader().addURL(jvm.java.net.URL(jar))
    _append(conf, "spark.jars", [jar])
    for scheme in ("file", "s3a"):
        conf.setIfMissing(f"spark.delta.logStore.{scheme}.impl", "tagmill.CommitStore")


def _append(conf: SparkConf, key: str, values: list[str]) -> None:
    present = [value.strip() for value in conf.get(key, "").split(",") if value.strip()]
    conf.set(key, ",".join(dict.fromkeys(present + values)))
