"""Cut JSON into records without holding the file, and parse one record leniently."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from tagmill.corpus.decoding import MAX_RECORD_BYTES, NOT_DECODABLE, TOO_LONG, Overlong, decode
from tagmill.corpus.records import BadRecord

MAX_DEPTH = 500
TOO_DEEP = f"the JSON is nested deeper than the limit of {MAX_DEPTH} levels"

# What may stand above the JSON: a comment, a code fence, or the assignment in an account archive's tweets.js.
PREAMBLE = re.compile(rb"(?:\s++|//[^\r\n]*+|```[^\r\n]*+|(?:window\.YTD|Grailbird)[\w.]++\s*+=)*+")
_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_BETWEEN_RECORDS = re.compile(rb"(?:[\s,;\[\]]++|\xef\xbb\xbf|(?://|```)[^\r\n]*+[\r\n])*+")
_TO_BRACKET = re.compile(rb'(?:[^"{}]++|%s)*+' % _STRING, re.DOTALL)
_SCALAR = re.compile(rb'%s|[^"{\r\n,\]][^{\r\n,\]]*+' % _STRING, re.DOTALL)
_TRAILING_COMMA = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|,(?=\s*+(?:[\]}]|$))')
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)
_decode = msgspec.json.Decoder().decode


class Unfinished(bytes):
    """A value that is still open where its file ends."""


def parse(raw: bytes) -> Any:
    """Also takes what real files hold and the standard forbids: NaN, half an emoji, a raw tab, a last comma."""
    if isinstance(raw, Overlong):
        raise BadRecord(TOO_LONG)
    if raw.count(b"[") + raw.count(b"{") > MAX_DEPTH and _is_too_deep(raw):
        raise BadRecord(TOO_DEEP)
    try:
        return msgspec.json.decode(raw)
    except ValueError:
        text = decode(raw)
    if text is None:
        raise BadRecord(NOT_DECODABLE)
    try:
        return json.loads(_TRAILING_COMMA.sub(r"\1", text.strip("\ufeff\0\x1e")), strict=False)
    except json.JSONDecodeError as error:
        raise BadRecord(f"not valid JSON: {error.msg.removesuffix(' at')} at character {error.pos + 1}") from None
    except ValueError:
        raise BadRecord("not valid JSON: a number has thousands of digits") from None


def parse_or_fault(raw: bytes) -> Any:
    """Return the value, or else the BadRecord that `parse` raises."""
    try:
        return parse(raw)
    except BadRecord as fault:
        return fault


def values_in(data: bytes) -> Iterator[tuple[int, bytes]]:
    """As `split_values`, for bytes that are all at hand."""
    return itertools.chain.from_iterable(split_values(iter([data])))


def parse_all(raws: Sequence[bytes]) -> list[Any] | None:
    """As `parse` would, or None if any needs its lenience or its checks. So no string has half an emoji."""
    if set(map(type, raws)) != {bytes}:
        return None
    if any(raw.count(b"[") + raw.count(b"{") > MAX_DEPTH for raw in raws if len(raw) > MAX_DEPTH):
        return None
    try:
        return list(map(_decode, raws))
    except ValueError:
        return None


def _is_too_deep(raw: bytes) -> bool:
    if raw.count(b"[", 0, 2 * MAX_DEPTH) > MAX_DEPTH and b'"' not in raw[: 2 * MAX_DEPTH]:
        return True
    depth = 0
    for bracket in _NOT_BRACKETS.sub(b"", raw):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_DEPTH:
            return True
    return False


def split_values(blocks: Iterator[bytes]) -> Iterator[list[tuple[int, bytes]]]:
    """The line and the bytes of each object, whether it stands alone or in an array, however it is indented."""
    data = next(blocks, b"")
    start = _end(PREAMBLE, data, 0)  # of the record that is open
    line = 1 + _count_lines(data[:start])
    at, depth, overlong = start, 0, b""
    finished = False
    while True:
        found = []
        while True:
            if depth == 0:
                at = _end(_BETWEEN_RECORDS, data, start)
                line, start = line + _count_lines(data[start:at]), at
                if data[at : at + 1] != b"{":
                    scalar = _SCALAR.match(data, at)
                    if scalar is None or (scalar.end() == len(data) and not finished):
                        break
                    at = scalar.end()
                    if not scalar[0].startswith((b"//", b"```")):
                        found.append((line, scalar[0]))
                    start = at
                    continue
            at = _end(_TO_BRACKET, data, at)
            if at == len(data) or data[at] == ord('"'):
                break
            depth += 1 if data[at] == ord("{") else -1
            at += 1
            if depth == 0:
                raw = data[start:at]
                found.append(
                    (line, Overlong(overlong or raw[:1000]) if overlong or len(raw) > MAX_RECORD_BYTES else raw)
                )
                line, start, overlong = line + _count_lines(raw), at, b""
        if finished and (overlong or data[start:].strip()):
            found.append((line, Overlong(overlong) if overlong else Unfinished(data[start:])))
        yield found
        if finished:
            return
        if len(data) - start > MAX_RECORD_BYTES:
            overlong = overlong or data[start : start + 1000]
            data, at, depth = _forget(data, at, depth)
            start = 0
        # An open string is scanned again from its start, so read as much again: the time stays linear.
        more = [data[start:]]
        wanted = len(data) - at
        for block in blocks:
            more.append(block)
            if (wanted := wanted - len(block)) < 0:
                break
        finished = len(more) == 1
        data, at, start = b"".join(more), at - start, 0


def _forget(data: bytes, at: int, depth: int) -> tuple[bytes, int, int]:
    """Drop the bytes of an overlong record, keeping what is needed to find its end."""
    if data[at : at + 1] != b'"':
        return b"", 0, depth
    backslashes = len(data) - len(data.rstrip(b"\\"))
    return b'"' + b"\\" * (backslashes % 2), 0, depth


def _end(pattern: re.Pattern[bytes], data: bytes, at: int) -> int:
    match = pattern.match(data, at)
    return match.end() if match else at


def _count_lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")
