"""The table of trigger words' counts, which follows the corpus."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.triggers import WordCounter, summed_words, with_tokens
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.corpus import Corpus, Removal
from tagmill.warehouse.days import Day
from tagmill.warehouse.delta_log import Changes, DataFile, Snapshot, Transaction
from tagmill.warehouse.derived import catch_up, reflect, reflected
from tagmill.warehouse.table import Layout, Table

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


class Tally(NamedTuple):
    """The words of documents that one version of the corpus holds, as they were counted on their way in."""

    version: int
    sizes: Counter[Day]
    words: Callable[[], DataFrame | None]

    def is_all_of(self, corpus: Snapshot, stored: Sequence[DataFile]) -> bool:
        sizes = Counter[Day]()
        for file in stored:
            if file.rows is None:
                return False
            sizes[file.day] += file.rows
        return corpus.version == self.version and sizes == self.sizes


class TriggerCounts:
    def __init__(self, corpus: Corpus, location: str, lists: Sequence[str]) -> None:
        self.table = Table(corpus.spark, location, TRIGGERS)
        self._corpus, self._lists = corpus, lists

    @cached_property
    def counter(self) -> WordCounter:
        return WordCounter(self._lists)

    def read(self, days: Sequence[Day]) -> DataFrame:
        now = self.table.snapshot()
        return self.table.rows(now, now.files_on(days)).select(*TRIGGERS.columns)

    def recount(self, suspect: Sequence[Day] = (), tally: Tally | None = None) -> None:
        """Count the days that have changed. A format 1 table does not say which: `suspect` may be among them."""

        def update(change: Transaction, corpus: Snapshot, changes: Changes) -> None:
            stored = corpus.files_on(changes.days)
            words = tally.words() if tally and tally.is_all_of(corpus, stored) else None
            counts = with_tokens(words or self.counter.in_corpus(self._corpus.table.rows(corpus, stored)))
            self.table.replace(change, change.before.files_on(changes.days), counts, len(changes.days))

        def unmarked(change: Transaction, corpus: Snapshot) -> Changes | None:
            if change.before.version < 0 or (changes := corpus.changes_since(0)) is None:
                return None
            uncounted = {file.day for file in corpus.files} - {file.day for file in change.before.files}
            return Changes(changes.days | uncounted | set(suspect), only_added=False)

        catch_up(self.table, self._corpus.snapshot, update, unmarked)

    def in_documents(self, documents: DataFrame) -> pa.Table:
        return to_arrow(summed_words(self.counter.in_corpus(documents)).withColumnRenamed("count", "gone"))

    def subtract(self, counted: pa.Table, removal: Removal) -> None:
        """Take off what `in_documents` found in removed documents, so that their days need not be read again."""
        gone = from_arrow(self.table.spark, counted)
        tokens = gone.where(F.col("word").isNull()).select("source", "date", F.col("gone").alias("gone_tokens"))
        less = {
            "count": F.col("count") - F.coalesce("gone", F.lit(0)),
            "tokens": F.col("tokens") - F.coalesce("gone_tokens", F.lit(0)),
        }

        def work(change: Transaction) -> None:
            corpus = self._corpus.snapshot()
            since = reflected(change.before, corpus)
            # Otherwise the table is not of the corpus as it was just before, and `recount` has to do it.
            if since is None or corpus.changes_since(since, removal.before) != Changes(set(), only_added=True):
                return
            old = change.before.files_on(removal.days)
            rows = self.table.rows(change.before, old).join(gone, ["source", "date", "type", "word"], "left")
            rows = rows.join(tokens, ["source", "date"], "left").withColumns(less)
            self.table.replace(change, old, rows.where(F.col("count") > 0))
            reflect(change, corpus, removal.before + 1)

        self.table.change("forget documents", work)
