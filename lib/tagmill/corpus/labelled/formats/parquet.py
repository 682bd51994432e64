"""Parquet, Arrow and ORC: our own table of sentences, or the rows of any form that labelled JSON has."""

import contextlib
import json
import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from tagmill.corpus.arrow_files import arrow_batches, arrow_format
from tagmill.corpus.files import BLOCK_BYTES
from tagmill.corpus.labelled.records import any_labelled, read_records
from tagmill.corpus.labelled.sentence_table import from_stored
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput
from tagmill.corpus.schema import SENTENCES
from tagmill.errors import TagmillError


def detect(given: LabelledInput) -> bool:
    return arrow_format(given.data) is not None


def has_labels(head: LabelledInput) -> bool:
    is_whole = len(head.data) < BLOCK_BYTES or not os.path.isfile(head.file)
    with contextlib.suppress(pa.ArrowException, OSError, UnicodeError, OverflowError):
        stream = pa.BufferReader(head.data) if is_whole else pa.OSFile(head.file)
        first = next(arrow_batches(stream, arrow_format(head.data) or "", list), pa.record_batch([]))
        return "tokens" in first.schema.names or any_labelled(first[:1000].to_pylist())
    return False


def read(given: LabelledInput) -> LabelledFile:
    format = arrow_format(given.data) or "parquet"
    try:
        if not (batches := list(arrow_batches(pa.BufferReader(given.data), format, list))):
            return LabelledFile("empty", [], given.task or "entities")
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise TagmillError(f"{given.file} is not a whole {format.title()} file ({error}). Write it again.") from None
    stored = pa.Table.from_batches(batches)
    if set(SENTENCES.names) - {"probabilities"} <= set(stored.column_names):
        task = given.task or (stored.schema.metadata or {}).get(b"task", b"entities").decode()
        return LabelledFile("Parquet sentences", [], task, True, from_stored(stored, given.file))
    return read_records(_named_rows(stored), given)


def _named_rows(table: pa.Table) -> Iterator[tuple[int, dict[str, Any]]]:
    """Hugging Face stores tags as numbers, and their names in the file's metadata."""
    try:
        features = json.loads((table.schema.metadata or {})[b"huggingface"])["info"]["features"]
        names = {
            column: dict(enumerate(feature["feature"]["names"]))
            for column, feature in features.items()
            if isinstance(feature, dict) and "names" in feature.get("feature", ()) and column in table.column_names
        }
    except (KeyError, ValueError):
        names = {}
    for number, row in enumerate(table.to_pylist(), 1):
        yield number, row | {name: [tags.get(tag, tag) for tag in row[name] or ()] for name, tags in names.items()}
