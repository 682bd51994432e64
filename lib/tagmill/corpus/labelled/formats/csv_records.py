"""CSV or TSV with a document a row and lists in its cells, as Label Studio exports it and pandas saves a data set."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.labelled.records import LIST_KEYS, any_labelled, parse_literal, read_records
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput
from tagmill.corpus.records import BadRecord
from tagmill.errors import TagmillError

_LONGEST_CELL = 1 << 26


def detect(given: LabelledInput) -> bool:
    with contextlib.suppress(TagmillError):
        return any_labelled(record for _, record in itertools.islice(_records(given.head, given.file), 1000))
    return False


def read(given: LabelledInput) -> LabelledFile:
    return read_records(_records(given.exact_text(), given.file), given)


def _records(text: str, file: str) -> Iterator[tuple[int, dict[str, Any]]]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=max(",\t;", key=text.partition("\n")[0].count))
    line = 1
    try:
        names = [name.strip().lower() for name in next(rows, [])]
        line = rows.line_num + 1
        for row in rows if LIST_KEYS.intersection(names) else ():
            if any(row):
                yield line, {name: _value(name, cell) for name, cell in zip(names, row, strict=False)}
            line = rows.line_num + 1
    except (csv.Error, BadRecord) as fault:
        raise TagmillError(f"{file}, line {line}: {fault}. Mend or remove that row.") from None


def _value(name: str, cell: str) -> Any:
    if name not in LIST_KEYS or not cell.lstrip().startswith("["):
        return cell
    if re.search(r"""^\[(\s*\d+\s+\d|(['"])[^'"]*\2\s+['"])""", cell):
        raise BadRecord(f"'{name}' holds an array as numpy prints it, with no commas. Save the data as JSON or Parquet")
    return parse_literal(cell)
