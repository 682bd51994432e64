"""The user's own entities: a CSV or Parquet table with one row for each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tagmill.errors import TagmillError
from tagmill.link.kb import IS_HANDLE, id_keys
from tagmill.link.rows import MOST_SHOWN, csv_rows, refuse
from tagmill.link.sources.facts import LEAST_OWN, WINNING, filled, page_id

COLUMNS = {
    "id": ("entity_id", "qid"),
    "name": (),
    "type": (),
    "aliases": ("alias",),
    "alias_priors": (),
    "prior": ("population",),
    "country": (),
    "latitude": ("lat",),
    "longitude": ("lon", "lng"),
    "handles": ("handle",),
    "wikipedia": (),
}
"""Each with the other names that it may have."""

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_THOUSANDS = r"^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$"
_MOST_PRIOR = 1e15
_CHUNK = 1 << 16
Columns = Mapping[str, Sequence[str]]


class Entries(NamedTuple):
    table: pa.Table
    file: str
    unit: str  # what `numbers` count: lines or rows
    numbers: np.ndarray
    unread: tuple[str, ...]  # the file's other columns

    def where(self, row: int) -> str:
        return f"{self.file}, {self.unit} {self.numbers[row]}"


def column_places(header: Sequence[str], columns: Columns) -> dict[str, int]:
    spelt = [name.strip().lower().replace(" ", "_").replace("-", "_") for name in header]
    return {
        column: spelt.index(name)
        for column, others in columns.items()
        for name in (*reversed(others), column)
        if name in spelt
    }


def _known_columns(header: Sequence[str], file: str, columns: Columns) -> dict[str, int]:
    places = column_places(header, columns)
    if missing := [column for column in ("id", "name") if column not in places]:
        no_dump = ", and is no dump of GeoNames, Wikidata or Wikipedia" if columns is COLUMNS else ""
        raise TagmillError(
            f"{file} has no column `{missing[0]}`{no_dump}. "
            f"A table of entities starts with a header such as: id,name,type,aliases"
        )
    return places


def _unread(header: Sequence[str], places: dict[str, int]) -> tuple[str, ...]:
    return tuple(name for at, name in enumerate(header) if name and at not in places.values())


def read_csv(blocks: Iterator[bytes], file: str, columns: Columns = COLUMNS) -> Entries:
    rows = csv_rows(blocks, file, "name")
    header = next(rows, (1, []))[1]
    places = _known_columns(header, file, columns)
    schema = pa.schema([(column, pa.large_string()) for column in places])
    parts, lines, faults, pending = [], [], [], []
    for line, row in rows:
        if any(row[len(header) :]):
            faults.append(f"{file}, line {line}: more fields than the header has. Quote a name that holds a comma.")
        row += [""] * (len(header) - len(row))
        pending.append([row[at] for at in places.values()])
        lines.append(line)
        if len(pending) == _CHUNK:
            parts.append(pa.table(list(zip(*pending, strict=True)), schema=schema))
            pending = []
    refuse(faults)
    parts.append(pa.table(list(zip(*pending, strict=True)), schema=schema) if pending else schema.empty_table())
    return Entries(pa.concat_tables(parts), file, "line", np.array(lines), _unread(header, places))


def read_parquet(stream: BinaryIO, file: str, columns: Columns = COLUMNS) -> Entries:
    try:
        table = pq.read_table(stream)
    except (pa.ArrowException, OSError) as error:
        raise TagmillError(f"{file} cannot be read as Parquet ({error}). Write it again.") from None
    places = _known_columns(table.column_names, file, columns)
    chosen = pa.table({column: table.column(at) for column, at in places.items()})
    return Entries(chosen, file, "row", np.arange(1, len(table) + 1), _unread(table.column_names, places))


def _trimmed(values: pa.Array) -> pa.Array:
    """As text, with null for what is empty."""
    text = pc.utf8_trim_whitespace(values.cast(pa.large_string()))
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, text.type), text)


def _with_points(text: pa.Array, may_be_large: bool) -> pa.Array:
    """Read "48,85" and "1.234,5" as decimals, and "8,175" as thousands if every comma of its column can mark them."""
    with_commas = text.filter(pc.match_substring(text, ","))
    if may_be_large and pc.all(pc.match_substring_regex(with_commas, _THOUSANDS)).as_py():
        return pc.replace_substring(text, ",", "")
    is_decimal = pc.match_substring_regex(text, r"^[+-]?(\d{1,3}([. ]\d{3})+|\d*),\d+([eE][+-]?\d+)?$")
    return pc.if_else(is_decimal, pc.replace_substring(pc.replace_substring_regex(text, "[. ]", ""), ",", "."), text)


class Checker:
    """Reads a table's columns, and gathers the faults of its rows."""

    def __init__(self, entries: Entries) -> None:
        self.entries, self.count = entries, 0
        self.faults: list[tuple[int, str]] = []

    def column(self, name: str) -> pa.Array:
        table = self.entries.table
        return table[name].combine_chunks() if name in table.column_names else pa.nulls(len(table), pa.large_string())

    def text(self, name: str, values: pa.Array | None = None) -> pa.Array:
        values = self.column(name) if values is None else values
        try:
            return _trimmed(values)
        except pa.ArrowException:
            raise TagmillError(f"{self.entries.file}: `{name}` holds {values.type}. Give it text.") from None

    def items(self, name: str, also_at: str = "") -> tuple[pa.Array, np.ndarray]:
        """The items of a list, or of text cut at each `|` and at the characters of `also_at`, and the row of each."""
        lists = self.column(name)
        if not (pa.types.is_list(lists.type) or pa.types.is_large_list(lists.type)):
            text = self.text(name)
            lists = pc.split_pattern_regex(text, f"[|{also_at}]") if also_at else pc.split_pattern(text, "|")
        return self.text(name, pc.list_flatten(lists)), pc.list_parent_indices(lists).to_numpy()

    def numbers(self, name: str, text: pa.Array, least: float, most: float, rows: np.ndarray) -> np.ndarray:
        """NaN where there is none."""
        pointed = _with_points(text, most == _MOST_PRIOR)
        values = pc.if_else(pc.match_substring_regex(pointed, _NUMBER), pointed, pa.scalar(None, text.type)).cast(
            pa.float64()
        )
        values = values.to_numpy(zero_copy_only=False)
        is_given = pc.not_equal(text, "nan").fill_null(False).to_numpy(zero_copy_only=False)
        bad = np.flatnonzero(is_given & ~((least <= values) & (values <= most)))
        bounds = f"from {least} to {most}" if most < _MOST_PRIOR else "of 0 or more"
        self.note(rows[bad], [f"{name} is '{text[at]}'. Give a number {bounds}." for at in bad[:MOST_SHOWN]])
        return values

    def note(self, rows: np.ndarray, messages: list[str] | str) -> None:
        self.count += len(rows)
        self.faults += zip(rows, [messages] * MOST_SHOWN if isinstance(messages, str) else messages, strict=False)

    def refuse(self) -> None:
        refuse([f"{self.entries.where(row)}: {message}" for row, message in sorted(self.faults)], self.count)


