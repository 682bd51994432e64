"""A knowledge base in memory: flat arrays, which may be views of a mapped file."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.intrinsics import prefetch
from tagmill.jit import inline
from tagmill.link.keys import exact_keys
from tagmill.link.vocabulary import ANY, KINDS
from tagmill.text.tokens import string_buffers

ALIAS = np.dtype([("key", "<i8"), ("entity", "<i4"), ("prior", "<i2"), ("flags", "<u2")])
"""`prior` is PRIOR_UNIT times the logarithm of how often the name means the entity."""
PRIOR_UNIT = 100
IS_ACRONYM, IS_HANDLE, IS_NATIONAL, IS_DEMONYM, IS_HINT, IS_TICKER, IS_ALSO_TICKER = (1 << bit for bit in range(7))
"""Flags of an alias. A national one, such as "Senate", means this entity only in texts about its country. A hint names
something else inside this region, such as a district: it tells where the document is set, and is never a link."""
IS_WOMAN, IS_LEADER, IS_LEGISLATOR, IS_COUNTY = (1 << bit for bit in range(8, 12))
"""Flags that all of an entity's aliases have, for the titles and words beside a mention to agree with."""

ENTITY = np.dtype(
    [
        ("type", "<u2"),  # these three count into the knowledge base's lists, whose first item is ""
        ("country", "<u2"),
        ("region", "<u2"),
        ("kind", "u1"),
        ("level", "u1"),
        ("latitude", "<i4"),  # in units of 1 / DEGREE, or NOWHERE
        ("longitude", "<i4"),
    ]
)
DEGREE, NOWHERE = 100_000, -(1 << 31)
SPOT, REGION, COUNTRY = range(3)
"""Levels: whether the entity is the whole of its region or country, or lies within it."""
_LEAD = 2


class Strings(NamedTuple):
    offsets: np.ndarray  # uint32 [strings + 1]
    data: np.ndarray

    def to_arrow(self) -> pa.Array:
        buffers = [None, pa.py_buffer(self.offsets.astype(np.int64)), pa.py_buffer(self.data)]
        return pa.Array.from_buffers(pa.large_string(), len(self.offsets) - 1, buffers)


class Catalogue(NamedTuple):
    """What kernels need to find and rank a name's candidates."""

    aliases: np.ndarray  # ALIAS, by key and then by falling prior
    buckets: np.ndarray  # uint32 [a power of two + 1]: where the keys with each value of the leading bits start
    shift: int
    entities: np.ndarray  # ENTITY


@dataclass(frozen=True, eq=False)
class KnowledgeBase:
    aliases: np.ndarray
    buckets: np.ndarray
    entities: np.ndarray
    ids: Strings
    names: Strings
    id_keys: np.ndarray  # sorted keys of every id that an entity is known by, such as its GeoNames id
    id_rows: np.ndarray
    types: tuple[str, ...]
    countries: tuple[str, ...]
    regions: tuple[str, ...]
    checksum: str = ""  # of its file
    path: str | None = None
    content: memoryview = memoryview(b"")  # the file as it was mapped, whatever has replaced it since

    @property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.aliases, self.buckets, shift_for(len(self.buckets) - 1), self.entities)

    def rows_of(self, ids: pa.Array | pa.ChunkedArray) -> np.ndarray:
        """The row of the entity with each id, or -1."""
        return find(self.id_keys, self.id_rows, id_keys(ids))


def strings_of(strings: pa.Array | pa.ChunkedArray) -> Strings:
    data, offsets = string_buffers(strings)
    narrow = (offsets - offsets[0]).astype(np.uint32)
    narrow.flags.writeable = False  # as in a mapped file, so that one compiled kernel serves both
    return Strings(narrow, data[offsets[0] : offsets[-1]])


def id_keys(ids: pa.Array | pa.ChunkedArray) -> np.ndarray:
    return exact_keys(*string_buffers(ids))


def find(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The value of each wanted key among the sorted `keys`, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], -1).astype(np.int64)


def kind_of(type: str) -> int:
    return next((kind for kind, names in KINDS.items() if type.lower() in names.split()), ANY)


def shift_for(buckets: int) -> int:
    """Keys have 62 bits below the one that is always set."""
    return 63 - buckets.bit_length()


@inline
def candidates(catalogue: Catalogue, key: int) -> tuple[int, int]:
    """The range of `aliases` that have the key."""
    bucket = key >> catalogue.shift & len(catalogue.buckets) - 2
    first, limit = np.int64(catalogue.buckets[bucket]), np.int64(catalogue.buckets[bucket + 1])
    while first < limit and catalogue.aliases[first]["key"] < key:
        first += 1
    last = first
    while last < limit and catalogue.aliases[last]["key"] == key:
        last += 1
    return int(first), int(last)


@inline
def expect_candidates(catalogue: Catalogue, keys: np.ndarray, at: int) -> None:
    """Start to fetch what later keys will need. Each of a look-up's three cache misses runs ahead of the next."""
    if at + 3 * _LEAD < len(keys):
        mask = len(catalogue.buckets) - 2
        prefetch(catalogue.buckets, keys[at + 3 * _LEAD] >> catalogue.shift & mask)
        first = np.int64(catalogue.buckets[keys[at + 2 * _LEAD] >> catalogue.shift & mask])
        prefetch(catalogue.aliases, first)
        prefetch(catalogue.aliases, first + 4)
        first, last = candidates(catalogue, keys[at + _LEAD])
        for alias in range(first, last):
            prefetch(catalogue.entities, catalogue.aliases[alias]["entity"])
