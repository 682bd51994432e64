"""Word, RTF and PDF files, in which Nexis and Factiva deliver their exports. Any other is one article."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from tagmill.corpus.archives import OFFICE
from tagmill.corpus.decoding import Content, normalized, text_of
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.formats import factiva, nexis, plain
from tagmill.corpus.documents.formats.excel import open_package
from tagmill.corpus.documents.xml_records import parse_element
from tagmill.corpus.files import BLOCK_BYTES, DamagedFile, as_damage
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Notice, Record, needs_extra, well_formed

_RTF = b"{\\rtf"
_SIGNS = {"tab": "\t", "br": "\n", "cr": "\n", "nobreakhyphen": "-"}

logging.getLogger("pypdf").setLevel(logging.CRITICAL)


def detect(head: Head) -> Layout | None:
    """`details` says whether it is RTF."""
    if head.options.format == "pdf" or re.match(rb"\s*%PDF-\d", head.data):
        return Layout("pdf")
    is_rtf = head.data.lstrip().startswith(_RTF)
    is_docx = OFFICE.match(head.data) and re.search(rb"PK\x03\x04.{26}word/", head.data, re.DOTALL)
    return Layout("word", details=is_rtf) if is_rtf or is_docx or head.options.format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    try:
        if layout.format == "pdf":
            pages = _pdf(content)
            yield [Notice(remark="pages with no text, such as scans, were left out") for page in pages if not page]
            text = "\n".join(filter(None, pages))
        else:
            text = "\n\n".join(filter(str.strip, _rtf(content) if layout.details else _docx(content)))
    except BadRecord as fault:
        raise DamagedFile(str(fault)) from None
    data = text.encode(errors="replace")
    content.restart(iter([data]))
    head = Head(data[:BLOCK_BYTES], "", replace(options, format=None, encoding="utf-8"))
    for reader in (nexis, factiva):
        if export := reader.detect(head):
            yield from reader.read(content, export, options)
            return
    content.restart(iter([_unwrapped(text).encode() if layout.format == "pdf" else data]))
    yield from plain.read(content, Layout("article"), options)


def _pdf(content: Content) -> list[str]:
    with needs_extra("a PDF", "office"):
        import pypdf
    with content.seekable() as stream, as_damage("the PDF"):
        document = pypdf.PdfReader(stream)
        if document.is_encrypted and not document.decrypt(""):
            raise DamagedFile("the PDF is encrypted; save it without its password")
        pages = [well_formed(page.extract_text()).strip() for page in document.pages]
    if not any(pages):
        raise DamagedFile("the PDF has no text layer; add one with an OCR program, such as ocrmypdf")
    return [re.sub("[\ufb00-\ufb06]", lambda ligature: normalized("NFKC", ligature[0]), page) for page in pages]


def _unwrapped(text: str) -> str:
    """A PDF marks no paragraphs, so one ends where a line is short and the next does not start in lower case."""
    lines = [" ".join(line.split()) for line in text.split("\n")]
    full, parts = sorted(map(len, lines))[len(lines) * 9 // 10], []
    for line, below in zip(lines, [*lines[1:], ""], strict=True):
        goes_on = below[:1].islower() or (below and len(line) > 0.7 * full)
        if goes_on and line.endswith("-") and line[-2:-1].isalpha():
            parts.append(line[:-1] if below[0].islower() else line)
        elif line:
            parts.append(line + (" " if goes_on else "\n\n"))
    return "".join(parts)


def _rtf(content: Content) -> list[str]:
    with needs_extra("an RTF file", "office"):
        from striprtf.striprtf import rtf_to_text
    source = text_of(content.whole())
    if not source.rstrip("\0 \r\n").endswith("}"):
        content.damage = content.damage or DamagedFile("the RTF file is cut off; fetch it again for the rest")
    with as_damage("the RTF file"):
        text = rtf_to_text(re.sub(r"\\cell\b", r"\\par", source), errors="replace")
    # RTF spells an emoji as two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").split("\n")


def _docx(content: Content) -> list[str]:
    with content.seekable() as stream:
        package = open_package(stream, content, "the Word file")
        with as_damage("the Word file"), package.open("word/document.xml") as part:
            raw = Content(iter(lambda: part.read(BLOCK_BYTES), b"")).whole()
    text_of(raw)
    paragraphs: list[list[str]] = [[]]
    _collect(parse_element(re.sub(rb"^[^<]*(<\?[^>]*>\s*)?", b"", raw, count=1)), paragraphs[0], paragraphs)
    return list(map("".join, paragraphs))


def _collect(element: Element, own: list[str], paragraphs: list[list[str]]) -> None:
    """Add an element's text to its `own` paragraph. A text box's paragraphs follow the one that holds it."""
    if element.tag == "p":
        paragraphs.append(own := [])
    size, count = len(own), len(paragraphs)
    for child in element:
        if element.tag == "r":
            own.append((child.text or "") if child.tag == "t" else _SIGNS.get(child.tag, ""))
        if child.tag != "movefrom":  # with tracked changes, moved text is in both places
            _collect(child, own, paragraphs)
        if element.tag.endswith("alternatecontent") and (any(own[size:]) or len(paragraphs) > count):
            break  # the other branches say the same for older programs