class OwnEntities(NamedTuple):
    ids: pa.Array
    names: pa.Array
    types: pa.Array
    countries: pa.Array
    latitudes: np.ndarray  # NaN where there is none
    longitudes: np.ndarray
    priors: np.ndarray
    aliases: tuple[pa.Array, np.ndarray]  # with the row of each
    alias_priors: np.ndarray
    handles: tuple[pa.Array, np.ndarray]


def own_entities(check: Checker) -> OwnEntities:
    """Read the columns that every table of entities has, and raise an error that names each malformed row's line."""
    every = np.arange(len(check.entries.table))
    ids, names = check.text("id"), check.text("name")
    for column, values in (("id", ids), ("name", names)):
        check.note(every[values.is_null().to_numpy(zero_copy_only=False)], f"the {column} is empty. Give one.")
    latitudes, longitudes, priors = (
        check.numbers(name, check.text(name), least, most, every)
        for name, least, most in (("latitude", -90, 90), ("longitude", -180, 180), ("prior", 0, _MOST_PRIOR))
    )
    if not check.count:
        check.note(every[np.isnan(latitudes) != np.isnan(longitudes)], "give both latitude and longitude, or neither.")
    priors = np.nan_to_num(priors, nan=1.0)
    aliases, alias_rows = check.items("aliases")
    texts, prior_rows = check.items("alias_priors")
    stated, alias_priors = check.numbers("an alias's prior", texts, 0, _MOST_PRIOR, prior_rows), priors[alias_rows]
    counts = [np.bincount(rows, minlength=len(every)) for rows in (alias_rows, prior_rows)]
    check.note(every[(counts[1] > 0) & (counts[0] != counts[1])], "alias_priors needs one number for each alias.")
    check.refuse()
    has_own = counts[1][alias_rows] > 0
    alias_priors[has_own] = np.where(np.isnan(stated), alias_priors[has_own], stated)
    described = ids, names, check.text("type"), check.text("country"), latitudes, longitudes
    return OwnEntities(*described, priors, (aliases, alias_rows), alias_priors, check.items("handles"))


def facts_of(entries: Entries) -> pa.Table:
    check = Checker(entries)
    own = own_entities(check)
    ids, (aliases, alias_rows), (handles, handle_rows) = own.ids, own.aliases, own.handles
    pages = [title and page_id(title) for title in check.text("wikipedia").drop_null().to_pylist()]
    places = {"latitude": own.latitudes, "longitude": own.longitudes}
    described = filled(
        id=ids,
        name=own.names,
        type=own.types,
        country=own.countries,
        prior=_winning(own.priors),
        **{name: pa.array(values, from_pandas=True) for name, values in places.items()},
    )
    return pa.concat_tables(
        [
            described,
            filled(id=ids.take(alias_rows), alias=aliases, prior=_winning(own.alias_priors)),
            filled(id=ids.take(handle_rows), alias=handles, flags=IS_HANDLE),
            filled(id=ids.filter(check.text("wikipedia").is_valid()), same=pa.array(pages, pa.string())),
        ]
    )


def _winning(priors: np.ndarray) -> np.ndarray:
    return np.maximum(WINNING * priors, LEAST_OWN)


def require_distinct_ids(tables: Sequence[Entries]) -> None:
    keys = np.concatenate([np.zeros(0, np.int64), *(id_keys(_trimmed(each.table["id"])) for each in tables)])
    order, starts = np.argsort(keys, kind="stable"), np.cumsum([0, *(len(each.table) for each in tables)])
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)

    def entry(place: int) -> tuple[str, str]:
        which = int(np.searchsorted(starts, place, "right")) - 1
        entries, row = tables[which], int(place - starts[which])
        return str(entries.table["id"][row]).strip(), f"{entries.table['name'][row]} ({entries.where(row)})"

    pairs = [(entry(order[at]), entry(order[at + 1])) for at in repeats[np.argsort(order[repeats])][:MOST_SHOWN]]
    mend = "Give each its own id, or join them in one row."
    refuse(
        [f"Two entries have the id {id}: {one} and {other}. {mend}" for (id, one), (_, other) in pairs], len(repeats)
    )
