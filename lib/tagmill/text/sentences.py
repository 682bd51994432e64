"""Where one sentence ends.

A short text, such as a tweet, is cut only at line breaks, because labelled corpora keep tweets whole.
"""

import numpy as np

from tagmill.jit import inline
from tagmill.text.chars import LOWER, PUNCTUATION, char_class, decode

LONGEST_SHORT_TEXT = 320
"""Bytes. A little over the longest tweet."""
LONGEST_SENTENCE = 2000
"""Tokens. Text with no sentence ends is cut here, which bounds the decoder's memory."""


@inline
def is_terminator(point: int) -> bool:
    return point in (33, 46, 63, 0x589, 0x61F, 0x6D4, 0x964, 0x965, 0x1362, 0x2026, 0x3002, 0xFF01, 0xFF1F)


@inline
def is_closer(point: int) -> bool:
    return point in (34, 39, 41, 93, 0xBB, 0x2019, 0x201D, 0x300D, 0x300F, 0xFF09)


@inline
def starts_sentence(data: np.ndarray, start: int, end: int, after_space: bool) -> bool:
    """Whether the token at `start` opens a new sentence, given that a terminator came before it."""
    point = decode(data, start, end)[0]
    kind = char_class(point)
    if kind == LOWER or is_terminator(point) or point in (44, 59, 58):
        return False
    return after_space or (point >= 0x3000 and kind != PUNCTUATION)


@inline
def breaks_at_line_end(line_breaks: int, line_length: int) -> bool:
    """In an article a single break after a line of typewriter width is only wrapping."""
    return line_breaks > 1 or not 60 <= line_length <= 100
