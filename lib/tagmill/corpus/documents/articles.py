"""What the readers of news formats share: making the document, and cutting an export into its articles."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from tagmill.corpus.decoding import MAX_RECORD_BYTES, TOO_LONG, Content, text_of
from tagmill.corpus.documents.columns import kept_values
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.documents.markup import with_headline
from tagmill.corpus.files import DamagedFile
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Notice, Record, reject

OUTSIDE = Notice("text that is outside any article of the export")

# The starts of the months' names in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan|jän|ene|genn", "feb|fév|fev", "mar|mär|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic"),
)
_MONTH = rf"\b(?P<month>{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_DAY = r"\b(?P<day>\d\d?)(?:\.|er|st|nd|rd|th)?"
_DATES = [
    re.compile(rf"{words},? (?:de )?(?P<year>(?:19|20)\d\d)\b", re.IGNORECASE)
    for words in (rf"{_MONTH} {_DAY}", rf"{_DAY} (?:de )?{_MONTH}", _MONTH + r"(?P<day>)")
]


def article(
    position: int,
    options: ReadOptions,
    headline: str,
    body: str,
    id: str | None = None,
    date: str | None = None,
    lang: str | None = None,
    author: str | None = None,
    others: Mapping[str, Any] | None = None,
) -> Document:
    """Make the document. `others` are the record's remaining fields, which `keep` may name."""
    return Document(
        position,
        with_headline("" if options.title_column == "none" else headline, body),
        None if options.id_column == "none" else id or None,
        None if options.date_column == "none" else parse_date(date, options.date_order),
        language(lang) if lang else None,
        " ".join((author or "").split()) or None,
        metadata=kept_values(others, options.keep) if others and options.keep else None,
    )


def date_in(line: str) -> str | None:
    """The ISO form of a date in words, such as `March 5, 2024 Tuesday` or `5. März 2024`, in a short line."""
    for pattern in _DATES if len(line) < 200 else ():
        if match := pattern.search(" ".join(line.split())):
            month = next(at for at, starts in enumerate(_MONTHS, 1) if re.fullmatch(starts, match["month"], re.I))
            return f"{match['year']}-{month:02}-{int(match['day'] or 1):02}"
    return None


def read_export(
    content: Content, boundary: re.Pattern[str], ends_article: bool, convert: Callable[[int, list[str]], Record]
) -> Iterator[list[Record]]:
    """An export whose articles each start, or each end, with a line that matches `boundary`."""
    held: list[str] = []
    first, size, fault = 1, 0, ""

    def finish() -> Record:
        try:
            if fault:
                raise BadRecord(fault)
            return convert(first, held)
        except BadRecord as bad:
            return reject(first, bad, "\n".join(held))
        except Ambiguous as question:
            raise Ambiguous(f"line {first}: {question}") from None

    for lines in content.numbered_lines():
        records = []
        for number, raw in lines:
            try:
                line = text_of(raw).replace("\ufeff", "").replace("\xa0", " ").rstrip()
            except BadRecord as bad:
                line, fault = raw[:1000].decode(errors="backslashreplace"), str(bad)
            is_boundary = len(line) < 100 and boundary.fullmatch(line.strip())
            if is_boundary and not ends_article and held:
                records.append(finish())
                held, size, fault = [], 0, ""
            if (size := size + len(raw) + 1) > MAX_RECORD_BYTES:
                fault = TOO_LONG
            elif held or line:
                first = first if held else number
                held.append(line)
            if is_boundary and ends_article:
                records.append(finish())
                held, size, fault = [], 0, ""
        yield records
    if held and not content.damage:
        try:
            yield [finish()]
        except DamagedFile:
            content.cut_line = "\n".join(held).encode()
            raise
