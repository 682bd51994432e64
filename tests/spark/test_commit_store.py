import subprocess
from pathlib import Path

import pyspark
import pytest
from py4j.protocol import Py4JJavaError


@pytest.fixture(scope="module")
def commit(spark, tmp_path_factory):
    classes, tests = tmp_path_factory.mktemp("classes"), Path(__file__).parents[1]
    hadoop = ":".join(map(str, Path(pyspark.__file__).parent.glob("jars/hadoop-client-*.jar")))
    compiler = ["java", "-XX:TieredStopAtLevel=1", "-m", "jdk.compiler/com.sun.tools.javac.Main", "-proc:none"]
    sources = [tests / "faults" / "ObjectStore.java", tests / "spark" / "FlakyStore.java"]
    subprocess.run([*compiler, "-nowarn", "-cp", hadoop, "-d", classes, *sources], check=True, capture_output=True)
    jvm = spark._jvm
    settings = jvm.org.apache.hadoop.conf.Configuration(spark.sparkContext._jsc.hadoopConfiguration())
    settings.getClassLoader().addURL(jvm.java.net.URL(f"file:{classes}/"))
    # In place of Hadoop's own S3A, so no s3a:// path can leave this machine.
    settings.set("fs.s3a.impl", "tagmill.FlakyStore")
    settings.set("fs.s3a.impl.disable.cache", "true")

    def write(path, line):
        lines = jvm.java.util.Collections.singletonList(line).iterator()
        jvm.tagmill.CommitStore(settings).write(jvm.org.apache.hadoop.fs.Path(path), lines, False, settings)

    return write


@pytest.mark.parametrize("root", ["s3a://lost-answer", "s3a://twice-409", "file:"])
def test_a_commit_that_is_stored_succeeds_and_a_rival_is_refused(commit, tmp_path, root):
    for _ in range(2):
        commit(f"{root}{tmp_path}/0.json", "ours")
    with pytest.raises(Py4JJavaError, match="FileAlreadyExistsException"):
        commit(f"{root}{tmp_path}/0.json", "theirs")
    assert (tmp_path / "0.json").read_text() == "ours\n"


def test_a_store_that_keeps_failing_is_not_taken_for_a_rival(commit, tmp_path):
    with pytest.raises(Py4JJavaError, match="409 ConditionalRequestConflict"):
        commit(f"s3a://always-409{tmp_path}/0.json", "ours")
