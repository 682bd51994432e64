"""Text with one document a line or a file."""

import re
from collections.abc import Iterator

from tagmill.corpus.decoding import Content, text_of
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Document, Record, attempt, reject


def detect(head: Head) -> Layout:
    return head.layout(head.options.format or "lines")


def find_record_start(window: bytes, layout: Layout) -> int | None:
    line_end = re.search(rb"[\r\n](?=[^\n])", window)
    return line_end.end() if line_end and layout.format == "lines" else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    return _read_article(content) if layout.format == "article" else _read_lines(content)


def _read_lines(content: Content) -> Iterator[list[Record]]:
    for lines in content.numbered_lines():
        records: list[Record] = []
        for number, line in lines:
            try:
                if text := text_of(line).removeprefix("\ufeff").strip():
                    records.append(Document(number, text))
            except BadRecord as fault:
                records.append(reject(number, fault, line))
        yield records


def _read_article(content: Content) -> Iterator[list[Record]]:
    data = content.whole()
    yield [attempt(1, data, lambda: Document(1, re.sub(r"\r\n?", "\n", text_of(data)).strip()))]
