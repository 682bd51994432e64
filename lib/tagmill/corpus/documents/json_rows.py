"""JSON whose records are arrays and not objects: pandas' "values" form, a sheet's values, or an array a line."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.decoding import MAX_RECORD_BYTES, TOO_LONG, Content
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.rows import Cells, read_grid
from tagmill.corpus.files import BLOCK_BYTES, DamagedFile
from tagmill.corpus.json_large import open_large, take
from tagmill.corpus.json_values import parse, parse_or_fault
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Record, reject

KIND = "rows"
_VALUE = rb'\s*+(?:"(?:[^"\\]++|\\.)*+"|-?\d[\d.eE+-]*+|null|true|false|NaN)\s*+'
_ARRAYS = re.compile(rb"\s*+\[\s*+\[%s(?:,|\]\s*+(?:,\s*+\[|\]\s*+$))" % _VALUE)
_NUMBERS = re.compile(rb"\s*+\[(?:\s*+-?\d[\d.eE+-]*+\s*+,)++\s*+-?[\d.eE+-]*+\s*+\]?\s*+$")


def detect(head: Head) -> Layout | None:
    if _ARRAYS.match(head.text) or _NUMBERS.match(head.text):
        return head.layout("json", KIND)
    filled = list(itertools.islice(filter(bytes.strip, head.lines), 100))
    rows = [row for line in filled if line.startswith(b"[") and isinstance(row := parse_or_fault(line), list) and row]
    if 2 * len(rows) <= len(filled) or any(isinstance(row[0], dict | list) for row in rows):
        return None
    # Lists of nothing but texts hold a document in each place.
    are_texts = all(isinstance(cell, str) for row in rows for cell in row)
    has_ids = len(rows) > 1 and len(set(map(len, rows))) == 1 and not any(" " in str(row[0]) for row in rows)
    is_bare = len(head.data) < BLOCK_BYTES and len(rows) == len(rows[0]) == 1  # such as a footnote's [1]
    return None if is_bare or (are_texts and not has_ids) else head.layout("jsonl", KIND)


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    rejects: list[Record] = []

    def rows() -> Iterator[Cells]:
        lines = (line for line in itertools.chain.from_iterable(content.numbered_lines()) if line[1].strip())
        for number, raw in lines if layout.format == "jsonl" else enumerate(_whole(content), 1):
            if isinstance(row := parse_or_fault(raw) if isinstance(raw, bytes) else raw, list):
                yield number, list(row)
            else:
                fault = row if isinstance(row, BadRecord) else "the record is not a JSON array or object"
                rejects.append(reject(number, fault, raw if isinstance(raw, bytes) else repr(raw)))

    for records in read_grid(rows(), options, unnamed=True):
        yield records + rejects
        rejects.clear()
    yield rejects


def _whole(content: Content) -> Any:
    blocks = content.blocks()
    taken, is_large = take(blocks, MAX_RECORD_BYTES)
    try:
        value = open_large(itertools.chain(taken, blocks), content)[0] if is_large else parse(b"".join(taken))
    except BadRecord as fault:
        content.cut_line = b"".join(taken)
        raise DamagedFile(str(fault)) from None
    if not isinstance(value, list):
        raise DamagedFile(f"{TOO_LONG}, and is not one sound array")
    return value
