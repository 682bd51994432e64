"""Names for features. A model holds only hashed keys, so a feature is named by deriving it again from a text."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tagmill.evaluate.attribution import SIDES, Named, through_network, vector_row
from tagmill.model.features import word as f
from tagmill.model.features.context import (
    case_key,
    case_pattern,
    find_phrases,
    longest_match,
    match_key,
    phrase_forms,
    sentence_style,
)
from tagmill.model.model import Model
from tagmill.model.network import ONE
from tagmill.model.scoring.decoder import Decoder
from tagmill.model.search.lattice import LONGEST_PHRASE
from tagmill.text.keys import MISSING, combine, key_of, look_up, named_key
from tagmill.text.words import LOWER_KEY, is_tag, next_part, stem_length

_CASES = ("none", "lower", "Title", "CAPITALS", "miXed", "number", "tag", "symbol")
_STYLES = ("", ", in a lower-case text", ", in a Title Case text", ", in a text in CAPITALS")


class _Word(NamedTuple):
    facts: np.ndarray
    seen_as: list[list[Named]]  # [WINDOW] its features at each position


def _shape(word: str) -> str:
    kinds = ("A" if char.isupper() else "a" if char.isalpha() else "0" if char.isdigit() else char for char in word)
    return "".join(kind for kind, _ in itertools.groupby(kinds))


def _text(points: np.ndarray) -> str:
    return "".join(map(chr, points.tolist()))


class Namer:
    def __init__(self, model: Model, decoder: Decoder) -> None:
        self._model, self._weights = model, decoder.weights
        self._bias = [("adaptation's bias", decoder.bias)] if decoder.bias.any() else []
        self._found = f.new_description(len(model.piece_modes))
        self._lists = {named_key(name): name for name in model.lexicon.names}
        self._values = {combine(key, f.LEXICON): name for key, name in self._lists.items()}
        for (key, name), case in itertools.product(self._lists.items(), range(len(_CASES))):
            self._values[combine(key + case, f.LEXICON_CASE)] = f"{name} and case {_CASES[case]}"
        self._words: dict[str, _Word] = {}

    def by_token(self, words: Sequence[str]) -> list[list[Named]]:
        """The features of each token of a sentence that have a weight."""
        padded, facts, places = self._padded(words)
        named: list[list[Named]] = [[] for _ in words]
        style = sentence_style(facts, places, len(words))
        for token in range(len(words)):
            cases = ", ".join(_CASES[facts[f.CENTRE + token + side, f.CASE]] for side in (-1, 0, 1))
            key = case_key(case_pattern(facts, places, token, style))
            named[token] += self._row(f"cases {cases}{_STYLES[style]}", key)
        start = 0
        while start < len(words) and "matches" in self._model.templates:
            end, first, last = longest_match(self._weights.features, facts, places, start, len(words))
            for attribute in self._weights.features.entry_attributes[first:last].tolist():
                for token in range(start, end):
                    name = f"word {token - start + 1} of {end - start} in {self._lists[attribute]}"
                    named[token] += self._row(name, match_key(attribute, token, start, end))
            start = end
        if network := self._model.network:
            named = through_network(network, [word.seen_as[f.CENTRE] for word in padded], named)
        for token, own in enumerate([] if network else named):
            own[:0] = (each for position in range(f.WINDOW) for each in padded[token + position].seen_as[position])
        return [own + self._bias for own in named]

    def of_phrase(self, words: Sequence[str]) -> list[Named]:
        """The features of an entity of these words. Their first columns are by type."""
        if not 1 < len(words) <= LONGEST_PHRASE or not self._weights.states.has_places:
            return []
        _, facts, places = self._padded(words)
        index, rows = self._weights.phrases, np.full((LONGEST_PHRASE, f.FORMS), MISSING)
        find_phrases(index, facts, places, 0, len(words), phrase_forms(index, facts, f.CENTRE), rows)
        text = " ".join(words)
        names = (
            f'phrase "{text}"',
            f'lower-case phrase "{text.lower()}"',
            f"phrase shape {' '.join(map(_shape, words))}",
        )
        found = zip(names, rows[len(words) - 2], strict=True)
        return [(name, self._weights.rows[row]) for name, row in found if row != MISSING]

    def _padded(self, words: Sequence[str]) -> tuple[list[_Word], np.ndarray, np.ndarray]:
        padding = [""] * f.CENTRE
        for word in {"", *words} - self._words.keys():
            self._words[word] = self._describe(word)
        padded = [self._words[word] for word in (*padding, *words, *padding)]
        return padded, np.stack([word.facts for word in padded]), np.arange(len(padded))

    def _row(self, name: str, key: int) -> list[Named]:
        row = look_up(self._weights.attributes, key)
        return [] if row == MISSING else [(name, self._values_of(row))]

    def _values_of(self, row: int) -> np.ndarray:
        return self._model.network.rows[row] / ONE if self._model.network else self._weights.rows[row]

    def _describe(self, word: str) -> _Word:
        weights, found, facts = self._weights, self._found, np.zeros(f.FACTS, np.int64)
        data = np.frombuffer(word.encode(errors="replace"), np.uint8)
        found.spelling.points[:] = 0
        attributes, pieces = f.describe(weights.features, data, 0, len(data), found, facts)
        seen_as: list[list[Named]] = [[] for _ in range(f.WINDOW)]
        network = self._model.network
        keys = network.keys if network else weights.keys
        for key, template in zip(found.keys[:attributes].tolist(), found.templates.tolist(), strict=False):
            name = self._name(key, template, facts) if word else "the sentence's edge"
            for row in range(*np.searchsorted(keys, [key, key + f.WINDOW])):
                position = keys[row] - key
                seen_as[position].append((name + SIDES[position], self._values_of(row)))
        if pieces and network:
            seen_as[f.CENTRE].append((f'vector of "{word}"', vector_row(network, found.pieces[:pieces], found.shares)))
        elif pieces:
            rows = np.tensordot(found.shares[:pieces], weights.piece_rows[found.pieces[:pieces]], 1)
            for position, row in enumerate(rows, f.CENTRE - 1):
                seen_as[position].append((f'vector of "{word}"{SIDES[position]}', row))
        return _Word(facts, seen_as)

    def _name(self, key: int, template: int, facts: np.ndarray) -> str:
        """Of an attribute of the word that was last described."""
        points, lowered = self._found.spelling
        length = len(np.trim_zeros(points, "b"))
        word, lower = _text(points[:length]), _text(lowered[:length])
        if f.PREFIX <= template < f.SUFFIX:
            return f'prefix "{lower[: template - f.PREFIX + 1]}"'
        if f.SUFFIX <= template < f.LEXICON:
            return f'suffix "{lower[f.SUFFIX - template - 1 :]}"'
        if template == f.PARTS:
            return f'part "{dict(self._parts(length))[key]}" of a hashtag or handle'
        squeezed = "".join(char for char, _ in itertools.groupby(lower[int(is_tag(points, length)) :]))
        names = {
            f.WORD: f'word "{word}"',
            f.LOWER: f'lower-case word "{lower}"',
            f.SQUEEZED: f'without repeats "{squeezed}"',
            f.LEMMA: f'lemma "{lower[: stem_length(lowered, length)]}"',
            f.BIAS: "any token",
            f.SHAPE: f"shape {_shape(word)}",
            f.PIECES_CASE: f'case {_CASES[facts[f.CASE]]} and number of word pieces, as "{word}"',
        }
        return names.get(template) or self._values.get(key) or f'{f.TEMPLATES[template]} of "{word}"'

    def _parts(self, length: int) -> Iterator[tuple[int, str]]:
        points, lowered = self._found.spelling
        start, end = next_part(points, 0, length)
        while start < end:
            yield combine(key_of(lowered, start, end, LOWER_KEY), f.PARTS), _text(lowered[start:end])
            start, end = next_part(points, end, length)
