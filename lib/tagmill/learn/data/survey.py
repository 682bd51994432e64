"""What must be known of all the labelled data before any of it is featurised. Surveys merge by addition."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.evaluate.scores import gold_spans
from tagmill.jit import kernel
from tagmill.language.detection import UNKNOWN, detect_languages
from tagmill.learn.sparse import Rows, add_rows
from tagmill.model.features.context import SHAPE_FORM
from tagmill.model.features.word import FORMS
from tagmill.model.search.lattice import LONGEST_PHRASE
from tagmill.text.keys import FIRST_STATE, absorb, combine, key_of, named_key
from tagmill.text.tokens import Tokens, from_words
from tagmill.text.words import (
    EXACT_KEY,
    HANDLE,
    LOWER_KEY,
    NUMERIC,
    SMALL,
    SYMBOL,
    TAG,
    case_class,
    new_spelling,
    shape_key,
    spell,
)


@kernel
def _phrases(tokens: Tokens, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, int]:
    """The keys of the entities of several words and of their prefixes, and how many entities are just a handle.

    Cherry and Guo give every span a shape. Ours start with a capital and end before any lower-case word: the rest
    say little, and would open a phrase at most tokens of every text.
    """
    spelling = new_spelling()
    keys, phrase = np.empty(FORMS * (ends - starts).sum(), np.int64), np.zeros(FORMS, np.int64)
    count = handles = 0
    for span in range(len(starts)):
        size, forms = ends[span] - starts[span], FORMS
        for token in range(starts[span], starts[span] + min(size, LONGEST_PHRASE)):
            length, kind = spell(tokens.data, tokens.starts[token], tokens.ends[token], True, spelling)
            if size == 1:
                handles += kind == HANDLE
                break
            is_first, case = token == starts[span], case_class(spelling.points, length, kind)
            if case in (SMALL, TAG) or (is_first and case in (NUMERIC, SYMBOL)):
                forms = SHAPE_FORM
            exact = key_of(spelling.points, 0, length, EXACT_KEY)
            word = (exact, key_of(spelling.lowered, 0, length, LOWER_KEY), shape_key(spelling.points, length))
            for form in range(forms):
                keys[count] = phrase[form] = word[form] if is_first else combine(phrase[form], word[form])
                count += 1
    return keys[:count], handles


@kernel
def _checksum(tokens: Tokens, gold: np.ndarray) -> int:
    """A sum over sentences, so that it does not depend on how they are batched."""
    total = 0
    for sentence in range(len(tokens.sentences) - 1):
        state = FIRST_STATE
        for token in range(tokens.sentences[sentence], tokens.sentences[sentence + 1]):
            for at in range(tokens.starts[token], tokens.ends[token]):
                state = absorb(state, tokens.data[at])
            state = absorb(state, gold[token])
        total = (total + (combine(state, 0) >> 3)) % (1 << 60)
    return total


@dataclass(frozen=True)
class Survey:
    sentences: int
    tokens: int
    entities: Counter[str]
    sources: Counter[str]  # sentences by file
    handles: int  # entities that are a handle
    phrases: Rows  # how often each was labelled
    checksum: int
    languages: Counter[str]  # sentences by detected language

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(
            self.sentences + other.sentences,
            self.tokens + other.tokens,
            self.entities + other.entities,
            self.sources + other.sources,
            self.handles + other.handles,
            add_rows([self.phrases, other.phrases]),
            (self.checksum + other.checksum) % (1 << 60),
            self.languages + other.languages,
        )

    def main_languages(self) -> list[str]:
        """List the languages of at least one sentence in fifty. Rarer ones are mostly errors of detection."""
        return [code for code, count in self.languages.items() if code != UNKNOWN and 50 * count >= self.sentences]


def _counts(values: pa.Array | pa.ChunkedArray) -> Counter[str]:
    return Counter({each["values"]: each["counts"] for each in pc.value_counts(values).to_pylist()})


def _keys_of(names: pa.Array) -> np.ndarray:
    coded = names.dictionary_encode()
    return np.array([named_key(name) for name in coded.dictionary.to_pylist()], np.int64)[np.asarray(coded.indices)]


def survey(sentences: pa.Table) -> Survey:
    tokens = from_words(sentences["tokens"])
    gold = gold_spans(sentences)
    phrases, handles = _phrases(tokens, gold.starts, gold.ends)
    phrases, counts = np.unique(phrases, return_counts=True)
    labels = np.repeat(np.asarray(sentences["weight"]).view(np.int32).astype(np.int64), np.diff(tokens.sentences))
    labels[gold.starts] += _keys_of(gold.types) + gold.ends - gold.starts
    soft = sentences["probabilities"].combine_chunks()
    if len(entries := soft.flatten()):
        at = tokens.sentences[np.asarray(pc.list_parent_indices(soft))] + np.asarray(entries.field("token"))
        begin, inside = (
            np.asarray(entries.field(name)).view(np.int32).astype(np.int64) for name in ("begin", "inside")
        )
        np.add.at(labels, at.clip(0, len(labels) - 1), (_keys_of(entries.field("type")) >> 32) * (begin + 3 * inside))
    return Survey(
        len(sentences),
        len(tokens.starts),
        _counts(gold.types),
        _counts(sentences["source"]),
        handles,
        Rows(phrases, counts.astype(np.float32)[:, None]),
        _checksum(tokens, labels),
        Counter(detect_languages(pc.binary_join(sentences["tokens"], " "))),
    )
