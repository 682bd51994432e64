from pathlib import Path

import numpy as np
import pytest
from pyspark import SparkConf

from tagmill.spark.learning.cache import PartitionCache


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_values_are_built_once_and_copied_to_disk_unless_spark_encrypts(spark, tmp_path, monkeypatch, is_encrypted):
    def build(number, rows):
        with open(tmp_path / str(number), "a") as calls:
            calls.write("built")
        return {
            "rows": list(rows),
            "none": np.zeros((0, 3)),
            "many": np.arange(3_000_001 * number, dtype=np.int32),
        }

    def look(number, value):
        yield value["rows"], value["none"].shape, int(value["many"].sum()), value["many"].flags.writeable

    def copies():
        folders = spark._jvm.org.apache.spark.SparkEnv.get().blockManager().diskBlockManager().localDirsString()
        return [path for folder in folders for path in Path(folder).glob("tagmill-*")]

    before = len(copies())
    conf = SparkConf().set("spark.io.encryption.enabled", str(is_encrypted))
    monkeypatch.setattr(spark.sparkContext, "getConf", lambda: conf)
    cache = PartitionCache(spark.sparkContext.parallelize("abc", 2), build)
    for _ in range(2):
        assert cache.map(look).collect() == [(["a"], (0, 3), 0, True), (["b", "c"], (0, 3), 4500001500000, True)]
    assert len(copies()) - before == (0 if is_encrypted else 2)
    cache.unpersist(delete_files=True)
    assert len(copies()) == before
    assert [path.read_text() for path in tmp_path.iterdir()] == ["built", "built"]
