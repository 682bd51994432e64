"""Run an experiment's trials side by side, each as one task."""

import pickle
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyspark.sql import SparkSession

from tagmill.corpus.labelled.reading import Sources, task_of
from tagmill.experiment import Experiment, Outcome, Plan
from tagmill.spark.inputs.labelled import collect_labelled
from tagmill.spark.learning.training import space_on_spark
from tagmill.spark.shipping import ship_file, shipped_path


def experiment_on_spark(spark: SparkSession, plan: Plan, sources: Sources, dev: Sources = ()) -> list[Outcome]:
    """Run every trial. Each task gets all the labelled data, so it must fit there and in the driver."""
    table = collect_labelled(spark, sources)
    dev_table = collect_labelled(spark, dev, task_of(table)) if dev else None
    experiment = Experiment(plan, table, dev_table, partial(space_on_spark, spark))
    trials = experiment.trials()
    name = ship_file(spark, f"experiment-{uuid.uuid4().hex}", lambda to: to.write_bytes(pickle.dumps(experiment)))

    def run(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        shipped = pickle.loads(Path(shipped_path(name)).read_bytes())
        for batch in batches:
            yield pa.record_batch(
                {"outcome": [pickle.dumps(shipped.run(trials[at])) for at in batch["id"].to_pylist()]}
            )

    outcomes = spark.range(len(trials), numPartitions=len(trials)).mapInArrow(run, "outcome binary")
    return [pickle.loads(outcome) for (outcome,) in outcomes.collect()]
