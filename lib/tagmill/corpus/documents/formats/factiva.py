"""Exports of Factiva, as a saved page or as text, with or without the field codes (HD, PD, LP, TD)."""

import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.decoding import Content, text_of
from tagmill.corpus.documents.articles import OUTSIDE, article, date_in, read_export
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.languages import CODES
from tagmill.corpus.documents.markup import element_text, parse_html
from tagmill.corpus.files import DamagedFile
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Record, reject

_PAGE = re.compile(rb"""class=["']article [a-z]{2,5}Article["' ]""")
_NUMBER = r"(?:AN\s+)?Do[ck]ument[oe]? (\w{8}((?:19|20)\d\d)(\d\d)(\d\d)\w{6,12})"
_LAST_LINE = re.compile(_NUMBER)
_WORDS = re.compile(r"(?:WC\s+)?\d[\d,. ]* (?:words|mots|Wörter|palabras|parole|palavras|woorden)")
_ABOVE = "CLM|SE|HD|BY|CR|WC|PD|ET|SN|SC|NGC|GC|ED|PG|VOL|LA|CY"
# Below the story's start, a line such as "IN THE NEWS" is not a code.
_CODE = re.compile(rf"({_ABOVE}|LP|TD)(?:\s+(.*))?")
_CODE_BELOW = re.compile(r"(TD|CT|RF|ART|CO|IN|NS|RE|IPC|IPD|PUB|AN)(?:(?:\t|  )\s*(.*))?")
_SPACED_CODE = re.compile(r"(TD|CT|RF|ART|IPC|IPD|PUB|AN|(?:CO|IN|NS|RE)(?= \w+ ?:)) (.*)")
_COPYRIGHT = re.compile(r"copyright|©|\(c\)|all rights reserved", re.IGNORECASE)
_CUT_OFF = "the export is cut off before the number of its last document; download it again"


def detect(head: Head) -> Layout | None:
    """`details` says whether it is HTML."""
    if head.root and (head.options.format or _PAGE.search(head.text)):
        return head.markup_layout("factiva", True)
    is_table = head.options.text_column or head.suffix in ("csv", "tsv")
    if not head.options.format and (is_table or not re.search(rb"ument[oe]? \w{8}\d{8}", head.text)):
        return None
    lines = [line.decode(errors="replace").strip() for line in head.lines if len(line) < 100]
    is_own = any(map(_LAST_LINE.fullmatch, lines)) and any(map(_WORDS.fullmatch, lines))
    return head.layout("factiva", details=False) if is_own or head.options.format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    if not layout.details:
        yield from read_export(content, _LAST_LINE, True, lambda line, lines: _from_text(line, lines, options))
        return
    page = content.whole()
    try:
        found = parse_html(text_of(page)).xpath(
            "//div[starts-with(@class, 'article ') and contains(@class, 'Article')]"
        )
    except BadRecord as fault:
        yield [reject(1, fault, page)]
        return
    records: list[Record] = []
    for element in found:
        try:
            records.append(_from_page(element, options))
        except (BadRecord, Ambiguous) as fault:
            records.append(reject(element.sourceline, fault, element_text(element)))
    yield records or [reject(1, "the page has no article of Factiva's", page)]
    if found and not _LAST_LINE.search(element_text(found[-1])) and b"</html" not in page[-1000:].lower():
        raise DamagedFile(_CUT_OFF)


def _from_page(element: Any, options: ReadOptions) -> Record:
    def texts(name: str) -> list[str]:
        return [element_text(each) for each in element.xpath(f".//*[contains(@class, '{name}')]")]

    lines = list(filter(None, element_text(element).split("\n")))
    fields = _coded(lines)
    if not fields:
        fields = _uncoded(lines) | {"HD": texts("Headline")[:1], "BY": texts("author")[:1]}
        fields["TD"] = texts("articleParagraph") or fields["TD"]
    id = (element.getparent().get("id") or "").removeprefix("article-")
    return _article(element.sourceline, fields, lines, options, id if _LAST_LINE.match(f"Document {id}") else None)


