from functools import partial

from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.table import Change, Table
from tests.nights import DAYS, Airflow, Pipeline


def test_a_night_reads_the_day_that_ended(tmp_path):
    """Each task starts a JVM, so the nights that run every stage are in tests/cluster."""
    pipeline = Pipeline(tmp_path)
    pipeline.deliver_sample(DAYS[0])
    pipeline.deliver_sample(DAYS[1])
    airflow, others = Airflow(pipeline), "(?!normalize|check_days).*"

    night = airflow.run("dags", "test", "tagmill_nightly", DAYS[1], "--mark-success-pattern", others)

    assert night.returncode == 0, night.stdout[-6000:]
    assert [day.name for day in (pipeline.out / "runs").iterdir()] == [DAYS[0]]
    assert pipeline.result(DAYS[0], "normalize")["sources"]["tweets"]["staged"] == 12
    assert airflow.tasks()["check_days"] == ("success", 1)


def test_the_weekly_dag_merges_small_files(spark, tmp_path):
    pipeline = Pipeline(tmp_path)
    mentions = Table(spark, str(pipeline.out / "mentions"), MENTIONS)
    for id in "12":
        row = spark.sql(f"SELECT '{id}' doc_id, 'a' source, date'2025-03-01' date, 'oslo' name")
        mentions.change("add", partial(Change.append, rows=row, days=[]))

    week = Airflow(pipeline).run("dags", "test", "tagmill_compact")

    assert week.returncode == 0, week.stdout[-6000:]
    assert len(mentions.read().inputFiles()) == 1 and len(pipeline.rows("mentions")) == 2
