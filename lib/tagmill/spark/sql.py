"""Tagging as a SQL function."""

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from tagmill.spark.tagging import ENTITIES, ModelLike, Shipped, open_model


def register_udf(
    spark: SparkSession, name: str = "entities", model: ModelLike = None, min_confidence: float = 0.0
) -> None:
    """Let this session's SQL call `name(text)`, which gives what `with_entities` adds."""
    shipped = Shipped(spark, open_model(spark, model))

    def tag(batches: Iterator[pa.Array]) -> Iterator[pa.Array]:
        tagger = shipped.tagger()
        for strings in batches:
            yield tagger.tag_arrow(strings, min_confidence)

    spark.udf.register(name, F.arrow_udf(tag, ENTITIES))  # type: ignore[call-overload]
