"""Text in its plain spelling, which is what is tokenized, and the way back to offsets in the text as it is stored.

Every spelling of a text becomes the same bytes here, so nothing later needs to know that there are several. Text that
is plain already is crossed 16 bytes at a time, and is not copied.
"""

from typing import NamedTuple

import numpy as np

from tagmill.intrinsics import STRIDE, bytes_between, trailing_ones
from tagmill.jit import inline, kernel, leaf
from tagmill.text.chars import (
    DIGIT,
    FLAG,
    INVALID,
    SPACE,
    UNCASED,
    UPPER,
    byte_at,
    char_class,
    encode,
)
from tagmill.text.markup import EMPHASIS, closing_run, is_stray_underscore, run_end, tag_end
from tagmill.text.variants import (
    ACCENT,
    AMPERSAND,
    ENCLOSED,
    INVISIBLE,
    JOINING,
    POINT_BITS,
    SELECTOR,
    VARIANT,
    WIDE,
    compose,
    pack,
    read_char,
    replacement,
    role_of,
)
from tagmill.text.versions import TOKENIZER
from tagmill.text.wrapping import full_lines, is_break, next_line

DASH = "\u2012"
"""What a hyphen after a space becomes, so that tokens still tell `Ocasio-Cortez` from `Adele - Hello`."""
SPACED_HYPHEN = ord(DASH)
_HYPHEN, _SOFT_HYPHEN, _NOTHING, _PARAGRAPH = 45, 0xAD, 0, pack("\n\n")
_ONE_POINT = (1 << POINT_BITS) - 1
_START, _END, _PLAIN_START, _PLAIN_END, _TEXT = range(5)
"""The columns of an edit: the bytes that it replaces, where its own lie, and its packed code points."""


class Plain(NamedTuple):
    data: np.ndarray  # UTF-8 bytes, read-only
    offsets: np.ndarray  # [texts + 1] into data
    edits: np.ndarray  # [edits, 5] in order


@inline
def _skip_plain(data: np.ndarray, at: int, end: int) -> int:
    """To the next byte that may need an edit."""
    while at < end and at + STRIDE <= len(data):
        marks = bytes_between(data, at, 126, 255) | bytes_between(data, at, 95, 96) | bytes_between(data, at, 10, 13)
        marks |= bytes_between(data, at, 38, 38) | bytes_between(data, at, 42, 42) | bytes_between(data, at, 60, 60)
        marks |= bytes_between(data, at, _HYPHEN, _HYPHEN)
        if marks:
            return at + trailing_ones(~marks)
        at += STRIDE
    return at


@inline
def _is_east_asian(point: int) -> bool:
    return 0x3001 <= point < 0xFB00


@leaf
def _respell(before: int, point: int, after: int) -> int:
    """The packed plain spelling of one character, between a plain one and a stored one."""
    role = role_of(point)
    if role == INVISIBLE or (role == SELECTOR and char_class(before) <= UPPER and not role_of(before)):
        return _NOTHING
    if role == JOINING:
        # These join emoji, shape Persian and Indic letters, and part the words of Thai.
        return point if UNCASED <= char_class(before) <= FLAG and before > 127 else _NOTHING
    if role == WIDE:
        is_at_home = _is_east_asian(before) or _is_east_asian(after) or role_of(before) == WIDE
        point = point if is_at_home else replacement(point)
    elif role == VARIANT:
        point = replacement(point)
    if point == _HYPHEN and char_class(before) >= SPACE and after != INVALID:
        return SPACED_HYPHEN if char_class(after) >= SPACE or (char_class(after) < DIGIT and after != 95) else point
    return point


@inline
def _add(edits: np.ndarray, count: int, start: int, end: int, text: int) -> int:
    edits[count, _START], edits[count, _END], edits[count, _TEXT] = start, end, text
    return count + 1


