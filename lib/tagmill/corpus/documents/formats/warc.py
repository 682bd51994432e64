"""The article of each page in a web archive."""

import contextlib
import io
import logging
import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.decoding import (
    MAX_RECORD_BYTES,
    TOO_LONG,
    Content,
    declared_encoding,
    detect_encoding,
    text_of,
    to_utf8,
)
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.formats.html import article
from tagmill.corpus.files import DamagedFile, as_stream
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Document, Notice, Record, Stop, reject

_WARC_BATCH = 100
_CUT_OFF = "the record is cut off"
_NO_PAGE = Notice("not a page of HTML or text that was fetched with success")

logging.getLogger("warcio").setLevel(logging.ERROR)


def detect(head: Head) -> Layout | None:
    return Layout("warc") if head.options.format or re.match(rb"WARC/\d\.\d+\r?\n", head.data) else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    from warcio.archiveiterator import ArchiveIterator
    from warcio.exceptions import ArchiveLoadFailed

    records: list[Record] = []
    entries = ArchiveIterator(as_stream(content.blocks()))
    while True:
        try:
            with contextlib.redirect_stderr(io.StringIO()):  # warcio prints its warnings
                entry = next(entries, None)
        except (ArchiveLoadFailed, EOFError, ValueError, AttributeError) as error:
            content.cut_line = str(error).encode(errors="replace")
            content.damage = content.damage or DamagedFile("the WARC file is damaged from this record on")
            break
        if entry is None:
            break
        content.lines += 1
        try:
            records.append(_warc_record(content.lines, entry, options))
        except BadRecord as fault:
            rejected = reject(content.lines, fault, entry.rec_headers.to_str())
            records.append(Stop(*rejected) if rejected.reason == _CUT_OFF else rejected)
        if len(records) >= _WARC_BATCH:
            yield records
            records = []
    yield records


def _warc_record(position: int, entry: Any, options: ReadOptions) -> Record:
    http = entry.http_headers
    content_type = (http.get_header("Content-Type") if http else entry.content_type) or "text/html"
    is_page = "html" in content_type.lower()
    if entry.rec_type not in ("response", "resource", "conversion") or (http and http.get_statuscode() != "200"):
        return _NO_PAGE
    if not is_page and not content_type.lower().startswith("text/plain"):
        return _NO_PAGE
    body = entry.content_stream().read(MAX_RECORD_BYTES + 1)
    if len(body) > MAX_RECORD_BYTES:
        raise BadRecord(TOO_LONG)
    entry.raw_stream.read(1 << 16)
    if getattr(entry.raw_stream, "limit", 0):
        raise BadRecord(_CUT_OFF)
    text = text_of(b"".join(to_utf8(iter([body]), detect_encoding(body, declared_encoding(body, content_type)))))
    url = entry.rec_headers.get_header("WARC-Target-URI")
    found = article(position, text, options, url) if is_page else Document(position, text.strip())
    if isinstance(found, Document):
        found.id = url
        found.created_at = found.created_at or parse_date(entry.rec_headers.get_header("WARC-Date"))
    return found
