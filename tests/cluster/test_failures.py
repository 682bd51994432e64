"""Kill executors and drivers on a standalone cluster. A rerun must give what an undisturbed run gives."""

import datetime
import itertools

import numpy as np
import pytest

from tagmill.pipeline.config import load_config
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tests.cluster.servers import kill, wait_until
from tests.nights import DAYS, Pipeline, records

DAY = DAYS[0]


def prepare(spark, folder):
    pipeline = Pipeline(folder, train="epochs = 12\nshards = 4\npatience = 0")
    pipeline.deliver_sample(DAY)
    # Enough that tagging lasts until the kill arrives.
    texts = itertools.cycle(row["text"] for row in records("tweets.jsonl"))
    pipeline.deliver(DAY, "tweets-more.txt", [f"{next(texts)} {number}" for number in range(40_000)])
    return pipeline, Run(spark, load_config(pipeline.conf), datetime.date.fromisoformat(DAY))


def run_locally(run, first, last):
    names = [stage.name for stage in STAGES]
    run_stages(run, STAGES[names.index(first) : names.index(last) + 1])


def files_in(folder):
    """Each file's name and age. Files come and go while we look."""
    try:
        return {(path, path.stat().st_mtime_ns) for path in folder.rglob("[!.]*") if path.is_file()}
    except FileNotFoundError:
        return files_in(folder)


@pytest.fixture(scope="module")
def undisturbed(spark, tmp_path_factory):
    return prepare(spark, tmp_path_factory.mktemp("undisturbed"))


def test_training_survives_killed_executors_and_a_killed_driver(spark, cluster, undisturbed, tmp_path):
    pipeline, run = prepare(spark, tmp_path)
    checkpoints = pipeline.out / "models" / "checkpoints"

    driver = cluster.submit("train", pipeline.conf, "--date", DAY)
    wait_until(lambda: files_in(checkpoints), driver)
    cluster.kill_executors()
    for _ in range(2):  # The first of these rounds may have been all but finished.
        before = files_in(checkpoints)
        wait_until(lambda before=before: files_in(checkpoints) - before, driver)
    kill(driver)
    assert "Lost executor" in driver.log.read_text() and not run.has_result("train")

    said = cluster.finish(cluster.submit("train", pipeline.conf, "--date", DAY))
    assert "resuming" in said.lower()

    reference = undisturbed[1]
    run_locally(reference, "train", "train")
    resumed, expected = (each.read_model(each.result("train")["path"]) for each in (run, reference))
    assert np.array_equal(resumed.keys, expected.keys) and np.array_equal(resumed.weights, expected.weights)


def test_the_tables_survive_killed_executors_and_a_driver_killed_while_it_publishes(
    spark, cluster, undisturbed, tmp_path
):
    pipeline, run = prepare(spark, tmp_path)
    run_locally(run, "normalize", "promote")

    driver = cluster.submit("tag", pipeline.conf, "--date", DAY)
    staged = pipeline.out / "runs" / DAY / "staged"
    wait_until(lambda: list(staged.glob("mentions-*/_temporary")), driver)
    cluster.kill_executors()
    assert "Lost executor" in cluster.finish(driver)
    run_locally(run, "gate_mentions", "gate_mentions")

    # The worst moment: one table has the day and the other has not.
    driver = cluster.submit("publish", pipeline.conf, "--date", DAY)
    wait_until(run.tables.mentions.exists, driver)
    kill(driver)
    assert not run.tables.daily.exists()
    cluster.finish(cluster.submit("publish", pipeline.conf, "--date", DAY))

    expected, reference = undisturbed
    run_stages(reference)
    assert len(pipeline.rows("mentions")) > 30_000
    assert pipeline.rows("mentions") == expected.rows("mentions")
    assert pipeline.daily() == expected.daily() and pipeline.rows("entities") == expected.rows("entities")
