import datetime

import pyarrow as pa
import pytest

from tagmill.errors import TagmillError
from tagmill.spark.versions import from_arrow
from tagmill.warehouse.days import Day
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.tombstones import as_tombstones
from tagmill.warehouse.upkeep import erase, optimize
from tests.faults.world import files_holding

DATE = datetime.date(2025, 3, 1)
NEWS = "o'brien\\ ${news}"


def publish(tables, source, names_by_document, **options):
    spark = tables.mentions.spark
    common = {"source": source, "date": DATE, "end_char": 9, "type": "LOC", "confidence": 1.0, "model": "m"}
    mentions = [
        {"doc_id": id, "name": name, "text": name.title(), "entity_id": f"name:{name}", "start_char": start, **common}
        for id, names in names_by_document.items()
        for start, name in enumerate(names)
    ]
    documents = [{"id": id, "source": source, "date": DATE} for id in names_by_document]
    frames = (from_arrow(spark, pa.Table.from_pylist(rows)) for rows in (mentions, documents))
    tables.publish(*frames, [Day(source, DATE)], **options)


def test_catalogue_tables_replace_only_the_documents_that_were_tagged_again(spark):
    tables = EntityTables(spark, "default.mentions", "default.entities_daily")
    publish(tables, "tweets", {"1": ["rome", "rome"]})
    publish(tables, NEWS, {"1": ["rome"], "2": ["oslo"], "3": ["rome"]})
    publish(tables, NEWS, {"1": ["bern"], "2": []})
    assert sorted(spark.sql("SELECT source, doc_id, name FROM mentions").collect()) == [
        (NEWS, "1", "bern"),
        (NEWS, "3", "rome"),
        ("tweets", "1", "rome"),
        ("tweets", "1", "rome"),
    ]
    assert tables.top(9) == [("Rome", "LOC", 3, 2), ("Bern", "LOC", 1, 1)]
    for table in tables.all:
        name, layout = table.location, table.layout
        described = {column.name: (column.dataType, column.description) for column in spark.catalog.listColumns(name)}
        assert described == layout.columns
        spark.sql(f"DROP TABLE {name}")


def test_entities_follow_entity_days_when_a_newer_mention_has_not_been_counted(spark, tmp_path, monkeypatch):
    tables, update = EntityTables(spark, str(tmp_path / "mentions")), EntityTables._update_entities

    def overtaken(*given):
        with monkeypatch.context() as patch:
            patch.setattr(EntityTables, "recount", lambda *_: None)
            publish(tables, "news", {"1": ["oslo"]})
        update(*given)

    monkeypatch.setattr(EntityTables, "_update_entities", overtaken)
    publish(tables, "tweets", {"1": ["rome"]})
    assert tables.entities.read().select("name", "first_seen", "last_seen").collect() == [("Rome", DATE, DATE)]


@pytest.mark.parametrize(
    "clauses",
    [
        "CLUSTER BY (date, type) TBLPROPERTIES (delta.enableDeletionVectors = true, delta.checkpointPolicy = 'v2')",
        "PARTITIONED BY (date) TBLPROPERTIES (delta.columnMapping.mode = 'name', delta.enableChangeDataFeed = true)",
    ],
    ids=["clustered, with deletion vectors", "partitioned otherwise, with column mapping and a change feed"],
)
def test_a_table_that_the_user_made_takes_reruns_forgets_and_feeds_a_stream(spark, tmp_path, monkeypatch, clauses):
    spark.sql(f"CREATE TABLE delta.`{tmp_path}/mentions` (team string, {MENTIONS.ddl}) USING delta {clauses}")
    tables, streamed = EntityTables(spark, str(tmp_path / "mentions")), []
    monkeypatch.setattr(EntityTables, "recount", lambda *_: None)

    def follow():
        stream = spark.readStream.option("skipChangeCommits", True).format("delta").load(tables.mentions.path)
        writer = stream.writeStream.foreachBatch(lambda rows, _: streamed.extend(row.name for row in rows.collect()))
        writer.option("checkpointLocation", str(tmp_path / "stream")).trigger(
            availableNow=True
        ).start().awaitTermination()

    publish(tables, "news", {"1": ["zzyzx"], "2": ["oslo"]})
    follow()
    publish(tables, "news", {"1": ["zzyzx"], "2": ["bern"], "3": ["lima"]})
    tables.forget(as_tombstones([{"id": "1"}]))
    follow()
    erase(tables.mentions, hours=0)
    optimize(tables.mentions)
    assert sorted(tables.mentions.read().select("doc_id", "name").collect()) == [("2", "bern"), ("3", "lima")]
    assert sorted(streamed) == ["lima", "oslo", "zzyzx"]
    assert files_holding(tmp_path / "mentions", ["zzyzx"]) == []


def test_a_lost_file_is_named_and_its_day_can_be_built_again(spark, tmp_path):
    tables = EntityTables(spark, str(tmp_path / "mentions"))
    publish(tables, "news", {"1": ["rome"]})
    (lost,) = (tmp_path / "mentions").glob("source=*/*/*.parquet")
    lost.unlink()
    with pytest.raises(TagmillError, match=f"{lost.name}.*tagmill retag 2025-03-01"):
        publish(tables, "news", {"2": ["oslo"]})
    publish(tables, "news", {"1": ["rome"], "2": ["oslo"]}, are_whole_days=lambda: True)
    assert tables.top(9) == [("Oslo", "LOC", 1, 1), ("Rome", "LOC", 1, 1)]
