"""Word vectors from word2vec, GloVe and fastText text files, or from a transformer's wordpiece table."""

import functools
import itertools
import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tagmill.corpus.files import decompress, open_file, read_blocks
from tagmill.errors import TagmillError
from tagmill.lexicon.pieces import CASED, UNCASED, WHOLE_WORDS, piece_keys

MOST_WORDS = 400_000
"""Read from a text file. These files list the commonest words first, and each word costs room in the model."""
_TABLE_NAME = re.compile(r"(word_embeddings|wte|embed_tokens|tok_embeddings|shared)\.weight$")


@dataclass(frozen=True)
class Vectors:
    modes: np.ndarray  # [tables] how each is matched
    keys: np.ndarray  # [pieces] of all tables, one after another
    tables: np.ndarray  # [pieces] which table each is from
    values: np.ndarray  # [pieces, dimensions] float32


class _Table(NamedTuple):
    mode: int
    pieces: list[str]
    continues: list[bool]
    values: np.ndarray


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
def _load(name: str, dimensions: int, modified: float) -> _Table:
    table = _read_text_vectors(name) if os.path.isfile(name) else _read_transformer(name)
    values = table.values - table.values.mean(axis=0)
    _, axes = np.linalg.eigh((values.T @ values).astype(np.float64))
    values = values @ axes[:, ::-1][:, :dimensions].astype(np.float32)
    return table._replace(values=values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6))


def _read_text_vectors(path: str) -> _Table:
    words: list[str] = []
    rows: list[np.ndarray] = []
    number, rest = 0, b""
    with open_file(path) as stream:
        for block in itertools.chain(decompress(read_blocks(stream)), [b"\n"]):
            *lines, rest = (rest + block).split(b"\n")
            for line in lines:
                number += 1
                fields = line.removeprefix(b"\xef\xbb\xbf").split()
                if not fields or (number == 1 and len(fields) == 2 and fields[0].isdigit()):
                    continue
                size = len(rows[0]) if rows else len(fields) - 1
                try:
                    rows.append(np.array(fields[len(fields) - size :], np.float32))
                    if not 0 < size <= len(fields) or not np.isfinite(rows[-1]).all():
                        raise ValueError
                except ValueError:
                    raise TagmillError(
                        f"{path}, line {number}: expected a word and {size or 'some'} numbers. "
                        "Give vectors in word2vec's, GloVe's or fastText's text format, not the binary one."
                    ) from None
                words.append(b" ".join(fields[: len(fields) - size]).decode(errors="replace"))
            if len(words) >= MOST_WORDS:
                break
    if not rows:
        raise TagmillError(f"{path} holds no vectors. Give a file with a word and its numbers on each line.")
    words = words[:MOST_WORDS]
    return _Table(WHOLE_WORDS, words, [False] * len(words), np.stack(rows[:MOST_WORDS]))


def _model_file(name: str, file: str) -> Path | None:
    if os.path.isdir(name):
        return Path(name, file) if Path(name, file).is_file() else None
    if not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name) or name.endswith((".txt", ".vec", ".gz", ".bin")):
        return None
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        cached = try_to_load_from_cache(name, file)
        return Path(cached if isinstance(cached, str) else hf_hub_download(name, file))
    except (OSError, ValueError):
        return None


def _read_transformer(name: str) -> _Table:
    weights = _model_file(name, "model.safetensors")
    if weights is None:
        raise TagmillError(
            f"'{name}' is not a file of vectors, a folder with model.safetensors, or a Hugging Face model that has one "
            "and can be downloaded from here. Check the name, or download the model and give its folder."
        )
    mode, vocabulary = _read_vocabulary(name)
    values = _read_embeddings(weights)
    kept = [entry for entry in vocabulary if entry[0] and entry[2] < len(values)]
    return _Table(mode, [each[0] for each in kept], [each[1] for each in kept], values[[each[2] for each in kept]])


def _read_embeddings(path: Path) -> np.ndarray:
    from safetensors import safe_open

    with safe_open(path, "numpy") as file:
        for tensor in filter(_TABLE_NAME.search, file.keys()):
            if file.get_slice(tensor).get_dtype() != "BF16":
                return file.get_tensor(tensor).astype(np.float32)
            # numpy has no bfloat16, which is the top half of a float32.
            with path.open("rb") as stream:
                size = int.from_bytes(stream.read(8), "little")
                entry = json.loads(stream.read(size))[tensor]
            halves = np.memmap(path, np.uint16, "r", 8 + size + entry["data_offsets"][0], tuple(entry["shape"]))
            return (halves.astype(np.uint32) << 16).view(np.float32)
    raise TagmillError(f"{path} has no table of word embeddings. Give a text model such as BERT or RoBERTa.")


def _read_vocabulary(name: str) -> tuple[int, list[tuple[str, bool, int]]]:
    """The way to match, and each piece's text, whether it continues a word, and its row."""
    if path := _model_file(name, "tokenizer.json"):
        listed = json.loads(path.read_bytes())["model"]["vocab"]
        rows = listed if isinstance(listed, dict) else {piece: row for row, (piece, _) in enumerate(listed)}
    elif path := _model_file(name, "vocab.txt"):
        rows = {piece: row for row, piece in enumerate(path.read_text("utf-8").split("\n"))}
    else:
        raise TagmillError(f"'{name}' has neither tokenizer.json nor vocab.txt. Save its tokenizer beside it.")
    rows = {piece: row for piece, row in rows.items() if not re.fullmatch(r"\[\w+\]|</?\w+>", piece)}
    mark = max(("##", "Ġ", "▁"), key=lambda mark: sum(piece.startswith(mark) for piece in rows))
    text = _byte_level_text if mark == "Ġ" else str
    pieces = [
        (text(piece.removeprefix(mark)), piece.startswith(mark) == (mark == "##"), row) for piece, row in rows.items()
    ]
    return CASED if any("A" <= piece[:1] <= "Z" for piece, _, _ in pieces) else UNCASED, pieces


_PRINTABLE = [*range(33, 127), *range(161, 173), *range(174, 256)]
_BYTE_OF = {chr(byte): byte for byte in _PRINTABLE} | {
    chr(256 + at): byte for at, byte in enumerate(sorted(set(range(256)) - set(_PRINTABLE)))
}


def _byte_level_text(piece: str) -> str:
    """GPT-2's vocabulary spells each byte as a printable character. A piece of part of a character is dropped."""
    try:
        return bytes(_BYTE_OF[char] for char in piece).decode()
    except (KeyError, UnicodeDecodeError):
        return ""
