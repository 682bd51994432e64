import datetime

import pyarrow as pa

from tagmill.spark.versions import from_arrow
from tagmill.warehouse.days import Day
from tagmill.warehouse.entities import EntityTables

DATE = datetime.date(2025, 3, 1)
NEWS = "o'brien\\ ${news}"


def publish(tables, source, names_by_document):
    spark = tables.mentions.spark
    common = {"source": source, "date": DATE, "end_char": 9, "type": "LOC", "confidence": 1.0, "model": "m"}
    mentions = [
        {"doc_id": id, "name": name, "text": name.title(), "entity_id": f"name:{name}", "start_char": start, **common}
        for id, names in names_by_document.items()
        for start, name in enumerate(names)
    ]
    documents = [{"id": id, "source": source, "date": DATE} for id in names_by_document]
    frames = (from_arrow(spark, pa.Table.from_pylist(rows)) for rows in (mentions, documents))
    tables.publish(*frames, [Day(source, DATE)])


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
