"""Tag strings, Arrow arrays and token lists."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.jit import kernel
from tagmill.model.file import read_model, write_model
from tagmill.model.highlight import TaggedText
from tagmill.model.model import Model
from tagmill.model.nbest import Lattices, best_taggings
from tagmill.model.parts.finder import build_finder
from tagmill.text.plain import plain_text, stored_spans
from tagmill.text.tokens import Tokens, as_strings, from_words, point_offsets, string_buffers, tokenize_buffers

ENTITY = pa.struct(
    [
        ("text", pa.string()),
        ("type", pa.string()),
        ("start", pa.int32()),
        ("end", pa.int32()),
        ("confidence", pa.float32()),
    ]
)
_SLICE_BYTES = 1 << 20
"""Texts are tagged this many bytes at a time, so that their tokens stay in the processor's cache."""


class Entity(NamedTuple):
    text: str
    type: str
    start: int
    end: int
    confidence: float


class Tagging(NamedTuple):
    entities: list[Entity]
    score: float  # less the best tagging's, so 0 or below


@kernel
def _gather(data: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.zeros(len(spans) + 1, np.int32)
    for at in range(len(spans)):
        offsets[at + 1] = offsets[at] + spans[at, 1] - spans[at, 0]
    gathered = np.empty(offsets[-1], np.uint8)
    for at in range(len(spans)):
        for byte in range(spans[at, 1] - spans[at, 0]):
            gathered[offsets[at] + byte] = data[spans[at, 0] + byte]
    return offsets, gathered


def _strings(data: np.ndarray, spans: np.ndarray) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), len(spans), [None, *map(pa.py_buffer, _gather(data, spans))])


def _numbers(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    # pa.array would import pandas, which takes longer than loading the model.
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


class Tagger:
    """Finds entities with one model. Offsets count code points, end exclusive."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.find = build_finder(model)
        self._lattices: Lattices | None = None
        self._type_names, bounds = string_buffers(as_strings(model.types))
        self._type_spans = np.stack([bounds[:-1], bounds[1:]], axis=1)

    def __reduce__(self) -> tuple[type, tuple[Model]]:
        return Tagger, (self.model,)

    def __repr__(self) -> str:
        return f"<Tagger {self.model.id}: {', '.join(self.model.types)}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_model(self.model, path)

    def tag(self, text: str, min_confidence: float = 0.0) -> list[Entity]:
        if not isinstance(text, str | None):
            raise TypeError(f"tag takes one string, not {type(text).__name__}. For many, use tag_arrow.")
        found = self.tag_arrow(as_strings([text]), min_confidence).to_pylist()[0] or ()
        return TaggedText([Entity(**each | {"text": text[each["start"] : each["end"]]}) for each in found], text or "")

    def tag_nbest(self, text: str, count: int = 5) -> list[Tagging]:
        """The best taggings of the whole text, best first, or fewer if there are no more.

        An entity that `tag` does not give gets the confidence of its negative margin.
        """
        if count < 1:
            raise ValueError(f"Ask for at least 1 tagging, not {count}.")
        self._lattices, types = self._lattices or Lattices(self.model), self.model.types
        known = {(entity.start, entity.end, types.index(entity.type)): entity for entity in self.tag(text)}
        best = best_taggings(self._lattices, text, count)
        for cost, found in best:
            confidence = float(self.model.confidences(np.array(-cost)))
            for start, end, kind in found:
                known.setdefault((start, end, kind), Entity(text[start:end], types[kind], start, end, confidence))
        return [Tagging([known[each] for each in found], 0.0 - cost) for cost, found in best]

    def tag_arrow(self, strings: pa.Array | pa.ChunkedArray, min_confidence: float = 0.0) -> pa.ListArray:
        """list<struct<text, type, start, end, confidence>>, one list a string. A null string has an empty list."""
        data, offsets = string_buffers(strings)
        slices: list[pa.Array] = []
        first = 0
        while not slices or first < len(offsets) - 1:
            # A model that compares texts with each other sees the whole batch.
            limit = offsets[-1] + 1 if self.model.parts else offsets[first] + _SLICE_BYTES
            last = min(max(int(np.searchsorted(offsets, limit)), first + 1), len(offsets) - 1)
            slices.append(self._tag_slice(data, offsets[first : last + 1], min_confidence))
            first = last
        return slices[0] if len(slices) == 1 else pa.concat_arrays(slices)

    def tag_tokens(self, sentences: Sequence[Sequence[str]], min_confidence: float = 0.0) -> list[list[Entity]]:
        """Tag sentences that are split already, with their tokens prepared as in training.

        Here `start` and `end` count the given tokens.
        """
        from tagmill.corpus.labelled.alignment import prepare

        if any(isinstance(sentence, str) for sentence in sentences):
            raise TypeError("tag_tokens takes a list of sentences, each a list of tokens. For a string, use tag.")
        prepared = prepare(sentences, self.model.tokenizer)
        bounds = np.cumsum([0, *(len(each.tokens) for each in prepared)])
        words = as_strings([word for each in prepared for word in each.tokens])
        tokens = from_words(pa.LargeListArray.from_arrays(_numbers(bounds, pa.int64()), words))
        starts, ends, types, confidences = (each.tolist() for each in self._confident(tokens, min_confidence))
        origins = [origin for each in prepared for origin in each.origins]
        tagged: list[list[Entity]] = [[] for _ in sentences]
        for at, number in enumerate((np.searchsorted(bounds, starts, "right") - 1).tolist()):
            start, end, found = origins[starts[at]][0], origins[ends[at] - 1][1], tagged[number]
            text = " ".join(sentences[number][start:end])
            entity = Entity(text, self.model.types[types[at]], start, end, confidences[at])
            # One given token, such as `US-China`, can hold two names. The surer one has it.
            shares_token = bool(found) and found[-1].end > start
            found.append(max(found.pop(), entity, key=lambda each: each.confidence) if shares_token else entity)
        return tagged

    def _confident(self, tokens: Tokens, least: float) -> tuple[np.ndarray, ...]:
        spans = self.find(tokens)
        confidences = self.model.confidences(spans.margins)
        kept = confidences >= least
        return spans.starts[kept], spans.ends[kept], spans.types[kept], confidences[kept]

    def _tag_slice(self, data: np.ndarray, offsets: np.ndarray, min_confidence: float) -> pa.ListArray:
        plain = plain_text(data, offsets, self.model.tokenizer)
        tokens = tokenize_buffers(plain.data, plain.offsets, self.model.tokenizer)
        starts, ends, types, confidences = self._confident(tokens, min_confidence)
        groups = np.searchsorted(starts, tokens.sentences[tokens.texts])
        in_bytes = stored_spans(plain.edits, np.stack([tokens.starts[starts], tokens.ends[ends - 1]], axis=1))
        in_points = point_offsets(data, offsets, groups, in_bytes)
        columns = [
            _strings(data, in_bytes),
            _strings(self._type_names, self._type_spans[types]),
            _numbers(in_points[:, 0], pa.int32()),
            _numbers(in_points[:, 1], pa.int32()),
            _numbers(confidences, pa.float32()),
        ]
        entities = pa.StructArray.from_arrays(columns, fields=list(ENTITY))
        return pa.ListArray.from_arrays(_numbers(groups.astype(np.int32), pa.int32()), entities)


def load(path: str | os.PathLike[str] | None = None) -> Tagger:
    """The tagger in a model file. With no path, the starter model."""
    return Tagger(read_model(path))
