"""The files that `tagmill tag --out` writes: a line a document in JSON Lines, a row a mention in CSV and Parquet."""

import csv
import datetime
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

from tagmill.cli.output import Entities, jsonl
from tagmill.corpus.options import KEEP_ALL

# As in the mentions table.
_COLUMNS = {"doc_id": "string", "source": "string", "date": "date32", "start_char": "int32", "end_char": "int32"}
_COLUMNS |= {"text": "string", "type": "string", "confidence": "float32"}
_LINK_COLUMNS = {"entity_id": "string", "entity": "string", "link_confidence": "float32"}
_LINK_COLUMNS |= {"latitude": "float64", "longitude": "float64"}
_MORE = ("metadata", "repost_of", "detected_lang")
_KEPT = "metadata."
_ROW_GROUP = 100_000


class Result(NamedTuple):
    id: str
    text: str
    entities: Entities
    more: dict[str, Any]  # those of _MORE that the document has
    source: str
    date: datetime.date

    @classmethod
    def of(cls, document: Any, entities: Entities) -> "Result":
        """Make the result of a reader's document, or of a row of the corpus."""
        more = {name: value for name in _MORE if (value := getattr(document, name))}
        return cls(document.id, document.text, entities, more, document.source, document.date)


def _mentions(results: list[Result], columns: dict[str, str]) -> Iterator[dict[str, Any]]:
    for id, _, entities, more, source, date in results:
        metadata = more.get("metadata", {})
        kept = {name: metadata.get(name.removeprefix(_KEPT)) for name in columns if name.startswith(_KEPT)}
        if "metadata" in columns:
            kept["metadata"] = json.dumps(metadata, ensure_ascii=False)
        for each in entities:
            yield {
                "doc_id": id,
                "source": source,
                "date": date,
                "start_char": each["start"],
                "end_char": each["end"],
                **kept,
            } | each


def _write_jsonl(batches: Iterable[list[Result]], stream: BinaryIO, columns: dict[str, str]) -> None:
    stream.writelines(jsonl([result[:4] for result in results]) for results in batches)


def _write_csv(batches: Iterable[list[Result]], stream: BinaryIO, columns: dict[str, str]) -> None:
    text = io.TextIOWrapper(stream, "utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(columns)
    for results in batches:
        writer.writerows([_inert(mention[name]) for name in columns] for mention in _mentions(results, columns))
    text.detach()


def _inert(value: Any) -> Any:
    """The text is a stranger's, and a spreadsheet would run it as a formula. A lone @handle cannot be one."""
    if not isinstance(value, str) or not value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return value
    return value if value[0] == "@" and value[1:].replace("_", "").isalnum() else f"'{value}"


def _write_parquet(batches: Iterable[list[Result]], stream: BinaryIO, columns: dict[str, str]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = pa.schema(columns.items())
    held: list[dict[str, Any]] = []
    with pq.ParquetWriter(stream, schema) as writer:
        for results in batches:
            held += _mentions(results, columns)
            if len(held) >= _ROW_GROUP:
                writer.write_table(pa.Table.from_pylist(held, schema))
                held = []
        writer.write_table(pa.Table.from_pylist(held, schema))


_WRITERS = {".jsonl": _write_jsonl, ".csv": _write_csv, ".parquet": _write_parquet}


def names_a_file(out: str) -> bool:
    """A folder of such a name is a Delta table that an earlier release wrote, and stays one."""
    return os.path.splitext(out)[1].lower() in _WRITERS and not os.path.isdir(out)


def write_results(
    out: str,
    stream: BinaryIO,
    batches: Iterable[list[Result]],
    is_linked: bool,
    is_watched: bool = False,
    keep: Sequence[str] = (),
) -> None:
    columns = _COLUMNS | (_LINK_COLUMNS if is_linked else {}) | ({"found_by": "string"} if is_watched else {})
    columns |= {"metadata" if name == KEEP_ALL else _KEPT + name: "string" for name in keep}
    _WRITERS[os.path.splitext(out)[1].lower()](batches, stream, columns)
