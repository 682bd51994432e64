"""Server-sent events, as `curl` saves them from Mastodon's streaming API: `event: update`, then `data: {...}`."""

import re
from collections.abc import Iterator

from tagmill.corpus.decoding import Content, Overlong, text_of
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.json_documents import Survey, records_in
from tagmill.corpus.documents.shapes.social import POST_EVENTS, STREAM_EVENTS
from tagmill.corpus.json_values import parse
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Record, reject

_START = re.compile(rb"(?:\s++|(?:event|id|retry|):[^\r\n]*+)*+data: ?(?:\{|(?:\d++|undefined)[\r\n])")
_FIELD = re.compile(rb"(event|data|id|retry|): ?")


def detect(head: Head) -> Layout | None:
    return head.layout("events") if head.options.format or _START.match(head.text) else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    event, is_mastodon, known = "", False, Survey(date_order=options.date_order)
    for lines in content.numbered_lines():
        records: list[Record] = []
        for number, line in lines:
            field = _FIELD.match(line)
            try:
                if isinstance(line, Overlong):
                    text_of(line)
                elif field and field[1] == b"data":
                    data = line[field.end() :]
                    is_mastodon = is_mastodon or event in POST_EVENTS
                    is_own = event in STREAM_EVENTS or (event and is_mastodon)
                    value = {"stream": [], "event": event, "payload": text_of(data)} if is_own else parse(data)
                    records += records_in(number, value, line, known, options)
                elif field and field[1] == b"event":
                    event = text_of(line[field.end() :]).strip()
                elif not line.strip():
                    event = ""
                elif not field:
                    raise BadRecord("the line is not part of an event")
            except BadRecord as fault:
                records.append(reject(number, fault, line))
        yield records
