"""Spark NLP's NerCrf on one core. It runs in an environment of its own, which has Spark 3.5 and no tagmill.

python nercrf_peer.py FOLDER JARS PASSES RUNS reads the files that bench/nercrf.py wrote, and prints seconds as JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyspark.ml import Pipeline, PipelineModel
from pyspark.sql import SparkSession
from sparknlp.annotator import NerConverter, NerCrfApproach, PerceptronApproach, Tokenizer, WordEmbeddings
from sparknlp.base import DocumentAssembler
from sparknlp.training import POS, CoNLL


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def main(folder: Path, jars: Path, passes: int, runs: int) -> None:
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.driver.memory": "6g",
        "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
        "spark.kryoserializer.buffer.max": "1000m",
        "spark.driver.extraClassPath": f"{jars}/*",
    }
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    words = ["sentence", "token"]
    parts = POS().readDataset(spark, str(folder / "pos.txt"), outputDocumentCol="sentence")
    tokens = Tokenizer().setInputCols("sentence").setOutputCol("token")
    pos = PerceptronApproach().setInputCols(words).setOutputCol("pos").setPosColumn("tags").setIterations(2)
    syntax = Pipeline(stages=[tokens, pos]).fit(parts)
    labelled = CoNLL().readDataset(spark, str(folder / "train.conll"), partitions=1).drop("pos")
    vectors = WordEmbeddings().setInputCols(words).setOutputCol("vectors").setDimension(100).setStorageRef("vectors")
    vectors = vectors.setStoragePath(str(folder / "vectors.txt"), "TEXT").fit(labelled)
    crf = NerCrfApproach().setInputCols([*words, "pos", "vectors"]).setOutputCol("ner").setLabelColumn("label")
    crf = crf.setMinEpochs(passes).setMaxEpochs(passes)
    training, model = timed(lambda: crf.fit(vectors.transform(syntax.stages[1].transform(labelled))))

    chunks = NerConverter().setInputCols([*words, "ner"]).setOutputCol("entities")
    texts = DocumentAssembler().setInputCol("text").setOutputCol("sentence")
    tagger = PipelineModel([texts, *syntax.stages, vectors, model, chunks])
    found = tagger.transform(spark.read.parquet(str(folder / "sample"))).selectExpr("sum(size(entities))")
    tagging = [timed(lambda: found.select("*").first()[0]) for _ in range(runs + 1)][1:]
    print(json.dumps({"training": training, "tagging": [seconds for seconds, _ in tagging], "found": tagging[0][1]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
