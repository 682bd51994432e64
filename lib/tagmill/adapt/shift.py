"""What every method is given: a model, samples of two domains, and whatever labels there are."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.triggers import Lists, TriggerCounts, TriggerIndex, read_triggers
from tagmill.corpus.schema import SENTENCES
from tagmill.errors import TagmillError
from tagmill.evaluate.scores import first_tokens
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.model import Model
from tagmill.text.tokens import from_words, tokenize

Prepare = Callable[[pa.Table], pa.Table]
"""Changes or adds columns of some sentences, and keeps their rows."""


@dataclass(frozen=True)
class Domain:
    sentences: pa.Table  # of a sample of its documents; any labels are ignored
    counts: TriggerCounts  # in all of its documents

    @classmethod
    def of(cls, sentences: pa.Table, lists: Lists) -> "Domain":
        return cls(sentences, TriggerIndex(lists).count(from_words(sentences["tokens"])))


NO_DOMAIN = Domain(SENTENCES.empty_table(), TriggerCounts({}, 0))


class Training(Protocol):
    """The model's training data, wherever it lives."""

    def sample(self, size: int) -> pa.Table:
        """Up to `size` sentences, evenly spaced."""

    def train(
        self, settings: TrainSettings, prepare: Prepare | None = None, more: pa.Table | None = None, **space: Any
    ) -> Model:
        """Train on the data and on `more`, both prepared. `space` replaces fields of the Space."""


@dataclass(frozen=True)
class LocalTraining:
    sentences: pa.Table

    def sample(self, size: int) -> pa.Table:
        return self.sentences.take(np.arange(0, len(self.sentences), -(-len(self.sentences) // size)))

    def train(
        self, settings: TrainSettings, prepare: Prepare | None = None, more: pa.Table | None = None, **space: Any
    ) -> Model:
        sentences = self.sentences if more is None else pa.concat_tables([self.sentences, more])
        return train_model(prepare(sentences) if prepare else sentences, settings, **space)


@dataclass(frozen=True)
class Shift:
    model: Model
    settings: AdaptSettings
    source: Domain
    target: Domain
    training: Training | None = None
    labels: pa.Table | None = None  # labelled sentences of the target
    pos: Model | None = None

    @functools.cached_property
    def lists(self) -> Lists:
        return read_triggers(self.settings.triggers)

    def need_training(self) -> Training:
        if self.training is None:
            raise TagmillError(f"{self.settings.method} needs the data that the model learned from. Give --train.")
        return self.training

    def need_labels(self) -> pa.Table:
        if self.labels is None:
            raise TagmillError(f"{self.settings.method} needs labelled sentences of the target. Give --labels.")
        return self.labels


def sentences_of(texts: pa.Array) -> pa.Table:
    """Raw documents as SENTENCES with no spans."""
    tokens = tokenize(texts)
    count = len(tokens.sentences) - 1
    # Cut at every token's start and end, and keep every other piece.
    cuts = np.append(np.column_stack([tokens.starts, tokens.ends]), len(tokens.data))
    pieces = pa.Array.from_buffers(pa.large_binary(), len(cuts) - 1, [None, *map(pa.py_buffer, (cuts, tokens.data))])
    words = pieces.take(np.arange(0, len(pieces), 2)).cast(pa.string())
    columns = [
        pa.ListArray.from_arrays(tokens.sentences.astype(np.int32), words),
        pa.array([[]] * count, SENTENCES.field("spans").type),
        pa.array(np.repeat(np.arange(len(texts)), np.diff(tokens.texts))).cast(pa.string()),
        pa.repeat("sample", count),
        np.ones(count, np.float32),
        *(pa.nulls(count, SENTENCES.field(name).type) for name in ("types", "probabilities")),
    ]
    return pa.table(columns, schema=SENTENCES)


def thinned(sentences: pa.Table, tokens: int) -> pa.Table:
    """Evenly spaced sentences with at most about so many tokens."""
    step = max(-(-int(first_tokens(sentences)[-1]) // tokens), 1)
    return sentences.take(np.arange(0, len(sentences), step))
