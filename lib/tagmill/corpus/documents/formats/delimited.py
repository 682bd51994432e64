"""CSV and TSV, with quoted line breaks. A stray quote costs its own line and no more."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tagmill.corpus.decoding import MAX_RECORD_BYTES, TOO_LONG, Content, text_of
from tagmill.corpus.documents.columns import empty_text_columns, usual_names
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.json_documents import Survey
from tagmill.corpus.documents.rows import RowReader, survey_queue
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Notice, Record, reject

_SEPARATORS = "\t,;|"
_HEADER_WITHIN_LINES = 30
_LONGEST_HEADER = 100_000
_RETRY_LINES = 50
_BACKSLASH = re.compile(r'\\(["\\])?')

csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_BYTES))


class EndsInsideQuotes(Exception):
    """A part of a file ends inside a quoted value, so the next part does not start at a row."""


class Dialect(NamedTuple):
    separator: str
    names: tuple[str, ...]
    header_line: int  # 0 if the rows start at once
    escape: str | None = None  # a backslash, where quotes are escaped and not doubled
    quoting: bool = True  # else a quote is a character like any other
    empty: frozenset[str] = frozenset()  # the columns with a usual name for text that have no values
    queue: Survey | None = None  # of the records, if the rows hold them serialised


class Row(NamedTuple):
    line: int
    cells: list[str]
    raw: list[bytes]
    fault: str | None = None


class _Lines:
    """Feeds the csv module, and can take back the lines of a row that went wrong."""

    def __init__(self, lines: Iterable[tuple[int, bytes]], escapes: bool) -> None:
        self._lines, self._escapes = iter(lines), escapes
        self._returned: deque[tuple[int, bytes]] = deque()
        self._retry_until = 0
        self.taken: list[tuple[int, bytes]] = []
        self.size = 0
        self.ran_out = False

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        # Lines that were read in vain once get a short look ahead, which keeps the time linear.
        if len(self.taken) >= _RETRY_LINES and self.taken[0][0] <= self._retry_until:
            raise csv.Error
        line = self._returned.popleft() if self._returned else next(self._lines, None)
        if line is None:
            self.ran_out = bool(self.taken)
            raise StopIteration
        self.taken.append(line)
        self.size += len(line[1])
        if self.size > MAX_RECORD_BYTES:
            raise BadRecord(TOO_LONG)
        text = text_of(line[1])
        if len(self.taken) == 1:
            text = text.removeprefix("\ufeff")  # where files were joined
        if self._escapes and "\\" in text:
            text = _keep_backslashes(text, starts_in_quotes=len(self.taken) > 1)
        return text + "\n"

    def keep_first_only(self) -> None:
        if len(self.taken) > _RETRY_LINES:
            self._retry_until = self.taken[-1][0] - _RETRY_LINES
        self._returned.extendleft(reversed(self.taken[1:]))
        del self.taken[1:]


def _keep_backslashes(line: str, starts_in_quotes: bool) -> str:
    """Double those that escape nothing, as in `:\\`, since the csv module would drop them."""
    ends_in_quotes = (_BACKSLASH.sub("", line).count('"') + starts_in_quotes) % 2
    line_break = len(line) if ends_in_quotes else None  # which MySQL escapes
    return _BACKSLASH.sub(lambda match: match[0] if match[1] or match.end() == line_break else "\\\\", line)


def read_rows(lines: Iterable[tuple[int, bytes]], dialect: Dialect, ends_file: bool = True) -> Iterator[Row]:
    feed = _Lines(lines, dialect.escape is not None)
    separator, width = dialect.separator, len(dialect.names)
    quote = '"' if dialect.quoting else None
    reader = csv.reader(
        feed, delimiter=separator, quotechar=quote, escapechar=dialect.escape, skipinitialspace=True, strict=True
    )
    while True:
        feed.taken, feed.size, fault = [], 0, None
        try:
            cells = next(reader, None)
            if cells is None:
                return
            # Many programs write TSV with no quoting, so a quote that joins whole rows is only a character.
            if (
                separator == "\t"
                and len(feed.taken) > 1
                and all(raw.count(9) == width - 1 > 0 for _, raw in feed.taken)
            ):
                raise csv.Error
        except BadRecord as bad:
            cells, fault = [], str(bad)
            if feed.size > MAX_RECORD_BYTES:
                feed.keep_first_only()
        except csv.Error:
            if feed.ran_out and not ends_file:
                raise EndsInsideQuotes from None
            feed.keep_first_only()
            cells = text_of(feed.taken[0][1]).split(separator)
            unclosed = separator != "\t" and any(
                cell.lstrip().startswith('"') and cell.count('"') % 2 for cell in cells
            )
            if unclosed or len(cells) != width:
                fault = "a quoted value is not closed, or a quote inside it is not doubled"
        yield Row(feed.taken[0][0], cells, [raw for _, raw in feed.taken], fault)


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    dialect = layout.details
    reader = RowReader(dialect.names, options, dialect.empty, queue=dialect.queue)
    width, text_at = len(dialect.names), dialect.names.index(reader.text_column)
    lines = itertools.chain.from_iterable(content.numbered_lines())
    above = [raw for _, raw in itertools.islice(lines, dialect.header_line if layout.starts_file else 0)][:-1]
    records: list[Record] = [Notice() for raw in above if raw.strip(b" \t,;|")]
    lines_seen, padding = 0, [""] * width
    for row in read_rows(lines, dialect, layout.ends_file):
        cells = [cell.strip() for cell in row.cells]
        if width == 1 and len(cells) > 1 and len(row.raw) == 1:
            cells = [text_of(row.raw[0]).strip()]
        raw = b"\n".join(row.raw)
        if row.fault:
            records.append(reject(row.line, row.fault, raw))
        elif tuple(cells) == dialect.names or cells == ["```"]:
            records.append(Notice())  # the header again, where files were joined
        elif any(cells[width:]) or (any(cells) and len(cells) < min(width, text_at + 2)):
            # A short row is whole enough if it goes on past the text.
            records.append(reject(row.line, f"the row has {len(cells)} values where the header has {width}", raw))
        elif any(cells):
            values = dict(zip(dialect.names, cells + padding, strict=False))
            records += reader.read(row.line, values, layout.date_order, raw)
        if content.lines != lines_seen:  # a new block has been read
            yield records
            records, lines_seen = [], content.lines
    yield records


def detect(head: Head) -> Layout | None:
    found = _detect(head, expected=bool(head.options.format) or head.suffix in ("csv", "tsv", "tab"))
    return _detect(head, expected=True) if found is None and head.options.text_column else found


def _detect(head: Head, expected: bool) -> Layout | None:
    """Unless a table is expected, its header and rows must be convincing."""
    lines, options = head.lines, head.options
    separators = "\t" if options.format == "tsv" else _SEPARATORS
    if (options.text_column or "").isdigit():
        dialects = [_headless(lines, separator) for separator in separators]
    else:
        dialects = list(_headers(lines, separators, options))
    scored = []
    for dialect in dialects:
        rows, dialect = _best_dialect(lines[: dialect.header_line + 200], dialect)
        fit, usual = _fit(rows, dialect), usual_names(dialect.names, options)
        wide = len(dialect.names) > 1
        named = usual >= 2 or (usual == 1 and (options.text_column or (dialect.header_line == 1 and len(rows) > 1)))
        if expected or (wide and named and fit >= 0.8 and all(len(name.split()) < 5 for name in dialect.names)):
            scored.append(
                ((usual > 0, fit >= 0.5, wide, usual, fit, -dialect.header_line, len(dialect.names)), dialect)
            )
    if not scored:
        return None
    dialect = max(scored, key=lambda pair: pair[0])[1]
    if dialect.quoting and not dialect.escape and any(b'\\"' in line for line in lines[dialect.header_line + 200 :]):
        dialect = _best_dialect(lines, dialect)[1]  # the first quote within a value may come late

    def sample() -> Iterator[dict[str, str]]:
        rows = read_rows(enumerate(lines[dialect.header_line :], 1), dialect)
        return (dict(zip(dialect.names, row.cells, strict=False)) for row in rows)

    dialect = dialect._replace(empty=empty_text_columns(dialect.names, sample()), queue=survey_queue(sample(), options))
    reader = RowReader(dialect.names, options, dialect.empty, queue=dialect.queue)
    has_dates = any(re.search(rb"\d[/. -]\d\d?[/. -]\d", line) for line in lines[:200])
    order = reader.date_order(sample()) if has_dates else None
    return head.layout("tsv" if dialect.separator == "\t" else "csv", reader.kind, order, dialect)


def _cells(line: bytes, separator: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([text_of(line)[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True))
        ]
    except (BadRecord, csv.Error):
        return []


def _headless(lines: list[bytes], separator: str) -> Dialect:
    first = next(read_rows(enumerate(filter(bytes.strip, lines), 1), Dialect(separator, (), 0)))
    return Dialect(separator, tuple(str(number + 1) for number in range(len(first.cells))), 0)


def _headers(lines: list[bytes], separators: str, options: ReadOptions) -> Iterator[Dialect]:
    """The first line, and any near it with a usual name, under each separator."""
    candidates = [(number, line) for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], 1) if line.strip()]
    for (number, line), separator in itertools.product(candidates, separators):
        names = _cells(line, separator)
        if names and (number == candidates[0][0] or usual_names(names, options)):
            yield Dialect(separator, tuple(names), number)


def _rows_below(lines: list[bytes], dialect: Dialect) -> list[Row]:
    rows = read_rows(enumerate(lines[dialect.header_line :], 1), dialect)
    return [row for row in rows if row.fault or any(map(str.strip, row.cells))]


def _best_dialect(lines: list[bytes], dialect: Dialect) -> tuple[list[Row], Dialect]:
    """Spark and MySQL put a backslash before a quote, where others double it."""
    if dialect.separator == "\t" and _never_quotes(lines[dialect.header_line :], len(dialect.names)):
        dialect = dialect._replace(quoting=False)
    rows = _rows_below(lines, dialect)
    if dialect.quoting and any(b'\\"' in line for line in lines):
        escaped = dialect._replace(escape="\\")
        other = _rows_below(lines, escaped)
        if _leftovers(other) < _leftovers(rows):
            return other, escaped
    return rows, dialect


def _never_quotes(lines: list[bytes], width: int) -> bool:
    """A program that quotes would have quoted a value with a quote in its middle."""
    rows = [line.split(b"\t") for line in lines if line.strip()]
    inner = any(b'"' in cell and not cell.lstrip().startswith(b'"') for row in rows for cell in row)
    return inner and width > 1 and all(len(row) == width for row in rows)


def _leftovers(rows: list[Row]) -> int:
    return sum(bool(row.fault) or any('\\"' in cell and cell[0] == '"' for cell in row.cells) for row in rows)


def _fit(rows: list[Row], dialect: Dialect) -> float:
    return sum(len(row.cells) == len(dialect.names) for row in rows) / len(rows) if rows else 1.0


def find_record_start(window: bytes, layout: Layout) -> int | None:
    """A guess at where a row starts in bytes from the middle of a file. The part before it will prove it."""
    dialect, lines = layout.details, window.splitlines(keepends=True)[:-1]
    bare = [line.rstrip(b"\r\n") for line in lines[:3000]]
    for first in range(1, min(len(lines), 1000)):
        rows = itertools.islice(read_rows(enumerate(bare[first:]), dialect), 10)
        if all(not row.fault and len(row.cells) == len(dialect.names) for row in rows):
            return sum(map(len, lines[:first]))
    return None
