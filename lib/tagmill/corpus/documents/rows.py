"""Make documents of a table's rows, by a known shape or else by the names of its columns."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tagmill.corpus.documents.columns import (
    HasNested,
    NoText,
    as_json,
    date_in,
    empty_text_columns,
    kept_paths,
    require_fields,
    require_named,
    to_document,
    usual_names,
    value_at,
)
from tagmill.corpus.documents.dates import detect_order
from tagmill.corpus.documents.json_documents import Survey, records_in, survey
from tagmill.corpus.documents.queues import is_tombstone, payload_keys, serialised
from tagmill.corpus.documents.shapes import shape_of_table
from tagmill.corpus.options import KEEP_ALL, ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Notice, Record, reject

_HEADER_WITHIN_ROWS = 30
BATCH_ROWS = 2000
_QUEUE_ROWS = 100


def survey_queue(rows: Iterable[dict[str, Any]], options: ReadOptions) -> Survey | None:
    """Survey a table's first rows as JSON if most of them hold their record serialised, as a queue's sink does."""
    sample = list(itertools.islice(rows, _QUEUE_ROWS))
    if not sample or shape_of_table(tuple(sample[0]), options):
        return None
    wrapped = sum(bool(payload_keys(row, options)) or is_tombstone(row) for row in sample)
    return survey(sample, options) if 2 * wrapped >= len(sample) else None


class RowReader:
    """`empty` names the columns that are always null. `has_nested` knows what lies below the names."""

    def __init__(
        self,
        names: Sequence[str],
        options: ReadOptions,
        empty: frozenset[str] = frozenset(),
        has_nested: HasNested = lambda keys: False,
        queue: Survey | None = None,
    ) -> None:
        self._shape, self._options, self._queue = shape_of_table(tuple(names), options), options, queue
        self.kind, self.columns, self.text_column = queue.kind if queue else "", list(names), names[0]
        if self._shape:
            require_named(names, options, has_nested)
            self.kind = self._shape.shape.name
            self.text_column = next((name for name in self._shape.text if name in names), names[0])
        elif not queue:
            self._fields = require_fields(names, options, has_nested, empty)
            self.text_column = self._fields.text[0]
            if KEEP_ALL not in options.keep:
                paths = [*self._fields, *kept_paths(tuple(names), options.keep).values()]
                self.columns = list(dict.fromkeys(keys[0] for keys in paths if keys))

    def date_order(self, rows: Iterable[Mapping[str, Any]]) -> str | None:
        if self._queue:
            return self._queue.date_order
        return detect_order(self._shape.date_in(row) if self._shape else date_in(row, self._fields) for row in rows)

    def read(self, position: int, row: dict[str, Any], order: str | None, raw: bytes = b"") -> Iterable[Record]:
        """Read one row. `raw` is the row as a file of text has it."""
        try:
            if self._shape:
                return (self._shape.read(position, row, order),)
            if not (self._queue or serialised(value_at(row, self._fields.text))):
                return (to_document(position, row, self._fields, order, self._options.keep),)
        except BadRecord as fault:
            return (reject(position, fault, raw or repr(row)),)
        except Ambiguous as question:
            raise Ambiguous(f"{'line' if raw else 'row'} {position}: {question}") from None
        return records_in(position, row, raw or as_json(row), self._queue or Survey(date_order=order), self._options)


def read_rows(
    batches: Iterable[list[dict[str, Any]]],
    options: ReadOptions,
    empty: frozenset[str] | None = None,
    has_nested: HasNested = lambda keys: True,
) -> Iterator[list[Record]]:
    """Read rows that all have the same keys. Unless `empty` is known, the first batch shows it."""
    reader, position, order = None, 1, options.date_order
    for rows in filter(None, batches):
        if reader is None:
            empty = empty_text_columns(list(rows[0]), rows) if empty is None else empty
            reader = RowReader(list(rows[0]), options, empty, has_nested, survey_queue(rows, options))
        order = order or reader.date_order(rows)
        yield [record for at, row in enumerate(rows, position) for record in reader.read(at, row, order)]
        position += len(rows)


def read_each(tables: Iterable[tuple[str, Iterator[list[Record]]]]) -> Iterator[list[Record]]:
    """Read those of a workbook's sheets, or a database's tables, that have a column of text."""
    refusals, has_text = [], False
    for name, batches in tables:
        try:
            for records in batches:
                has_text = True
                yield records
        except NoText as question:
            refusals.append((name, question))
        except Ambiguous as question:
            raise Ambiguous(f"in {name}, {question}") from None
    if refusals and not has_text:
        raise Ambiguous(f"in {refusals[0][0]}, {refusals[0][1]}")
    yield [Notice(remark=f"{name} has no column of text, and was left out") for name, _ in refusals]


Cells = tuple[int, Sequence[Any]]  # a row's position and values


def read_grid(grid: Iterator[Cells], options: ReadOptions, unnamed: bool = False) -> Iterator[list[Record]]:
    """Rows of values below a header, which may have a title above it. If `unnamed`, there may be no header."""
    grid = (row for row in grid if any(cell not in (None, "") for cell in row[1]))
    sample = list(itertools.islice(grid, BATCH_ROWS))
    if not sample:
        return
    names, skipped = _header(sample, options, unnamed)
    rows = [dict(zip(names, cells, strict=False)) for _, cells in sample[skipped:]]
    remark = ""
    if not skipped and not options.text_column:
        options, remark = _with_wordiest_column(names, rows, options)
    reader = RowReader(names, options, empty_text_columns(names, rows), queue=survey_queue(rows, options))
    order = options.date_order or reader.date_order(rows)
    yield [Notice()] * max(0, skipped - 1)
    sample = sample[skipped:] or list(itertools.islice(grid, BATCH_ROWS))
    while sample:
        rows = [dict.fromkeys(names) | dict(zip(names, cells, strict=False)) for _, cells in sample]
        records = [each for (at, _), row in zip(sample, rows, strict=True) for each in reader.read(at, row, order)]
        for record in records if remark else ():
            if isinstance(record, Document):
                record.remark = remark
        yield records
        sample = list(itertools.islice(grid, BATCH_ROWS))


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
