"""Exports of LexisNexis: the older kind, with `1 of 3 DOCUMENTS` above each article, and those of Nexis Uni."""

import itertools
import re
from collections.abc import Iterator

from tagmill.corpus.decoding import Content, text_of
from tagmill.corpus.documents.articles import OUTSIDE, article, date_in, read_export
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.markup import html_to_text
from tagmill.corpus.files import DamagedFile
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Record

_START = (
    r"(?:FOCUS - )?\d+ (?:of|de|van|von|di|sur) \d+ DO[CK]UMENT[A-Z]{0,2}|Do[ck]ument[oe]? \d+ (?:of|von|de|van) \d+"
)
_END = "End of Document|Ende des Dokuments|Fin du document"
_STARTS, _ENDS = re.compile(_START), re.compile(_END)
_ABOVE = (
    "BYLINE|SECTION|LENGTH|DATELINE|HIGHLIGHT|HEADLINE|SOURCE|SERIES|SHOW|ANCHORS|GUESTS|NAME|CATEGORY|DISTRIBUTION|"
    "AUTOR|RUBRIK|LÄNGE|AUTEUR|RUBRIQUE|LONGUEUR|ORIGINE-DEPECHE|ENCART|SECCIÓN|LONGITUD|LENGTE"
)
_BELOW = (
    "LOAD-DATE|LANGUAGE|PUBLICATION-TYPE|DOCUMENT-TYPE|JOURNAL-CODE|GRAPHIC|URL|SUBJECT|PERSON|COMPANY|ORGANIZATION|"
    "GEOGRAPHIC|COUNTRY|STATE|CITY|INDUSTRY|TICKER|TYPE|CORRECTION|CORRECTION-DATE|TRANSCRIPT|NOTES|ACC-NO|"
    "UPDATE|SPRACHE|GRAFIK|PUBLICATION-TYP|DATE-CHARGEMENT|LANGUE|GRAPHIQUE|TYPE-PUBLICATION|TAAL|IDIOMA"
)
_FIELD = re.compile(rf"\s*({_ABOVE}|{_BELOW}) ?:\s*(.*)", re.DOTALL)
_LAST_FIELDS = ("LOAD-DATE", "LANGUAGE", "SPRACHE", "DATE-CHARGEMENT", "LANGUE", "PUBLICATION-TYPE")
_LENGTH = "LENGTH|LÄNGE|LONGUEUR|LONGITUD|LENGTE"
_HEADER = (*_ABOVE.split("|"), *_LAST_FIELDS)
_UNI_FIELD = re.compile(rf"\s*({_ABOVE}|{_BELOW}) ?:\s*(.*)", re.IGNORECASE)
_UNI_FOOTER = re.compile(r"Classification|Graphic|Load-Date:.*|Klassifizierung|Link to PDF")
_COPYRIGHT = re.compile(r"\s*(Copyright|©|\(c\)|All Rights Reserved)", re.IGNORECASE)
_SIGN = re.compile(rb"(?:LENGTH|Length|LOAD-DATE|Load-Date|L\S{1,6}NGE|LONGUEUR|LENGTE) ?:")


def detect(head: Head) -> Layout | None:
    """`details` says whether it is Nexis Uni's, and whether it is HTML."""
    options = head.options
    if not options.format and (options.text_column or head.suffix in ("csv", "tsv") or not _SIGN.search(head.text)):
        return None
    text = head.text.decode(errors="replace")
    lines = [line.strip() for line in (html_to_text(text) if head.root else text).splitlines() if line.strip()]
    is_uni = "Body" in lines and not any(map(_STARTS.fullmatch, lines[:100]))
    if options.format or any(map(_ENDS.fullmatch if is_uni else _STARTS.fullmatch, lines if is_uni else lines[:100])):
        return (head.markup_layout if head.root else head.layout)("nexis", details=(is_uni, bool(head.root)))
    return None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    is_uni, is_html = layout.details
    if is_html:
        try:
            content.restart(iter([html_to_text(text_of(content.whole())).encode()]))
        except BadRecord as fault:
            raise DamagedFile(str(fault)) from None
    convert = _uni_article if is_uni else _older_article
    return read_export(content, _ENDS if is_uni else _STARTS, is_uni, lambda line, lines: convert(line, lines, options))


