"""The jars for Delta and S3: fetched once through Spark's own resolver, then kept in the user's cache folder."""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyspark.find_spark_home import _find_spark_home
from pyspark.sql import SparkSession

from tagmill.spark.versions import delta_package

log = logging.getLogger(__name__)

RESOLVER_SETTINGS = ("spark.jars.ivy", "spark.jars.ivySettings", "spark.jars.repositories")

# Delta also depends on Hadoop, Parquet and Jackson: 70 MB of which Spark has its own, newer copies.
_IN_SPARK = ("org.apache.hadoop:hadoop-client-api", "org.apache.hadoop:hadoop-client-runtime")
_CENTRAL_ONLY = """<ivysettings><settings defaultResolver="central"/>
<resolvers><ibiblio name="central" m2compatible="true"/></resolvers></ivysettings>"""
_PRINT_JARS = """from pyspark.java_gateway import launch_gateway
print(launch_gateway().jvm.System.getProperty("spark.jars"))"""


def delta_jars(resolver: Mapping[str, str] | None = None) -> list[Path]:
    """Return the local paths of Delta's jars. `resolver` holds the user's values of RESOLVER_SETTINGS."""
    return _cached("Delta's jars", delta_package(), ("io.delta", "io.unitycatalog"), resolver)


def s3_jars(hadoop_version: str, resolver: Mapping[str, str] | None = None) -> list[Path]:
    """Return Hadoop's connector for s3a://, and the AWS SDK that it was built with."""
    package = f"org.apache.hadoop:hadoop-aws:{hadoop_version}"
    return _cached("The jars for s3a://", package, ("org.apache.hadoop_hadoop-aws", "com.amazon", "software"), resolver)


def _cached(what: str, package: str, groups: tuple[str, ...], resolver: Mapping[str, str] | None) -> list[Path]:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "tagmill" / "jars" / package.replace(":", "_")
    if not folder.is_dir():
        log.info("%s are being fetched into %s (once only)", what, folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            fetched = Path(scratch, "jars")
            fetched.mkdir()
            jars = [
                jar for jar in _resolve(package, Path(scratch), dict(resolver or {})) if jar.name.startswith(groups)
            ]
            if not jars:
                raise ConnectionError(
                    f"{what} ({package}) could not be fetched from Maven Central. Behind a proxy or a mirror, set "
                    "spark.jars.ivySettings or spark.jars.repositories. Without a network, copy the jars from another "
                    "machine and list them in spark.jars. These settings go in spark-defaults.conf or the "
                    "configuration's [spark] table; -v shows the resolver's log."
                )
            for jar in jars:
                shutil.copy(jar, fetched)
            try:
                fetched.rename(folder)
            except OSError:
                if not folder.is_dir():  # Otherwise another process got there first.
                    raise
    return sorted(folder.glob("*.jar"))


def _resolve(package: str, scratch: Path, settings: dict[str, str]) -> list[Path]:
    if not settings and "DEFAULT_ARTIFACT_REPOSITORY" not in os.environ:
        (scratch / "ivysettings.xml").write_text(_CENTRAL_ONLY)
        settings = {"spark.jars.ivySettings": str(scratch / "ivysettings.xml"), "spark.jars.ivy": str(scratch / "ivy")}
    (scratch / "print_jars.py").write_text(_PRINT_JARS)
    settings |= {
        "spark.master": "local",
        "spark.submit.deployMode": "client",
        "spark.pyspark.driver.python": sys.executable,
        "spark.jars.packages": package,
        "spark.jars.excludes": ",".join(_IN_SPARK),
    }
    command = [os.path.join(_find_spark_home(), "bin", "spark-submit")]
    command += [f"--conf={key}={value}" for key, value in settings.items()]
    done = subprocess.run([*command, str(scratch / "print_jars.py")], capture_output=True, text=True)
    if done.returncode:
        log.debug("%s", done.stdout + done.stderr)
        return []
    return [Path(jar.removeprefix("file://")) for jar in done.stdout.strip().rpartition("\n")[2].split(",")]


def add_s3_jars(spark: SparkSession) -> None:
    """Add the jars for s3a://, unless the cluster has them. They are large, so only the first such path does."""
    from py4j.protocol import Py4JJavaError

    jvm: Any = spark._jvm
    context, settings = spark.sparkContext, spark.sparkContext._jsc.hadoopConfiguration()
    loader = settings.getClassLoader()  # Not the thread's: Spark 3.5 gives that a child, which Hadoop does not see.
    try:
        loader.loadClass(settings.get("fs.s3a.impl"))
    except Py4JJavaError:
        resolver = {key: value for key, value in context.getConf().getAll() if key in RESOLVER_SETTINGS}
        for jar in s3_jars(jvm.org.apache.hadoop.util.VersionInfo.getVersion(), resolver):
            loader.addURL(jvm.java.net.URL(jar.as_uri()))
            if not context._jsc.isLocal():
                context._jsc.addJar(jar.as_uri())
