"""Run an experiment's trials side by side, each as one task."""

from functools import partial

from pyspark.sql import SparkSession

from tagmill.corpus.labelled import Sources
from tagmill.learn.experiment import Experiment, Outcome, Plan
from tagmill.spark.labelled import read_sentences
from tagmill.spark.training import collect_sentences, space_on_spark


def experiment_on_spark(spark: SparkSession, plan: Plan, sources: Sources, dev: Sources = ()) -> list[Outcome]:
    """The labelled data is broadcast, so it must fit in the driver and in each task."""
    sentences = read_sentences(spark, sources)
    task = sentences.schema["position"].metadata["task"]
    table = collect_sentences(sentences).replace_schema_metadata({"task": task})
    dev_table = collect_sentences(read_sentences(spark, dev, task)) if dev else None
    experiment = Experiment(plan, table, dev_table, partial(space_on_spark, spark))
    trials, shared = experiment.trials(), spark.sparkContext.broadcast(experiment)
    try:
        return spark.sparkContext.parallelize(trials, len(trials)).map(lambda trial: shared.value.run(trial)).collect()
    finally:
        shared.destroy()
