"""Read a watch list: a knowledge base's table, with columns that say when a name counts."""

import functools
import hashlib
import io
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.corpus.decoding import detect_encoding, to_utf8
from tagmill.corpus.files import decompress
from tagmill.errors import TagmillError
from tagmill.link.claims import CONTEXT, EXCLUDE, SAME_AS, STRONG, WEAK
from tagmill.link.rows import MOST_SHOWN, csv_rows
from tagmill.link.sources import table
from tagmill.text.tokens import string_buffers

COLUMNS = table.COLUMNS | {"weak_aliases": ("weak_alias",), "context": (), "exclude": ("excludes",), "same_as": ()}
UNTYPED = "MISC"
"""The type of a mention that only the list found, if its row gives none."""
_TEXT_COLUMNS = {"text", "full_text", "body", "content", "tweet", "message", "title"}


@dataclass(frozen=True, eq=False)
class WatchList:
    entities: pa.Table  # id, name, type, country, latitude, longitude
    terms: pa.Table  # entity (its row), role, text, prior
    file: str
    unit: str  # what `numbers` count: lines or rows
    numbers: np.ndarray
    unread: tuple[str, ...]  # the file's other columns

    def where(self, row: int) -> str:
        return f"{self.file}, {self.unit} {self.numbers[row]}"

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(sorted(self.entities["type"].fill_null(UNTYPED).unique().to_pylist()))

    @functools.cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256()
        for column in (*self.entities.columns, *self.terms.columns):
            data, offsets = string_buffers(column.cast(pa.large_string()))
            digest.update(np.diff(offsets).tobytes() + data[offsets[0] : offsets[-1]].tobytes())
        return digest.hexdigest()


def is_watch_list(head: bytes) -> bool:
    """Tell from a file's first bytes whether it is a table of entities, and not one of documents."""
    whole_lines = b"".join(to_utf8(iter([head]), detect_encoding(head, None))).rpartition(b"\n")[0]
    try:
        header = next(csv_rows(iter([whole_lines]), "", "name"))
    except (TagmillError, StopIteration):
        return False
    names = set(table.column_places(header[1], COLUMNS))
    has_aliases = bool(names & {"aliases", "weak_aliases", "handles", "same_as"})
    is_bare = len(names) == len(header[1])
    return {"id", "name"} <= names and (has_aliases or is_bare) and not _TEXT_COLUMNS & set(header[1])


def read_watch_list(path: str | os.PathLike[str]) -> WatchList:
    if not os.path.isfile(path):
        raise TagmillError(f"There is no watch list at {path}. Check the path.")
    return parse_watch_list(Path(path).read_bytes(), os.fspath(path))


def parse_watch_list(data: bytes, file: str) -> WatchList:
    """Read CSV or Parquet, and raise one error that names the line of each malformed row."""
    if data.startswith(b"PK\x03\x04"):
        raise TagmillError(f"{file} is an Office document or an archive. Save the list as CSV, and give that.")
    if data.startswith(b"PAR1"):
        entries = table.read_parquet(io.BytesIO(data), file, COLUMNS)
    else:
        entries = table.read_csv(decompress(iter([data])), file, COLUMNS)
    check = table.Checker(entries)
    own = table.own_entities(check)
    every, (aliases, alias_rows), (handles, handle_rows) = np.arange(len(own.ids)), own.aliases, own.handles
    parts = [
        (own.names, every, STRONG, own.priors),
        (aliases, alias_rows, STRONG, own.alias_priors),
        (_signed(handles), handle_rows, STRONG, own.priors[handle_rows]),
    ]
    for name, role in (("weak_aliases", WEAK), ("context", CONTEXT), ("exclude", EXCLUDE), ("same_as", SAME_AS)):
        texts, rows = check.items(name, ",;" if role in (CONTEXT, SAME_AS) else "")
        parts.append((texts, rows, role, own.priors[rows]))
    terms = pa.concat_tables(
        pa.table({"entity": rows.astype(np.int64), "role": np.full(len(rows), role), "text": texts, "prior": priors})
        for texts, rows, role, priors in parts
    )
    terms = terms.filter(terms["text"].is_valid()).combine_chunks()
    blank = terms.filter(pc.invert(pc.match_substring_regex(terms["text"], r"[\pL\pN]")))
    # A dash is how people leave a cell empty.
    blank = blank.filter(pc.invert(pc.match_substring_regex(blank["text"], "^@?[-–—]+$")))
    faults = [
        f"'{text}' has no letter or digit, and cannot be found. Remove it." for text in blank["text"][:MOST_SHOWN]
    ]
    check.note(blank["entity"].to_numpy(), faults)
    check.refuse()
    table.require_distinct_ids([entries])
    columns = {"id": own.ids, "name": own.names, "type": own.types, "country": own.countries}
    entities = pa.table(columns | {"latitude": own.latitudes, "longitude": own.longitudes})
    terms = terms.filter(pc.match_substring_regex(terms["text"], r"[\pL\pN]"))
    return WatchList(entities, terms, file, entries.unit, entries.numbers, entries.unread)


def _signed(handles: pa.Array) -> pa.Array:
    """Write each handle as `@name`, also one that was given bare or as the address of its profile."""
    bare = pc.replace_substring_regex(handles, r"^(?:(?:https?://)?[\w.]+\.\w+/(?:profile/)?)?@?|/?(?:\?.*)?$", "")
    return pc.utf8_replace_slice(bare, 0, 0, "@")
