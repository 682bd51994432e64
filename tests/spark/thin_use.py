"""thin_use.py FOLDER: what lies below the tables, from a client of Spark Connect that has no JVM."""

import importlib.util
import logging
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import tagmill
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.corpus.options import ReadOptions
from tagmill.spark import files, with_entities
from tagmill.spark import session as sessions
from tagmill.spark.inputs.labelled import collect_labelled
from tagmill.spark.inputs.listing import list_inputs, state_of
from tagmill.spark.inputs.pieces import cut, map_pieces
from tagmill.spark.versions import is_classic, parallelism
from tests.samples import SAMPLE


def use_storage(spark, folder):
    """pyarrow's `local:` stands for an object store: tagmill takes it for any other scheme."""
    content = b"".join(b'{"id": "%d", "text": "Ana flew to Oslo"}\n' % number for number in range(2000))
    files.write_bytes(spark, path := f"local:{folder}/raw/a b.jsonl", content)
    assert (folder / "raw" / "a b.jsonl").read_bytes() == files.read_bytes(spark, path) == content
    (found,) = list_inputs(spark, [f"local://{folder}/r?w/*.{{jsonl,csv}}"])
    assert (found.path, found.size, found.stamp) == (path, len(content), state_of(spark, path))

    spark.conf.set("spark.sql.files.maxPartitionBytes", "20k")
    schema = pa.schema({"index": pa.int64(), "bytes": pa.binary()})
    pieces = cut(spark, [found], ReadOptions())
    rows = map_pieces(
        spark, pieces, lambda at, _, blocks: [pa.record_batch([[at], [b"".join(blocks)]], schema)], schema
    )
    assert len(pieces) > 3 and b"".join(data for _, data in sorted(rows.collect())) == content
    spark.conf.unset("spark.sql.files.maxPartitionBytes")

    there, here = collect_labelled(spark, [f"local:{SAMPLE}/dev.jsonl"]), read_labelled(SAMPLE / "dev.jsonl")
    assert there.select(["tokens", "spans"]).to_pylist() == here.select(["tokens", "spans"]).to_pylist()
    with pytest.raises(FileNotFoundError):
        files.read_bytes(spark, f"local:{folder}/missing")
    with pytest.raises(tagmill.TagmillError, match="cannot open nowhere://bucket"):
        files.exists(spark, "nowhere://bucket/file")


def use_settings(spark):
    zone, static = "spark.sql.session.timeZone", "spark.sql.warehouse.dir"
    assert spark.conf.get(zone) == "UTC" and spark.conf.get("spark.sql.shuffle.partitions") == "3"
    spark.conf.set(zone, "Asia/Tokyo")
    spark.conf.unset("spark.sql.variable.substitute")
    before = spark.sql("SET").collect()
    sessions._NEEDED[static] = ("elsewhere", "something is lost")  # No session may set it.
    with sessions.pipeline_settings(spark):
        assert spark.sql("SELECT current_timezone(), '${x}'").first() == ("UTC", "${x}")
    assert spark.sql("SET").collect() == before


def use_a_model_many_times(spark):
    texts = spark.sql("SELECT 'Angela Merkel visited Paris' AS text")
    tagged = with_entities(texts)
    for _ in range(9):  # With the model inside each, the plan would be too large to send.
        tagged = tagged.union(with_entities(texts))
    assert [len(row.entities) for row in tagged.coalesce(1).collect()] == [2] * 10


if __name__ == "__main__":
    logging.basicConfig(stream=sys.stdout, format="%(message)s")
    assert not importlib.util.find_spec("py4j")
    spark = sessions.session(settings={"spark.sql.shuffle.partitions": "3", "spark.driver.memory": "1g"})
    assert not is_classic(spark) and parallelism(spark) == 2 and sessions.session() is spark
    use_storage(spark, Path(sys.argv[1]))
    use_settings(spark)
    use_a_model_many_times(spark)
    spark.stop()
