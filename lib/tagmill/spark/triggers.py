"""Count trigger words for each source and day."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from tagmill.adapt.triggers import TriggerCounts, TriggerIndex, read_triggers
from tagmill.spark.versions import to_arrow
from tagmill.text.tokens import tokenize

_READ = ["source", "date", "text"]
_KEYS = ["source", "date", "type", "word"]
_PARTIAL = pa.schema(
    {"source": pa.string(), "date": pa.date32(), "type": pa.string(), "word": pa.string(), "count": pa.int64()}
)
WORDS = "source string, date date, type string, word string, count long"
"""Rows that add up to the counts. A row with no word counts tokens."""


class WordCounter:
    """Counts the trigger words and the tokens of documents, on the workers."""

    def __init__(self, triggers: Sequence[str]) -> None:
        self._index = TriggerIndex(read_triggers(triggers))

    def _by_day(self, batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
        numbered = pa.table(batch).append_column("row", pa.array(np.arange(len(batch))))
        days = numbered.group_by(["source", "date"], use_threads=False).aggregate([("row", "list")])
        for source, date, rows in zip(days["source"], days["date"], days["row_list"], strict=True):
            found = self._index.count(tokenize(batch["text"].take(rows.values)))
            counts = [(None, None, found.tokens), *((*entry, count) for entry, count in found.words.items())]
            day = [pa.repeat(each, len(counts)) for each in (source, date)]
            yield pa.record_batch([*day, *zip(*counts, strict=True)], schema=_PARTIAL)

    def in_corpus(self, corpus: DataFrame) -> DataFrame:
        """Count the documents' words, as rows of WORDS."""
        return corpus.select(_READ).mapInArrow(
            lambda batches: (n for each in batches for n in self._by_day(each)), WORDS
        )


def count_triggers(corpus: DataFrame, triggers: Sequence[str] = ()) -> DataFrame:
    return with_tokens(WordCounter(triggers).in_corpus(corpus))


def with_tokens(words: DataFrame) -> DataFrame:
    """Sum the words by source, date, type and word, and give each row all the `tokens` of its source and day."""
    is_total = F.col("word").isNull()
    tokens = F.sum(F.when(is_total, F.col("count"))).over(Window.partitionBy("source", "date"))
    return summed_words(words).withColumn("tokens", tokens).where(~is_total)


def summed_words(words: DataFrame) -> DataFrame:
    return words.groupBy(_KEYS).agg(F.sum("count").alias("count"))


def collect_counts(counts: DataFrame) -> TriggerCounts:
    """Sum rows of the trigger table over their sources and days."""
    rows = to_arrow(counts.select("source", "date", "type", "word", "count", "tokens"))
    words = rows.group_by(["type", "word"]).aggregate([("count", "sum")]).to_pylist()
    days = rows.group_by(["source", "date"]).aggregate([("tokens", "max")])["tokens_max"].to_pylist()
    return TriggerCounts({(row["type"], row["word"]): row["count_sum"] for row in words}, sum(days))
