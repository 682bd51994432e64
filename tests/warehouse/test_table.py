import pytest

from tagmill.errors import TagmillError
from tagmill.warehouse.layouts import ENTITIES
from tagmill.warehouse.places import beside, is_catalogue_name
from tagmill.warehouse.table import Layout, Table
from tagmill.warehouse.upkeep import compact_table
from tests.faults.world import files_holding

NAMES = Layout({"name": ("string", "A name")})


@pytest.mark.parametrize("named", [False, True])
def test_a_writer_that_checked_and_was_overtaken_checks_again(spark, tmp_path, named):
    ours, theirs = (Table(spark, "default.overtaken" if named else str(tmp_path), NAMES) for _ in range(2))
    row, found = spark.sql("SELECT 'Oslo' AS name"), []

    def add_unless_there(change):
        found.append(bool(change.before.files))
        if not found[-1]:
            ours.write(change, row)
            theirs.append(row)

    ours.change("add", add_unless_there)
    assert found == [False, True] and len(ours.snapshot().files) == len(ours.data_files()) == 1
    spark.sql("DROP TABLE IF EXISTS default.overtaken")


def test_erasing_leaves_a_deleted_row_in_no_file_and_edits_no_commit(spark, tmp_path):
    table = Table(spark, str(tmp_path), ENTITIES)
    table.append(spark.sql("SELECT explode(array('Ana', 'Zzyzx')) AS name").coalesce(1))
    table.delta().delete("length(name) > 3")
    log = {path: path.read_bytes() for path in (tmp_path / "_delta_log").glob("0*")}

    compact_table(table, erase=True)
    assert files_holding(tmp_path, ["Zzyzx"]) == []
    assert table.read().select("name").collect() == [("Ana",)]
    assert log == {path: path.read_bytes() for path in log}


def test_a_table_does_not_move_in_with_other_files_another_table_or_a_missing_schema(spark, tmp_path):
    (tmp_path / "notes.txt").touch()
    Table(spark, str(tmp_path / "_ids"), Layout({"id": ("int", "")})).change("create", lambda change: None)
    places = {tmp_path: "holds other files", tmp_path / "_ids": "has no name", "nowhere.a": "CREATE SCHEMA nowhere"}
    for location, message in places.items():
        table = Table(spark, str(location), NAMES)
        with pytest.raises(TagmillError, match=message):
            table.append(table.empty())


def test_names_and_paths_are_told_apart():
    assert all(map(is_catalogue_name, ["nlp.mentions", "lake.nlp.mentions"]))
    assert not any(map(is_catalogue_name, ["mentions", "./nlp.mentions", "mentions.delta", "s3a://a.b/c"]))


def test_the_other_tables_lie_beside_the_mentions():
    given = ["out/mentions/", "nlp.mentions", "old_mentions", "a/b.delta"]
    expected = ["out/entities_daily", "nlp.entities_daily", "old_mentions_daily", "a/b_daily.delta"]
    assert [beside(each, "entities_daily") for each in given] == expected
    assert [beside(each, "entities") for each in given[1:3]] == ["nlp.entities", "old_mentions_entities"]
