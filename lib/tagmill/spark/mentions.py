"""From tagged documents to one row a mention, and from mentions to daily counts."""

from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

_SIGIL = r"(?U)(?<!\w)[#@＃＠](?=\w)"
# "NewYork" and "NYCMarathon", but not "MPs".
_WORD_BREAK = r"_|(?<=\p{Ll})(?=\p{Lu})|(?<=[\p{Lu}\d])(?=\p{Lu}\p{Ll}{2})"
_UNUSUAL = ("  ", *"#@\t\n\v\f\r")


def normal_name(text: Column) -> Column:
    """Lower case with single spaces. Hashtags and handles lose their sign and are split into words."""
    spelt_out = F.regexp_replace(F.regexp_replace(text, _SIGIL, ""), _WORD_BREAK, " ")
    words = F.when(text.rlike(_SIGIL), spelt_out).otherwise(text)
    spaced = F.regexp_replace(F.replace(words, F.lit("’"), F.lit("'")), r"(?U)\s+", " ")
    # Nine mentions in ten need no regular expression, each of which costs more than all of these tests.
    is_unusual = reduce(or_, map(text.contains, _UNUSUAL), F.length(text) != F.octet_length(text))
    return F.lower(F.trim(F.when(is_unusual, spaced).otherwise(text)))


def mentions_of(tagged: DataFrame, model: str) -> DataFrame:
    """The mentions in documents that have an `entities` column.

    `at_offsets` is what Spark itself finds at each mention's offsets. The gate compares it with the text, and so
    needs no join with the corpus.
    """
    entity = F.col("entity")
    return tagged.select("id", "source", "date", "text", F.explode("entities").alias("entity")).select(
        F.col("id").alias("doc_id"),
        "source",
        "date",
        entity["start"].alias("start_char"),
        entity["end"].alias("end_char"),
        entity["text"].alias("text"),
        normal_name(entity["text"]).alias("name"),
        entity["type"].alias("type"),
        entity["confidence"].alias("confidence"),
        F.lit(model).alias("model"),
        F.substring("text", entity["start"] + 1, entity["end"] - entity["start"]).alias("at_offsets"),
    )


def daily_counts(mentions: DataFrame) -> DataFrame:
    return mentions.groupBy("date", "name", "type").agg(
        F.count("*").alias("mentions"), F.count_distinct("source", "doc_id").alias("documents")
    )
