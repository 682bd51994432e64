"""Between Arrow arrays and the linker's flat ones, with no Python object for a mention."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, kernel
from tagmill.link.kb import DEGREE, NOWHERE, Strings, id_keys, kind_of
from tagmill.link.keys import exact_key
from tagmill.link.names import index_of
from tagmill.link.vocabulary import KINDS
from tagmill.text.keys import MISSING, look_up
from tagmill.text.tokens import as_strings

NAME_PREFIX = "name:"
PUBLIC_ID = r"Q[1-9]\d*|geonames:\d+"
_PREFIX = np.frombuffer(NAME_PREFIX.encode(), np.uint8)
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_ID_BYTES = len(_PREFIX) + 16


class Labels(NamedTuple):
    """A string for each entity: those of the knowledge base, then the watch list's, then those that overrides add."""

    known: Strings
    added: Strings


def name_id(key: int) -> str:
    return f"{NAME_PREFIX}{key:016x}"


def numbers(values: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
    # pa.array would import pandas, which takes longer than loading the linker.
    buffers = [_bitmap(valid), pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def integers(array: pa.Array) -> np.ndarray:
    wide = array.type == pa.int64()
    values = np.frombuffer(array.buffers()[1] or b"", np.int64 if wide else np.int32, array.offset + len(array))
    return values[array.offset :].astype(np.int64)


def _bitmap(valid: np.ndarray | None) -> pa.Buffer | None:
    return None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))


def type_index(types: Sequence[str]) -> np.ndarray:
    """Make the index that `classify` takes, of these types and the usual ones."""
    usual = [name for names in KINDS.values() for name in names.split()]
    values = {spelt: kind_of(name) for name in usual for spelt in (name, name.upper(), name.title())}
    values |= {name: 8 * (number + 1) + kind_of(name) for number, name in enumerate(types) if name}
    return index_of(id_keys(as_strings(list(values))), np.array(list(values.values()), np.int64))


@kernel
def classify(data: np.ndarray, offsets: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each type's kind, and its number in the knowledge base or -1. `index` holds 8 * (number + 1) + kind."""
    kinds, types = np.empty(len(offsets) - 1, np.int64), np.empty(len(offsets) - 1, np.int64)
    for at in range(len(kinds)):
        found = look_up(index, exact_key(data, offsets[at], offsets[at + 1]))
        kinds[at], types[at] = (0, -1) if found == MISSING else (found & 7, (found >> 3) - 1)
    return kinds, types


@inline
def _size(strings: Strings, row: int) -> int:
    is_there = 0 <= row < len(strings.offsets) - 1
    return int(np.int64(strings.offsets[row + 1]) - np.int64(strings.offsets[row])) if is_there else 0


@inline
def _copy(source: np.ndarray, start: int, target: np.ndarray, to: int, size: int) -> None:
    for byte in range(size):
        target[np.uint64(to + byte)] = max(source[np.uint64(np.int64(start) + byte)], 32)  # no line breaks


@kernel
def _spell(
    labels: Labels, codes: np.ndarray, texts: np.ndarray, spans: np.ndarray, as_ids: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of each code's label. Without one, it is the `name:` id, or else the span of `texts`."""
    known, added = labels
    rows = len(known.offsets) - 1
    offsets = np.zeros(len(codes) + 1, np.int32)
    for at in range(len(codes)):
        size = _size(known, codes[at]) + _size(added, codes[at] - rows)
        if not size and codes[at] >= 0:
            size = _ID_BYTES if as_ids else spans[at, 1] - spans[at, 0]
        elif codes[at] < rows:
            prefetch(known.data, known.offsets[max(codes[at], 0)])
        offsets[at + 1] = offsets[at] + size
    spelt = np.empty(offsets[-1], np.uint8)
    for at in range(len(codes)):
        code, to, size = codes[at], offsets[at], offsets[at + 1] - offsets[at]
        if _size(known, code):
            _copy(known.data, known.offsets[code], spelt, to, size)
        elif _size(added, code - rows):
            _copy(added.data, added.offsets[code - rows], spelt, to, size)
        elif not as_ids:
            _copy(texts, spans[at, 0], spelt, to, size)
        elif size:
            _copy(_PREFIX, 0, spelt, to, len(_PREFIX))
            for place in range(16):
                spelt[np.uint64(to + len(_PREFIX) + place)] = _DIGITS[code >> 60 - 4 * place & 15]
    return offsets, spelt


def spell(labels: Labels, codes: np.ndarray, texts: np.ndarray, spans: np.ndarray, as_ids: bool) -> pa.Array:
    """Null for a negative code."""
    buffers = map(pa.py_buffer, _spell(labels, codes, texts, spans, as_ids))
    return pa.Array.from_buffers(pa.string(), len(codes), [_bitmap(codes >= 0), *buffers])


@kernel
def _gather(data: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.zeros(len(spans) + 1, np.int32)
    for at in range(len(spans)):
        offsets[at + 1] = offsets[at] + spans[at, 1] - spans[at, 0]
    gathered = np.empty(offsets[-1], np.uint8)
    for at in range(len(spans)):
        for byte in range(spans[at, 1] - spans[at, 0]):
            gathered[np.uint64(offsets[at] + byte)] = data[np.uint64(spans[at, 0] + byte)]
    return offsets, gathered


def substrings(data: np.ndarray, spans: np.ndarray) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), len(spans), [None, *map(pa.py_buffer, _gather(data, spans))])


@kernel
def _locate(entities: np.ndarray, listed: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    degrees, known = np.zeros((2, len(codes))), np.zeros(len(codes), np.bool_)
    for at in range(len(codes)):
        if 0 <= codes[at] < len(entities) + len(listed):
            entity = entities[codes[at]] if codes[at] < len(entities) else listed[codes[at] - len(entities)]
            degrees[0, at], degrees[1, at] = entity["latitude"] / DEGREE, entity["longitude"] / DEGREE
            known[at] = entity["latitude"] != NOWHERE
    return degrees, known


def coordinates(entities: np.ndarray, listed: np.ndarray, codes: np.ndarray) -> list[pa.Array]:
    """Look up latitudes and longitudes, null where unknown, among the known entities and then the listed ones."""
    degrees, known = _locate(entities, listed, codes)
    return [numbers(each, known) for each in degrees]
