"""What a user can say about raw inputs. Whatever is left out is detected."""

import codecs
import datetime
from dataclasses import dataclass

from tagmill.corpus.readers import FORMATS
from tagmill.errors import TagmillError
from tagmill.settings import Settings, setting

MAX_REJECT_SHARE = 0.01
KEEP_ALL = "*"


@dataclass(frozen=True)
class ReadOptions(Settings):
    source: str | None = setting(None, "the name stored with each document (default: tweets, or else documents)")
    date: datetime.date | None = setting(None, "the day given to records that have no date (default: today, in UTC)")
    format: str | None = setting(None, "the files' format, if it is not to be detected from their content", FORMATS)
    encoding: str | None = setting(None, "for files that are not UTF-8, UTF-16 or Windows-1252, such as cp1251")
    text_column: str | None = setting(None, "the column or JSON key of the text; a.b if nested, a number if no header")
    id_column: str | None = setting(None, "the column or JSON key of the id, or 'none'")
    date_column: str | None = setting(None, "the column or JSON key of the date, or 'none'")
    date_order: str | None = setting(None, "how to read dates such as 01/02/2024", ("day-first", "month-first"))
    languages: tuple[str, ...] = setting(
        (), "keep only these languages, as stated or else detected, and texts of no clear language"
    )
    title_column: str | None = setting(None, "the column or JSON key of a headline to tag with the text, or 'none'")
    keep: tuple[str, ...] = setting((), "the columns or JSON keys to keep as metadata; * is all that are not read")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source is not None and not self.source.strip():
            raise TagmillError("The source's name is empty. Give a name such as 'tweets'.")
        check_encoding(self.encoding)
        object.__setattr__(self, "languages", tuple(name for names in self.languages for name in names.split(",")))
        object.__setattr__(self, "keep", tuple(dict.fromkeys(self.keep)))


@dataclass(frozen=True)
class FileOptions(ReadOptions):
    """The options for one file, with the columns that its folders' names add to it."""

    folders: tuple[str, ...] = ()


def check_encoding(encoding: str | None) -> None:
    if encoding is None:
        return
    try:
        codecs.lookup(encoding)
        "a".encode(encoding)
    except LookupError:
        raise TagmillError(f"Unknown encoding '{encoding}'. Give a name such as utf-8, cp1251 or gbk.") from None
