"""Bring similar tweets into the same batches, where a two-stage model clusters them."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.model.model import Model
from tagmill.model.parts.finder import FIRST

_HEAD = 600
"""Characters of a text that decide its block."""
_NOISE = r"(?U)https?://\S+|@\w+|\bRT\b"
_NAME = r"(?U)(?<=#)\w{3,}|(?<=\w\s)\p{Lu}\w{2,}"
_WORD = r"(?U)\w{4,}"


def compares_texts(model: Model) -> bool:
    return FIRST in model.parts


def arrange(df: DataFrame, column: str, model: Model) -> DataFrame:
    """Sort `df` by day and block, for a two-stage model. A stream, which cannot be sorted, stays as it is.

    A text's block is the least hash of its hashtags and capitalised words, or failing those of its longer words, so
    two texts share a block about as often as they share those. Partitions are ranges whose last key tells the copies
    of a viral tweet apart, so they stay even.
    """
    if not compares_texts(model) or df.isStreaming:
        return df

    def quoted(name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    text = F.regexp_replace(F.substring(F.col(quoted(column)).cast("string"), 1, _HEAD), _NOISE, " ")
    blocks = [
        F.array_min(F.transform(F.regexp_extract_all(text, F.lit(words), 0), lambda word: F.xxhash64(F.lower(word))))
        for words in (_NAME, _WORD)
    ]
    plain = [quoted(each.name) for each in df.schema if each.dataType.typeName() in ("string", "long", "integer")]
    keys = [*([F.col("date")] if "date" in df.columns else []), F.coalesce(*blocks), F.xxhash64(F.lit(0), *plain)]
    return df.repartitionByRange(*keys).sortWithinPartitions(*keys)
