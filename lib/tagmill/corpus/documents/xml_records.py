"""Cut XML and SGML into records without holding the file, and parse each record alone.

A broken record then costs only itself, and files may be joined end to end. The parser never sees a document type,
so no entity is defined and nothing is fetched.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from html.entities import html5
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tagmill.corpus.decoding import MAX_RECORD_BYTES, Content, Overlong, text_of
from tagmill.corpus.files import DamagedFile
from tagmill.corpus.json_values import MAX_DEPTH
from tagmill.corpus.records import BadRecord, Record, attempt, reject

_ROOT = re.compile(
    rb"(?:\s++|\xef\xbb\xbf|<\?[^>]*+>|<!--.*?-->|<!(?i:doctype)[^>\[]*+(?:\[.*?\]\s*+)?>)*+<([A-Za-z_][\w:.-]*+)[\s/>]",
    re.DOTALL,
)
_TAG_END = re.compile(rb"""(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+>""")
_CDATA = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|$))", re.DOTALL)
_AMPERSAND = re.compile(r"&(?:(#\d{1,7}|#x[\da-fA-F]{1,6}|[A-Za-z]\w{0,31});)?")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_STRAY_BRACKET = re.compile(r"<(?![A-Za-z_/!?])")
_BARE_HTML = re.compile(r"<(description|content:encoded|summary)>((?:[^<]++|<(?!/?\1|!\[))*+)</\1>")
_NOT_WHOLE = "the record's start tag or end tag is missing"
_LINE_BREAK = re.compile(r"<(br|hr)>(?!</)", re.IGNORECASE)


class Outline(NamedTuple):
    """What a reader found in a file's head."""

    root: str  # as `root_of` gives it
    records: Sequence[str]  # the names of the elements that are records
    lang: str | None = None
    may_be_empty: bool = False


def root_of(text: bytes) -> str:
    """The name of the first element in lower case, with its prefix. Empty if the text does not open with one."""
    match = _ROOT.match(text)
    return match[1].decode().lower() if match else ""


def read_elements(
    content: Content, outline: Outline, convert: Callable[[int, bytes], Record]
) -> Iterator[list[Record]]:
    is_empty = not outline.may_be_empty
    for found in _split(content, outline):
        is_empty = is_empty and not found
        yield [
            attempt(line, raw, convert, line, raw) if is_whole else reject(line, _NOT_WHOLE, raw)
            for line, raw, is_whole in found
        ]
    if is_empty and not content.damage:
        yield [reject(1, f"the file has no <{outline.records[0]}> element; check --format")]


def _split(content: Content, outline: Outline) -> Iterator[list[tuple[int, bytes, bool]]]:
    """The line and the bytes of each record, and whether it has both its tags."""
    prefix = "".join(outline.root.partition(":")[:2]) if ":" in outline.root else ""
    names = "|".join(re.escape(each + name) for name in outline.records for each in {"", prefix})
    marks = re.compile(
        rf"<(?:(!\[CDATA\[|!--)|(/?)(?:{names})(?=[\s/>])|/{re.escape(outline.root)}\s*>)".encode(), re.IGNORECASE
    )
    data, found = bytearray(), []
    at = counted = 0  # how far the bytes have been searched, and their lines counted
    start: int | None = None  # of the record that is open
    line, awaited, overlong, is_closed = 1, b"", b"", False

    def take(begin: int, end: int, is_whole: bool) -> None:
        nonlocal line, counted, start, overlong
        line += data.count(b"\n", counted, begin)
        is_over = overlong or end - begin > MAX_RECORD_BYTES
        raw = Overlong(overlong or data[begin : begin + 1000]) if is_over else bytes(data[begin:end])
        found.append((line, raw, is_whole))
        line += data.count(b"\n", begin, end)
        counted, start, overlong = end, None, b""

    blocks = content.blocks()
    while True:
        block = next(blocks, None)
        data += block or b""
        whole_tags = len(data) if block is None else max(data.rfind(b"<", at), at)
        while True:
            if awaited:
                if (end := data.find(awaited, at)) < 0:
                    at = max(at, len(data) - 2)
                    break
                at, awaited = end + 3, b""
            if not (mark := marks.search(data, at, max(at, whole_tags))):
                at = max(at, whole_tags)
                break
            at = mark.end()
            if mark[1]:
                awaited = b"-->" if mark[1] == b"!--" else b"]]>"
            elif mark[2] is None:
                is_closed = True
            elif tag := _TAG_END.match(data, at):
                at = tag.end()
                if mark[2]:
                    take(counted if start is None else start, at, start is not None)
                else:
                    if start is not None:
                        take(start, mark.start(), False)
                    start, is_closed = mark.start(), False
                    if tag[0].endswith(b"/>"):
                        take(start, at, True)
        yield found
        found = []
        if block is None:
            break
        kept = at if start is None else start
        if len(data) - kept > MAX_RECORD_BYTES:
            overlong = b"" if start is None else overlong or bytes(data[start : start + 1000])
            kept = at = at if len(data) - at < MAX_RECORD_BYTES else len(data)
        line += data.count(b"\n", counted, kept)
        del data[:kept]
        at, counted, start = at - kept, 0, None if start is None else 0
    content.lines = line - 1 + data.count(b"\n", counted, start)
    content.cut_line = b"" if start is None else overlong or bytes(data[start:])
    has_root = outline.root.removeprefix(prefix) not in ("", *outline.records)
    if start is not None or awaited or (has_root and not is_closed):
        content.damage = content.damage or DamagedFile("the file is cut off before its last end tag; fetch it again")


def parse_element(raw: bytes) -> Element:
    """Names are in lower case, and keep their prefix unless it is the record's own."""
    text = text_of(raw)
    try:
        return _parse(text)
    except expat.ExpatError:
        pass
    try:
        return _parse(_mended(text))
    except expat.ExpatError as error:
        raise BadRecord(
            f"not well-formed XML: {expat.errors.messages[error.code]} in its line {error.lineno}"
        ) from None


def _parse(text: str) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate()
    open_names: list[str] = []
    own = re.match(r"<([\w.-]+:)?", text)[1] or ""  # type: ignore[index]

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(open_names) >= MAX_DEPTH:
            raise BadRecord(f"the XML is nested deeper than the limit of {MAX_DEPTH} levels")
        open_names.append(name.removeprefix(own).lower())
        builder.start(open_names[-1], attributes)

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda name: builder.end(open_names.pop())
    parser.Parse(text, True)
    return builder.close()


def _mended(text: str) -> str:
    """What feeds hold and XML forbids: HTML's entities and unclosed tags, a bare & or <, control characters."""
    text = _BARE_HTML.sub(_as_cdata, _CONTROL.sub(" ", text))
    parts = _CDATA.split(text)
    for at in range(0, len(parts), 2):
        parts[at] = _LINE_BREAK.sub(r"<\1/>", _STRAY_BRACKET.sub("&lt;", _AMPERSAND.sub(_reference, parts[at])))
    return "".join(parts)


def _as_cdata(field: re.Match[str]) -> str:
    return f"<{field[1]}><![CDATA[{field[2]}]]></{field[1]}>" if "<" in field[2] else field[0]


def _reference(entity: re.Match[str]) -> str:
    name = entity[1] or ""
    if name.startswith("#"):
        point = int(name[2:], 16) if name[1] == "x" else int(name[1:])
        is_legal = point in (9, 10, 13) or 32 <= point < 0xD800 or 0xE000 <= point < 0xFFFE or 0xFFFF < point < 0x110000
        return entity[0] if is_legal else " "
    characters = html5.get(f"{name};")
    return "".join(f"&#{ord(each)};" for each in characters) if characters else f"&amp;{entity[0][1:]}"


def first_value(element: Element, *paths: str) -> str:
    """The first that is not empty. `a/b` is a child's child, `//a` any descendant, and `a@c` an attribute."""
    for path in paths:
        names, _, attribute = path.partition("@")
        for found in elements_at(element, names):
            value = _attribute(found, attribute) if attribute else "".join(found.itertext())
            if value := value.strip():
                return value
    return ""


def _attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.attrib.items() if key.lower() == name), "")


def elements_at(element: Element, path: str) -> list[Element]:
    """Not `findall`, to which a name's prefix and its dots mean something."""
    found: list[Any] = [element]
    for step, name in re.findall(r"(//)?([^/]+)", path):
        found = [each for parent in found for each in (parent.iter(name) if step else parent) if each.tag == name]
    return found
