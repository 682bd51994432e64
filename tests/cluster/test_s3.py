"""Nights, a kill, two writers, `forget` and `compact` through s3a://, against a real S3 server."""

import sys

import pyarrow.dataset
import pyarrow.fs
import pytest

from tagmill.cli.main import main
from tagmill.spark import files
from tests.cluster.servers import kill, wait_until
from tests.faults.world import files_holding
from tests.nights import DAYS, Pipeline, records


@pytest.fixture(scope="module", autouse=True)
def session_settings(spark, s3):
    for key, value in s3.settings.items():
        spark.sparkContext._jsc.hadoopConfiguration().set(key, value)


def requests_so_far(spark, s3):
    return files._locate(spark, s3.url)[0].system.getIOStatistics().counters()["store_io_request"]


def test_of_two_commits_of_one_version_the_server_takes_only_the_first(spark, s3):
    files.exists(spark, s3.url)
    jvm, settings = spark._jvm, spark.sparkContext._jsc.hadoopConfiguration()
    store, path = jvm.tagmill.CommitStore(settings), f"{s3.url}/race/_delta_log/{0:020}.json"

    def commit(line):
        store.write(jvm.org.apache.hadoop.fs.Path(path), jvm.java.util.ArrayList([line]).iterator(), False, settings)

    commit("first")
    with pytest.raises(Exception, match="FileAlreadyExistsException"):
        commit("second")
    assert files.read_bytes(spark, path) == b"first\n"


def test_three_nights_with_a_kill_two_writers_and_a_forget(spark, s3, processes, tmp_path):
    pipeline, url, tweets = Pipeline(tmp_path), f"{s3.url}/project", records("tweets.jsonl")
    for day in DAYS:
        pipeline.deliver_sample(day)
    secret = tweets[0] | {"id_str": "42", "text": "Amara Zqxwvutsr landed in Lisbon"}
    pipeline.deliver(DAYS[0], "tweets-more.jsonl", [secret])
    pipeline.deliver(DAYS[1], "tweets.jsonl", tweets[8:24])  # The two writers' days overlap.
    pipeline.move_to(spark, url, **{f"spark.hadoop.{key}": value for key, value in s3.settings.items()})
    night = [sys.executable, "-m", "tagmill", "run", pipeline.conf, "--date"]

    # The worst moment: one table has the day and the others have not.
    killed, other = (processes.start(f"s3-{day}", [*night, day]) for day in DAYS[:2])
    wait_until(lambda: "] publish" in killed.log.read_text(), killed, seconds=600)
    wait_until(lambda: files.exists(spark, f"{url}/out/mentions/_delta_log/{0:020}.json"), killed)
    kill(killed)
    assert other.wait(timeout=600) == 0, other.log.read_text()
    assert main(["run", str(pipeline.conf), "--date", DAYS[0]]) == 0
    before = requests_so_far(spark, s3)
    assert main(["run", str(pipeline.conf), "--date", DAYS[2]]) == 0
    print(f"A night made {requests_so_far(spark, s3) - before:,} requests")

    s3.download(f"{url}/out", pipeline.out)
    mentions = pipeline.rows("mentions")
    assert len({(row["doc_id"], row["start_char"]) for row in mentions}) == len(mentions)
    assert {str(row["date"]) for row in mentions} == set(DAYS) and pipeline.daily() == pipeline.recounted()
    assert files_holding(pipeline.out, ["Zqxwvutsr"])

    assert main(["forget", "42", "--conf", str(pipeline.conf)]) == 0
    assert main(["compact", "--conf", str(pipeline.conf)]) == 0

    s3.download(f"{url}/out", pipeline.out)
    stored = pyarrow.dataset.dataset(pipeline.out / "corpus" / "source=tweets").to_table()["id"].to_pylist()
    assert sorted(stored) == [tweet["id_str"] for tweet in tweets]
    assert pipeline.rows("mentions") == [row for row in mentions if row["doc_id"] != "42"]
    assert files_holding(pipeline.out, ["Zqxwvutsr"]) == []
