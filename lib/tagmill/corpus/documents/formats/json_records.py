"""JSON Lines, JSON arrays and whole responses or exports, holding posts, articles or any objects with a text."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from tagmill.corpus import json_large
from tagmill.corpus.decoding import MAX_RECORD_BYTES, Content, Overlong
from tagmill.corpus.documents import json_rows, tweets
from tagmill.corpus.documents.columns import Fields, find_fields, to_document, to_documents
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.formats.html import PAGE
from tagmill.corpus.documents.json_documents import TWEETS, Survey, records_in, survey
from tagmill.corpus.documents.wrappers import LISTS, is_plain
from tagmill.corpus.files import BLOCK_BYTES, DamagedFile
from tagmill.corpus.json_values import PREAMBLE, Unfinished, parse, parse_all, split_values
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Notice, Record, Reject, reject

# What the streaming API, or a proxy before it, writes between tweets.
_SERVER_TEXT = re.compile(
    rb"\s*(<|HTTP/\d|Exceeded connection limit|Easy there|Rate limit|Too Many Requests|Unauthorized|Service Unavail)"
)
_DECORATION = re.compile(rb"\s*(//|```)")
_SAMPLE_RECORDS = 2000
_BATCH_RECORDS = 5000
_JSON = re.compile(
    rb'(\[\s*+)*+\{\s*+("(?:[^"\\\r\n]|\\.)*+"\s*+:|\})|\[\s*+(\]\s*+$|"(?:[^"\\]|\\.)*+"\s*+(,\s*"|\]\s*$))'
)
_TWEET_KEY = re.compile(rb'"(id_str|edit_history_(tweet|post)_ids|public_metrics)"')
_RECORD_A_LINE = re.compile(rb"\[[ \t]*+[\r\n]\s*+\{[^\r\n]*\}\s*+[,\]]")
_USUAL_LIST = re.compile(rb'\{[^\[]*?"(?:%s)"\s*+:\s*+\[(?=\s*+\{)' % "|".join((*LISTS, "messages")).encode())
_CUT_OFF = "the JSON is cut off, or a bracket or quote is never closed; fetch the file again, or mend it"


def detect(head: Head) -> Layout | None:
    """`details` is the file's Survey, or None if its first value outruns the head."""
    text, suffix, options = head.text, head.suffix, head.options
    if layout := json_rows.detect(head):
        return layout
    body = text[PREAMBLE.match(text).end() :]  # type: ignore[union-attr]
    filled = [line for line in head.lines[:_SAMPLE_RECORDS] if line.strip()]
    objects = _parsed([line for line in filled if line.startswith(b"{")])
    starts_as_json = _JSON.match(body) is not None
    one_long_line = len(text) > BLOCK_BYTES // 4 and not re.search(rb"[\r\n]", body)
    if one_long_line and starts_as_json and not objects and body.startswith(b"{") and options.format != "json":
        return _layout(head, "jsonl", Survey(TWEETS, is_api=True) if _TWEET_KEY.search(body) else None)
    if objects and not (starts_as_json and _spans_lines(body)) and options.format != "json":
        # A stream can open with an error page or half a record, but prose that quotes some JSON is prose.
        named = options.format == "jsonl" or suffix in ("jsonl", "ndjson", "json")
        stream = any(_TWEET_KEY.search(line) for line in filled if line.startswith(b"{"))
        if named or stream or starts_as_json or 2 * len(objects) >= len(filled):
            return _layout(head, "jsonl", survey(objects, options))
    if not (starts_as_json and _spans_lines(body)) and options.format == "jsonl":
        return _layout(head, "jsonl", Survey())
    is_named = suffix in ("jsonl", "ndjson") or (suffix == "json" and _parsed(filled[:1]))
    if is_named and not (starts_as_json or options.format or PAGE.match(text)):
        return _layout(head, "jsonl", Survey())
    if starts_as_json or options.format or (suffix == "json" and body.startswith((b"{", b"["))):
        values = _parsed([raw for found in split_values(iter([text])) for _, raw in found][:_SAMPLE_RECORDS])
        return _layout(head, "json", survey(values, options) if values else None)
    return None


