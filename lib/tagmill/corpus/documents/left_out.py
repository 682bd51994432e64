"""Find the columns of a file that are not read, and suggest which of them to keep."""

import dataclasses
import statistics

from tagmill.corpus.documents.columns import find_column, plain_name
from tagmill.corpus.documents.stream import read_documents
from tagmill.corpus.options import KEEP_ALL, ReadOptions

_SAMPLE = 1000
_FEW_COLUMNS = 10
_SHORT = 200
_WORTH_KEEPING = (
    "url link permalink weburl outlet publisher publication sourcename sourceid sourcedomain domain site section "
    "sectionname category country subreddit channel"
)


def left_out(path: str, options: ReadOptions) -> dict[str, list[str]]:
    """Return the values in the first documents of each column that is neither read nor kept."""
    batches = read_documents([path], dataclasses.replace(options, keep=(KEEP_ALL,)), strict=False)
    first = next((batch for batch in batches if batch.documents), None)
    columns: dict[str, list[str]] = {}
    for document in first.documents[:_SAMPLE] if first and not first.from_corpus else ():
        for name, value in (document.metadata or {}).items():
            columns.setdefault(name, []).append(value)
    kept = set(map(plain_name, options.keep))
    return {
        name: values
        for name, values in columns.items()
        if KEEP_ALL not in options.keep and kept.isdisjoint(map(plain_name, (name, name.partition(".")[0])))
    }


def suggested(columns: dict[str, list[str]]) -> tuple[str | None, list[str]]:
    """Choose a `title_column`, and as `keep` a narrow table's short columns or a wide record's outlet and address."""
    title = next(iter(find_column(tuple(columns), "title")), None)
    short = [name for name, values in columns.items() if name != title and statistics.median(map(len, values)) < _SHORT]
    return title, [name for name in short if len(columns) <= _FEW_COLUMNS or plain_name(name) in _WORTH_KEEPING.split()]
