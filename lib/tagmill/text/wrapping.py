"""Line breaks that only wrap a paragraph, as in e-mail, wire copy and text copied from a PDF.

A program that wraps starts a new line only when the next word would not fit. Lines that all end that way, and that
read as prose, are one paragraph. The lines of a list, or of most tweets, do not.
"""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.text.chars import IDEOGRAPH, LOWER, byte_at, byte_set, class_at, is_digit, is_letter
from tagmill.text.sentences import is_long

_NARROWEST, _WIDEST = 16, 132
_NARROWEST_PAIR, _NARROWEST_SHORT_PAIR = 30, 40
"""Two lines are weak evidence, above all in a text as short as a tweet."""
_FULL = 0.9
"""Of the widest line. With proportional type, full lines differ in their number of characters."""
_CONTINUES = byte_set("\"'($&")
_CLOSES = byte_set(".!?\"')")


class _Line(NamedTuple):
    end: int
    width: int  # in characters
    first_word: int  # its width
    words: int
    small_words: int  # that start with a lower-case letter
    last: int  # its last byte that is not a space


@inline
def is_break(byte: int) -> bool:
    return byte == 10 or byte == 13


@inline
def next_line(data: np.ndarray, at: int, end: int) -> int:
    """Past the line break at `at` and the indentation after it."""
    at += 2 if data[at] == 13 and byte_at(data, at + 1, end) == 10 else 1
    while at < end and (data[at] == 32 or data[at] == 9):
        at += 1
    return at


@leaf
def _measure(data: np.ndarray, at: int, end: int) -> _Line:
    width = first_word = words = small_words = 0
    previous = last = 32
    limit = min(end, at + 4 * _WIDEST + 4)
    while at < limit and not is_break(data[at]):
        byte = byte_at(data, at, end)
        if byte > 32:
            if previous <= 32:
                words += 1
                small_words += class_at(data, at, end) == LOWER
            last = byte
        starts_character = byte & 0xC0 != 0x80
        width += starts_character
        first_word += starts_character and words == 1 and byte > 32
        previous = byte
        at += 1
    return _Line(at, width if at < limit or at == end else _WIDEST + 1, first_word, words, small_words, last)


@inline
def _may_continue(data: np.ndarray, at: int, end: int) -> bool:
    """A bullet, an emoji or a hashtag starts a line of its own. U+2000 to U+203F has the curly quotes and dashes."""
    byte = byte_at(data, at, end)
    is_quote = byte == 0xE2 and byte_at(data, at + 1, end) == 0x80 and 0x93 <= byte_at(data, at + 2, end) <= 0x9E
    return class_at(data, at, end) <= IDEOGRAPH or _CONTINUES[byte] or is_quote


@leaf
def full_lines(data: np.ndarray, first: int, at: int, end: int, tokenizer: int) -> tuple[int, bool]:
    """From the line break at `at` on: where the run of full lines ends, and whether it is a wrapped paragraph.

    The text is data[first:end].
    """
    if not _may_continue(data, next_line(data, at, end), end):
        return at, False
    start = at
    while start > first and at - start <= 4 * _WIDEST and not is_break(data[start - 1]):
        start -= 1
    line = _measure(data, start, end)
    widest, least_reach, words, small_words = line.width, 2 * _WIDEST, line.words, line.small_words
    narrowest_pair = _NARROWEST_PAIR if is_long(data, first, end, tokenizer) else _NARROWEST_SHORT_PAIR
    breaks, paragraph_end, is_open, runs_on = 0, 0, False, False
    while line.end < end and widest <= _WIDEST:
        start = next_line(data, line.end, end)
        if not _may_continue(data, start, end):
            break
        following = _measure(data, start, end)
        least_reach = min(least_reach, line.width + 1 + following.first_word)
        if following.width > _WIDEST or least_reach <= _FULL * max(widest, following.width):
            break
        if is_letter(line.last) or is_digit(line.last) or line.last == 44 or line.last == 45 or line.last >= 128:
            is_open = True
            runs_on |= class_at(data, start, end) == LOWER
        breaks, widest, line = breaks + 1, max(widest, following.width), following
        words, small_words = words + line.words, small_words + line.small_words
        is_closed = _CLOSES[line.last] or (line.last == 0x9D and breaks > 1)  # the last byte of ”
        is_prose = runs_on or (is_closed and 3 * small_words >= words)
        if is_open and is_prose and widest >= (_NARROWEST if breaks > 1 else narrowest_pair):
            paragraph_end = line.end
    return (paragraph_end, True) if paragraph_end else (line.end, False)
