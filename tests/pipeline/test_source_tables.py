import datetime
import os

from delta import DeltaTable

import tagmill
from tagmill.cli.main import main
from tagmill.corpus.options import ReadOptions
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.publish import publish
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.source_tables import as_input, read_increment
from tagmill.pipeline.state import Run
from tests.faults.world import MODEL


def test_a_night_reads_what_was_committed_since_and_forgets_what_was_deleted(spark, tmp_path):
    properties = "TBLPROPERTIES (delta.enableChangeDataFeed = true)"
    spark.sql(f"CREATE TABLE default.articles (id string, text string, date date, views int) USING delta {properties}")
    places = {"corpus": "default.documents"}
    document = {"model": str(MODEL), "sources": {"news": {"table": "default.articles"}}, "tables": places}
    config = parse_config(document, str(tmp_path))

    def insert(*rows):
        values = ", ".join(f"('{id}', '{text}', DATE'2025-03-0{day}', 0)" for id, text, day in rows)
        spark.sql(f"INSERT INTO default.articles VALUES {values}")

    def night(day):
        run_stages(run := Run(spark, config, datetime.date(2025, 3, day)), STAGES[: STAGES.index(publish) + 1])
        return run

    insert(("a", "In Lisbon", 1), ("a", "In Rome", 2), ("b", "In Sydney", 1), ("c", "In Chicago", 1))
    assert night(2).result("normalize")["sources"]["news"]["records"] == 4

    insert(("d", "In Ireland", 3))
    articles = DeltaTable.forName(spark, "default.articles")
    articles.delete("text = 'In Rome'")
    articles.update("id = 'b'", {"text": "'In London'"})
    articles.update("id = 'c'", {"views": "1"})
    articles.optimize().executeCompaction()
    run = night(3)
    assert run.result("normalize")["sources"]["news"]["records"] == 2
    stored = sorted(run.corpus.read().select("id", "text").collect())
    assert stored == [("a", "In Lisbon"), ("b", "In London"), ("c", "In Chicago"), ("d", "In Ireland")]
    mentions = run.tables.mentions.read().select("doc_id", "text").collect()
    assert sorted(mentions) == [(id, each.text) for id, text in stored for each in tagmill.load(MODEL).tag(text)] != []
    for name in ("articles", "documents"):
        spark.sql(f"DROP TABLE default.{name}")


def test_without_a_change_feed_only_new_rows_are_read_and_nothing_is_forgotten(spark, tmp_path):
    def append(*texts):
        rows = spark.createDataFrame([(text,) for text in texts], "text string").coalesce(1)
        rows.write.format("delta").mode("append").save(path)

    path = str(tmp_path)
    append("kept", "deleted")
    before, files = as_input(spark, path, ""), spark.read.format("delta").load(path).inputFiles()
    DeltaTable.forPath(spark, path).delete("text = 'deleted'")
    append("new")
    rows, deleted = read_increment(spark, as_input(spark, path, ""), ReadOptions(), before.stamp)
    assert (rows.collect(), len(deleted)) == ([("new",)], 0)

    for old in files:  # As VACUUM would.
        os.unlink(old.removeprefix("file:"))
    rows, _ = read_increment(spark, as_input(spark, path, ""), ReadOptions(), before.stamp)
    assert sorted(rows.collect()) == [("kept",), ("new",)]


def test_a_missing_table_is_the_users_error(spark, tmp_path, capsys):
    (tmp_path / "a.toml").write_text('[sources.news]\ntable = "default.artcles"')
    assert main(["run", str(tmp_path / "a.toml")]) == 2
    assert "In [sources.news]: there is no Delta table default.artcles" in capsys.readouterr().err
