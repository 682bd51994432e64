"""Adapt a model on Spark: the executors count, sample and train, and the driver sees bounded samples."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.theta import estimate_theta, mean_margin, unbiased, with_theta
from tagmill.adapt.triggers import read_triggers
from tagmill.corpus.labelled import LabelledSource
from tagmill.model.model import Model
from tagmill.spark.triggers import collect_counts, count_triggers
from tagmill.text.tokens import tokenize


def sample_texts(documents: DataFrame, size: int, seed: int) -> pa.Array:
    """The same texts however the documents are partitioned."""
    drawn = documents.select(F.xxhash64("id", "text", F.lit(seed)).alias("draw"), "text")
    return drawn.orderBy("draw").limit(size).toArrow().sort_by("draw")["text"].combine_chunks()


def adapt_on_spark(
    spark: SparkSession,
    model: Model,
    source: DataFrame,
    target: DataFrame,
    settings: AdaptSettings,
    labelled: Sequence[LabelledSource] = (),
    counts: tuple[DataFrame, DataFrame] | None = None,
) -> Model:
    """`source` and `target` have id, date and text. `counts` are their rows of the trigger table, if it is at hand."""
    tables = counts or [
        count_triggers(each.withColumn("source", F.lit("")), settings.triggers) for each in (source, target)
    ]
    before, after = map(collect_counts, tables)
    model = unbiased(model)
    theta = estimate_theta(model.types, read_triggers(settings.triggers), before, after, settings.seed)
    if settings.method == "theta":
        theta = np.clip(theta, -0.2, 0.2)
    tau = mean_margin(model, tokenize(sample_texts(source, settings.sample, settings.seed))) / 2
    return with_theta(model, theta, tau)
