"""Find the text, id and date among a table's columns or a JSON object's keys, and make a row a document."""

import datetime
import decimal
import itertools
import re
import unicodedata
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec

from tagmill.corpus.decoding import decode, text_of
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.documents.markup import with_headline
from tagmill.corpus.options import KEEP_ALL, FileOptions, ReadOptions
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
_RANKS |= {
    "title": ("headline", "title", "heading subject"),
    "repost_of": (
        "repostof retweetof retweetedstatusidstr",
        "retweetedstatusid retweetstatusid retweetedid retweetedtweetid retweettweetid referencedtweetsretweetedid",
        "retweetid retweetedstatus retweetedtweet referencedtweets",
    ),
    "is_retweet": ("isretweet isrepost isrt", "retweet"),
    "year": ("year",),
    "month": ("month",),
}
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(("false", "f", "no", "n", "0"), False)
_POST_ID = re.compile(r"(?:https://\w+\.com/\w+/status/)?([\w:/.-]+)")  # snscrape writes the address
_KEPT_LEVELS = 3
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")


class Fields(NamedTuple):
    """The keys that lead to each value. More than one for a nested value."""

    text: tuple[str, ...]
    id: tuple[str, ...]
    date: tuple[str, ...]
    lang: tuple[str, ...]
    author: tuple[str, ...]
    text_if_filled: tuple[str, ...] = ()  # a better name, whose values were all null at the file's start
    title: tuple[str, ...] = ()
    repost_of: tuple[str, ...] = ()
    is_retweet: tuple[str, ...] = ()
    year: tuple[str, ...] = ()  # these two complete a date that is the day of the month
    month: tuple[str, ...] = ()


class NoText(Ambiguous):
    """No column is the text."""


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def usual_names(names: Sequence[str], options: ReadOptions) -> int:
    """How many of the names are those of columns that we look for."""
    named = (options.text_column, options.id_column, options.date_column, options.title_column)
    given = {plain_name(name) for name in named if name}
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
    id, date = _find(names, _ID, options.id_column, "id"), _find(names, _DATE, options.date_column, "date")
    return Fields(
        text,
        id,
        date,
        _find(names, _LANG),
        _find(names, _AUTHOR),
        best if best != text else (),
        find_column(names, "title", options.title_column or "none"),
        find_column(names, "repost_of"),
        find_column(names, "is_retweet"),
        *(find_column(names, part) for part in ("year", "month") if date and plain_name(date[0]) == "day"),
    )


HasNested = Callable[[tuple[str, ...]], bool]


def require_named(names: Sequence[str], options: ReadOptions, has_nested: HasNested = lambda keys: True) -> None:
    """Each column that a flag names must be there. `has_nested` knows what lies below the names."""
    folders = options.folders if isinstance(options, FileOptions) else ()
    for role in ("text", "id", "date", "title"):
        given = getattr(options, f"{role}_column")
        keys = find_column((*names, *folders) if role == "date" else tuple(names), role, given)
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


def date_in(row: Mapping[str, Any], fields: Fields) -> Any:
    value = value_at(row, fields.date)
    if fields.year and fields.month and len(day := exact_id(value) or "") in (1, 2) and day.isdigit():
        return f"{exact_id(value_at(row, fields.year))}-{exact_id(value_at(row, fields.month)) or '':0>2}-{day:0>2}"
    return value


def to_document(
    position: int, row: Mapping[str, Any], fields: Fields, date_order: str | None, keep: tuple[str, ...] = ()
) -> Document:
    if not fields.text:
        raise BadRecord(f"the record has no text (its keys: {_listed(list(row))})")
    text, remark = value_at(row, fields.text), ""
    if fields.text_if_filled and _is_filled(better := value_at(row, fields.text_if_filled)):
        text = better
    elif fields.text_if_filled:
        remark = f"'{fields.text_if_filled[0]}' is empty, so the text is that of '{fields.text[0]}'"
    document = Document(
        position,
        text_value(text),
        exact_id(value_at(row, fields.id)),
        parse_date(date_in(row, fields), date_order),
        _language_in(value_at(row, fields.lang)),
        _author_in(value_at(row, fields.author)),
        remark=remark,
    )
    return _with_extras(document, row, fields, keep)


