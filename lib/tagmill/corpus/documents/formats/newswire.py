"""The IPTC's formats: NITF, NewsML 1 and NewsML-G2, and the NewsML of the Reuters corpus."""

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

_OPENING = re.compile(rb"<(\w+:|)(nitf|newsml|newsmessage|newsitem(?=\s[^<>]*?\b(?:guid|itemid)=))[\s>]", re.I)
_NOT_THE_STORY = ("media", "body.head", "body.end", "h1", "hl1")
_HEADLINES = ("//newslines/headline", "contentmeta/headline", "//hedline/hl1", "//hl1", "headline", "//h1", "//title")
_IDS = ("@guid", "@itemid", "//publicidentifier", "//newsitemid", "//doc-id@id-string")
_DATES: tuple[str, ...] = ("//firstcreated", "//contentcreated", "//versioncreated", "//thisrevisioncreated", "@date")
_DATES += ("//date.issue@norm", "//pubdata@date.publication", "//story.date@norm", "//date.release@norm", "//dateid")
_LANGS = (
    "//language@tag",
    "//language@formalname",
    "@xml:lang",
    "@baselang",
    "//body@xml:lang",
    "//newscomponent@xml:lang",
)
_MEDIA = ("image", "audio", "video")
_AUTHORS = ("//by", "//byline/person", "//byline", "//creator/name")


def detect(head: Head) -> Layout | None:
    opening = _OPENING.search(head.text) if head.root and head.root != "html" else None
    if not head.options.format and (not opening or head.options.text_column):
        return None
    is_nitf = opening[2].lower() == b"nitf" if opening else head.options.format == "nitf"
    name = "nitf" if is_nitf else "newsitem"
    outline = Outline(head.root, (name, opening[1].decode().lower() + name if opening else name))
    return head.markup_layout("nitf" if is_nitf else "newsml", outline)


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    def convert(line: int, raw: bytes) -> Record:
        item = parse_element(raw)
        id = first_value(item, *_IDS)
        status = first_value(
            item, "itemmeta/pubstatus@qcode", "newsmanagement/status@formalname", "//docdata@management-status"
        )
        if re.search("cancell?ed", status, re.IGNORECASE):
            return deletion(*_with_earlier_revisions(id))
        date, lang, author = (first_value(item, *paths) for paths in (_DATES, _LANGS, _AUTHORS))
        return article(line, options, first_value(item, *_HEADLINES), _story(item), id, date, lang, author)

    return read_elements(content, layout.details, convert)


def _with_earlier_revisions(id: str) -> list[str]:
    """NewsML 1 ends an id with its revision's number."""
    revision = re.fullmatch(r"(urn:newsml:[^:]+:[^:]+:[^:]+:)(\d{1,3})[AU]?", id)
    return [id, *(f"{revision[1]}{number}" for number in range(1, int(revision[2])))] if revision else [id]


def _story(item: Element) -> str:
    # The New York Times repeats an article's opening in blocks of its own.
    parts = [block for block in elements_at(item, "//block") if block.get("class") == "full_text"]
    for path in ("//datacontent", "//inlinexml", "//inlinedata", "//body.content", "text", "//abstract"):
        parts = parts or [part for part in elements_at(item, path) if part.get("contenttype", "text")[:5] not in _MEDIA]
    texts = (element_text(part, _NOT_THE_STORY) if len(part) else to_plain(part.text or "").strip() for part in parts)
    return "\n\n".join(dict.fromkeys(filter(None, texts))) or first_value(item, "contentmeta/description")
