"""What a user can say about raw inputs. Whatever is left out is detected."""

import codecs
import datetime
from dataclasses import dataclass, field
from typing import Any

from tagmill.errors import TagmillError, unknown

FORMATS = ("jsonl", "json", "csv", "tsv", "parquet", "delta", "html", "warc", "conll", "lines", "article")
LABELLED_FORMATS = ("conll", "conllu", "json", "jsonl", "parquet")
MAX_REJECT_SHARE = 0.01
DATE_ORDERS = ("day-first", "month-first")


def _option(help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class ReadOptions:
    source: str | None = _option("the name stored with each document (default: tweets, or else documents)")
    date: datetime.date | None = _option("the day given to records that have no date (default: today, in UTC)")
    format: str | None = _option(f"one of {', '.join(FORMATS)} (default: told from the content)")
    encoding: str | None = _option("for files that are not UTF-8, UTF-16 or Windows-1252, such as cp1251")
    text_column: str | None = _option("the column or JSON key of the text; a.b if nested, a number if no header")
    id_column: str | None = _option("the column or JSON key of the id, or 'none'")
    date_column: str | None = _option("the column or JSON key of the date, or 'none'")
    date_order: str | None = _option("day-first or month-first, for dates such as 01/02/2024")
    languages: tuple[str, ...] = _option("keep only these languages, and records that state none", ())

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise unknown("format", self.format, FORMATS)
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise unknown("date order", self.date_order, DATE_ORDERS)
        if self.source is not None and not self.source.strip():
            raise TagmillError("The source's name is empty. Give a name such as 'tweets'.")
        check_encoding(self.encoding)
        languages = self.languages.split(",") if isinstance(self.languages, str) else self.languages
        object.__setattr__(self, "languages", tuple(languages))


def check_encoding(encoding: str | None) -> None:
    if encoding is None:
        return
    try:
        codecs.lookup(encoding)
        "a".encode(encoding)
    except LookupError:
        raise TagmillError(f"Unknown encoding '{encoding}'. Give a name such as utf-8, cp1251 or gbk.") from None
