"""Where one sentence ends.

A short text, such as a tweet, is cut only at line breaks, because labelled corpora keep tweets whole.
"""

import numpy as np

from tagmill.jit import inline
from tagmill.text.chars import LOWER, PUNCTUATION, char_class, count_points, decode
from tagmill.text.versions import FIRST_TOKENIZER

LONGEST_SHORT_TEXT = 320
"""Characters. A little over the longest tweet."""
LONGEST_SENTENCE = 2000
"""Tokens. Text with no sentence ends is cut here, which bounds the decoder's memory."""


@inline
def text_length(data: np.ndarray, start: int, end: int, tokenizer: int) -> int:
    """Measure data[start:end] for comparison with a limit of up to LONGEST_SHORT_TEXT."""
    if tokenizer == FIRST_TOKENIZER or end - start > 4 * LONGEST_SHORT_TEXT:
        return end - start
    return count_points(data, start, end)


@inline
def is_long(data: np.ndarray, start: int, end: int, tokenizer: int) -> bool:
    return end - start > LONGEST_SHORT_TEXT and text_length(data, start, end, tokenizer) > LONGEST_SHORT_TEXT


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
