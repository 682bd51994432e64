"""The article in an HTML page. trafilatura tells it from the page's furniture."""

import logging
import re
import warnings
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.decoding import Content, text_of
from tagmill.corpus.documents.columns import kept_values
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.languages import language
from tagmill.corpus.documents.markup import with_headline
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Document, Notice, Record, reject

PAGE = re.compile(rb"(?:\s++|<\?xml[^>]*+>|<!--.*?-->)*+<(!doctype\s+html|html|head|body)[\s>]", re.I | re.S)
_LANG = re.compile(r"""<html[^>]{0,500}?\slang\s*=\s*["']?([A-Za-z]+)""", re.IGNORECASE)
_ERROR_TITLE = re.compile(
    r"<title>\s*(error\W*)?[45]\d\d\W*(not found|forbidden|unauthori[sz]ed|bad (request|gateway)|gateway time"
    r"|service (temporarily )?unavailable|internal (server )?error|too many requests|</)",
    re.IGNORECASE,
)

logging.getLogger("trafilatura").setLevel(logging.CRITICAL)


def detect(head: Head) -> Layout | None:
    is_page = PAGE.match(head.text) or (head.suffix in ("html", "htm") and re.search(rb"^\s*+<|</\w+>", head.text))
    return head.markup_layout("html") if is_page or head.options.format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    page = content.whole()
    try:
        yield [article(1, text_of(page), options)]
    except BadRecord as fault:
        yield [reject(1, fault, page)]


def article(position: int, page: str, options: ReadOptions, url: str | None = None) -> Document | Notice:
    with warnings.catch_warnings(action="ignore"):  # its downloader, which we never use, misses a SOCKS library
        import trafilatura
    from lxml import html

    if _ERROR_TITLE.search(page[:4096]):
        return Notice("an error page")
    page = page.replace("\r\n", "\n").replace("\r", "\n")
    if not re.search("<html", page[:4096], re.IGNORECASE):
        page = f"<html><body>{page}</body></html>"
    source: Any = page
    if len(page) > 1 << 21:  # by default the parser gives up on a long paragraph
        parser = html.HTMLParser(huge_tree=True, encoding="utf-8", remove_comments=True, remove_pis=True)
        source = html.document_fromstring(page.encode(), parser)
    dates = {"extensive_search": False, "original_date": True}
    found: Any = trafilatura.bare_extraction(
        source, with_metadata=True, include_comments=False, date_extraction_params=dates
    )
    if found is None:
        raise BadRecord("no article text was found in the page")
    lang = _LANG.search(page[:4096])
    # A line of the extractor's is a paragraph.
    text = re.sub(r"\s*\n\s*", "\n\n", found.text or "").strip()
    document = Document(position, text, None, parse_date(found.date), language(lang[1]) if lang else None, found.author)
    document.metadata = kept_values(
        {"url": url or found.url, "site": found.sitename, "title": found.title}, options.keep
    )
    if options.title_column == "title":
        document.text = with_headline(found.title or "", text)
    return document
