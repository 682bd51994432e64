"""Duplicates on Spark, by the rule of the local reader. Only ids and hashes are shuffled, never texts."""

from collections.abc import Sequence

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from tagmill.corpus.documents.stream import CLASH_DIGITS
from tagmill.spark.repeats import maybe_repeated

REPEATS = "row bigint, split bigint, duplicate boolean, own_id string"


def find_repeats(documents: DataFrame, key: Sequence[str]) -> DataFrame | None:
    """Find each document whose key is taken: it is a `duplicate`, or else gets an `own_id`. None stands for none."""
    if (suspects := maybe_repeated(documents, key)) is None:
        return None
    is_tweet = F.col("handles").isNotNull()
    version = F.when(is_tweet, 0).otherwise(F.xxhash64("text")).alias("version")
    length = F.when(is_tweet, F.octet_length("text")).otherwise(0).alias("length")
    # Of one post's copies, the latest edit counts, and then the longest, which is the whole one.
    edited = F.when(is_tweet, F.col("edited_at")).alias("edited")
    order = [F.desc("edited"), F.desc("length"), F.col("split"), F.col("row")]
    is_later = F.row_number().over(Window.partitionBy(*key).orderBy(*order)) > 1
    is_copy = F.row_number().over(Window.partitionBy(*key, "version").orderBy(*order)) > 1
    own_id = F.concat("id", F.lit("~"), F.sha1("text").substr(1, CLASH_DIGITS)).alias("own_id")
    keys = suspects.select("row", "split", *key, version, length, edited, own_id)
    ranked = keys.withColumn("later", is_later).withColumn("duplicate", is_copy)
    return ranked.where("later").select(
        "row", "split", "duplicate", F.when(~F.col("duplicate"), F.col("own_id")).alias("own_id")
    )


def without_repeats(documents: DataFrame, repeats: DataFrame) -> DataFrame:
    marked = documents.join(repeats, ["split", "row"], "left")
    return marked.where("duplicate IS NOT TRUE").withColumn("id", F.coalesce("own_id", "id")).select(documents.columns)
