"""Word vectors from word2vec, GloVe and fastText text files, or from a transformer's wordpiece table."""

import functools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tagmill.corpus.decoding import Content, detect_encoding, to_utf8
from tagmill.corpus.files import decompress, open_file, peek, read_blocks
from tagmill.errors import TagmillError
from tagmill.lexicon.pieces import WHOLE_WORDS, piece_keys
from tagmill.lexicon.transformer import Table, read_transformer

MOST_WORDS = 400_000
"""Read from a text file. These files list the commonest words first, and each word costs room in the model."""
_DECIMAL = re.compile(rb"-?\d+\.\d{3,}(e-?\d+)?")


@dataclass(frozen=True)
class Vectors:
    modes: np.ndarray  # [tables] how each is matched
    keys: np.ndarray  # [pieces] of all tables, one after another
    tables: np.ndarray  # [pieces] which table each is from
    values: np.ndarray  # [pieces, dimensions] float32


def load_vectors(names: Sequence[str], dimensions: int) -> Vectors:
    """Each table centred, cut to its principal components and scaled to unit length."""
    tables = [_load(name, dimensions, os.path.getmtime(name) if os.path.exists(name) else 0) for name in names]
    widest = -(-max((table.values.shape[1] for table in tables), default=0) // 16) * 16  # whole SIMD vectors
    padded = [np.pad(table.values, ((0, 0), (0, widest - table.values.shape[1]))) for table in tables]
    keys = [piece_keys(table.pieces, table.continues, number) for number, table in enumerate(tables)]
    return Vectors(
        np.array([table.mode for table in tables], np.int64),
        np.concatenate([np.zeros(0, np.int64), *keys]),
        np.repeat(np.arange(len(tables)), [len(each) for each in keys] or 0),
        np.concatenate([np.zeros((0, widest), np.float32), *padded]),
    )


@functools.lru_cache(maxsize=4)
def _load(name: str, dimensions: int, modified: float) -> Table:
    table = _read_text_vectors(name) if os.path.isfile(name) else read_transformer(name)
    values = table.values - table.values.mean(axis=0)
    _, axes = np.linalg.eigh((values.T @ values).astype(np.float64))
    values = values @ axes[:, ::-1][:, :dimensions].astype(np.float32)
    return table._replace(values=values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6))


def _split_lines(path: str) -> Iterator[tuple[int, list[bytes]]]:
    """The number and the fields of each line that has any. Streamed, since only the top of a large file is read."""
    with open_file(path) as stream:
        head, blocks = peek(decompress(read_blocks(stream)))
        content = Content(to_utf8(blocks, detect_encoding(head, None)))
        for lines in content.numbered_lines():
            yield from ((number, fields) for number, line in lines if (fields := line.split()))
    if content.damage:
        raise TagmillError(f"{path}, line {content.lines + 1}: {content.damage}.")


def _read_text_vectors(path: str) -> Table:
    words: list[str] = []
    rows: list[np.ndarray] = []
    size = None
    for number, fields in _split_lines(path):
        if size is None and len(fields) == 2 and all(map(bytes.isdigit, fields)):
            size = int(fields[1])  # a header: how many words, and how many numbers each has
            continue
        size = len(fields) - 1 if size is None else size
        word = fields[: len(fields) - size]
        try:
            rows.append(np.array(fields[len(word) :], np.float32))
            # A word may hold spaces, but one that ends in a long decimal is a row with too many numbers.
            is_too_long = len(word) > 1 and _DECIMAL.fullmatch(word[-1])
            if not 0 < size <= len(fields) or is_too_long or not np.isfinite(rows[-1]).all():
                raise ValueError
        except ValueError:
            raise TagmillError(
                f"{path}, line {number}: expected a word and {size or 'some'} numbers. "
                "Give vectors in word2vec's, GloVe's or fastText's text format, not the binary one."
            ) from None
        words.append(b" ".join(word).decode(errors="replace"))
        if len(words) == MOST_WORDS:
            break
    if not rows:
        raise TagmillError(f"{path} holds no vectors. Give a file with a word and its numbers on each line.")
    return Table(WHOLE_WORDS, words, [False] * len(words), np.stack(rows))
