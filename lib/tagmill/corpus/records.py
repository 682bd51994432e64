"""What a reader of raw text makes of a record. Each record becomes exactly one of these."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from msgspec import Struct

from tagmill.corpus.counts import EVENT

MISSING = {"", "null", "none", "nan", "nat", "na", "n/a", "-", "\\n", "unknown"}
"""How tables spell a missing value, in lower case."""
_SURROGATE = re.compile("[\ud800-\udfff]")
_RAW_CHARACTERS = 1 << 20


class Document(Struct, gc=False):
    position: int
    text: str
    id: str | None = None
    created_at: int | None = None  # microseconds since 1970, in UTC
    lang: str | None = None
    author: str | None = None
    handles: list[str] | None = None  # None for all but social posts, which are known by their id alone
    hashtags: list[str] | None = None
    is_retweet: bool | None = None
    source: str | None = None
    date: datetime.date | None = None  # of the readers, only that of a stored corpus sets it
    number: int | None = None  # the record's place in its file, if its id was made from that
    edited_at: int | None = None  # of an edit that keeps the post's id
    replaces: Sequence[str] = ()  # the ids of the post's earlier versions
    remark: str = ""  # what the user should know of it; counted for each file
    metadata: dict[str, str] | None = None
    repost_of: str | None = None
    detected_lang: str | None = None


class Deletion(NamedTuple):
    id: str
    replaced_by: str | None = None  # the id of the latest version, if this one was edited and not deleted


class Notice(NamedTuple):
    """A record that holds no document by design, such as a limit notice, or the order to delete a tweet."""

    reason: str = ""  # shown if its file gives no document; empty for a title, a keep-alive and the like
    deletions: Sequence[Deletion] = ()
    remark: str = ""


def deletion(*ids: str | None) -> Notice:
    return Notice(EVENT, [Deletion(id) for id in ids if id])


class Reject(NamedTuple):
    position: int  # from 1: lines in a text file, rows in a table, records in a WARC file
    reason: str
    raw: str


class Stop(Reject):
    """The reject that stands for the rest of a file."""


Record = Document | Notice | Reject


class Member(NamedTuple):
    """A file in an archive. Its reader yields this in place of records."""

    name: str
    blocks: Iterator[bytes]
    mend: Callable[[Document], None] | None = None  # completes a document from another of the archive's files


class BadRecord(Exception):
    """The reason that one record goes to the rejects."""


class Ambiguous(Exception):
    """A question about a whole file that only the user can answer."""


@contextmanager
def needs_extra(what: str, extra: str) -> Iterator[None]:
    """Around the import of an optional library."""
    try:
        yield
    except ImportError:
        raise Ambiguous(f"reading {what} needs `pip install 'tagmill[{extra}]'`.") from None


def reject(position: int, reason: object, raw: bytes | str = "") -> Reject:
    kept = raw[:_RAW_CHARACTERS]
    text = kept.decode(errors="backslashreplace") if isinstance(kept, bytes) else well_formed(kept)
    return Reject(position, well_formed(str(reason)), text)


def attempt(position: int, raw: bytes | Callable[[], str], read: Callable[..., Record], *arguments: Any) -> Record:
    """Return what `read` makes of the arguments, or else the reject of `raw`. A question gains its line."""
    try:
        return read(*arguments)
    except BadRecord as fault:
        return reject(position, fault, raw() if callable(raw) else raw)
    except Ambiguous as question:
        raise Ambiguous(f"line {position}: {question}") from None


def well_formed(text: str) -> str:
    """JSON can spell half of an emoji, which UTF-8 cannot hold."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return _SURROGATE.sub("\ufffd", text)
    return text
