import datetime

import pyarrow as pa
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.spark import parcels
from tagmill.spark.versions import from_arrow, to_arrow

DDL = "id bigint, created_at timestamp, handles array<string>"


def test_workers_and_spark_read_back_what_workers_stored(spark, tmp_path):
    long_ago = datetime.datetime(1851, 9, 18, 6, tzinfo=datetime.UTC)
    rows = [{"id": at, "created_at": long_ago, "handles": [None, [], ["é", "b"]][at % 3]} for at in range(9)]

    def pack(batches):
        return parcels.packed(lambda table: parcels.parcel(len(table), some=table, none=table[:0]), batches)

    given = from_arrow(spark, pa.Table.from_pylist(rows)).repartition(2)
    folder = str(tmp_path / "it's [1] ${x}")
    stored = parcels.store(given.mapInArrow(pack, from_arrow_schema(parcels.schema_of("some", "none"))), folder)
    assert (len(stored.names["some"]), stored.names["none"], sum(stored.notes)) == (2, [], 9)
    paths = [f"{folder}/{name}" for name in stored.names["some"]]
    for found in (parcels.read(spark, paths, DDL), parcels.unpacked(parcels.from_files(spark, paths), DDL)):
        assert to_arrow(found).sort_by("id").to_pylist() == rows
