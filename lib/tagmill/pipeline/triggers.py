"""Count trigger words for each source and day."""

from collections.abc import Sequence

from tagmill.pipeline.state import Run
from tagmill.spark.triggers import count_triggers
from tagmill.warehouse.days import Day, on_days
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


def triggers(run: Run) -> None:
    run.note("gate_corpus")
    if days := run.days():
        # Under the corpus's lock, so that of two runs that add to one day, the last counts both.
        with run.corpus.lock():
            recount(run, days)
    run.write_note("triggers", {"days": days})


def trigger_table(run: Run) -> Table:
    return Table(run.spark, run.config.tables.triggers, TRIGGERS)


def recount(run: Run, days: Sequence[Day]) -> None:
    """Hold the corpus's lock around this."""
    documents = run.corpus.without_forgotten(run.corpus.read(days))
    trigger_table(run).replace(count_triggers(documents, run.config.adapt.triggers), on_days(days))
