"""Spark and Delta are used through what classic Spark and Connect both document, outside the few places named here."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SPARK = ROOT / "lib" / "tagmill" / "spark"
LAUNCHER = ("launcher.py", "jars.py", "java.py", "CommitStore.java", "LocalFiles.java")
HADOOP_BACK_END = ("files/hadoop.py", "files/Listing.java", "files/RangeReader.java")
EXEMPT = [SPARK / name for name in (*LAUNCHER, *HADOOP_BACK_END, "ml.py", "learning")]
FORBIDDEN = re.compile(
    r"\b(_jvm|_jdf|_jsc|_jrdd|_jsparkSession|_gateway|sparkContext|py4j|java_class)\b|\._sc\b|\.rdd\b"
    r"|org\.apache\.spark\.sql\.delta\.(?!catalog\.DeltaCatalog\b)|\b[dD]eltaLog\b|\b_jdt\b"
)


def test_nothing_else_reaches_the_jvm_or_deltas_internal_classes():
    sources = [path for top in ("lib", "jobs") for kind in ("py", "java") for path in (ROOT / top).rglob(f"*.{kind}")]
    found = [
        f"{path.relative_to(ROOT)}:{number}: {line.strip()}"
        for path in sources
        if not any(map(path.is_relative_to, EXEMPT))
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
        if FORBIDDEN.search(line)
    ]
    assert all(path.exists() for path in EXEMPT) and not found, "\n".join(found)


@pytest.mark.parametrize(
    "line", ["rows._jdf", "spark.sparkContext.broadcast(x)", '"org.apache.spark.sql.delta.Snapshot"', "rows.rdd.map(f)"]
)
def test_the_pattern_finds_what_it_is_meant_to(line):
    assert FORBIDDEN.search(line)
