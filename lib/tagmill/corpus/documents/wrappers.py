"""Find the records in a JSON value: the value itself, the lists that a response wraps, or a data frame's rows."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tagmill.corpus.documents import queues, tweets
from tagmill.corpus.documents.columns import find_column, value_at
from tagmill.corpus.documents.shapes import has_shape, shape_of_record
from tagmill.corpus.documents.shapes.shape import ShapeReader
from tagmill.corpus.json_values import TOO_DEEP, parse_or_fault
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import BadRecord, Notice

LISTS = ("statuses", "results", "articles", "data", "items", "documents", "docs", "records", "tweets", "hits")
_OTHER_LISTS = ("orderedItems", "children", "messages", "posts", "feed", "news")  # which may be empty
_ENVELOPES = ("tweet", "_source", "response", "data", "hits")
# Those of a record with no text of its own.
_OTHER_ENVELOPES = ("articles", "post", "article", "content", "doc", "payload", "value", "message")
_OF_A_WRAPPER = ("title", "description", "message", "tweet")  # a feed has its own, beside its items
_ITEMS_TRIED = 20
_MOMENT = re.compile(r"1\d{12}|\d{4}-\d\d-\d\d(T.*)?")


class Item(NamedTuple):
    value: Any
    includes: tweets.Includes | None = None  # of its page of API v2
    shape: ShapeReader | None = None
    envelope: dict[str, Any] | None = None  # the record that held it as serialised JSON
    options: ReadOptions | None = None  # those for the inside of the envelope


def items_in(value: Any, options: ReadOptions, listed_in: str | None = None) -> Iterator[Item]:
    if isinstance(value, list):
        for item in value:
            yield from items_in(item, options, listed_in)
    elif isinstance(value, str) and queues.serialised(value):
        yield from _unwrapped(value, options)
    elif not isinstance(value, dict):
        yield Item(value)
    elif "data" in value and tweets.is_page(value) and not (options.text_column or "").startswith("data."):
        includes = tweets.Includes(value.get("includes"))
        for item in value["data"] if isinstance(value["data"], list) else [value["data"]]:
            yield Item(item, includes)
    elif (rows := _frame_rows(value, options)) is not None:
        for row in rows:
            yield from items_in(row, options)
    elif tweets.is_tweet(value):
        yield Item(value)
    elif shape := shape_of_record(value, options):
        yield Item(value, shape=shape)
    elif (messages := _telegram_messages(value)) is not None:
        for message in messages:
            yield from items_in(message, options)
    elif (inner := _wrapped(value, options)) is not None:
        for key in inner:
            yield from items_in(value[key], options, key if isinstance(value[key], list) else None)
    elif (rows := _labelled_rows(value, options)) is not None:
        for row in rows:
            yield from items_in(row, options)
    elif listed_in and (shape := shape_of_record(value, options, listed_in)):
        yield Item(value, shape=shape)
    elif keys := queues.payload_keys(value, options):
        own = queues.inner_options(tuple(value), keys, options)
        yield from (Item(*item[:3], value, item.options or own) for item in _unwrapped(value_at(value, keys), own))
    elif not queues.is_tombstone(value):
        yield Item(value)


def _unwrapped(held: Any, options: ReadOptions) -> list[Item]:
    try:
        return list(items_in(parse_or_fault(queues.serialised(held) or b""), options))
    except RecursionError:
        return [Item(BadRecord(TOO_DEEP))]


def is_plain(names: tuple[str, ...], options: ReadOptions) -> bool:
    """Whether any record with these keys, and a string for its text, is one ordinary record."""
    keys = find_column(names, "text", options.text_column)
    is_special = has_shape(names, options) or not {*tweets.MARKS, "data", "chats", "left_chats"}.isdisjoint(names)
    return len(keys) == 1 and keys[0].lower() not in _OF_A_WRAPPER and not is_special


def _text_key(record: dict[str, Any], options: ReadOptions) -> tuple[str, ...]:
    return find_column(tuple(record), "text", options.text_column)


def _wrapped(record: dict[str, Any], options: ReadOptions) -> list[str] | None:
    """The keys under which it holds records, or None if it is one itself."""
    keys = _text_key(record, options)
    if options.text_column and keys:
        return None
    is_own_text = keys and not (keys[0] in _ENVELOPES + _OTHER_ENVELOPES and isinstance(record[keys[0]], dict))
    if is_own_text and keys[0].lower() not in _OF_A_WRAPPER:
        return None
    lists = [
        key
        for key, value in record.items()
        if key != "errors"
        and isinstance(value, list)
        and any(_holds_text(item, options) for item in itertools.islice(value, _ITEMS_TRIED))
    ]
    if usual := [key for key in lists if key in (*LISTS, "orderedItems")]:
        return usual
    if not keys and (lists or any(record.get(key) == [] for key in LISTS + _OTHER_LISTS)):
        return lists
    envelopes = _ENVELOPES if is_own_text else _ENVELOPES + _OTHER_ENVELOPES
    return next(([key] for key in envelopes if _holds_text(record.get(key), options)), None)


def _holds_text(record: Any, options: ReadOptions) -> bool:
    if not isinstance(record, dict) or notice_in(record, options) is not None:
        return False
    is_wrapper = any(key in record for key in (*LISTS, *_ENVELOPES, *_OTHER_ENVELOPES, "children"))
    return bool(_text_key(record, options) or is_wrapper or shape_of_record(record, options))


def notice_in(record: dict[str, Any], options: ReadOptions) -> Notice | None:
    """A record with a text is none, whatever its other keys. An API's errors have at most a title or a message."""
    notice = tweets.to_notice(record)
    if notice is None:
        return None
    keys = _text_key(record, options)
    has_text = value_at(record, keys) is not None and (options.text_column or keys[0] not in ("title", "message"))
    return None if has_text else notice


