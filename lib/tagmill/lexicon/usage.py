"""A corpus's words in the form that the model looks them up, and which of their capitals say something."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.jit import kernel
from tagmill.text.tokens import Tokens, string_buffers, tokenize
from tagmill.text.words import LONGEST_WORD, new_spelling, spell

USAGE = pa.schema([("words", pa.list_(pa.string())), ("capitalised", pa.list_(pa.bool_()))])


@kernel
def _gather(tokens: Tokens) -> tuple[np.ndarray, np.ndarray]:
    """The [tokens + 1] offsets and the bytes of the tokens, end to end."""
    offsets = np.zeros(len(tokens.starts) + 1, np.int64)
    offsets[1:] = np.cumsum(tokens.ends - tokens.starts)
    data = np.empty(offsets[-1], np.uint8)
    for token in range(len(tokens.starts)):
        for at in range(offsets[token + 1] - offsets[token]):
            data[offsets[token] + at] = tokens.data[tokens.starts[token] + at]
    return offsets, data


@kernel
def _lowered(data: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """[words, LONGEST_WORD] code points, padded with zeros."""
    points = np.zeros((len(offsets) - 1, LONGEST_WORD), np.int32)
    spelling = new_spelling()
    for word in range(len(points)):
        for at in range(spell(data, offsets[word], offsets[word + 1], False, spelling)[0]):
            points[word, at] = spelling.lowered[at]
    return points


def word_usage(texts: pa.Array) -> pa.RecordBatch:
    """One row a sentence: its words, and for each whether it is capitalised.

    Words are lower-cased; a handle is `@`, a link is `http://` and each digit of a number is 0. `capitalised` is null
    for the first word of a sentence, even one within a tweet, and for what does not begin with a cased letter.
    """
    tokens = tokenize(texts)
    buffers = [None, *map(pa.py_buffer, _gather(tokens))]
    encoded = pa.Array.from_buffers(pa.large_string(), len(tokens.starts), buffers).dictionary_encode()
    distinct, which = encoded.dictionary, encoded.indices.to_numpy()
    words = pa.array(_lowered(*string_buffers(distinct)).view(f"U{LONGEST_WORD}").ravel().tolist(), pa.string())

    def matches(pattern: str, among: pa.Array = distinct) -> np.ndarray:
        return pc.match_substring_regex(among, pattern).to_numpy(zero_copy_only=False)[which]

    # What comes before a tweet's first word: `RT @name: Hello`.
    is_word = matches(r"^[\pL\pN]") & ~matches(r"^(rt|http://)$", words)
    is_end = matches(r"^([.!?…]+|[:“])$")
    tells = matches(r"^[\p{Lu}\p{Ll}]") & is_word & _follows_word(is_word, is_end, tokens.sentences)
    columns = [words.take(which), pa.array(matches(r"^\p{Lu}"), mask=~tells)]
    bounds = tokens.sentences.astype(np.int32)
    return pa.record_batch([pa.ListArray.from_arrays(bounds, column) for column in columns], schema=USAGE)


def _follows_word(is_word: np.ndarray, is_end: np.ndarray, sentences: np.ndarray) -> np.ndarray:
    """For each token, whether a word has come since its sentence began and since the last end mark."""
    before = np.cumsum(is_word) - is_word
    opens = is_end.copy()
    opens[sentences[:-1]] = True
    return before > np.maximum.accumulate(np.where(opens, before, 0))
