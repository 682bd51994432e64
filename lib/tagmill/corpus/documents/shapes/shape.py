"""How to read one service's records: where their values are, and how their text is escaped."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from tagmill.corpus.documents.columns import exact_id, find_column, kept_values, mark_repost, text_value
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.documents.markup import with_headline
from tagmill.corpus.documents.tweets import HANDLE, HASHTAG
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import MISSING, Ambiguous, BadRecord, Document, Notice, well_formed

Row = Mapping[str, Any]


class Shape(NamedTuple):
    """A value's places are paths such as `fields.body`, in order of preference. `*` is the column with a usual name."""

    name: str
    marks: str  # the keys that tell the shape; `|` separates alternatives
    text: str
    headline: str = ""
    id: str = "*"
    date: str = "*"
    lang: str = "*"
    author: str = "*"
    edited: str = ""
    repost_of: str = "*"
    is_retweet: str = "*"
    clean: Callable[[str], str] = str
    is_post: bool = False  # so its id is unique throughout its service
    test: Callable[[Row], bool] | None = None  # where the keys alone leave a doubt
    prepare: Callable[[Row], Row | Notice] | None = None  # may add `_remark` and `_replaces`


def value_in(row: Any, path: str) -> Any:
    """A flattened table has the whole path as a column's name."""
    if path in row:
        return row[path]
    for key in path.split("."):
        row = row.get(key) if isinstance(row, dict) else None
    return row


def _first(row: Row, paths: list[str], missing: Any = ("",)) -> Any:
    for path in paths:
        value = value_in(row, path)
        if isinstance(value, str):
            if len(value) > 10 or value.strip().lower() not in missing:
                return value
        elif value == value and value not in (None, []) and not (isinstance(value, dict) and path != "_id"):
            return value
    return None


class ShapeReader:
    """A shape, fitted to a file's columns and the user's flags."""

    def __init__(self, shape: Shape, names: tuple[str, ...], options: ReadOptions) -> None:
        self.shape, self._keep = shape, options.keep
        self._wanted = set(map(language, options.languages))
        given = {"id": options.id_column, "date": options.date_column, "headline": options.title_column}

        def paths(role: str) -> list[str]:
            places = ["*"] if given.get(role) else getattr(shape, role).split()
            usual = (
                ".".join(find_column(names, role.replace("headline", "title"), given.get(role)))
                if "*" in places
                else ""
            )
            usual = "" if role == "text" and usual in shape.headline.split() else usual
            return list(filter(None, (usual if place == "*" else place for place in places)))

        roles = ("text", "headline", "id", "date", "lang", "author", "edited")
        self.text, self._headline, self._id, self._date, self._lang, self._author, self._edited = map(paths, roles)
        self._repost_of, self._is_retweet = paths("repost_of"), paths("is_retweet")
        # Ids that the user chose may be mere row numbers.
        self._is_post = shape.is_post and options.id_column in (None, *shape.id.split())

    def date_in(self, row: Row) -> Any:
        return _first(row, self._date, MISSING)

    def read(self, position: int, row: Row, date_order: str | None) -> Document | Notice:
        shape = self.shape
        if shape.prepare:
            prepared = shape.prepare(row)
            if isinstance(prepared, Notice):
                return prepared
            row = prepared
        text = shape.clean(text_value(_first(row, self.text)))
        if self._headline:
            text = with_headline(shape.clean(text_value(_first(row, self._headline))), text)
        author = _first(row, self._author)
        author = ", ".join(each for each in author if isinstance(each, str)) if isinstance(author, list) else author
        document = Document(
            position,
            text,
            exact_id(_first(row, self._id)),
            parse_date(self.date_in(row), date_order),
            self._language(_first(row, self._lang)),
            well_formed(author).strip() or None if isinstance(author, str) else None,
            source="documents",
            remark=str(row.get("_remark") or ""),
        )
        if self._is_post and document.id:
            document.handles, document.hashtags = HANDLE.findall(text), HASHTAG.findall(text)
            document.is_retweet = text.startswith("RT @")
            document.replaces = row.get("_replaces", ()) if shape.prepare else ()
            edited = _first(row, self._edited, MISSING | {"false", "true"})
            document.edited_at = None if isinstance(edited, bool) else time_or_none(edited)
        if self._repost_of or self._is_retweet:
            marks = (value_in(row, paths[0]) if paths else None for paths in (self._repost_of, self._is_retweet))
            mark_repost(document, *marks)
        if self._keep:
            document.metadata = kept_values(row, self._keep, self._paths_read(row))
        return document

    def _paths_read(self, row: Row) -> Iterator[tuple[str]]:
        for paths in (self.text, self._headline, self._id, self._date, self._lang, self._author, self._repost_of):
            yield from [(path,) for path in paths if _first(row, [path]) is not None][:1]

    def _language(self, stated: Any) -> str | None:
        """Of several, one that the user wants."""
        found = [language(each) for each in (stated if isinstance(stated, list) else [stated]) if isinstance(each, str)]
        return next((each for each in found if each in self._wanted), found[0] if found else None)


def time_or_none(value: Any) -> int | None:
    try:
        return parse_date(value)
    except (BadRecord, Ambiguous):
        return None
