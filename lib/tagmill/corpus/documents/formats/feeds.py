"""RSS (0.9 to 2.0) and Atom."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.articles import article
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.markup import element_text, to_plain
from tagmill.corpus.documents.xml_records import Outline, elements_at, first_value, parse_element, read_elements
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Record, deletion

_ROOTS = ("rss", "feed", "rdf", "channel", "entry")
_BODIES: tuple[str, ...] = (
    "content:encoded",
    "yandex:full-text",
    "full-text",
    "fulltext",
    "content",
    "xhtml:body",
    "description",
)
_BODIES += ("summary", "dc:description", "//media:description", "itunes:summary")
_DATES = ("pubdate", "published", "dc:date", "issued", "dcterms:issued", "updated", "atom:updated", "a10:updated")
_OTHERS = {
    "link": ("link", "link@href"),
    "category": ("category", "category@term"),
    "source": ("source/title", "source"),
}
_FIRST_ITEM = re.compile(rb"<((?:\w+:)?(?:item|entry))[\s>]")
_LANG = re.compile(rb"""(?:<(?:dc:)?language>\s*(?:<!\[CDATA\[)?|xml:lang=["'])([A-Za-z]+)""")


def detect(head: Head) -> Layout | None:
    name = head.root.rpartition(":")[2]
    if not head.options.format and (name not in _ROOTS or (name == "rdf" and b"<channel" not in head.text)):
        return None
    if head.options.text_column and not head.options.format:
        return None  # the reader of any XML takes that element alone
    first = _FIRST_ITEM.search(head.text)
    lang = _LANG.search(head.text, 0, first.start() if first else len(head.text))
    records = ("item", "entry", "at:deleted-entry", first[1].decode() if first else "item")
    return head.markup_layout("feed", Outline(head.root, records, lang[1].decode() if lang else None, name in _ROOTS))


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    def convert(line: int, raw: bytes) -> Record:
        item = parse_element(raw)
        if item.tag == "deleted-entry":
            return deletion(item.get("ref"))
        return article(
            line,
            options,
            _text(item, "title", "dc:title"),
            _text(item, *_BODIES),
            first_value(item, "guid", "id", "@rdf:about", "link", "link@href"),
            first_value(item, *_DATES, "modified"),
            first_value(item, "dc:language", "language", "@xml:lang", "content@xml:lang") or layout.details.lang,
            first_value(item, "dc:creator", "author/name", "author"),
            {name: first_value(item, *paths) for name, paths in _OTHERS.items()} if options.keep else None,
        )

    return read_elements(content, layout.details, convert)


def _text(item: Element, *paths: str) -> str:
    """The first that is not empty. It may be escaped HTML, XHTML or plain text."""
    for field in (found for path in paths for found in elements_at(item, path)):
        if len(field):
            text = element_text(field)
        else:
            text = (field.text or "") if field.get("type") in ("text", "text/plain") else to_plain(field.text or "")
        if text.strip():
            return text
    return ""
