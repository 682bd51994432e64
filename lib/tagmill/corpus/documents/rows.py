"""Make documents of a table's rows, by a known shape or else by the names of its columns."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from tagmill.corpus.documents.columns import (
    NoText,
    date_in,
    empty_text_columns,
    kept_paths,
    require_fields,
    require_named,
    to_document,
    usual_names,
)
from tagmill.corpus.documents.dates import detect_order
from tagmill.corpus.documents.shapes import shape_of_table
from tagmill.corpus.options import KEEP_ALL, ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Notice, Record, reject

_HEADER_WITHIN_ROWS = 30
_BATCH_ROWS = 2000


class RowReader:
    """`empty` names the columns that are always null. `has_nested` knows what lies below the names."""

    def __init__(
        self,
        names: Sequence[str],
        options: ReadOptions,
        empty: frozenset[str] = frozenset(),
        has_nested: Callable[[tuple[str, ...]], bool] = lambda keys: False,
    ) -> None:
        self._shape, self._keep = shape_of_table(tuple(names), options), options.keep
        if self._shape:
            require_named(names, options, has_nested)
            self.kind, self.columns = self._shape.shape.name, list(names)
            self.text_column = next((name for name in self._shape.text if name in names), names[0])
        else:
            self._fields = require_fields(names, options, has_nested, empty)
            paths = [*self._fields, *kept_paths(tuple(names), options.keep).values()]
            needed = names if KEEP_ALL in options.keep else dict.fromkeys(keys[0] for keys in paths if keys)
            self.kind, self.columns = "", list(needed)
            self.text_column = self._fields.text[0]

    def date_order(self, rows: Iterable[Mapping[str, Any]]) -> str | None:
        return detect_order(self._shape.date_in(row) if self._shape else date_in(row, self._fields) for row in rows)

    def read(self, position: int, row: Mapping[str, Any], date_order: str | None) -> Record:
        if self._shape:
            return self._shape.read(position, row, date_order)
        return to_document(position, row, self._fields, date_order, self._keep)


Cells = tuple[int, Sequence[Any]]  # a row's position and values


def read_grid(grid: Iterator[Cells], options: ReadOptions, unnamed: bool = False) -> Iterator[list[Record]]:
    """Rows of values below a header, which may have a title above it. If `unnamed`, there may be no header."""
    grid = (row for row in grid if any(cell not in (None, "") for cell in row[1]))
    sample = list(itertools.islice(grid, _BATCH_ROWS))
    if not sample:
        return
    names, skipped = _header(sample, options, unnamed)
    rows = [dict(zip(names, cells, strict=False)) for _, cells in sample[skipped:]]
    remark = ""
    if not skipped and not options.text_column:
        options, remark = _with_wordiest_column(names, rows, options)
    reader = RowReader(names, options, empty_text_columns(names, rows))
    order = options.date_order or reader.date_order(rows)
    yield [Notice()] * max(0, skipped - 1)
    sample = sample[skipped:] or list(itertools.islice(grid, _BATCH_ROWS))
    while sample:
        yield [_read_row(reader, names, row, order, remark) for row in sample]
        sample = list(itertools.islice(grid, _BATCH_ROWS))


def _read_row(reader: RowReader, names: list[str], row: Cells, order: str | None, remark: str) -> Record:
    position, cells = row
    try:
        values = dict.fromkeys(names) | dict(zip(names, cells, strict=False))
        record = reader.read(position, values, order)
    except BadRecord as fault:
        return reject(position, fault, repr(list(cells)))
    except Ambiguous as question:
        raise Ambiguous(f"row {position}: {question}") from None
    if remark and isinstance(record, Document):
        record.remark = remark
    return record


def _header(sample: list[Cells], options: ReadOptions, unnamed: bool) -> tuple[list[str], int]:
    """The columns' names, and how many rows they and any title take up."""
    candidates = [["" if cell is None else str(cell) for cell in cells] for _, cells in sample[:_HEADER_WITHIN_ROWS]]
    scores = [usual_names(names, options) for names in candidates[: 1 if unnamed else None]]
    best = scores.index(max(scores))
    is_header = scores[best] > 0 and all(isinstance(cell, str | None) for cell in sample[best][1])
    if (options.text_column or "").isdigit() or (unnamed and not is_header):
        return [str(number + 1) for number in range(max(len(cells) for _, cells in sample))], 0
    return candidates[best], best + 1


def _with_wordiest_column(
    names: list[str], rows: list[dict[str, Any]], options: ReadOptions
) -> tuple[ReadOptions, str]:
    words = dict.fromkeys(names, 0)
    for row in rows:
        for name, value in row.items():
            words[name] += len(value.split()) - 1 if isinstance(value, str) and value else 0
    best, *others = sorted(names, key=lambda name: -words[name])
    if words[best] <= 2 * max(map(words.__getitem__, others), default=0):
        raise NoText("its rows have no names. Give the number of the text's column, from 1, with --text-column.")
    remark = f"the columns have no names, so number {best}, which has most words, is the text; see --text-column"
    return dataclasses.replace(options, text_column=best), remark
