"""The table of trigger words' counts, which follows the corpus."""

from collections.abc import Sequence
from functools import cached_property

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.triggers import WordCounter, summed_words, with_tokens
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.corpus import Corpus, Removal
from tagmill.warehouse.days import Day, on_days
from tagmill.warehouse.delta import Changes, Snapshot
from tagmill.warehouse.derived import catch_up
from tagmill.warehouse.layout import Layout
from tagmill.warehouse.table import Change, Table

TRIGGERS = Layout(
    {
        "source": ("string", "The documents' source"),
        "date": ("date", "The documents' day, in UTC"),
        "type": ("string", "The entity type that the word signals"),
        "word": ("string", "The trigger word"),
        "count": ("bigint", "Its occurrences in this source and day"),
        "tokens": ("bigint", "All the tokens of this source and day"),
    },
    partitions=("source", "date"),
)


class TriggerCounts:
    def __init__(self, corpus: Corpus, location: str, lists: Sequence[str]) -> None:
        self.table = Table(corpus.spark, location, TRIGGERS)
        self._corpus, self._lists = corpus, lists

    @cached_property
    def _counter(self) -> WordCounter:
        return WordCounter(self._lists)

    def read(self, days: Sequence[Day]) -> DataFrame:
        return self.table.read().where(on_days(days)).select(*TRIGGERS.columns)

    def recount(self) -> None:
        """Count the days of the corpus that have changed."""

        def update(change: Change, changes: Changes | None, corpus: Snapshot) -> None:
            where = on_days(changes.days) if changes else "true"
            counts = with_tokens(self._counter.in_corpus(corpus.read().where(where)))
            change.overwrite(counts, where, changes.days if changes else None)

        catch_up(self.table, [self._corpus.table], update)

    def in_documents(self, documents: DataFrame) -> pa.Table:
        return to_arrow(summed_words(self._counter.in_corpus(documents)).withColumnRenamed("count", "gone"))

    def subtract(self, counted: pa.Table, removal: Removal) -> None:
        """Take off what `in_documents` found in removed documents.

        A stream's delete notices reach most stored days every night, and those cannot all be tokenised again.
        """
        gone = from_arrow(self.table.spark, counted)
        tokens = gone.where(F.col("word").isNull()).select("source", "date", F.col("gone").alias("gone_tokens"))
        less = {
            "count": F.col("count") - F.coalesce("gone", F.lit(0)),
            "tokens": F.col("tokens") - F.coalesce("gone_tokens", F.lit(0)),
        }

        def work(change: Change) -> None:
            corpus, where = self._corpus.table, on_days(removal.days)
            since = change.watermarks.get(corpus.id)
            changes = None if since is None else corpus.latest().at(removal.before).changes_since(since)
            # Otherwise the table is not of the corpus as it was just before, and `recount` has to do it.
            if changes and not changes.days:
                rows = change.before.read().where(where).join(gone, ["source", "date", "type", "word"], "left")
                rows = rows.join(tokens, ["source", "date"], "left").withColumns(less)
                change.watermarks = {corpus.id: removal.after}
                change.overwrite(rows.where(F.col("count") > 0), where, removal.days)

        self.table.change("forget documents", work)