def _from_text(line: int, lines: list[str], options: ReadOptions) -> Record:
    if not _LAST_LINE.fullmatch(lines[-1].strip()):
        if any(_WORDS.fullmatch(each.strip()) for each in lines):
            raise DamagedFile(_CUT_OFF)
        return OUTSIDE  # the search's summary
    lines = [each.strip() for each in lines]
    return _article(line, _coded(lines) or _uncoded(lines), lines, options)


def _coded(lines: list[str]) -> dict[str, list[str]]:
    """The lines of each field. Empty if the article has no codes."""
    fields: dict[str, list[str]] = {}
    code, is_spaced = "", any(re.match(r"WC \d", line) for line in lines)
    for line in lines:
        if "LP" in fields or "TD" in fields:
            match = _CODE_BELOW.fullmatch(line) or (_SPACED_CODE.fullmatch(line) if is_spaced else None)
        else:
            match = _CODE.fullmatch(line)
        code, value = (match[1], match[2]) if match else (code, line)
        fields.setdefault(code, []).extend([] if value is None else [value])
    return fields if "PD" in fields and ("HD" in fields or "WC" in fields) else {}


def _uncoded(lines: list[str]) -> dict[str, list[str]]:
    """The headline and byline; the number of words; the date, source, language and copyright; the story."""
    counted = next((at for at, line in enumerate(lines) if _WORDS.fullmatch(line)), None)
    if counted is None:
        raise BadRecord("the article has no line such as '250 words', so its header cannot be told from its story")
    below = [at for at in range(counted + 1, len(lines)) if lines[at]]
    spoken = next((n for n, at in enumerate(below[:12]) if lines[at].lower() in CODES and len(lines[at]) > 3), None)
    header = below[: 2 if spoken is None else spoken + 1]
    if len(below) > len(header) and _COPYRIGHT.search(lines[below[len(header)]][:200]):
        header = below[: len(header) + 1]
    above = [line for line in lines[:counted] if line and not re.match(r"Page \d+ of \d+", line)][-3:]
    bylines = [line for line in above[1:] if re.match(r"(By|Von|Par|Por) ", line, re.IGNORECASE)]
    # A section's name may stand above the headline, and a bare name below it, but the headline is the longest.
    headline = max((line for line in above if line not in bylines), key=len, default="")
    story = lines[(header[-1] if header else counted) + 1 :]
    return {
        "HD": [headline],
        "BY": bylines,
        "PD": [lines[at] for at in header],
        "SN": [lines[at] for at in header[1:-1] if not re.match(r"\d\d?:\d\d", lines[at])][:1],
        "LA": [] if spoken is None else [lines[below[spoken]]],
        "TD": [line for line in story if not _LAST_LINE.fullmatch(line)],
    }


def _article(
    line: int, fields: dict[str, list[str]], lines: list[str], options: ReadOptions, id: str | None = None
) -> Record:
    numbers = map(_LAST_LINE.fullmatch, [*reversed(lines), f"Document {id}"])
    number = next(filter(None, numbers), None)
    date = next(filter(None, map(date_in, fields.get("PD", ()))), None)
    story = [*fields.get("LP", ()), *([""] if "" in fields.get("LP", ()) else []), *fields.get("TD", ())]
    # Where blank lines separate the paragraphs, any other line break is only wrapping.
    paragraphs = "\n".join(story).strip().split("\n\n") if "" in story[1:-1] else story
    return article(
        line,
        options,
        " ".join(fields.get("HD", ())),
        "\n\n".join(filter(None, (each.strip() for each in paragraphs))),
        number[1] if number else None,
        date or ("-".join(number.groups()[1:]) if number else None),
        "".join(fields.get("LA", ())),
        re.sub(r"^\s*By ", "", " ".join(fields.get("BY", ()))),
        {"publication": " ".join(fields.get("SN", ())), "section": " ".join(fields.get("SE", ()))},
    )
