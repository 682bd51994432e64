from pathlib import Path

import numpy as np
import pytest
from pyspark import RDD
from pyspark.serializers import NoOpSerializer

from tagmill.spark.learning.resident import Resident


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_values_are_built_once_and_copied_to_disk_unless_spark_encrypts(spark, tmp_path, monkeypatch, is_encrypted):
    def build(number, rows):
        with open(tmp_path / str(number), "a") as calls:
            calls.write("built")
        return {
            "rows": [row.decode() for row in rows],
            "none": np.zeros((0, 3)),
            "many": np.arange(3_000_001 * number, dtype=np.int32),
        }

    def look(number, value):
        yield value["rows"], value["none"].shape, int(value["many"].sum()), value["many"].flags.writeable

    def copies():
        folders = spark._jvm.org.apache.spark.SparkEnv.get().blockManager().diskBlockManager().localDirsString()
        return [path for folder in folders for path in Path(folder).glob("*/tagmill-*")]

    before = len(copies())
    rows = spark.sparkContext.parallelize("abc", 2).map(str.encode)
    rows._bypass_serializer = True
    with monkeypatch.context() as patch:
        patch.setattr(spark.sparkContext, "_encryption_enabled", is_encrypted)
        resident = Resident(RDD(rows._jrdd, spark.sparkContext, NoOpSerializer()), build)
    for _ in range(2):
        assert resident.map(look).collect() == [(["a"], (0, 3), 0, True), (["b", "c"], (0, 3), 4500001500000, True)]
    assert len(copies()) - before == (0 if is_encrypted else 2)
    resident.free(copies=True)
    assert len(copies()) == before
    assert [path.read_text() for path in tmp_path.iterdir()] == ["built", "built"]
