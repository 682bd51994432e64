"""What a Spark user does with tagmill. Run as a script, it does the same through the server in SPARK_REMOTE."""

import json
import sys
from pathlib import Path

from pyspark.ml import Pipeline, PipelineModel
from pyspark.sql import SparkSession

import tagmill
from tagmill.link.sources.facts import Fact
from tagmill.spark import EntityTagger, EntityTaggerModel, register_udf, with_entities
from tests.link import small
from tests.samples import SAMPLE

TEXTS = ["🚆 Amara Okafor flew to Lisbon", None, "", "Northwind Rail said so"]


def labelled(spark):
    rows = [
        (record["text"], [tuple(span) for span in record["label"]], name == "dev")
        for name in ("train", "dev")
        for record in map(json.loads, (SAMPLE / f"{name}.jsonl").read_text("utf-8").splitlines())
    ]
    schema = "text string, label array<struct<start:int,end:int,type:string>>, held_out boolean"
    return spark.createDataFrame([*rows, ("Nobody labelled Oslo", None, False)], schema).coalesce(1)


def use_everything(spark, folder):
    settings = spark.sql("SET").collect()
    tagger = tagmill.train(SAMPLE / "train.jsonl", SAMPLE / "dev.jsonl", epochs=2, miss_cost=2)
    expected = [[tuple(entity) for entity in tagger.tag(text)] for text in TEXTS]
    assert expected[0] and expected[3]
    texts = spark.createDataFrame(list(enumerate(TEXTS)), "id int, text string").coalesce(1)

    def found(df, column):
        return [[tuple(entity) for entity in row[column]] for row in sorted(df.collect())]

    estimator = EntityTagger(epochs=2, validationIndicatorCol="held_out").setOutputCol("found")
    fitted = Pipeline(stages=[estimator]).fit(labelled(spark), {estimator.missCost: 2})
    assert fitted.stages[0].tagger.model.id == tagger.model.id
    (folder / "stage").mkdir()
    fitted.stages[0].write().overwrite().save(str(folder / "stage"))
    assert EntityTaggerModel.load(str(folder / "stage")).tagger.model.id == tagger.model.id
    fitted.save(str(folder / "pipeline"))
    loaded = PipelineModel.load(str(folder / "pipeline"))

    register_udf(spark, "find_names", tagger)
    texts.write.parquet(str(folder / "texts"))
    stream = with_entities(spark.readStream.schema(texts.schema).parquet(str(folder / "texts")), model=tagger)
    stream = loaded.transform(stream.selectExpr("*", "find_names(text) AS by_sql"))
    writer = stream.writeStream.format("memory").queryName("tagged_stream").trigger(availableNow=True)
    assert writer.option("checkpointLocation", str(folder / "checkpoint")).start().awaitTermination(300)
    for column in ("entities", "by_sql", "found"):
        assert found(spark.table("tagged_stream"), column) == expected
    assert found(spark.sql("SELECT id, find_names(text) AS names FROM {texts}", texts=texts), "names") == expected
    own = small.write(folder / "own.kb", [Fact("crm:1", "Lisbon", "LOC", prior=1e9)])
    linked = found(with_entities(texts, model=tagger, link=own), "entities")
    assert [entity[5] for entity in linked[0] if entity[0] == "Lisbon"] == ["crm:1"]
    assert spark.sql("SET").collect() == settings


if __name__ == "__main__":
    session = SparkSession.builder.getOrCreate()
    use_everything(session, Path(sys.argv[1]))
    print(type(session).__module__)
    session.stop()
