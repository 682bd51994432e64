"""Texts as flat arrays of tokens that point into an Arrow buffer."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from tagmill.jit import kernel, leaf
from tagmill.text.chars import INVALID, MARK, NEWLINE, SPACE, byte_at, char_class, count_points, decode, skip_plain
from tagmill.text.plain import plain_text, stored_spans
from tagmill.text.rules import token_end
from tagmill.text.sentences import (
    LONGEST_SENTENCE,
    breaks_at_line_end,
    is_closer,
    is_long,
    is_terminator,
    starts_sentence,
    text_length,
)
from tagmill.text.versions import TOKENIZER

T = TypeVar("T")


class Tokens(NamedTuple):
    data: np.ndarray  # UTF-8 bytes in plain spelling, read-only
    starts: np.ndarray  # [tokens] byte offsets into data
    ends: np.ndarray  # [tokens]
    sentences: np.ndarray  # [sentences + 1] each one's first token
    texts: np.ndarray  # [texts + 1] each one's first sentence

    def words(self) -> list[str]:
        data = self.data.data
        return [str(data[start:end], "utf-8") for start, end in zip(self.starts, self.ends, strict=True)]


def as_strings(texts: Sequence[str | None]) -> pa.Array:
    """A lone surrogate, which UTF-8 cannot hold, becomes `?` so that offsets stay true."""
    encoded = [text.encode("utf-8", "replace") if text else b"" for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def string_buffers(strings: pa.Array | pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of Arrow strings, and the [strings + 1] offsets into them. A null is empty."""
    narrow = strings.type in (pa.string(), pa.binary())
    if isinstance(strings, pa.ChunkedArray):
        strings, narrow = strings.cast(pa.large_binary()).combine_chunks(), False
    elif not narrow and strings.type not in (pa.large_string(), pa.large_binary()):
        strings = strings.cast(pa.large_string())
    if strings.null_count:
        strings = strings.fill_null("")
    _, offset_buffer, data_buffer = strings.buffers()
    data = np.frombuffer(data_buffer or b"", np.uint8)
    data.flags.writeable = False
    if not len(strings):
        return data, np.zeros(1, np.int64)
    offsets = np.frombuffer(offset_buffer, np.int32 if narrow else np.int64, strings.offset + len(strings) + 1)
    return data, offsets[strings.offset :].astype(np.int64)


@leaf
def _split_text(tokens: Tokens, at: int, end: int, token: int, sentence: int, tokenizer: int) -> tuple[int, int]:
    """Append the tokens and sentences of data[at:end]; return the new counts."""
    data = tokens.data
    is_article = is_long(data, at, end, tokenizer)
    line_start = previous_end = at
    line_breaks = length = 0
    terminated = broken = False
    while at < end:
        point, following = decode(data, at, end)
        kind = char_class(point)
        if kind == NEWLINE:
            line_breaks += 2 if point == INVALID else not (point == 13 and byte_at(data, following, end) == 10)
            broken = broken or not is_article
            broken = broken or breaks_at_line_end(line_breaks, text_length(data, line_start, previous_end, tokenizer))
        if kind >= SPACE or kind == MARK:
            at = following
            continue
        if terminated and not (is_closer(point) and at == previous_end):
            broken = broken or starts_sentence(data, at, end, at > previous_end)
            terminated = False
        if broken or length == 0 or length == LONGEST_SENTENCE:
            tokens.sentences[sentence] = token
            sentence += 1
            length = 0
        if line_breaks:
            line_start = at
        terminated = terminated or (is_article and is_terminator(point))
        tokens.starts[token] = at
        at = token_end(data, at, end, kind, tokenizer, previous_end if length else -1)
        tokens.ends[token] = previous_end = at
        token += 1
        length += 1
        line_breaks, broken = 0, False
        # Most tokens are plain words between single spaces, which none of the above concerns.
        while not terminated and length < LONGEST_SENTENCE and byte_at(data, at, end) == 32:
            following = skip_plain(data, at + 1, end)
            if following == at + 1 or byte_at(data, following, end) != 32:
                break
            tokens.starts[np.uint64(token)] = at + 1
            tokens.ends[np.uint64(token)] = previous_end = at = following
            token += 1
            length += 1
    return token, sentence


