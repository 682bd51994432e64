"""Why a model tagged what it did, and what it relies on most.

The margin between a tagging and its runner-up is exactly a sum over features. That holds for a network too, given
which of its units the sentence makes active.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tagmill.evaluate.attribution import Named
from tagmill.evaluate.naming import Namer
from tagmill.model.model import Model
from tagmill.model.nbest import BARRED, Lattices, Segment, Sentence, best_path, segments
from tagmill.model.search.lattice import IMPOSSIBLE, Lattice, path_score
from tagmill.model.tagger import Entity, Tagger
from tagmill.text.tokens import sentence_words

_ROUNDING = 1e-3


class Reason(NamedTuple):
    token: str
    feature: str
    weight: float  # for the tagging, less for its runner-up


class Explanation(NamedTuple):
    """Of one choice. The entities are (text, type), and cover only where the two taggings differ."""

    entity: Entity | None  # None for a sentence in which nothing was found
    margin: float | None  # None if nothing else was possible, or a post-editor made the entity
    runner_up: list[tuple[str, str]]
    reasons: list[Reason]  # strongest first; their weights sum to the margin


def _best_without(lattice: Lattice, token: int, barred: np.ndarray) -> tuple[float, np.ndarray]:
    """The best path that has none of the `barred` states at `token`, and its score."""
    changed = lattice._replace(scores=lattice.scores.copy(), outside=lattice.outside.copy())
    changed.scores[token, barred[barred != lattice.states.outside]] = IMPOSSIBLE
    if lattice.states.outside in barred:
        changed.outside[token] = IMPOSSIBLE
    path = best_path(changed)
    return path_score(changed, len(path), path), path


def _runner_up(lattice: Lattice, path: np.ndarray, start: int, end: int) -> tuple[float, np.ndarray]:
    """The best path that labels tokens start:end otherwise, and how much less it scores."""
    states = lattice.states
    rivals = [_best_without(lattice, token, path[token : token + 1]) for token in range(start, end)]
    if states.has_outside and not states.has_places and path[start] != states.outside:
        # A run of one label is also another entity if it grows.
        others = np.delete(np.arange(states.outside + 1), path[start])
        rivals += [_best_without(lattice, token, others) for token in (start - 1, end) if 0 <= token < len(path)]
    score, rival = max(rivals, key=lambda pair: pair[0])
    return path_score(lattice, len(path), path) - score, rival


def _unnamed(model: Model) -> str:
    """What adds to this model's scores beside its features."""
    causes = {
        "other mentions in the text": "mentions" in model.templates,
        "earlier stages": model.parts,
        "normalisation": model.normalised,
        "rounding": model.network,
    }
    return " and ".join(name for name, applies in causes.items() if applies) or "rounding"


class Explainer:
    def __init__(self, tagger: Tagger) -> None:
        self._tagger, self._model = tagger, tagger.model
        self._lattices = Lattices(tagger.model)
        self._namer = Namer(tagger.model, self._lattices.decoder)

    def explain(self, text: str) -> list[Explanation]:
        """One for each entity, and one for each sentence with none, which shows what came nearest."""
        entities = {(entity.start, entity.end, entity.type): entity for entity in self._tagger.tag(text)}
        found = []
        for sentence in self._lattices.of(text):
            path, offsets = best_path(sentence.lattice), sentence.offsets
            named, chosen = self._namer.by_token(sentence.words), segments(self._model.states, path)
            for start, end, kind in chosen:
                if entity := entities.pop((offsets[start][0], offsets[end - 1][1], self._model.types[kind]), None):
                    found.append(self._choice(entity, text, sentence, named, path, start, end))
            if not chosen:
                found.append(self._choice(None, text, sentence, named, path, 0, len(path)))
        return found + [Explanation(entity, None, [], []) for entity in entities.values()]

    def _choice(
        self,
        entity: Entity | None,
        text: str,
        sentence: Sentence,
        named: list[list[Named]],
        path: np.ndarray,
        *span: int,
    ) -> Explanation:
        margin, rival = _runner_up(sentence.lattice, path, *span)
        if not margin < BARRED:
            return Explanation(entity, None, [], [])
        weights: dict[tuple[str, str], float] = defaultdict(float)
        for sign, each in ((1, path), (-1, rival)):
            for token, feature, weight in self._reasons(sentence, named, each):
                weights[token, feature] += sign * weight
        reasons = [Reason(*key, weight) for key, weight in weights.items() if abs(weight) > 1e-7]
        if abs(rest := margin - sum(weights.values())) > _ROUNDING:
            reasons.append(Reason("", _unnamed(self._model), rest))
        offsets, states = sentence.offsets, self._model.states
        instead: list[Segment] = sorted({*segments(states, rival)} - {*segments(states, path)})
        runner_up = [
            (text[offsets[start][0] : offsets[end - 1][1]], self._model.types[kind]) for start, end, kind in instead
        ]
        return Explanation(entity, margin, runner_up, sorted(reasons, key=lambda reason: -abs(reason.weight)))

    def _reasons(self, sentence: Sentence, named: list[list[Named]], path: np.ndarray) -> Iterator[Reason]:
        """What the path's score is made of. Outside scores 0."""
        states, words = self._model.states, sentence.words
        for token, (previous, state) in enumerate(zip((states.outside, *path), path, strict=False)):
            if state != states.outside:
                yield Reason("", "sequence of labels", float(sentence.lattice.transitions[previous, state]))
                yield from (Reason(words[token], name, float(row[state])) for name, row in named[token])
        for start, end, kind in segments(states, path):
            yield from (Reason("", name, float(row[kind])) for name, row in self._namer.of_phrase(words[start:end]))


def strongest_features(model: Model, texts: Iterable[str], count: int) -> dict[str, list[tuple[str, float]]]:
    """For each type, the features of these texts that most favour its starting at a token, and their lead."""
    namer = Namer(model, Lattices(model).decoder)
    sums: dict[str, Any] = defaultdict(float)
    counts = Counter[str]()
    for text in texts:
        for words in sentence_words([text], model.tokenizer)[0]:
            for named in namer.by_token(words):
                for name, row in named:
                    # What a feature adds in a network depends on its sentence, so the mean is taken.
                    sums[name], counts[name] = sums[name] + row.astype(np.float64), counts[name] + 1
    names, states = list(sums), model.states
    table = np.array([sums[name] / counts[name] for name in names]).reshape(-1, states.width)
    places = 1 + states.has_places  # unit and begin
    weights = table[:, : places * states.types].reshape(-1, places, states.types).max(axis=1)
    # The lead is over the next best type, or over outside, which scores 0.
    second = np.sort(np.pad(weights, ((0, 0), (0, 1))), axis=1)[:, -2:-1]
    leads = weights - second
    return {
        name: [(names[row], float(column[row])) for row in np.argsort(-column)[:count] if column[row] > 0]
        for name, column in zip(model.types, leads.T, strict=True)
    }
