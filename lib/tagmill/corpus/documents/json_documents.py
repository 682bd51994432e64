"""Make records of the items of a JSON value, and learn from a file's first items what the rest will need."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tagmill.corpus.documents import tweets
from tagmill.corpus.documents.columns import (
    as_json,
    empty_text_columns,
    find_column,
    find_fields,
    require_fields,
    require_named,
    to_document,
    value_at,
)
from tagmill.corpus.documents.dates import detect_order
from tagmill.corpus.documents.wrappers import Item, items_in, notice_in
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Notice, Record, reject, well_formed

TWEETS = "tweets"
_SAMPLE_ITEMS = 20_000


class Survey(NamedTuple):
    kind: str = ""
    date_order: str | None = None
    empty: frozenset[str] = frozenset()  # the keys with a usual name for text that are always null
    is_api: bool = False  # X's, whose streams also hold keep-alives and error pages


def survey(values: Iterable[Any], options: ReadOptions) -> Survey:
    """From a file's first values. Asks if they have no text."""
    found = itertools.islice((item for value in values for item in items_in(value, options)), _SAMPLE_ITEMS)
    items = [item for item in found if isinstance(item.value, dict)]
    if any(item.includes or tweets.is_tweet(item.value) for item in items) and options.text_column is None:
        return Survey(TWEETS, _order(options, (_tweet_date(item.value, options) for item in items)), is_api=True)
    rows = [item.value for item in items if item.shape or notice_in(item.value, options) is None]
    names = list(dict.fromkeys(key for row in rows for key in row))
    if shaped := [(item.shape, item.value) for item in items if item.shape]:
        require_named(names, options)
        return Survey(shaped[0][0].shape.name, _order(options, (shape.date_in(row) for shape, row in shaped)))
    if not rows:
        return Survey(TWEETS if items else "", is_api=bool(items))
    empty = empty_text_columns(names, rows)
    fields = [find_fields(tuple(row), options, empty) for row in rows]
    is_named = options.text_column or options.id_column or options.date_column or options.title_column
    if is_named or not any(each.text for each in fields):
        require_fields(names, options, empty=empty)
    for role in ("text", "id", "date", "title"):
        paths = [getattr(each, role) for each in fields]
        if any(len(path) > 1 for path in paths) and not any(map(value_at, rows, paths)):
            raise Ambiguous(f"no record has a value at '{getattr(options, f'{role}_column')}'. Check --{role}-column.")
    return Survey(
        "", _order(options, (value_at(row, each.date) for row, each in zip(rows, fields, strict=True))), empty
    )


def _order(options: ReadOptions, dates: Iterable[Any]) -> str | None:
    return options.date_order or detect_order(dates)


def records_in(position: int, value: Any, raw: bytes, known: Survey, options: ReadOptions) -> Iterator[Record]:
    """At least one. `raw` is the value as it was written."""
    item = None
    try:
        for item in items_in(value, options):
            try:
                yield _record(position, item, known, options)
            except BadRecord as fault:
                yield reject(position, fault, raw if item.value is value else as_json(item.value))
    except Ambiguous as question:
        raise Ambiguous(f"line {position}: {question}") from None
    if item is None:
        yield Notice()  # a page without results


def _tweet_date(tweet: dict[str, Any], options: ReadOptions) -> Any:
    """Some collectors keep it under another name."""
    return tweet.get("created_at") or value_at(tweet, find_column(tuple(tweet), "date", options.date_column))


def _record(position: int, item: Item, known: Survey, options: ReadOptions) -> Record:
    value = item.value
    if item.shape:
        return item.shape.read(position, value, known.date_order)
    if isinstance(value, str):
        return Document(position, well_formed(value))
    if not isinstance(value, dict):
        raise value if isinstance(value, BadRecord) else BadRecord("the record is not a JSON object")
    if (item.includes or tweets.is_tweet(value)) and options.text_column in (None, "text", "full_text"):
        tweet = tweets.to_tweet(value)
        tweet.created_at = _tweet_date(value, options)
        record = tweets.tweet_document(position, tweet, item.includes or tweets.NO_INCLUDES, known.date_order)
        return tweets.with_metadata(record, value, options.keep) if options.keep else record
    if (notice := notice_in(value, options)) is not None:
        return notice
    return to_document(position, value, find_fields(tuple(value), options, known.empty), known.date_order, options.keep)
