"""Two nights, a forget and a compaction, with a stream that follows `mentions`. As a script, it needs no JVM."""

import json
import sys
from pathlib import Path

import tagmill
from tagmill.cli.main import main
from tagmill.spark.session import session

TESTS = Path(__file__).resolve().parents[1]
SAMPLE = TESTS.parent / "lib" / "tagmill" / "pipeline" / "sample"
TWEETS = [json.loads(line) for line in (SAMPLE / "tweets.jsonl").read_text().splitlines()]
DAYS = ("2025-03-01", "2025-03-02")
CORRECTED, DELETED, FORGOTTEN = (TWEETS[at]["id_str"] for at in (0, 2, 13))


def write_configuration(folder):
    conf = folder / "tagmill.toml"
    conf.write_text(f'model = "{TESTS}/released/format-1/plain.tagmill"\n[sources.tweets]\npaths = "raw/{{date}}"')
    correction, notice = TWEETS[0] | {"text": "Now in London"}, {"delete": {"status": {"id_str": DELETED}}}
    for day, rows in zip(DAYS, (TWEETS[:12], [*TWEETS[12:24], TWEETS[12], correction, notice]), strict=True):
        (folder / "raw" / day).mkdir(parents=True)
        (folder / "raw" / day / "tweets.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return conf


def live(spark, folder):
    def follow():
        stream = spark.readStream.option("skipChangeCommits", "true").format("delta").load(f"{folder}/out/mentions")
        writer = stream.writeStream.option("checkpointLocation", f"{folder}/checkpoint").trigger(availableNow=True)
        writer.format("parquet").start(f"{folder}/streamed").awaitTermination()

    conf = write_configuration(folder)
    assert main(["run", str(conf), "--date", DAYS[0]]) == 0
    follow()
    tagmill.run(conf, DAYS[1], spark=spark)
    assert main(["forget", FORGOTTEN, "--conf", str(conf)]) == 0
    follow()
    assert main(["compact", "--conf", str(conf)]) == 0
    follow()


if __name__ == "__main__":
    live(session(), Path(sys.argv[1]))
