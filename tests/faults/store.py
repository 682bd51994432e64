"""Drivers on the object store of ObjectStore.java, which a test can kill or pause at any request."""

import functools
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pyspark

WRITES = "(PUT|STORED|DELETE) .*"


@functools.cache
def _store_class(spark):
    classes = tempfile.mkdtemp(prefix="tagmill-")
    jars = Path(pyspark.__file__).parent / "jars" / "*"
    source = Path(__file__).with_name("ObjectStore.java")
    compiler = ["java", "-XX:TieredStopAtLevel=1", "-m", "jdk.compiler/com.sun.tools.javac.Main", "-proc:none"]
    hadoop = ":".join(map(str, jars.parent.glob("hadoop-client-*.jar")))
    subprocess.run([*compiler, "-nowarn", "-cp", hadoop, "-d", classes, source], check=True, capture_output=True)
    settings = spark.sparkContext._jsc.hadoopConfiguration()
    settings.getClassLoader().addURL(spark._jvm.java.net.URL(f"file:{classes}/"))
    # In place of Hadoop's own S3A, so no s3a:// path can leave this machine.
    settings.set("fs.s3a.impl", "tagmill.ObjectStore")
    settings.set("fs.AbstractFileSystem.s3a.impl", "tagmill.ObjectStore$AsContext")
    return spark._jvm.tagmill.ObjectStore


@functools.cache
def _session(spark, name):
    """Drivers share no settings."""
    _store_class(spark)
    return spark.newSession()


class Driver:
    def __init__(self, spark, name):
        self.spark, self.name = _session(spark, name), name
        self._java = _store_class(spark).driver(name)

    def path(self, local):
        return f"s3a://{self.name}{local}"

    @property
    def struck(self):
        """The request at which it was last killed or paused, if it came that far."""
        return self._java.struckAt()

    @property
    def requests(self):
        return self._java.seen()

    def kill(self, work, at, number=1):
        """Run `work`, for which every request fails from the one that is the `number`-th to match `at`."""
        self._java.plan(number, at, True)
        try:
            work()
        except Exception:
            if not self.struck:
                raise
        finally:
            while self.spark.sparkContext.statusTracker().getActiveStageIds():
                time.sleep(0.05)
            self._java.revive()

    @contextmanager
    def paused(self, work, at, number=1):
        """Run `work` up to that request, then the block, then the rest of `work`. Gives the future of its result."""
        self._java.plan(number, at, False)
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            while not (self.struck or future.done()):
                time.sleep(0.01)
            try:
                yield future
            finally:
                self._java.revive()
