import pytest
from pyspark.errors import AnalysisException
from pyspark.sql.conf import RuntimeConfig

from tagmill.errors import TagmillError
from tagmill.warehouse.days import Day
from tagmill.warehouse.layout import Layout
from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.places import beside, is_catalogue_name
from tagmill.warehouse.table import Table
from tagmill.warehouse.upkeep import erase
from tests.faults.world import FIRST_DAY, files_holding

NAMES = Layout(
    {"source": ("string", ""), "date": ("date", ""), "name": ("string", "")}, indexed=("date",), erasable=("name",)
)
DAYS = [Day("a", FIRST_DAY)]


def rows(spark, *names):
    return spark.sql(f"SELECT 'a' source, DATE'{FIRST_DAY}' date, explode(array{(*names, '')}) name").where("name > ''")


def append(table, *names):
    table.change("add", lambda change: change.append(rows(table.spark, *names).coalesce(1), DAYS))


def delete(change, name):
    change.merge(rows(change.table.spark, name), DAYS, "stored.name = given.name WHEN MATCHED THEN DELETE")


def names(table):
    return sorted(row.name for row in table.read().collect())


@pytest.mark.parametrize("named", [False, True])
def test_a_writer_that_was_overtaken_writes_nothing_and_looks_again(spark, tmp_path, named):
    ours, theirs = (Table(spark, "default.overtaken" if named else str(tmp_path), NAMES) for _ in range(2))
    writes = [
        lambda change: change.append(rows(spark, "stale"), DAYS),
        lambda change: change.overwrite(rows(spark, "stale"), "source = 'a'", DAYS),
        lambda change: delete(change, "3"),
    ]

    def work(change):
        if writes:
            if theirs.exists():  # A commit of Delta's own makes the two writers see different versions.
                theirs.run(f"ALTER TABLE {theirs.name} SET TBLPROPERTIES ('a' = '{len(writes)}')")
            append(theirs, str(len(writes)))
            writes.pop(0)(change)

    ours.change("overtaken", work)
    assert names(ours) == ["1", "2", "3"] and not writes
    spark.sql("DROP TABLE IF EXISTS default.overtaken")


def test_erasing_leaves_a_deleted_row_in_no_file_once_its_hours_are_over_and_edits_no_commit(spark, tmp_path):
    table = Table(spark, str(tmp_path), NAMES)
    append(table, "Ana", "Zzyzx")
    table.change("delete", lambda change: delete(change, "Zzyzx"))
    log = {path: path.read_bytes() for path in (tmp_path / "_delta_log").glob("0*")}
    for path in ("left by a killed writer.parquet", "metadata/of Iceberg.avro"):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text(path)

    erase(table, hours=1)
    assert table.read(0).count() == 2 and files_holding(tmp_path, ["killed"])
    erase(table, hours=0)
    assert files_holding(tmp_path, ["Zzyzx", "killed", "Iceberg"]) == ["metadata/of Iceberg.avro"]
    assert names(table) == ["Ana"] and log == {path: path.read_bytes() for path in log}


def test_a_platform_that_refuses_deltas_settings_is_warned_of_and_still_deletes(spark, tmp_path, monkeypatch, caplog):
    table, allowed = Table(spark, str(tmp_path), NAMES), RuntimeConfig.set
    append(table, "Ana", "Bo")

    def refusing(conf, key, value):
        if "delta" in key:
            raise AnalysisException(f"Configuration {key} is not available.")
        allowed(conf, key, value)

    monkeypatch.setattr(RuntimeConfig, "set", refusing)
    table.change("delete", lambda change: delete(change, "Bo"))
    erase(table, hours=0)
    assert names(table) == ["Ana"] and table.latest().changes_since(0) == (set(DAYS), False)
    assert "only one run at a time" in caplog.text and "until their retention period ends" in caplog.text


def test_a_place_or_a_table_that_would_break_a_promise_is_refused(spark, tmp_path):
    (tmp_path / "notes.txt").touch()
    places = {tmp_path: "holds other files", "nowhere.a": "CREATE SCHEMA nowhere"}
    declarations = {
        "(id int) USING delta": "it has no doc_id",
        f"({MENTIONS.ddl.replace('date date', 'date string')}) USING delta": "date has the type string",
        f"({MENTIONS.ddl}, team string NOT NULL) USING delta": "team is NOT NULL",
        f"({MENTIONS.ddl}) USING delta CLUSTER BY (name)": "clustered by name",
        f"({MENTIONS.ddl}) USING delta TBLPROPERTIES (delta.appendOnly = true)": "append-only",
        f"({MENTIONS.ddl}) USING parquet": "not a Delta table",
    }
    for number, (declaration, message) in enumerate(declarations.items()):
        spark.sql(f"CREATE TABLE default.refused{number} {declaration}")
        places[f"default.refused{number}"] = message
    for location, message in places.items():
        with pytest.raises(TagmillError, match=message):
            Table(spark, str(location), MENTIONS).change("add", lambda change: change.fence())
    for number in range(len(declarations)):
        spark.sql(f"DROP TABLE default.refused{number}")


def test_names_and_paths_are_told_apart():
    assert all(map(is_catalogue_name, ["nlp.mentions", "lake.nlp.mentions"]))
    assert not any(map(is_catalogue_name, ["mentions", "./nlp.mentions", "mentions.delta", "s3a://a.b/c"]))


def test_the_other_tables_lie_beside_the_mentions():
    given = ["out/mentions/", "nlp.mentions", "old_mentions", "a/b.delta"]
    expected = ["out/entities_daily", "nlp.entities_daily", "old_mentions_daily", "a/b_daily.delta"]
    assert [beside(each, "entities_daily") for each in given] == expected
    assert [beside(each, "entities") for each in given[1:3]] == ["nlp.entities", "old_mentions_entities"]