def _with_extras(document: Document, row: Mapping[str, Any], fields: Fields, keep: tuple[str, ...]) -> Document:
    if fields.title and _is_filled(title := value_at(row, fields.title)):
        document.text = with_headline(text_value(title, "title"), document.text)
    if fields.repost_of or fields.is_retweet:
        mark_repost(document, value_at(row, fields.repost_of), value_at(row, fields.is_retweet))
    if keep:
        document.metadata = kept_values(row, keep, fields)
    return document


def mark_repost(document: Document, original: Any, flag: Any) -> None:
    """Set `repost_of` and `is_retweet`. `original` is an id, the post itself, or API v2's list of references."""
    if isinstance(original, list):
        reposted = (each for each in original if value_at(each, ("type",)) in ("retweeted", "reposted"))
        original = next(reposted, None)
    if isinstance(original, dict):
        original = original.get("id_str") or original.get("id")
    id = _POST_ID.fullmatch(exact_id(original) or "") if _is_filled(original) else None
    if id and id[1].lower() not in ("0", "-1", "true", "false") and id[1] != document.id:
        document.repost_of, document.is_retweet = id[1], True
    else:
        document.is_retweet = _TRUTH.get(str(flag).strip().lower(), document.is_retweet)


@lru_cache(maxsize=1024)
def kept_paths(names: tuple[str, ...], keep: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Find the keys that lead to each of the columns to keep."""
    return {name: keys for name in keep if name != KEEP_ALL and (keys := _find(names, (), name, "text"))}


def kept_values(
    row: Mapping[str, Any], keep: tuple[str, ...], read: Iterable[tuple[str, ...]] = ()
) -> dict[str, str] | None:
    """Return a record's metadata. `*` stands for each value whose keys are not in `read`."""
    values = dict(_leaves(row, set(map(".".join, read)))) if KEEP_ALL in keep else {}
    for name, keys in kept_paths(tuple(row), keep).items():
        values[name] = value_at(row, keys)
    return {name: text for name, value in values.items() if (text := _as_string(value))} or None


def _leaves(row: Mapping[str, Any], read: Collection[str], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in row.items():
        if name and not str(name).startswith("_") and (path := well_formed(f"{above}{name}")) not in read:
            is_branch = isinstance(value, dict) and path.count(".") + 1 < _KEPT_LEVELS
            yield from _leaves(value, read, f"{path}.") if is_branch else [(path, value)]


def _as_string(value: Any) -> str:
    if isinstance(value, str):
        return well_formed(value).strip()
    if value is None or value != value or value in ([], {}):
        return ""
    if isinstance(value, bool | list | dict):
        return as_json(value).decode()
    if isinstance(value, datetime.date):
        return value.isoformat()
    return decode(value) or value.hex() if isinstance(value, bytes) else str(value).removesuffix(".0")


def as_json(value: Any) -> bytes:
    try:
        return msgspec.json.encode(value)
    except (UnicodeError, TypeError, OverflowError):
        return ascii(value).encode()


def to_documents(
    positions: Iterable[int],
    rows: Sequence[dict[str, Any]],
    fields: Fields,
    date_order: str | None,
    keep: tuple[str, ...],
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
    dates = (date_in(row, fields) for row in rows) if fields.month else column(fields.date)
    documents = list(
        map(
            Document,
            positions,
            column(fields.text),
            map(exact_id, column(fields.id)) if fields.id else absent,
            moments(list(dates)) if fields.date else absent,
            map(_language_in, column(fields.lang)) if fields.lang else absent,
            map(_author_in, column(fields.author)) if fields.author else absent,
        )
    )
    if keep or fields.title or fields.repost_of or fields.is_retweet:
        return [_with_extras(document, row, fields, keep) for document, row in zip(documents, rows, strict=True)]
    return documents


def _language_in(value: Any) -> str | None:
    return language(value) if isinstance(value, str) else None


def _author_in(value: Any) -> str | None:
    return well_formed(value).strip() or None if isinstance(value, str) else None


def text_value(value: Any, role: str = "text") -> str:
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
    raise BadRecord(f"the {role} is not a string; name a nested one as in --{role}-column content.body")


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