def _layout(head: Head, format: str, known: Survey | None) -> Layout:
    return head.layout(format, known.kind if known else "", details=known)


def _spans_lines(body: bytes) -> bool:
    """Whether the lines are parts of one value, such as a wrapper with a record on each line."""
    if body.startswith(b"["):
        return True
    if _parsed([re.split(rb"[\r\n]", body, maxsplit=1)[0]]):
        return False
    first = next((raw for found in split_values(iter([body])) for _, raw in found), b"")
    return bool(_parsed([first]) or _RECORD_A_LINE.search(body))


def _parsed(raws: list[bytes]) -> list[Any]:
    values = []
    for raw in raws:
        with contextlib.suppress(BadRecord):
            values.append(parse(raw))
    return values


def find_record_start(window: bytes, layout: Layout) -> int | None:
    line_end = re.search(rb"[\r\n](?=\{)", window)
    return line_end.end() if line_end and layout.format == "jsonl" and layout.details else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    if layout.kind == json_rows.KIND:
        yield from json_rows.read(content, layout, options)
        return
    reader = _Reader(layout.details, options)
    if layout.details is None and (value := _large_value(content, layout)) is not None:
        yield from _in_batches(iter(reader.records_in(1, value, b"")))
    else:
        yield from reader.read_lines(content) if layout.format == "jsonl" else reader.read_values(content)


def _large_value(content: Content, layout: Layout) -> Any:
    """The file's one value, if it is over the limit for a record. Otherwise `content` is left as it was."""
    blocks = content.blocks()
    taken, is_large = json_large.take(blocks, MAX_RECORD_BYTES)
    value, blocks = None, itertools.chain(taken, blocks)
    if is_large:
        first = next((raw for found in split_values(iter(taken)) for _, raw in found), b"")
        if isinstance(first, Overlong):
            value, blocks = json_large.open_large(blocks, content)
    content.restart(blocks)
    return value


def _in_batches(records: Iterator[Record]) -> Iterator[list[Record]]:
    return iter(lambda: list(itertools.islice(records, _BATCH_RECORDS)), [])


