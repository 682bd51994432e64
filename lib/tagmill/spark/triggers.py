"""Count trigger words for each source and day."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from tagmill.adapt.triggers import TriggerCounts, TriggerIndex, read_triggers
from tagmill.spark import parcels
from tagmill.spark.versions import to_arrow
from tagmill.text.tokens import tokenize

_READ = ["source", "date", "text"]
_PARTIAL = pa.schema(
    {"source": pa.string(), "date": pa.date32(), "type": pa.string(), "word": pa.string(), "count": pa.int64()}
)


def count_triggers(corpus: DataFrame, triggers: Sequence[str] = ()) -> DataFrame:
    """Rows of source, date, type, word, count and tokens (all those of that source and day), for words that occur."""
    is_total = F.col("word").isNull()
    tokens = F.sum(F.when(is_total, F.col("count"))).over(Window.partitionBy("source", "date"))
    return words_and_tokens(corpus, triggers).withColumn("tokens", tokens).where(~is_total)


def words_and_tokens(corpus: DataFrame, triggers: Sequence[str]) -> DataFrame:
    """Rows of source, date, type, word and count. Each day's row with no word counts its tokens."""
    index = TriggerIndex(read_triggers(triggers))

    def count(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in parcels.opened(batches, _READ):
            numbered = pa.table(batch).append_column("row", pa.array(np.arange(len(batch))))
            days = numbered.group_by(["source", "date"], use_threads=False).aggregate([("row", "list")])
            for source, date, rows in zip(days["source"], days["date"], days["row_list"], strict=True):
                found = index.count(tokenize(batch["text"].take(rows.values)))
                counts = [(None, None, found.tokens), *((*entry, count) for entry, count in found.words.items())]
                columns = [[source.as_py()] * len(counts), [date.as_py()] * len(counts), *zip(*counts, strict=True)]
                yield pa.record_batch(columns, schema=_PARTIAL)

    return (
        parcels.narrowed(corpus, _READ)
        .mapInArrow(count, "source string, date date, type string, word string, count long")
        .groupBy("source", "date", "type", "word")
        .agg(F.sum("count").alias("count"))
    )


def collect_counts(counts: DataFrame) -> TriggerCounts:
    """Sum rows of the trigger table over their sources and days."""
    rows = to_arrow(counts.select("source", "date", "type", "word", "count", "tokens"))
    words = rows.group_by(["type", "word"]).aggregate([("count", "sum")]).to_pylist()
    days = rows.group_by(["source", "date"]).aggregate([("tokens", "max")])["tokens_max"].to_pylist()
    return TriggerCounts({(row["type"], row["word"]): row["count_sum"] for row in words}, sum(days))
