"""Take back a stub: the document that was made of half a line, because its file was read while it was being written.

The last document of a file that ends inside a line is noted. If the file has grown when it is read again, and has in
that place another document that begins with the same text, the noted one was a stub.
"""

import datetime
import hashlib
from typing import Any, NamedTuple

import msgspec
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.inputs.reading import RawInput
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.corpus import KEY, Corpus
from tagmill.warehouse.ledger import Ledger, RawFile
from tagmill.warehouse.tombstones import as_tombstones

_CUT_CHARACTERS = 4  # A line that is cut inside a character or an entity does not end as the whole one goes on.


class _LastLine(NamedTuple):
    number: int  # Among the file's documents, from 0.
    size: int  # Of the file.
    key: tuple[str, datetime.date, str]
    length: int  # Of the start of the text, and its digest.
    digest: str


class Stubs:
    def __init__(self, corpus: Corpus, raw: RawInput, judged: DataFrame) -> None:
        """`judged` are the documents of `raw` under their ids and days in the corpus."""
        self._ledger, self._raw = Ledger(corpus.spark, f"{corpus.path}/_last_lines"), raw
        states = self._ledger.states()
        noted = {at: states.get((file.source, file.input.path)) for at, file in enumerate(raw.files)}
        self._noted = {at: msgspec.json.decode(state, type=_LastLine) for at, state in noted.items() if state}
        places = {raw.files[at].place(line.number) for at, line in self._noted.items()}
        places |= {file.place(file.documents - 1) for file in raw.files if file.ends_inside_line}
        wanted = pa.Table.from_pylist([{"split": split, "row": row} for split, row in filter(None, places)])
        found = judged.join(F.broadcast(from_arrow(corpus.spark, wanted)), ["split", "row"]) if len(wanted) else None
        rows = to_arrow(found.select("split", "row", "text", *KEY)).to_pylist() if found else []
        self._found: dict[tuple[int, int] | None, tuple[Any, str]] = {
            (row["split"], row["row"]): (tuple(row[name] for name in KEY), row["text"]) for row in rows
        }

    def stored(self) -> pa.Table:
        """List the stubs that earlier runs have stored, in the form of tombstones."""
        keys = []
        for at, line in self._noted.items():
            file = self._raw.files[at]
            key, text = self._found.get(file.place(line.number), (line.key, ""))
            if file.input.size > line.size and key != line.key and _digest(text[: line.length]) == line.digest:
                keys.append(dict(zip(KEY, line.key, strict=True)) | {"replaced_by": key[2]})
        return as_tombstones(keys)

    def note_last_lines(self) -> None:
        noted = []
        for at, file in enumerate(self._raw.files):
            if file.ends_inside_line and (found := self._found.get(file.place(file.documents - 1))):
                length = max(len(found[1]) - _CUT_CHARACTERS, len(found[1]) // 2, 1)
                line = _LastLine(file.documents - 1, file.input.size, found[0], length, _digest(found[1][:length]))
                noted.append(RawFile(file.source, file.input.path, msgspec.json.encode(line).decode()))
            elif at in self._noted:
                noted.append(RawFile(file.source, file.input.path, ""))
        if noted:
            self._ledger.record(noted)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
