"""Two drivers at once, on days whose files overlap."""

import sys

import pyarrow.dataset

from tagmill.cli.main import main
from tests.nights import DAYS, Pipeline, records


def test_two_days_are_backfilled_at_once(spark, processes, tmp_path):
    pipeline = Pipeline(tmp_path)
    tweets = records("tweets.jsonl")
    for day in DAYS[:2]:
        pipeline.deliver_sample(day)
    pipeline.deliver(DAYS[0], "tweets.jsonl", tweets[:10] + tweets[12:14])
    pipeline.deliver(DAYS[1], "tweets.jsonl", tweets[8:24])

    command = [sys.executable, "-m", "tagmill", "run", pipeline.conf, "--date"]
    for driver in [processes.start(day, [*command, day]) for day in DAYS[:2]]:
        assert driver.wait(timeout=600) == 0, driver.log.read_text()

    stored = pyarrow.dataset.dataset(pipeline.out / "corpus" / "source=tweets").to_table()["id"].to_pylist()
    assert sorted(stored) == [tweet["id_str"] for tweet in tweets[:24]]
    mentions = pipeline.rows("mentions")
    places = [(row["doc_id"], row["start_char"]) for row in mentions]
    assert len(places) == len(set(places))
    assert {tweets[place]["id_str"] for place in (0, 8, 11, 12, 15)} <= {row["doc_id"] for row in mentions}
    assert pipeline.daily() == pipeline.recounted()
    assert sorted(pipeline.result(day, "train")["trained"] for day in DAYS[:2]) == [False, True]
    assert [version["status"] for version in pipeline.rows("registry")].count("current") == 1

    assert main(["compact", "--conf", str(pipeline.conf)]) == 0
    assert pipeline.rows("mentions") == mentions
    assert len(spark.read.format("delta").load(str(pipeline.out / "mentions")).inputFiles()) == 4
