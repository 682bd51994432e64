"""Sketch documents into small records, which have the same bucket if their documents may be one story.

A record is a row of WIDTH unsigned 64-bit numbers: its bucket, its document, and 256 bits to compare it by. The low
three bits of the bucket hold the record's kind. A document gives records of up to three sorts.

- Its opening. The bucket is a hash of the first words, and the bits are one byte for each of the next words, so a
  text that was cut short sorts just before the whole one.
- Bands of its MinHash over word trigrams (Broder 1997). The bucket is a hash of a few minima, and the bits are two
  from each minimum (Li and König 2010).
- The document that it reposts, if that is known. It then gives no other record.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.jit import inline, kernel, leaf
from tagmill.text.chars import IDEOGRAPH, MARK, SPACE, byte_at, char_class, class_at, decode, is_digit, is_letter, lower
from tagmill.text.keys import FIRST_STATE, absorb, combine, named_key
from tagmill.text.tokens import string_buffers

BUCKET, DOCUMENT, BITS, WIDTH = 0, 1, 2, 6
# Kinds. An opening is WHOLE if it holds all of a text that is long enough to have copies, and else only an ORIGINAL.
WHOLE, ORIGINAL, REPOST, CUT_REPOST, POST_BAND, ARTICLE_BAND, REPOST_OF = range(7)
KIND = np.uint64(7)

OPENING_WORDS = 6
"""A text with fewer words is no copy, since many people write "Boycott Acme" on their own."""
POST_WORDS = OPENING_WORDS + 32
"""A text with more words is an article."""
MINIMA, BAND_MINIMA, POST_BANDS, ARTICLE_BANDS = 128, 3, 2, 24
SHINGLE_WORDS = 3

MULTIPLIERS = np.array([named_key(f"minimum {at}") >> 8 & 0xFFFFFFFF | 1 for at in range(MINIMA)], np.uint32)
_SPREAD = np.uint32(0x9E3779B1)
_AT, _COLON, _DOT, _SLASH, _SMALL_R, _SMALL_T = b"@:./rt"
_ELLIPSIS = ord("…")


class Documents(NamedTuple):
    """Columns of a batch. The numbers are 64-bit hashes."""

    keys: np.ndarray  # of each document's source, date and id
    originals: np.ndarray  # the key of the document that it reposts, or else its own
    days: np.ndarray  # of its source and date
    texts: pa.Array | pa.ChunkedArray


def sketch(documents: Documents) -> np.ndarray:
    """Return the documents' records, as [records, WIDTH]."""
    keys, originals, days = (np.array(each).view(np.int64) for each in documents[:3])
    return _sketch(*string_buffers(documents.texts), keys, originals, days).view(np.uint64)


@inline
def _past_repost_marks(data: np.ndarray, at: int, end: int) -> int:
    """Return where the text goes on after every `RT @name:` that it begins with."""
    while True:
        mark = at
        while mark < end and byte_at(data, mark, end) <= 32:
            mark += 1
        has_rt = byte_at(data, mark, end) | 32 == _SMALL_R and byte_at(data, mark + 1, end) | 32 == _SMALL_T
        if not (has_rt and byte_at(data, mark + 2, end) == 32 and byte_at(data, mark + 3, end) == _AT):
            return at
        at = mark + 4
        while byte_at(data, at, end) > 32 and byte_at(data, at, end) != _COLON:
            at += 1
        at += byte_at(data, at, end) == _COLON