@leaf
def _edit_text(data: np.ndarray, first: int, end: int, edits: np.ndarray, count: int, tokenizer: int) -> int:
    """Append the edits of the text data[first:end], and return the new count."""
    at = lines_end = first
    before, before_start = 10, -1  # the plain character before `at`, and where it is stored if it may take an accent
    closing, is_wrapped, was_enclosed = 0, False, False
    while True:
        start = _skip_plain(data, at, end)
        if start >= end:
            return count
        if start > at:
            before, before_start, was_enclosed = byte_at(data, start - 1, end), start - 1, False
        byte = byte_at(data, start, end)
        point, at = read_char(data, start, end)
        text = point
        if is_break(byte):
            if start >= lines_end:
                lines_end, is_wrapped = full_lines(data, first, start, end, tokenizer)
            if is_wrapped and start < lines_end:
                is_in_word = before == _HYPHEN and start - 2 >= first and data[start - 2] > _HYPHEN
                at, text = next_line(data, start, end), _NOTHING if is_in_word or before == 32 else 32
        elif EMPHASIS[byte]:
            at = run_end(data, start, end)
            closed_at = closing_run(data, before, start, at, end) if start > closing or not closing else 0
            if closed_at or (closing and start == closing) or is_stray_underscore(data, first, before, start, at, end):
                closing, text = max(closing, closed_at), _NOTHING
        elif byte == 60:
            stop, is_block = tag_end(data, start, end)
            if stop > start:
                at, text = stop, _PARAGRAPH if is_block else _NOTHING
        elif point == _SOFT_HYPHEN and is_break(byte_at(data, at, end)):
            at, text = next_line(data, at, end), _NOTHING
        elif point == _HYPHEN or (point > 127 and role_of(point)):
            after = read_char(data, at, end)[0] if at < end else INVALID
            text = _respell(before, point, after)
            if role_of(point) == ENCLOSED and (was_enclosed or role_of(after) == ENCLOSED):
                text = replacement(point)
            whole = compose(before, text) if before_start >= 0 and role_of(text) == ACCENT else 0
            if whole:
                while count and edits[count - 1, _START] >= before_start:
                    count -= 1
                start, text = before_start, whole
        if text != point or (byte == AMPERSAND and at > start + 1):
            count = _add(edits, count, start, at, text)
        if text != _NOTHING or byte == 0:
            before, before_start = text & _ONE_POINT, start if text <= _ONE_POINT else -1
            was_enclosed = role_of(point) == ENCLOSED


@inline
def _copy(data: np.ndarray, start: int, end: int, out: np.ndarray, size: int) -> int:
    for at in range(end - start):
        out[np.uint64(size + at)] = data[np.uint64(start + at)]
    return size + end - start


@kernel
def _find_edits(data: np.ndarray, offsets: np.ndarray, tokenizer: int) -> np.ndarray:
    edits, count = np.empty((256, 5), np.int64), np.int64(0)
    for text in range(len(offsets) - 1):
        first, end = offsets[text], offsets[text + 1]
        if _skip_plain(data, first, end) < end:
            if count + end - first > len(edits):  # no edit is shorter than a byte
                grown = np.empty((2 * count + end - first + 256, 5), np.int64)
                for edit in range(count):
                    _add(grown, edit, edits[edit, _START], edits[edit, _END], edits[edit, _TEXT])
                edits = grown
            count = _edit_text(data, first, end, edits, count, tokenizer)
    return edits[:count]


@kernel
def _apply(data: np.ndarray, offsets: np.ndarray, edits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edited texts and their offsets. It notes in each edit where its bytes went."""
    out, bounds = np.empty(offsets[-1] - offsets[0] + 12 * len(edits), np.uint8), np.zeros_like(offsets)
    at, size, text = offsets[0], np.int64(0), 1
    for edit in range(len(edits) + 1):
        start = edits[edit, _START] if edit < len(edits) else offsets[-1]
        while text < len(offsets) and offsets[text] <= start:
            bounds[text] = size + offsets[text] - at
            text += 1
        size = _copy(data, at, start, out, size)
        if edit < len(edits):
            edits[edit, _PLAIN_START], points, at = size, edits[edit, _TEXT], edits[edit, _END]
            while points:
                size, points = encode(points & _ONE_POINT, out, size), points >> POINT_BITS
            edits[edit, _PLAIN_END] = size
    return out[:size], bounds


def plain_text(data: np.ndarray, offsets: np.ndarray, tokenizer: int = TOKENIZER) -> Plain:
    """Text i is data[offsets[i]:offsets[i + 1]]. Its plain spelling never depends on the other texts."""
    edits = _find_edits(data, offsets, tokenizer)
    if len(edits):
        data, offsets = _apply(data, offsets, edits)
        data.flags.writeable = False
    return Plain(data, offsets, edits)


@kernel
def stored_spans(edits: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Ordered byte spans [n, 2] of the plain text, as spans of the stored one. Markup at their edges stays outside."""
    stored, passed = spans.copy(), 0
    for span in range(len(spans) if len(edits) else 0):
        for side in range(2):
            at = spans[span, side]
            while passed < len(edits) and (
                edits[passed, _PLAIN_START] < at or (side == 0 and edits[passed, _PLAIN_END] == at)
            ):
                passed += 1
            if passed:
                stored[span, side] = edits[passed - 1, _END] + max(at - edits[passed - 1, _PLAIN_END], 0)
            else:
                stored[span, side] = edits[0, _START] - edits[0, _PLAIN_START] + at
    return stored
