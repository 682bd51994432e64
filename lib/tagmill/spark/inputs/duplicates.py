"""Duplicates on Spark, by the rule of the local reader. Only ids and hashes are shuffled, never texts."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from tagmill.corpus.documents.stream import CLASH_DIGITS
from tagmill.spark.repeats import maybe_repeated


def find_repeats(documents: DataFrame) -> DataFrame | None:
    """The `row` and `piece` of each document whose id is taken on its day: a `duplicate`, or else with an `own_id`."""
    if (suspects := maybe_repeated(documents, ["id", "date"])) is None:
        return None
    is_tweet = F.col("handles").isNotNull()
    version = F.when(is_tweet, 0).otherwise(F.xxhash64("text")).alias("version")
    length = F.when(is_tweet, F.octet_length("text")).otherwise(0).alias("length")
    # Of one post's copies, the latest edit counts, and then the longest, which is the whole one.
    edited = F.when(is_tweet, F.col("edited_at")).alias("edited")
    order = [F.desc("edited"), F.desc("length"), F.col("piece"), F.col("row")]
    is_later = F.row_number().over(Window.partitionBy("id", "date").orderBy(*order)) > 1
    is_copy = F.row_number().over(Window.partitionBy("id", "date", "version").orderBy(*order)) > 1
    own_id = F.concat("id", F.lit("~"), F.sha1("text").substr(1, CLASH_DIGITS)).alias("own_id")
    keys = suspects.select("row", "piece", "id", "date", version, length, edited, own_id)
    ranked = keys.withColumn("later", is_later).withColumn("duplicate", is_copy)
    return ranked.where("later").select("row", "piece", "duplicate", "own_id")


def without_repeats(documents: DataFrame, repeats: DataFrame) -> DataFrame:
    marked = documents.join(repeats, ["piece", "row"], "left")
    return marked.where(F.col("duplicate").isNull() | ~F.col("duplicate")).withColumn("id", F.coalesce("own_id", "id"))