@kernel
def tokenize_buffers(data: np.ndarray, offsets: np.ndarray, tokenizer: int) -> Tokens:
    """The tokens of texts that are in plain spelling already."""
    most = offsets[-1] - offsets[0] + 1
    tokens = Tokens(
        data, np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64), np.empty_like(offsets)
    )
    token = sentence = np.int64(0)
    for text in range(len(offsets) - 1):
        tokens.texts[text] = sentence
        token, sentence = _split_text(tokens, offsets[text], offsets[text + 1], token, sentence, tokenizer)
    tokens.texts[-1] = sentence
    tokens.sentences[sentence] = token
    return Tokens(data, tokens.starts[:token], tokens.ends[:token], tokens.sentences[: sentence + 1], tokens.texts)


def tokenize(strings: pa.Array | pa.ChunkedArray, tokenizer: int = TOKENIZER) -> Tokens:
    plain = plain_text(*string_buffers(strings), tokenizer)
    return tokenize_buffers(plain.data, plain.offsets, tokenizer)


def from_words(sentences: pa.Array | pa.ChunkedArray) -> Tokens:
    """Tokens from list<string>, in plain spelling but not split further. Each sentence is a text of its own."""
    if isinstance(sentences, pa.ChunkedArray):
        sentences = sentences.combine_chunks()
    data, offsets, _ = plain_text(*string_buffers(sentences.flatten()))
    bounds = np.asarray(sentences.offsets).astype(np.int64)
    return Tokens(data, offsets[:-1], offsets[1:], bounds - bounds[0], np.arange(len(bounds)))


@kernel
def point_offsets(data: np.ndarray, origins: np.ndarray, groups: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Byte spans [n, 2] in code points. Text i begins at byte origins[i] and owns spans groups[i]:groups[i + 1]."""
    points = np.empty(spans.shape, np.int32)
    for text in range(len(groups) - 1):
        at, count = origins[text], 0
        for span in range(groups[text], groups[text + 1]):
            for side in range(2):
                count += count_points(data, at, spans[span, side])
                at = spans[span, side]
                points[span, side] = count
    return points


def _by_sentence(tokens: Tokens, values: list[T]) -> list[list[list[T]]]:
    sentences = [values[first:last] for first, last in pairwise(tokens.sentences.tolist())]
    return [sentences[first:last] for first, last in pairwise(tokens.texts.tolist())]


def split_sentences(texts: Sequence[str], tokenizer: int = TOKENIZER) -> list[list[list[tuple[int, int]]]]:
    """For each text, its sentences, each as the code-point offsets of its tokens in the text as given."""
    data, offsets = string_buffers(as_strings(texts))
    plain = plain_text(data, offsets, tokenizer)
    tokens = tokenize_buffers(plain.data, plain.offsets, tokenizer)
    in_bytes = stored_spans(plain.edits, np.stack([tokens.starts, tokens.ends], 1))
    points = point_offsets(data, offsets, tokens.sentences[tokens.texts], in_bytes)
    return _by_sentence(tokens, list(zip(points[:, 0].tolist(), points[:, 1].tolist(), strict=True)))


def sentence_words(texts: Sequence[str], tokenizer: int = TOKENIZER) -> list[list[list[str]]]:
    """For each text, its sentences, each as its tokens in plain spelling: what a model sees."""
    tokens = tokenize(as_strings(texts), tokenizer)
    return _by_sentence(tokens, tokens.words())


def split_words(texts: Sequence[str], tokenizer: int = TOKENIZER) -> list[list[tuple[int, int]]]:
    """For each text, the code-point offsets of its tokens."""
    return [[span for sentence in text for span in sentence] for text in split_sentences(texts, tokenizer)]
