"""The Spark stages at scale. Each measurement has a JVM of its own, and is timed by the wall clock."""

import contextlib
import logging
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import psutil
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from bench.page import spread, table, timed
from bench.spacy_peer import load_spacy
from bench.streams import write_corpus, write_labelled
from tagmill.learn.settings import TrainSettings
from tagmill.pipeline.tag import tag_inputs
from tagmill.spark.session import session
from tagmill.spark.tagging import with_entities
from tagmill.spark.training import train_on_spark
from tagmill.spark.triggers import count_triggers

MILLION = 10**6


def _measure(work: Callable[[], Any]) -> tuple[float, float, float, Any]:
    """Seconds, the peak MB of the driver's Python and of the largest Python worker, and the result."""
    driver, peaks, done = psutil.Process(), [0, 0], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            peaks[0] = max(peaks[0], driver.memory_info().rss)
            for child in driver.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    peaks[1] = max(peaks[1], child.memory_info().rss * child.name().startswith("python"))

    threading.Thread(target=watch, daemon=True).start()
    seconds, result = timed(work, time.perf_counter)
    done.set()
    return seconds, peaks[0] / 2**20, peaks[1] / 2**20, result


def _discard(rows: Any) -> None:
    rows.write.format("noop").mode("overwrite").save()


def _spacy_job(spark: SparkSession, corpus: str, out: str) -> None:
    @F.pandas_udf("array<struct<text:string,type:string,start:int,end:int>>")
    def entities(batches: Iterator[pd.Series]) -> Iterator[pd.Series]:
        nlp = load_spacy()
        for texts in batches:
            yield pd.Series(
                [[(e.text, e.label_, e.start_char, e.end_char) for e in doc.ents] for doc in nlp.pipe(texts)]
            )

    found = spark.read.parquet(corpus).repartition(2).select("id", "source", "date", F.inline(entities("text")))
    found.write.format("delta").partitionBy("source", "date").save(out)


def _stages(folder: Path) -> str:
    sizes = (20_000, MILLION, 10 * MILLION)
    corpora = {size: write_corpus(folder / f"corpus{size}", size) for size in sizes}
    spark, outs = session("local[2]", settings={"spark.driver.memory": "4g"}), (f"{folder}/out{n}" for n in range(99))
    jobs: dict[str, Callable[[str], Any]] = {
        "pass-through `mapInArrow`": lambda corpus: _discard(
            spark.read.parquet(corpus).select("text").mapInArrow(lambda batches: batches, "text string")
        ),
        "`with_entities`, output discarded": lambda corpus: _discard(
            with_entities(spark.read.parquet(corpus).select("text"))
        ),
        "tag stage, Parquet to both Delta tables": lambda corpus: tag_inputs(spark, [corpus], next(outs)),
        "triggers stage": lambda corpus: _discard(count_triggers(spark.read.parquet(corpus))),
    }
    rows, passing = [], 0.0
    for name, job in jobs.items():
        job(corpora[sizes[0]])
        small, large = (_measure(partial(job, corpora[size])) for size in sizes[1:])
        passing = passing or large[0]
        memory = [f"{small[at]:.0f}, {large[at]:.0f}" for at in (1, 2)]
        rows.append([name, f"{sizes[2] / large[0]:,.0f}", f"{passing / large[0]:.0%}", large[0] / small[0], *memory])
    rate = sizes[0] / _measure(partial(_spacy_job, spark, corpora[sizes[0]], next(outs)))[0]
    rows.append(
        [
            f"spaCy in a pandas UDF to Delta, {sizes[0]:,} tweets",
            f"{rate:,.0f}",
            f"{rate * passing / sizes[2]:.2%}",
            "",
            "",
            "",
        ]
    )
    header = [
        "10 million tweets",
        "Tweets a second",
        "Of pass-through",
        "× the time of 1 million",
        "Driver MB, 1 and 10",
        "Worker MB",
    ]
    return table(header, rows)


def _train(labelled: str, cores: int, shards: int, epochs: int) -> list[Any]:
    memory = {"spark.driver.memory": "1g", "spark.executor.memory": "4g"}
    spark = session(f"local-cluster[{cores},1,4096]", settings=memory)
    ends: list[float] = []
    log = logging.getLogger("tagmill.learn.monitor")
    log.setLevel(logging.DEBUG)
    log.addFilter(lambda record: ends.append(record.created))
    seconds, driver, worker, model = _measure(
        partial(train_on_spark, spark, [labelled], TrainSettings(shards=shards, epochs=epochs))
    )
    spark.stop()
    sent = median(point["bytes_sent"] for point in model.info["curve"]) / MILLION
    tokens = model.info["data"]["tokens"] / MILLION
    return [
        f"{tokens:.0f}",
        cores,
        shards,
        seconds,
        spread(np.diff(ends).tolist(), ".1f"),
        *(f"{each:.0f}" for each in (sent, driver, worker)),
    ]


def _alone(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def stage() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return _alone(_stages, Path(folder))


def mixing() -> str:
    with tempfile.TemporaryDirectory() as folder:
        data = {size: write_labelled(Path(folder, str(size)), size * MILLION) for size in (10, 50)}
        rows = [_alone(_train, data[size], *shape) for size, *shape in ((10, 1, 2, 4), (10, 2, 2, 4), (50, 2, 10, 2))]
    header = [
        "Million tokens",
        "Executors",
        "Shards",
        "Seconds in all",
        "Seconds a round",
        "MB sent a round",
        "Driver's Python, MB",
        "Worker MB",
    ]
    return table(header, rows)