def _stated(fields: dict[str, str], *names: str) -> str | None:
    return next((fields[name] for name in names if name in fields), None)


def _finish(
    line: int, options: ReadOptions, headline: str, body: str, date: str | None, fields: dict[str, str]
) -> Record:
    date = date or date_in(_stated(fields, "LOAD-DATE", "UPDATE", "DATE-CHARGEMENT") or "")
    lang, author = (
        _stated(fields, "LANGUAGE", "SPRACHE", "LANGUE", "TAAL"),
        _stated(fields, "BYLINE", "AUTOR", "AUTEUR"),
    )
    others = {name.lower(): value for name, value in fields.items() if value not in (lang, author)}
    return article(line, options, others.pop("headline", "") or headline, body, None, date, lang, author, others)


def _older_article(line: int, lines: list[str], options: ReadOptions) -> Record:
    """The paper and date, centred; the headline; fields; the story; more fields; a copyright notice."""
    if not _STARTS.fullmatch(lines[0].strip()):
        return OUTSIDE  # the cover page
    blocks = ["\n".join(block) for filled, block in itertools.groupby(lines[1:], bool) if filled]
    matches = list(map(_FIELD.match, blocks))
    names = [match[1] if match else "" for match in matches]
    first = next((at for at, name in enumerate(names) if name in _ABOVE.split("|")), None)
    if first is None:
        raise BadRecord("the article has no field such as LENGTH, so its headline and story cannot be told apart")
    dated = next((at for at, block in enumerate(blocks[:first]) if date_in(block)), -1)
    above = [block for block in blocks[dated + 1 : first] if not _COPYRIGHT.match(block)]
    is_centred = dated >= 0 and blocks[dated].startswith(" ")
    headline = [block for block in above if not block.startswith("    ")] if is_centred else above[-1:]
    # Fields that we do not know may stand above LENGTH, which every article has.
    counted = next((at for at, name in enumerate(names) if name in _LENGTH.split("|")), first)
    start = next((at for at in range(counted, len(blocks)) if names[at] not in _HEADER), len(blocks))
    # A story may have a paragraph such as "UPDATE: ...", so the fields below it are found from the end.
    end = next((at for at in range(start, len(blocks)) if names[at] in _LAST_FIELDS), len(blocks))
    while end > start and (matches[end - 1] or _COPYRIGHT.match(blocks[end - 1])):
        end -= 1
    fields = {match[1]: " ".join(match[2].split()) for match in matches[:start] + matches[end:] if match}
    body = "\n\n".join(" ".join(block.split()) for block in blocks[start:end])
    fields["PUBLICATION"] = blocks[dated - 1] if dated > 0 else ""
    return _finish(line, options, " ".join(headline), body, date_in(blocks[dated]) if dated >= 0 else None, fields)


def _uni_article(line: int, lines: list[str], options: ReadOptions) -> Record:
    """The headline, paper and date; a copyright notice and fields; `Body`; the story; more fields."""
    lines = [each.strip() for each in lines]
    if not _ENDS.fullmatch(lines[-1]):
        if "Body" in lines or any(map(_UNI_FIELD.match, lines)):
            raise DamagedFile("the export is cut off before its last 'End of Document'; download it again")
        return OUTSIDE
    if "Body" not in lines:
        raise BadRecord("the article has no line 'Body'")
    start = lines.index("Body")
    end = next((at for at in range(start, len(lines)) if _UNI_FOOTER.fullmatch(lines[at])), len(lines) - 1)
    matches = map(_UNI_FIELD.match, lines[:start] + lines[end:])
    fields = {match[1].upper(): match[2] for match in matches if match}
    # Above the first article there may be a cover page, which has dates too.
    above = list(filter(None, lines[:start]))
    notice = max((at for at, each in enumerate(above) if _COPYRIGHT.match(each)), default=len(above))
    dated = next((at for at in range(notice - 1, 0, -1) if date_in(above[at]) and not _UNI_FIELD.match(above[at])), 0)
    headline = above[max(0, dated - 2)] if above else ""
    fields["PUBLICATION"] = above[dated - 1] if dated > 1 else ""
    body = re.sub(r"\n{3,}", "\n\n", "\n".join(lines[start + 1 : end]))
    return _finish(line, options, headline, body, date_in(above[dated]) if dated else None, fields)
