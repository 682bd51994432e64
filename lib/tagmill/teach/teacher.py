"""A token-classification model as a teacher: it labels text, and the labels train our model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from tagmill.corpus.labelled.schemes import Span, parse_label
from tagmill.corpus.schema import SENTENCES
from tagmill.teach import loading, probabilities, runtime
from tagmill.teach.lessons import padded, without_bare_spaces
from tagmill.teach.words import as_edited, as_taught
from tagmill.text.tokens import sentence_words

_BATCH_PIECES = 256  # Larger batches are no faster on a CPU.
_GPU_BATCH_PIECES = 8192


class Teacher:
    """`name` is a model on the Hugging Face hub, or a folder."""

    def __init__(self, name: str, full_precision: bool = False) -> None:
        on_gpu = runtime.has_gpu()
        _, tokenizer, *weights = runtime.runnable_files(name, int8=not (full_precision or on_gpu))
        loading.require("tokenizers")
        from tokenizers import Tokenizer

        config, labels = loading.read_config(name), loading.teacher_labels(name)
        self.types = sorted({parse_label(label)[1] for label in labels} - {""})
        self._columns = probabilities.to_bio_columns(labels, self.types)
        self._show = as_taught if "tagmill" in config else as_edited
        self._keeps_spaces = config.get("tagmill", {}).get("spaces", True)
        self._padding = config.get("pad_token_id") or 0
        self._batch = _GPU_BATCH_PIECES if on_gpu else _BATCH_PIECES
        self._tokenizer, window = Tokenizer.from_file(str(tokenizer)), loading.longest_window(config)
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(window, stride=window // 4)
        self._score = runtime.scorer(weights[-1])

    def opinions(self, sentences: Sequence[Sequence[str]]) -> list[np.ndarray]:
        """A word has the probabilities of its first piece, in the window where that is farthest from an edge."""
        shown = [self._show(tokens) for tokens in sentences]
        rows = [np.zeros((len(each.words), self._columns.shape[1]), np.float32) for each in shown]
        margins = [[-1] * len(each.words) for each in shown]
        encoded = {at: self._tokenizer.encode(x.words, is_pretokenized=True) for at, x in enumerate(shown) if x.words}
        windows = [
            (at, *((window.ids, window.word_ids) if self._keeps_spaces else without_bare_spaces(window)))
            for at, first in encoded.items()
            for window in (first, *first.overflowing)
        ]
        for index, found in self._predict([pieces for _, pieces, _ in windows]):
            sentence, _, words = windows[index]
            for at, word in enumerate(words):
                if word is None or (at and word == words[at - 1]):
                    continue
                if (margin := min(at, len(words) - at)) > margins[sentence][word]:
                    margins[sentence][word], rows[sentence][word] = margin, found[at]
        return [
            probabilities.for_tokens(found, each.owners, tokens)
            for found, each, tokens in zip(rows, shown, sentences, strict=True)
        ]

    def _predict(self, windows: list[list[int]]) -> Iterator[tuple[int, np.ndarray]]:
        """Each window's index and probabilities. Windows of like length share a batch, so little is padding."""
        waiting = sorted(range(len(windows)), key=lambda index: len(windows[index]))
        while waiting:
            size = max(1, self._batch // max(len(windows[waiting[-1]]), 1))
            batch, waiting[-size:] = waiting[-size:], []
            scores = self._score(*padded([windows[index] for index in batch], self._padding))
            odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
            yield from zip(batch, odds / odds.sum(axis=-1, keepdims=True) @ self._columns, strict=True)


class Panel:
    """One teacher or several. The probability of a type is the mean over the teachers that know it."""

    def __init__(self, teachers: Sequence[Teacher]) -> None:
        self._teachers = teachers
        self.types = sorted({kind for teacher in teachers for kind in teacher.types})

    def opinions(self, sentences: Sequence[Sequence[str]]) -> list[np.ndarray]:
        spreads = [probabilities.to_bio_columns(probabilities.bio_labels(x.types), self.types) for x in self._teachers]
        voters = np.sum([spread.sum(axis=0) for spread in spreads], axis=0)
        means = []
        for own in zip(*(teacher.opinions(sentences) for teacher in self._teachers), strict=True):
            rows = np.sum([each @ spread for each, spread in zip(own, spreads, strict=True)], axis=0) / voters
            means.append(probabilities.completed(rows))
        return means

    def tag_tokens(self, sentences: Sequence[Sequence[str]]) -> list[list[Span]]:
        return [probabilities.best_spans(rows, self.types) for rows in self.opinions(sentences)]

    def f1(self, gold: pa.Table) -> float:
        """Exact-span F1, over the types that each sentence's corpus labels."""
        right = total = 0
        for row, spans in zip(gold.to_pylist(), self.tag_tokens(gold["tokens"].to_pylist()), strict=True):
            found = {span for span in spans if row["types"] is None or span[2] in row["types"]}
            right += len(found & {tuple(span.values()) for span in row["spans"]})
            total += len(found) + len(row["spans"])
        return 2 * right / max(total, 1)

    def label(self, texts: Sequence[str], documents: Sequence[str], source: str, weight: float = 1.0) -> pa.Table:
        """The sentences of the texts, model-labelled, with the schema SENTENCES."""
        words = sentence_words(texts)
        names = [document for document, found in zip(documents, words, strict=True) for _ in found]
        return self.label_sentences([sentence for found in words for sentence in found], names, source, weight)

    def label_sentences(
        self, sentences: Sequence[Sequence[str]], documents: Sequence[str], source: str, weight: float = 1.0
    ) -> pa.Table:
        opinions = self.opinions(sentences)
        spans = [probabilities.best_spans(rows, self.types) for rows in opinions]
        entries = [probabilities.to_entries(rows, self.types) for rows in opinions]
        constants = [[value] * len(sentences) for value in (source, weight, self.types)]
        return pa.table([sentences, spans, documents, *constants, entries], schema=SENTENCES)