def _telegram_messages(account: dict[str, Any]) -> Iterator[Any] | None:
    """Each chat numbers its messages from 1, so in the export of a whole account they carry their chat's id."""
    lists = [value_at(account, (key, "list")) for key in ("chats", "left_chats")]
    if not any(isinstance(chats, list) for chats in lists):
        return None
    return (
        {**message, "_chat": chat.get("id", chat.get("name"))} if isinstance(message, dict) else message
        for chats in lists
        if isinstance(chats, list)
        for chat in chats
        if isinstance(chat, dict) and isinstance(chat.get("messages"), list)
        for message in chat["messages"]
    )


def _frame_rows(frame: dict[str, Any], options: ReadOptions) -> Iterable[Any] | None:
    """The rows of what pandas writes as "split", "table" or "columns", and of an object with a list for each column."""
    first = next(iter(frame.values()), None)
    if (
        len(frame) == 2
        and isinstance(value_at(frame, ("schema", "fields")), list)
        and isinstance(frame.get("data"), list)
    ):
        return map(_without_series_name, frame["data"])
    if "data" in frame and frame.keys() <= {"columns", "name", "index", "data"} and isinstance(frame["data"], list):
        labels = frame["index"] if isinstance(frame.get("index"), list) else ()
        rows = zip(itertools.chain(labels, itertools.repeat(None)), frame["data"], strict=False)
        if isinstance(frame.get("columns"), list):
            names = list(map(str, frame["columns"]))
            return (
                _with_label(label, dict(zip(names, row, strict=False))) if isinstance(row, list) else row
                for label, row in rows
            )
        if frame.keys() == {"name", "index", "data"}:  # a Series
            return (_with_label(label, {"text": text}) for label, text in rows)
    if not isinstance(first, dict | list) or "." in (options.text_column or ""):
        return None
    kind = dict if isinstance(first, dict) else list
    if not all(isinstance(column, kind) and len(column) == len(first) for column in frame.values()):
        return None
    if not _text_key(frame, options) and not shape_of_record(dict.fromkeys(frame), options):
        return None
    if isinstance(first, list):
        # Without a list of ids or dates beside it, a list of texts is one document's paragraphs.
        has_others = any(find_column(tuple(frame), role) for role in ("id", "date"))
        return (dict(zip(frame, row, strict=True)) for row in zip(*frame.values(), strict=True)) if has_others else None
    are_alike = len(frame) > 1 and all(column.keys() == first.keys() for column in frame.values())
    if not (_are_numbered(first) or are_alike) or find_column(tuple(itertools.islice(first, _ITEMS_TRIED)), "text"):
        return None
    return (_with_label(label, {name: column.get(label) for name, column in frame.items()}) for label in first)


def _labelled_rows(frame: dict[str, Any], options: ReadOptions) -> Iterable[Any] | None:
    """The rows of what pandas writes as "index", for a data frame or a Series."""
    if not frame or not isinstance(first := next(iter(frame.values())), dict | str) or _text_key(frame, options):
        return None
    are_numbered = _are_numbered(frame)
    if isinstance(first, str):
        is_series = are_numbered and all(isinstance(text, str | None) for text in frame.values())
        return (_with_label(label, {"text": text}) for label, text in frame.items()) if is_series else None
    if not all(isinstance(row, dict) for row in frame.values()):
        return None
    are_alike = len(frame) > 1 and all(row.keys() == first.keys() for row in frame.values())
    is_frame = are_numbered or (are_alike and _holds_text(first, options))
    return (_with_label(label, row) for label, row in frame.items()) if is_frame else None


def _are_numbered(labels: Iterable[str]) -> bool:
    return all(label.isdigit() or _MOMENT.fullmatch(label) for label in labels)


def _without_series_name(row: Any) -> Any:
    """pandas calls the column of an unnamed Series `values`."""
    is_series = isinstance(row, dict) and row.keys() == {"index", "values"}
    return _with_label(row["index"], {"text": row["values"]}) if is_series else row


def _with_label(label: Any, row: dict[str, Any]) -> dict[str, Any]:
    """A frame's index stands in for a missing date or id, unless it only numbers the rows."""
    if label is None or (str(label).isdigit() and len(str(label)) < 8):
        return row
    role = "date" if _MOMENT.fullmatch(str(label)) else "id"
    return row if find_column(tuple(row), role) else {**row, role: label}
