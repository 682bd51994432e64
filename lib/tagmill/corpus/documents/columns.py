"""Find the text, id and date among a table's columns or a JSON object's keys, and make a row a document."""

import decimal
import itertools
import re
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from tagmill.corpus.decoding import text_of
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import MISSING, Ambiguous, BadRecord, Document, well_formed

# The usual names in order of preference, without case or punctuation. Two from one rank are ambiguous.
_TEXT = (
    "fulltext",
    "text",
    "body content contents article articletext articlebody articlecontent bodytext maintext rawcontent rawtext "
    "tweet tweettext tweetcontent message selftext story document post",
    "sentence comment review caption",
    "description summary abstract",
    "title headline",
)
_ID = ("idstr", "id", "tweetid statusid docid documentid articleid postid messageid", "uuid", "guid")
_DATE = (
    "createdat",
    "publishedat published publishdate publisheddate datepublished datepublish publicationdate pubdate",
    *("date", "datetime", "timestamp", "timestampms", "createdutc", "created", "createddate", "creationdate"),
    *("tweetcreatedat", "tweetcreated", "postedat", "postedtime", "day"),
)
_LANG = ("lang", "language")
_AUTHOR = ("screenname", "authorusername", "username", "userscreenname", "author", "byline")
_RANKS = {"text": _TEXT, "id": _ID, "date": _DATE, "lang": _LANG, "author": _AUTHOR}
_USUAL = {name for ranks in _RANKS.values() for rank in ranks for name in rank.split()}
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")


class Fields(NamedTuple):
    """The keys that lead to each value. More than one for a nested value."""

    text: tuple[str, ...]
    id: tuple[str, ...]
    date: tuple[str, ...]
    lang: tuple[str, ...]
    author: tuple[str, ...]
    text_if_filled: tuple[str, ...] = ()  # a better name, whose values were all null at the file's start


class NoText(Ambiguous):
    """No column is the text."""


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def usual_names(names: Sequence[str], options: ReadOptions) -> int:
    """How many of the names are those of columns that we look for."""
    given = {plain_name(name) for name in (options.text_column, options.id_column, options.date_column) if name}
    return len({plain_name(name) for name in names if len(name) < 100} & (_USUAL | given))


@lru_cache(maxsize=4096)
def find_column(names: tuple[str, ...], role: str, given: str | None = None) -> tuple[str, ...]:
    """The one that is named, or else the first with the best of the usual names."""
    return () if given == "none" and role != "text" else _find(names, _RANKS[role], given, "text" if given else "")


def _is_filled(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) > 10 or value.strip().lower() not in MISSING
    return value is not None and value == value


def text_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if find_column((name,), "text")]


