"""Tagging on two cores of Spark: beside a job that only passes the text through, beside spaCy, and from odd files."""

import functools
import multiprocessing
import shutil
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import tagmill
from bench.jobs import MILLION, RUNS, Measured, alone, measure
from bench.page import ratios, spread, table
from bench.spacy_peer import load_spacy
from bench.streams import tweets, write_corpus, write_json
from tagmill.pipeline.direct import tag_inputs
from tagmill.spark.mentions import find_mentions
from tagmill.spark.session import session
from tagmill.spark.tagging import open_model, with_entities
from tagmill.warehouse.layouts import MENTIONS
from tagmill.warehouse.table import Table

_TWEETS, _SAMPLE = 5 * MILLION, 30_000
_BARE, _ALONE, _STAGE = (
    "`tag_arrow` and `link_arrow` in two processes, with no Spark",
    "`with_entities`, output discarded",
    "**the tag stage**, Parquet to all four tables",
)


def _start() -> SparkSession:
    return session("local[2]", settings={"spark.driver.memory": "4g"})


def _discard(rows: DataFrame) -> None:
    rows.write.format("noop").mode("overwrite").save()


def _spacy_job(documents: DataFrame, out: str) -> None:
    @F.pandas_udf("array<struct<text:string,type:string,start:int,end:int>>")
    def entities(batches: Iterator[pd.Series]) -> Iterator[pd.Series]:
        nlp = load_spacy()
        for texts in batches:
            yield pd.Series(
                [[(e.text, e.label_, e.start_char, e.end_char) for e in doc.ents] for doc in nlp.pipe(texts)]
            )

    found = documents.repartition(2).select("id", "source", "date", F.inline(entities("text")))
    found.write.format("delta").partitionBy("source", "date").save(out)


@functools.cache
def _loaded() -> tuple[tagmill.Tagger, tagmill.Linker]:
    return tagmill.load(), tagmill.load_linker()


def _tag_file(path: Path) -> None:
    tagger, linker = _loaded()
    for batch in pq.ParquetFile(path).iter_batches(10_000, columns=["text"], use_threads=False):
        linker.link_arrow(tagger.tag_arrow(batch["text"]))


def _jobs(spark: SparkSession, pool: Executor, corpus: str, out: Path) -> dict[str, Callable[[], Any]]:
    documents = spark.read.parquet(corpus).select("id", "source", "date", "text")
    mentions = Table(spark, f"{out}/mentions", MENTIONS)
    passed = documents.select("text").mapInArrow(lambda batches: batches, "text string")
    return {
        "pass-through `mapInArrow`, output discarded": lambda: _discard(passed),
        _BARE: lambda: list(pool.map(_tag_file, sorted(Path(corpus).rglob("*.parquet")))),
        _ALONE: lambda: _discard(with_entities(documents.select("text"), link=True)),
        _STAGE: lambda: tag_inputs(spark, [corpus], mentions.location),
        "its part: write the mentions to Delta (as a copy)": lambda: Table(spark, f"{out}/copy", MENTIONS).change(
            "copy", lambda change: change.append(mentions.read(), [])
        ),
    }


def _stage(folder: Path) -> str:
    corpus, sample = (write_corpus(folder / str(size), size) for size in (_TWEETS, _SAMPLE))
    spark, rates = _start(), dict[str, list[float]]()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for job in _jobs(spark, pool, write_corpus(folder / "warm-up", 500_000), folder / "warmed").values():
            job()
        for run in range(RUNS):
            for name, job in _jobs(spark, pool, corpus, folder / f"out{run}").items():
                rates.setdefault(name, []).append(_TWEETS / measure(job).seconds)
    _spacy_job(spark.read.parquet(sample).limit(200), f"{folder}/spacy")
    spacy = [measure(partial(_spacy_job, spark.read.parquet(sample), f"{folder}/spacy{run}")) for run in range(RUNS)]
    peer = rates[f"spaCy in a pandas UDF to Delta, {_SAMPLE:,} tweets"] = [_SAMPLE / run.seconds for run in spacy]
    rows = [
        [name, spread(runs), f"{MILLION / median(runs):,.1f}"]
        + ["" if "part:" in name else f"{median(runs) / median(peer):,.0f}"]
        for name, runs in rates.items()
    ]
    return (
        table(["Job", "Tweets a second", "Seconds a million", "× spaCy"], rows)
        + f"\n\n`with_entities` has {spread(ratios(rates[_ALONE], rates[_BARE]), '.0%')} of the throughput of the two "
        f"processes. The stage takes {spread(ratios(rates[_ALONE], rates[_STAGE]), '.2f')} times as long as it does."
    )


def _files(folder: Path) -> str:
    pq.write_table(pa.table({"text": pa.concat_arrays(list(tweets(MILLION)))}), folder / "one.parquet", MILLION)
    inputs = {
        "one JSON file": write_json(folder / "one", MILLION),
        "one gzipped JSON file": write_json(folder / "gzip", MILLION, suffix=".jsonl.gz"),
        "one Parquet file of one row group": str(folder / "one.parquet"),
        "10,000 JSON files": write_json(folder / "many", MILLION, files=10_000),
    }
    spark, out, runs = _start(), folder / "out", dict[str, list[Measured]]()
    tag_inputs(spark, [write_json(folder / "warm-up", 100_000)], f"{folder}/warmed/mentions")
    for run in range(RUNS):
        for name, path in inputs.items():
            job = partial(tag_inputs, spark, [path], f"{out}/{run} {name}/mentions")
            runs.setdefault(name, []).append(measure(job))
        shutil.rmtree(out)
    rows = [
        [name, spread([each.seconds for each in found], ".1f"), f"{median(each.busy for each in found):.0%}"]
        for name, found in runs.items()
    ]
    return table(["A million raw tweets to all tables", "Seconds", "Cores busy"], rows)


def _worker(folder: Path) -> str:
    documents = _start().read.parquet(write_corpus(folder, 2 * MILLION))
    found = measure(lambda: _discard(find_mentions(documents, open_model(documents.sparkSession, None))))
    return table(["Tweets", "The largest worker's peak, MB"], [["2 million", f"{found.worker:,.0f}"]])


def worker() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return alone(_worker, Path(folder))


def stage() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return alone(_stage, Path(folder))


def files() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return alone(_files, Path(folder))
