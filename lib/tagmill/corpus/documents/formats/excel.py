"""Excel workbooks. Each sheet that has a column of text is read as a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

from tagmill.corpus.archives import OFFICE
from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.rows import Cells, read_each, read_grid
from tagmill.corpus.files import DamagedFile, as_damage
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Record, needs_extra

_OLD = b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 1 << 20  # Excel's own limit
_ROUNDED_FROM = 1e15  # it keeps 15 digits of a number, so a longer id is lost
Sheets = Iterator[tuple[str, Iterator[list[Any]]]]


def detect(head: Head) -> Layout | None:
    is_new = OFFICE.match(head.data) and re.search(rb"PK\x03\x04.{26}xl/", head.data, re.DOTALL)
    is_old = head.data.startswith(_OLD) and (head.suffix == "xls" or "Workbook".encode("utf-16-le") in head.data)
    return Layout("excel", details=head.data.startswith(_OLD)) if is_new or is_old or head.options.format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    with content.seekable() as stream:
        sheets = _old_sheets(stream) if layout.details else _sheets(stream, content)
        yield from read_each((f"the sheet '{name}'", read_grid(_numbered(rows), options)) for name, rows in sheets)


def _numbered(rows: Iterator[list[Any]]) -> Iterator[Cells]:
    with as_damage("the workbook"):
        for number, cells in enumerate(rows, 1):
            if number > _MOST_ROWS:
                raise ValueError("a sheet has more rows than Excel allows")
            yield number, list(map(_value, cells))


def _value(cell: Any) -> Any:
    if isinstance(cell, str):
        # Excel spells a control character as _x000D_.
        cell = re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), cell) if "_x0" in cell else cell
        return cell.replace("\r\n", "\n").strip()
    return f"{cell:.2E}" if isinstance(cell, int | float) and _ROUNDED_FROM * 10 <= cell < 1e30 else cell


def open_package(stream: BinaryIO, content: Content, what: str) -> zipfile.ZipFile:
    """An Office file, once its size is known to be within the limit and its XML to define no entities."""
    with as_damage(what):
        package = zipfile.ZipFile(stream)
        content.expansion.add(sum(info.file_size for info in package.infolist()))
        for info in package.infolist():
            if info.filename.endswith((".xml", ".rels")):
                with package.open(info) as part:
                    if b"<!DOCTYPE" in part.read(1 << 16).replace(b"\0", b""):
                        raise DamagedFile(f"{what} defines XML entities, as Office never does; save it again")
    return package


def _sheets(stream: BinaryIO, content: Content) -> Sheets:
    with needs_extra("an Excel workbook", "office"):
        import openpyxl
    open_package(stream, content, "the workbook")
    with as_damage("the workbook"), warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        yield sheet.title, sheet.iter_rows(values_only=True)


def _old_sheets(stream: BinaryIO) -> Sheets:
    with needs_extra("an Excel workbook", "office"):
        import xlrd
    with as_damage("the workbook"):
        book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        return xlrd.xldate_as_datetime(cell.value, book.datemode) if is_date else cell.value

    for sheet in book.sheets():
        yield sheet.name, (list(map(value, row)) for row in sheet.get_rows())
