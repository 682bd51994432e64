"""XML of a kind that has no reader of its own. It is read once the user has named the element that holds the text."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.columns import find_fields, plain_name, to_document
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.markup import element_text, to_plain
from tagmill.corpus.documents.xml_records import Outline, parse_element, read_elements
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, Record

_TAG = re.compile(rb"""<(/?)([A-Za-z_][\w:.-]*+)((?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)>""")
_ATTRIBUTE = re.compile(rb"""([\w:.-]++)\s*+=\s*+(?:"[^"]*+"|'[^']*+')""")
_INLINE = ("a", "b", "i", "u", "s", "em", "strong", "span", "font", "br", "img")
_HTML = ("p", "div", "article", "section", "main", "h1", "h2", "h3", "ul", "table", "title", "meta", "script", "style")
_AS_LINES = "To tag each line with its markup, give --format lines."


def detect(head: Head) -> Layout | None:
    given = head.options.text_column
    if not head.options.format and not _is_markup(head):
        return None
    parents = _parents(head.text)
    if given and (record := parents.get(plain_name(given.split(".")[0])) or parents.get(plain_name(given))):
        return head.markup_layout("xml", Outline(head.root, (record,)))
    if head.root in _HTML and not given and not head.options.format:
        raise Ambiguous(f"it is a fragment of HTML. To read it as one page, give --format html. {_AS_LINES}")
    fault = f"its XML has no element '{given}'" if given else "it is XML or SGML of a kind that tagmill does not know"
    raise Ambiguous(
        f"{fault}. Its elements and attributes are: {', '.join(list(parents)[:40]) or 'none'}. "
        f"Name the one that holds the text with --text-column. {_AS_LINES}"
    )


def _is_markup(head: Head) -> bool:
    """A post may open with a tag too, as in `<user> hello` or `<b>Oslo</b> is cold`."""
    opening = head.text.lstrip()[:9].lower()
    if opening.startswith((b"<?xml", b"<!doctype")):
        return True
    lines = [line.strip() for line in head.lines[:200] if line.strip()]
    tagged = sum(line.endswith(b">") and _TAG.match(line) is not None for line in lines)
    if not head.root or head.root in _INLINE:
        return len(lines) > 2 and 2 * tagged > len(lines) and b"</" in head.text
    end = re.escape(head.root.encode())
    is_closed = re.search(rb"</%s\s*+>[ \t]*+(?:[\r\n<]|$)" % end, head.text, re.IGNORECASE)
    is_nested = len(_TAG.findall(lines[0][:10_000])) > 2 or _TAG.fullmatch(lines[0])
    return bool(is_closed or (is_nested and (b"</" in head.text or b"/>" in head.text)))


def _parents(text: bytes) -> dict[str, str]:
    """For each element and attribute, the element that it first occurs in."""
    parents: dict[str, str] = {}
    around: list[str] = []
    for tag in _TAG.finditer(text):
        name = tag[2].decode().lower()
        if tag[1]:
            if name in around[-20:]:
                while around.pop() != name:
                    pass
            continue
        # An element just below the root is a record itself, unless the root is one.
        parents.setdefault(plain_name(name), around[-1] if len(around) > 1 else name)
        for attribute in _ATTRIBUTE.findall(tag[3]):
            parents.setdefault(plain_name(attribute.decode()), name)
        around += [] if tag[3].endswith(b"/") else [name]
    return parents


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    def convert(line: int, raw: bytes) -> Record:
        element = parse_element(raw)
        row = {name: to_plain(value) for name, value in element.attrib.items()} | _children(element, options)
        if not find_fields(tuple(row), options).text and plain_name(element.tag) == plain_name(
            str(options.text_column)
        ):
            row[element.tag] = _value(element)
        return to_document(line, row, find_fields(tuple(row), options), options.date_order, options.keep)

    return read_elements(content, layout.details, convert)


def _value(element: Element) -> str:
    return element_text(element) if len(element) else to_plain(element.text or "").strip()


def _children(element: Element, options: ReadOptions) -> dict[str, Any]:
    """An element that occurs several times, as a paragraph does, is joined."""
    named = (options.text_column, options.id_column, options.date_column, options.title_column, *options.keep)
    paths = [given for given in named if given and "." in given]
    nested = {plain_name(path.split(".")[0]) for path in paths}
    row: dict[str, Any] = {}
    for child in element:
        if plain_name(child.tag) in nested and len(child):
            row[child.tag] = dict(child.attrib) | {each.tag: _value(each) for each in child}
        elif isinstance(row.get(child.tag, ""), str):
            row[child.tag] = "\n\n".join(filter(None, (row.get(child.tag), _value(child))))
    return row
