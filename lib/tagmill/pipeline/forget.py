"""Remove documents from the corpus and from every table."""

from pyspark.sql import DataFrame

from tagmill.pipeline.state import Run
from tagmill.pipeline.triggers import recount, trigger_table


def forget_ids(run: Run, ids: DataFrame) -> int:
    """`ids` has `id` and `source`, which is null for any. Returns the number of documents removed.

    The corpus goes last: while it holds a document, a repeat finds the day whose triggers need counting again.
    """
    corpus = run.corpus
    with run.tables.mentions.lock(), corpus.lock():
        corpus.ban(ids)
        run.tables.forget(ids)
        found = corpus.days_with(ids)
        if found and trigger_table(run).exists():
            recount(run, list(found))
        corpus.remove(ids, list(found))
    return sum(found.values())
