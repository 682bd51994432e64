"""Normalising one large file of tweet JSON, against Spark's own JSON reader writing the same columns to Parquet.

python -m bench.normalize [--megabytes 1000] [--rounds 3]
"""

import argparse
import json
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from bench.corpora import DATA
from tagmill.corpus.options import ReadOptions
from tagmill.pipeline.direct import normalize_inputs
from tagmill.spark.inputs.listing import list_inputs
from tagmill.spark.inputs.splits import cut
from tagmill.spark.session import session

SAMPLES = DATA / "formats"

# The peer is given its schema, which spares it a pass to infer one, and it neither counts nor removes duplicates.
_TEXTS = "text: string, full_text: string, extended_tweet: struct<full_text: string>"
_PEER_SCHEMA = (
    "id_str string, created_at string, lang string, text string, full_text string,"
    f"extended_tweet struct<full_text: string>, retweeted_status struct<{_TEXTS}>, user struct<screen_name: string>,"
    "entities struct<hashtags: array<struct<text: string>>, user_mentions: array<struct<screen_name: string>>>"
)


def write_tweets(path: Path, megabytes: int) -> int:
    """Real API v1.1 payloads over and over, each with a new id. One in a hundred repeats the id before it."""
    lines = [
        line for name in ("v1-rest", "v1-extended") for line in (SAMPLES / f"{name}.jsonl").read_text().splitlines()
    ]
    halves = [json.dumps(json.loads(line) | {"id_str": "\0"}).split("\\u0000") for line in lines]
    count = 0
    with path.open("w") as file:
        while file.tell() < megabytes * 10**6:
            for before, after in halves:
                count += 1
                file.write(f"{before}{10**18 + count - (count % 100 == 0)}{after}\n")
    return count


def with_tagmill(spark: SparkSession, tweets: Path, out: Path) -> None:
    """All of `tagmill normalize`: it also stores the counts and rejects, and writes under a lock and a journal."""
    normalize_inputs(spark, [str(tweets)], str(out), ReadOptions(), max_reject_share=0.0)


def with_spark_json(spark: SparkSession, tweets: Path, out: Path) -> None:
    created_at = F.to_timestamp(F.substring("created_at", 5, 26), "MMM dd HH:mm:ss Z yyyy")
    texts = [
        f"{parent}{key}"
        for parent in ("retweeted_status.", "")
        for key in ("extended_tweet.full_text", "full_text", "text")
    ]
    documents = spark.read.json(str(tweets), schema=_PEER_SCHEMA).select(
        F.col("id_str").alias("id"),
        F.lit("tweets").alias("source"),
        F.to_date(created_at).alias("date"),
        created_at.alias("created_at"),
        "lang",
        F.coalesce(*texts).alias("text"),
        F.col("_metadata.file_path").alias("file"),
        F.col("user.screen_name").alias("author"),
        F.col("entities.user_mentions.screen_name").alias("handles"),
        F.col("entities.hashtags.text").alias("hashtags"),
        F.col("retweeted_status").isNotNull().alias("is_retweet"),
    )
    documents.write.partitionBy("source", "date").parquet(str(out))


def seconds(job: Callable[[SparkSession, Path, Path], None], spark: SparkSession, tweets: Path) -> float:
    out = tweets.with_name("corpus")
    shutil.rmtree(out, ignore_errors=True)
    start = time.perf_counter()
    job(spark, tweets, out)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    spark = session()
    jobs = {"tagmill": with_tagmill, "Spark's JSON reader": with_spark_json}
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.jsonl"), Path(folder, "large.jsonl")
        write_tweets(small, 20)
        count = write_tweets(large, args.megabytes)
        splits = len(cut(spark, list_inputs(spark, [large]), ReadOptions()))
        cores = spark.sparkContext.defaultParallelism
        print(f"{count:,} tweets, {large.stat().st_size / 1e6:,.0f} MB in one file: {splits} splits on {cores} cores")
        for job in jobs.values():
            seconds(job, spark, small)  # starts the Python workers and warms the JVM
        rounds = []
        for _ in range(args.rounds):
            rounds.append({name: seconds(job, spark, large) for name, job in jobs.items()})
            print(", ".join(f"{name} {taken:.1f} s" for name, taken in rounds[-1].items()), flush=True)
    ours, peer = (min(times[name] for times in rounds) for name in jobs)
    print(f"tagmill takes {ours / peer:.2f} times as long (best of {args.rounds} each; the target is at most 2)")


if __name__ == "__main__":
    main()
