import datetime

import pyarrow as pa
import pytest

from tagmill.errors import TagmillError
from tagmill.warehouse.days import Day
from tagmill.warehouse.entities import ENTITIES_DAILY, MENTIONS, EntityTables
from tagmill.warehouse.table import Table, is_catalogue_name

DATE = datetime.date(2025, 3, 1)
NEWS = "o'brien\\ ${news}"


def publish(tables, source, names_by_document):
    spark = tables.mentions.spark
    common = {"source": source, "date": DATE, "end_char": 9, "text": "", "type": "LOC", "confidence": 1.0, "model": "m"}
    mentions = [
        {"doc_id": id, "name": name, "start_char": start, **common}
        for id, names in names_by_document.items()
        for start, name in enumerate(names)
    ]
    documents = [{"id": id, "source": source, "date": DATE} for id in names_by_document]
    frames = (spark.createDataFrame(pa.Table.from_pylist(rows)) for rows in (mentions, documents))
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
    assert tables.top(9) == [("rome", "LOC", 3, 2), ("bern", "LOC", 1, 1)]
    for name, layout in (("mentions", MENTIONS), ("entities_daily", ENTITIES_DAILY)):
        described = {column.name: (column.dataType, column.description) for column in spark.catalog.listColumns(name)}
        assert described == layout.columns
        spark.sql(f"DROP TABLE {name}")


def test_a_table_does_not_move_in_with_other_files_or_a_missing_schema(spark, tmp_path):
    (tmp_path / "notes.txt").touch()
    for location, message in ((str(tmp_path), "holds other files"), ("nowhere.mentions", "CREATE SCHEMA nowhere")):
        table = Table(spark, location, MENTIONS)
        with pytest.raises(TagmillError, match=message):
            table.append(table.empty())


def test_names_and_paths_are_told_apart():
    assert all(map(is_catalogue_name, ["nlp.mentions", "lake.nlp.mentions"]))
    assert not any(map(is_catalogue_name, ["mentions", "./nlp.mentions", "mentions.delta", "s3a://a.b/c"]))
