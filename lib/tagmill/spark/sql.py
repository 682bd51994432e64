"""Tagging as a SQL function."""

import os

from pyspark.sql import SparkSession

from tagmill.spark.linking import LinkLike, open_linker
from tagmill.spark.tagging import Finder, ModelLike, open_model
from tagmill.spark.versions import arrow_function


def register_udf(
    spark: SparkSession,
    name: str = "entities",
    model: ModelLike = None,
    min_confidence: float = 0.0,
    link: LinkLike = False,
    watch: str | os.PathLike[str] | None = None,
) -> None:
    """Let this session's SQL call `name(text)`, which gives what `with_entities` adds."""
    find = Finder(spark, open_model(spark, model), min_confidence, open_linker(spark, link, watch) if watch else link)
    spark.udf.register(name, arrow_function(spark, find, f"array<struct<{find.fields}>>"))