class _Reader:
    def __init__(self, known: Survey | None, options: ReadOptions) -> None:
        self._known, self._options = known, options
        self._plain_fields = functools.lru_cache(1024)(self._fields_if_plain)

    def records_in(self, position: int, value: Any, raw: bytes) -> Iterable[Record]:
        known = self._known = self._known or survey([value], self._options)
        if type(value) is dict and (fields := self._plain_fields(tuple(value))) and type(value[fields.text[0]]) is str:
            try:
                return (to_document(position, value, fields, known.date_order, self._options.keep),)
            except (BadRecord, Ambiguous):
                pass  # the long way reports it
        return records_in(position, value, raw, known, self._options)

    def _fields_if_plain(self, names: tuple[str, ...]) -> Fields | None:
        with contextlib.suppress(Ambiguous):
            if self._known and is_plain(names, self._options):
                return find_fields(names, self._options, self._known.empty)
        return None

    def read_lines(self, content: Content) -> Iterator[list[Record]]:
        is_api = self._known is not None and self._known.is_api
        quick = is_api and self._options.text_column is None
        in_error_page, keep = False, self._options.keep
        for first, lines in content.runs_of_lines():
            if not quick and (documents := self._read_alike(first, lines)):
                in_error_page = False
                yield [*documents]
                continue
            records: list[Record] = []
            for number, line in enumerate(lines, first):
                if quick and type(line) is bytes and (tweet := tweets.decode_tweet(line)):
                    try:
                        record = tweets.tweet_document(number, tweet)
                        records.append(tweets.with_metadata(record, line, keep) if keep else record)
                        in_error_page = False
                        continue
                    except (BadRecord, Ambiguous):
                        pass  # the long way reports it
                if not line.strip():
                    records += [Notice()] if is_api else []  # a keep-alive
                elif line.startswith(b'{"') or not (in_error_page or _is_not_a_record(line, is_api)):
                    in_error_page = False
                    records += self._read_line(number, line)
                else:
                    in_error_page = (in_error_page or b"<html" in line.lower()) and b"</html" not in line.lower()
                    records.append(Notice() if _DECORATION.match(line) else tweets.API_MESSAGE)
            yield records

    def _read_alike(self, first: int, lines: list[bytes]) -> list[Document] | None:
        """The quick way for lines that are all sound, plain records with the same keys."""
        if self._known is None or self._known.is_api:
            return None
        try:
            row = parse(lines[0])
            fields = type(row) is dict and self._plain_fields(tuple(row))
            if not fields or fields.text_if_filled or not (rows := parse_all(lines)):
                return None
            is_alike = set(map(type, rows)) == {dict} and len(set(map(tuple, rows))) == 1
            if is_alike and set(map(type, map(itemgetter(fields.text[0]), rows))) == {str}:
                return to_documents(itertools.count(first), rows, fields, self._known.date_order, self._options.keep)
        except (BadRecord, Ambiguous):
            pass  # the long way reports it
        return None

    def _read_line(self, number: int, line: bytes) -> Iterable[Record]:
        try:
            return self.records_in(number, parse(line), line)
        except BadRecord as fault:
            # Files joined without a last line end leave two records on one line.
            is_joined = b"}{" in line and not isinstance(line, Overlong)
            parts = [raw for found in split_values(iter([line])) for _, raw in found] if is_joined else []
            if len(parts) < 2:
                return [reject(number, fault, line)]
        return (record for raw in parts for record in self._read_value(number, raw))

    def read_values(self, content: Content) -> Iterator[list[Record]]:
        for found in split_values(_noting_open_array(content)):
            if found:
                content.lines = found[-1][0]
                yield from _in_batches(record for line, raw in found for record in self._read_top(line, raw, content))

    def _read_value(self, position: int, raw: bytes) -> Iterable[Record]:
        try:
            return self.records_in(position, parse(raw), raw)
        except BadRecord as fault:
            return [reject(position, fault, raw)]

    def _read_top(self, position: int, raw: bytes, content: Content) -> Iterator[Record]:
        """A response that is broken or cut off keeps its sound records."""
        try:
            value = parse(raw)
        except BadRecord as bad:
            fault = bad
        else:
            yield from self.records_in(position, value, raw)
            return
        is_reported, rest = False, (position, raw)
        if not isinstance(raw, Overlong) and (opening := _USUAL_LIST.match(raw)):
            above = position + raw.count(b"\n", 0, opening.end()) - 1
            rest = (position + raw.count(b"\n"), b"")
            for line, item in itertools.chain.from_iterable(split_values(iter([raw[opening.end() :]]))):
                if isinstance(item, Unfinished):
                    rest = (above + line, item)
                elif item.startswith(b"{"):
                    for record in self._read_value(above + line, item):
                        is_reported = is_reported or isinstance(record, Reject)
                        yield record
        if isinstance(raw, Unfinished):
            content.lines, content.cut_line = rest[0] - 1, rest[1]
            content.damage = content.damage or DamagedFile(_CUT_OFF)
        elif not is_reported:
            yield reject(position, fault, raw)


def _is_not_a_record(line: bytes, is_api: bool) -> bool:
    return bool(_DECORATION.match(line) or (is_api and _SERVER_TEXT.match(line)))


def _noting_open_array(content: Content) -> Iterator[bytes]:
    """The blocks. A file that is cut between two items of its array has no broken record to show it."""
    first = tail = b""
    for block in content.blocks():
        first = first or block[PREAMBLE.match(block).end() :][:1]  # type: ignore[union-attr]
        tail = (tail + block.rstrip()[-200:])[-200:]
        yield block
    if first == b"[" and not re.search(rb"\][^{}\[\]]*$", tail):
        content.damage = content.damage or DamagedFile(_CUT_OFF)
