"""Find each mention's bytes in its document, so that kernels can read the words around it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.intrinsics import STRIDE, bytes_between, trailing_ones
from tagmill.jit import inline, kernel
from tagmill.text.chars import decode
from tagmill.text.tokens import string_buffers


class Passages(NamedTuple):
    data: np.ndarray  # the documents' bytes as they are stored, read-only
    offsets: np.ndarray  # [documents + 1]
    spans: np.ndarray  # [mentions, 2] into data


@inline
def _skip_points(data: np.ndarray, at: int, end: int, count: int) -> int:
    while count > 0 and at < end:
        plain = trailing_ones(bytes_between(data, at, 0, 127)) if at + STRIDE <= end else 0
        if plain:
            at, count = at + min(plain, count), count - min(plain, count)
        else:
            at, count = decode(data, at, end)[1], count - 1
    return at


@kernel
def _locate(
    passages: Passages, documents: np.ndarray, starts: np.ndarray, names: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """Fill the spans, and say of each document whether its text has all its mentions at their offsets."""
    data, is_whole = passages.data, np.ones(len(documents) - 1, np.bool_)
    for which in range(len(is_whole)):
        at, end, point = passages.offsets[which], passages.offsets[which + 1], 0
        for mention in range(documents[which], documents[which + 1]):
            at, size = _skip_points(data, at, end, starts[mention] - point), bounds[mention + 1] - bounds[mention]
            differs = np.int64(starts[mention] < point or at + size > end)
            for byte in range(0 if differs else size):
                differs |= data[np.uint64(at + byte)] ^ names[np.uint64(bounds[mention] + byte)]
            passages.spans[mention, 0], passages.spans[mention, 1], point = at, at + size, starts[mention]
            is_whole[which] &= differs == 0
    return is_whole


@inline
def _append(source: np.ndarray, start: int, end: int, target: np.ndarray, size: int) -> int:
    for byte in range(end - start):
        target[np.uint64(size + byte)] = source[np.uint64(start + byte)]
    return size + end - start


@kernel
def _with_stand_ins(
    passages: Passages, documents: np.ndarray, is_whole: np.ndarray, names: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Copy the texts and move the spans. In place of a text that is not whole stand its mentions, a paragraph each."""
    room = passages.offsets[-1] - passages.offsets[0] + bounds[-1] - bounds[0] + 2 * len(bounds)
    data, offsets, size = np.full(room, 10, np.uint8), np.zeros(len(documents), np.int64), 0
    for which in range(len(is_whole)):
        shift = size - passages.offsets[which]
        if is_whole[which]:
            size = _append(passages.data, passages.offsets[which], passages.offsets[which + 1], data, size)
        for mention in range(documents[which], documents[which + 1]):
            if not is_whole[which]:
                shift = size - passages.spans[mention, 0]
                size = _append(names, bounds[mention], bounds[mention + 1], data, size) + 2
            passages.spans[mention, 0] += shift
            passages.spans[mention, 1] += shift
        offsets[which + 1] = size
    return data, offsets


def locate(texts: pa.Array | None, documents: np.ndarray, names: pa.Array, starts: np.ndarray) -> tuple[Passages, bool]:
    """Return the passages, and whether every text holds its mentions. `documents` says where each one's mentions start.

    A document whose text is missing, or is not the one that was tagged, gets one that has nothing but its mentions.
    """
    if texts is None:
        data, offsets = np.frombuffer(b"", np.uint8), np.zeros(len(documents), np.int64)
    elif len(texts) != len(documents) - 1:
        raise ValueError(f"There are {len(texts):,} texts for {len(documents) - 1:,} lists of entities.")
    else:
        data, offsets = string_buffers(texts)
    passages, spelt = Passages(data, offsets, np.empty((len(starts), 2), np.int64)), string_buffers(names)
    is_whole = _locate(passages, documents, starts, *spelt)
    if is_whole.all():
        return passages, True
    data, offsets = _with_stand_ins(passages, documents, is_whole, *spelt)
    data.flags.writeable = False
    return Passages(data, offsets, passages.spans), False
