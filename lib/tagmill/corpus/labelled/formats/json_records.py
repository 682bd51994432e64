"""JSON and JSON lines: doccano, Prodigy, Label Studio, Hugging Face, and the output of `tagmill tag`."""

import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.json_values import parse_or_fault, values_in
from tagmill.corpus.labelled.records import any_labelled, read_records
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput
from tagmill.corpus.records import BadRecord
from tagmill.errors import TagmillError

_START = re.compile(r'(?:\s++|//.*+|```.*+)*+(\[\s*+)?(\{\s*+"[^"\n]*+"\s*+:|\]\s*+$)')


def detect(given: LabelledInput) -> bool:
    return _START.match(given.head) is not None


def has_labels(head: LabelledInput) -> bool:
    return any_labelled(parse_or_fault(raw) for _, raw in values_in(head.head.encode()))


def read(given: LabelledInput) -> LabelledFile:
    return read_records(json_records(given), given)


def json_records(given: LabelledInput) -> Iterator[tuple[int, Any]]:
    for line, raw in values_in(given.text().encode()):
        if isinstance(value := parse_or_fault(raw), BadRecord):
            raise TagmillError(f"{given.file}, line {line}: {value}. Mend or remove that record.")
        yield line, value
