"""Tables that are stored a row at a time: Avro's container files and SQLite's databases."""

import contextlib
import itertools
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tagmill.corpus.decoding import Content, decode
from tagmill.corpus.documents.columns import text_columns
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.rows import BATCH_ROWS, read_each, read_rows
from tagmill.corpus.files import as_damage, as_stream
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Notice, Record

_MAGIC = {"avro": b"Obj\x01", "sqlite": b"SQLite format 3\0"}
# Not views, which may run for ever, nor the tables that SQLite keeps for itself or for a full-text index.
_TABLES = """select name from sqlite_master t where type = 'table' and rootpage > 0 and name not glob 'sqlite_*'
and not exists (select 1 from sqlite_master v where type = 'table' and rootpage = 0 and t.name in
(v.name || '_content', v.name || '_data', v.name || '_idx', v.name || '_docsize', v.name || '_config')) order by name"""


def detect(head: Head) -> Layout | None:
    format = next((name for name, magic in _MAGIC.items() if head.data.startswith(magic)), head.options.format)
    return Layout(format) if format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    def table(rows: Iterator[dict[str, Any]]) -> Iterator[list[Record]]:
        sound = content.until_damage(rows)
        for records in read_rows(iter(lambda: list(itertools.islice(sound, BATCH_ROWS)), []), options):
            content.lines += len(records)
            yield records

    if layout.format == "avro":
        yield from table(_avro_rows(content))
        return
    with content.seekable() as stream, contextlib.closing(_connect(stream.name)) as database:
        with as_damage("the database"):
            columns = {str(name): next(_rows(database, str(name)), {}) for (name,) in database.execute(_TABLES)}
        # Beside a table of posts, the description in a table of users is no document.
        whole = [name for name, row in columns.items() if options.text_column or text_columns(row, whole=True)]
        minor = [name for name, row in columns.items() if whole and name not in whole and text_columns(row)]
        yield from read_each(
            (f"the table '{name}'", table(_rows(database, name))) for name in columns if name not in minor
        )
        yield [Notice(remark=f"the table '{name}' has only summaries or titles, and was left out") for name in minor]


def _avro_rows(content: Content) -> Iterator[dict[str, Any]]:
    import fastavro

    with as_damage("the Avro file"):
        for row in fastavro.reader(as_stream(content.blocks()), handle_unicode_errors="replace"):
            yield row if isinstance(row, dict) and row else {"text": row}  # Kafka Connect writes bare strings or bytes


def _connect(file: str | int) -> sqlite3.Connection:
    path = Path(file if isinstance(file, str) else f"/dev/fd/{file}").resolve()
    # Recent rows may be in a log beside the file. Without one, SQLite must leave nothing in the folder.
    mode = "mode=ro" if os.path.exists(f"{path}-wal") or os.path.exists(f"{path}-journal") else "immutable=1"
    with as_damage("the database"):
        database = sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True)
        if path.stat().st_size % database.execute("pragma page_size").fetchone()[0]:
            raise ValueError("it ends inside a page")  # SQLite would read zeros for the rest
    database.row_factory = sqlite3.Row
    database.text_factory = lambda text: decode(text) or text.decode(errors="replace")
    return database


def _rows(database: sqlite3.Connection, table: str) -> Iterator[dict[str, Any]]:
    with as_damage("the database"):
        yield from map(dict, database.execute('select * from "{}"'.format(table.replace('"', '""'))))