def empty_text_columns(names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> frozenset[str]:
    """Those with a usual name for text and no value in any of the rows, if there is more than one to choose from."""
    empty = text_columns(names)
    for row in rows if len(empty) > 1 else ():
        if not (empty := [name for name in empty if not _is_filled(row.get(name))]):
            break
    return frozenset(empty if len(empty) < len(text_columns(names)) else ())


@lru_cache(maxsize=1024)
def find_fields(names: tuple[str, ...], options: ReadOptions, empty: frozenset[str] = frozenset()) -> Fields:
    """A column in `empty` is the text only if no other can be."""
    filled = tuple(name for name in names if options.text_column or name not in empty)
    text = _find(filled, _TEXT, options.text_column, "text") or _find(names, _TEXT, options.text_column, "text")
    best = find_column(names, "text", options.text_column)
    return Fields(
        text,
        _find(names, _ID, options.id_column, "id"),
        _find(names, _DATE, options.date_column, "date"),
        _find(names, _LANG),
        _find(names, _AUTHOR),
        best if best != text else (),
    )


HasNested = Callable[[tuple[str, ...]], bool]


def require_named(names: Sequence[str], options: ReadOptions, has_nested: HasNested = lambda keys: True) -> None:
    """Each column that a flag names must be there. `has_nested` knows what lies below the names."""
    for role, given in (("text", options.text_column), ("id", options.id_column), ("date", options.date_column)):
        keys = find_column(tuple(names), role, given)
        if given and (role == "text" or given != "none") and not (has_nested(keys) if len(keys) > 1 else keys):
            raise (NoText if role == "text" else Ambiguous)(
                f"there is no column '{given}'. The columns are: {_listed(names)}. Choose one with --{role}-column."
            )


def require_fields(
    names: Sequence[str],
    options: ReadOptions,
    has_nested: HasNested = lambda keys: True,
    empty: frozenset[str] = frozenset(),
) -> Fields:
    """As `find_fields`, where the names are all that the file has."""
    require_named(names, options, has_nested)
    fields = find_fields(tuple(names), options, empty)
    if not fields.text:
        raise NoText(
            f"no column has a usual name for text. The columns are: {_listed(names)}. Choose one with --text-column."
        )
    return fields


def _find(names: tuple[str, ...], ranks: Sequence[str], given: str | None = None, role: str = "") -> tuple[str, ...]:
    if given == "none" and role != "text":
        return ()
    if given is not None:
        for first, *rest in ([given], given.split(".")):
            matches = [first] if first in names else [name for name in names if plain_name(name) == plain_name(first)]
            if matches:
                return (matches[0], *rest)
        return ()
    plain = [plain_name(name) for name in names]
    for rank in ranks:
        matches = [name for name, spelt in zip(names, plain, strict=True) if spelt in rank.split()]
        # Beside `id`, a database's own `_id` is no rival.
        matches = [name for name in matches if not name.startswith("_")] or matches
        if len(matches) > 1 and role:
            raise Ambiguous(
                f"the {role} could be in '{matches[0]}' or '{matches[1]}'. The columns are: {_listed(names)}. "
                f"Choose one with --{role}-column."
            )
        if matches:
            return (matches[0],)
    return ()


def _listed(names: Sequence[str]) -> str:
    return ", ".join(name[:40] for name in names[:60] if name) + (", ..." if len(names) > 60 else "")


def value_at(row: Any, keys: tuple[str, ...]) -> Any:
    for key in keys:
        row = row.get(key) if isinstance(row, dict) else None
    return row if keys else None


def to_document(position: int, row: Mapping[str, Any], fields: Fields, date_order: str | None) -> Document:
    if not fields.text:
        raise BadRecord(f"the record has no text (its keys: {_listed(list(row))})")
    text, remark = value_at(row, fields.text), ""
    if fields.text_if_filled and _is_filled(better := value_at(row, fields.text_if_filled)):
        text = better
    elif fields.text_if_filled:
        remark = f"'{fields.text_if_filled[0]}' is empty, so the text is that of '{fields.text[0]}'"
    return Document(
        position,
        text_value(text),
        exact_id(value_at(row, fields.id)),
        parse_date(value_at(row, fields.date), date_order),
        _language_in(value_at(row, fields.lang)),
        _author_in(value_at(row, fields.author)),
        remark=remark,
    )


def to_documents(
    positions: Iterable[int], rows: Sequence[dict[str, Any]], fields: Fields, date_order: str | None
) -> list[Document]:
    """`to_document` a column at a time, for rows with the same keys, whose text is a well-formed string."""

    def column(keys: tuple[str, ...]) -> Iterable[Any]:
        return map(itemgetter(keys[0]), rows) if len(keys) == 1 else (value_at(row, keys) for row in rows)

    def moments(values: list[Any]) -> Iterable[int | None]:
        if set(map(type, values)) != {str}:
            return map(parse_date, values, itertools.repeat(date_order))
        # In a busy stream, neighbours share their second.
        return map({value: parse_date(value, date_order) for value in dict.fromkeys(values)}.__getitem__, values)

    absent = itertools.repeat(None)
    return list(
        map(
            Document,
            positions,
            column(fields.text),
            map(exact_id, column(fields.id)) if fields.id else absent,
            moments(list(column(fields.date))) if fields.date else absent,
            map(_language_in, column(fields.lang)) if fields.lang else absent,
            map(_author_in, column(fields.author)) if fields.author else absent,
        )
    )


def _language_in(value: Any) -> str | None:
    return language(value) if isinstance(value, str) else None


def _author_in(value: Any) -> str | None:
    return well_formed(value).strip() or None if isinstance(value, str) else None


def text_value(value: Any) -> str:
    if isinstance(value, str):
        return well_formed(value)
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return text_of(value)
    if isinstance(value, list) and all(isinstance(paragraph, str) for paragraph in value):
        return well_formed("\n\n".join(value))
    if isinstance(value, int | float):
        return str(value)
    raise BadRecord("the text is not a string; name a nested one as in --text-column content.body")


def exact_id(value: Any) -> str | None:
    """None for an id that a spreadsheet or a float has rounded, since several documents may now share it."""
    if type(value) is str and value.isdigit():
        return value
    if isinstance(value, dict) and len(value) == 1:
        value = next(iter(value.values()))  # as MongoDB exports it
    if isinstance(value, float):
        return (str(value).removesuffix(".0")) if abs(value) < 2**53 else None
    if isinstance(value, bytes):
        return value.decode() if value.isascii() else value.hex()
    if not isinstance(value, str | int | decimal.Decimal | uuid.UUID):
        return None
    text = well_formed(str(value)).strip()
    if text.endswith(".0") and text[:-2].isdigit():
        return text[:-2]
    return None if not text or _ROUNDED.fullmatch(text) else text
