"""Labelled sentences as the batches that a transformer is fine-tuned on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.teach.probabilities import of_sentence
from tagmill.teach.words import as_taught

LONGEST = 128  # Words. A longer sentence is cut into several lessons.
_SORTED_TOGETHER = 2000  # Lessons. Enough for a batch to be of one length, and so have no padding.
_CASES = (str.lower, str.lower, str.lower, str.upper, lambda word: word[:1].upper() + word[1:])


class Lesson(NamedTuple):
    pieces: list[int]
    places: list[int]  # The first piece of each word that has a label.
    targets: np.ndarray  # (places, labels)
    outside: np.ndarray  # (labels,): those that an O may stand for, in a corpus that labels only some types
    weight: float


def lessons(
    sentences: pa.Table, types: Sequence[str], tokenizer: Any, window: int, recase: float, random: np.random.Generator
) -> Iterator[Lesson]:
    for sentence in sentences.to_pylist():
        words, owners = as_taught(sentence["tokens"])
        if random.random() < recase:
            words = list(map(_CASES[random.integers(len(_CASES))], words))
        targets, labelled = of_sentence(sentence, types), types if sentence["types"] is None else sentence["types"]
        outside = np.array([True, *(kind not in labelled for kind in types for _ in "BI")])
        for start in range(0, len(words), LONGEST):
            part = words[start : start + LONGEST]
            encoded = tokenizer(part, is_split_into_words=True, truncation=True, max_length=window)
            pieces, of_words = without_bare_spaces(encoded.encodings[0])
            firsts = {word: at for at, word in reversed(list(enumerate(of_words))) if word is not None}
            if kept := [word for word in sorted(firsts) if owners[start + word] >= 0]:
                rows = targets[[owners[start + word] for word in kept]]
                yield Lesson(pieces, [firsts[word] for word in kept], rows, outside, sentence["weight"])


def without_bare_spaces(encoding: Any) -> tuple[list[int], list[int | None]]:
    """List the wordpieces and the word of each, less the lone spaces that SentencePiece puts before a word.

    Running text has none before punctuation or an ideograph, and they would double the length of Chinese.
    """
    words, pieces = encoding.word_ids, encoding.ids
    kept = [at for at, piece in enumerate(encoding.tokens) if piece != "▁" or words[at + 1 : at + 2] != [words[at]]]
    return [pieces[at] for at in kept], [words[at] for at in kept]


def batches(all_lessons: Sequence[Lesson], pieces: int, random: np.random.Generator) -> list[list[Lesson]]:
    """Shuffled batches of about that many wordpieces."""
    order, made = random.permutation(len(all_lessons)), []
    for start in range(0, len(order), _SORTED_TOGETHER):
        waiting = sorted((all_lessons[at] for at in order[start : start + _SORTED_TOGETHER]), key=lambda x: -len(x[0]))
        while waiting:
            size = max(1, pieces // len(waiting[0].pieces))
            made.append(waiting[:size])
            del waiting[:size]
    return [made[at] for at in random.permutation(len(made))]


def padded(windows: Sequence[Sequence[int]], padding: int) -> tuple[np.ndarray, np.ndarray]:
    """The wordpieces as one matrix, and its attention mask."""
    lengths = np.array([len(window) for window in windows])
    mask = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    pieces = np.full(mask.shape, padding, np.int64)
    pieces[mask] = np.concatenate(windows)
    return pieces, mask.astype(np.int64)