@inline
def _read_word(data: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """Return the hash of the letters and digits from `at` on, in lower case, and where they end."""
    state = FIRST_STATE
    while True:
        point, following = decode(data, at, end)
        if is_letter(point) or is_digit(point):
            state = absorb(state, point | 32)
        elif point >= 128 and char_class(point) <= MARK:
            state = absorb(state, lower(point))
        else:
            return state, at
        at = following


@leaf
def _read_words(data: np.ndarray, at: int, end: int, words: np.ndarray) -> tuple[int, bool]:
    """Write the hash of each word outside a link. Return their number, and whether an ellipsis follows the last."""
    count, has_ellipsis = 0, False
    while at < end:
        point, following = decode(data, at, end)
        kind = char_class(point) if point >= 128 else SPACE
        if is_letter(point) or is_digit(point) or kind < MARK:
            word, following = _read_word(data, at, end)
        elif kind == IDEOGRAPH:
            word = absorb(FIRST_STATE, point)
        else:
            has_ellipsis |= point == _ELLIPSIS or (point == _DOT and byte_at(data, following, end) == _DOT)
            at = following
            continue
        at = following
        if byte_at(data, at, end) == _COLON and byte_at(data, at + 1, end) == _SLASH:
            while class_at(data, at, end) < SPACE and class_at(data, at, end) != IDEOGRAPH:
                at = decode(data, at, end)[1]
        else:
            words[count] = word
            count, has_ellipsis = count + 1, False
    return count, has_ellipsis


@inline
def _write_opening(words: np.ndarray, count: int, day: int, kind: int, record: np.ndarray) -> None:
    bucket = day
    for at in range(min(count, OPENING_WORDS)):
        bucket = combine(bucket, words[at])
    record[BUCKET], record[BITS:] = bucket | kind, 0
    for at in range(min(count, POST_WORDS) - OPENING_WORDS):
        byte = 1 + (combine(words[OPENING_WORDS + at], 0) >> 3) % 255  # 0 is left for the end of the text.
        record[BITS + (at >> 3)] |= byte << 56 - 8 * (at & 7)


@leaf
def _find_minima(words: np.ndarray, count: int, minima: np.ndarray) -> None:
    minima[:] = 0xFFFFFFFF
    for at in range(count - SHINGLE_WORDS + 1):
        shingle = np.uint32(combine(combine(words[at], words[at + 1]), words[at + 2]) >> 8 | 1)
        for place in range(MINIMA):
            minima[place] = min(minima[place], np.uint32(shingle * MULTIPLIERS[place]))


@leaf
def _write_bands(minima: np.ndarray, day: int, kind: int, records: np.ndarray) -> None:
    for part in range(WIDTH - BITS):
        bits = np.int64(0)
        for at in range(32):
            bits |= np.int64(np.uint32(minima[32 * part + at] * _SPREAD)) >> 30 << 2 * at
        records[:, BITS + part] = bits
    for band in range(len(records)):
        bucket = combine(day, band)
        for at in range(BAND_MINIMA):
            bucket = combine(bucket, np.int64(minima[band * BAND_MINIMA + at]))
        records[band, BUCKET] = bucket | kind


@leaf
def _write_text(text: np.ndarray, day: int, words: np.ndarray, minima: np.ndarray, records: np.ndarray) -> int:
    """Write the records of one text's bytes, and return their number. `words` and `minima` are scratch space."""
    start = _past_repost_marks(text, np.int64(0), len(text))
    count, has_ellipsis = _read_words(text, start, len(text), words)
    if not count:
        return 0
    if start:
        count -= has_ellipsis and count > OPENING_WORDS  # The last word may be half of one.
        _write_opening(words, count, day, CUT_REPOST if has_ellipsis else REPOST, records[0])
        return 1
    kind = WHOLE if OPENING_WORDS <= count <= POST_WORDS else ORIGINAL
    _write_opening(words, count, day, kind, records[0])
    if count < OPENING_WORDS:
        return 1
    kind, bands = (POST_BAND, POST_BANDS) if count <= POST_WORDS else (ARTICLE_BAND, ARTICLE_BANDS)
    _find_minima(words, count, minima)
    _write_bands(minima, day, kind, records[1 : 1 + bands])
    return 1 + bands


@kernel
def _sketch(
    data: np.ndarray, offsets: np.ndarray, keys: np.ndarray, originals: np.ndarray, days: np.ndarray
) -> np.ndarray:
    longest = room = 0
    for text in range(len(keys)):
        length = offsets[text + 1] - offsets[text]
        longest, room = max(longest, length), room + 1 + (ARTICLE_BANDS if length > 2 * POST_WORDS else POST_BANDS)
    words, minima = np.empty(longest // 2 + 1, np.int64), np.empty(MINIMA, np.uint32)
    records, size = np.empty((room, WIDTH), np.int64), 0  # The pages that stay unused are never touched.
    for text in range(len(keys)):
        if originals[text] == keys[text]:
            added = _write_text(data[offsets[text] : offsets[text + 1]], days[text], words, minima, records[size:])
        else:  # A bucket of its own, so that the reposts of one document are spread over the workers.
            records[size, BUCKET], records[size, BITS:], added = combine(keys[text], 0) | REPOST_OF, originals[text], 1
        records[size : size + added, DOCUMENT] = keys[text]
        size += added
    return records[:size].copy()
