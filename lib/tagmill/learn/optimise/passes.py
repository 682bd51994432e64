"""One pass over a shard, for any update rule.

A rule is a named tuple of its settings, with a kernel `(rule, example) -> (loss, step)` registered by `@rule_for`. The
kernel finds the lattice scored and the gradient zero. It fills the gradient, and the pass adds `step` times it to the
weights.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from tagmill.jit import inline, leaf
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.optimise.example import SENTENCE, Example, importance_of, length_of, load_sentence, new_example
from tagmill.learn.optimise.gradient import spread
from tagmill.model.features.word import CENTRE
from tagmill.model.search.lattice import IMPOSSIBLE, normalise_locally
from tagmill.model.search.marginals import clear_counts
from tagmill.model.search.spans import Spans, collect_spans, empty_spans
from tagmill.model.search.viterbi import viterbi
from tagmill.text.keys import combine

Rule = tuple[Any, ...]
_PASSES: dict[type, Any] = {}


class Pass(NamedTuple):
    order: np.ndarray  # of the sentences
    weights: np.ndarray  # [rows, width] that score them
    target: np.ndarray  # [rows, width] that steps are added to: the weights, or a gradient
    lag: np.ndarray  # [rows or 0, width] gets what the mean of the weights over the pass lacks of the last ones
    dropout: float
    seed: int
    negligible: float  # gradients up to this are skipped


@inline
def drop_words(example: Example, sentence: int, dropout: float, seed: int) -> None:
    first = example.shard.sentences[sentence]
    length = example.shard.sentences[sentence + 1] - first
    for token in range(length + CENTRE):
        draw = (combine(seed, first + token) >> 3 & 0xFFFF) / 0x10000
        example.hidden[CENTRE + token] = token < length and draw < dropout


@inline
def rule_out_unlabelled(example: Example) -> None:
    """Take the types that the corpus does not label out of the contest for its outside tokens."""
    states = example.lattice.states
    for kind in range(states.types):
        if example.shard.unlabelled[example.place[SENTENCE], kind]:
            for token in range(length_of(example)):
                if example.gold[token] == states.outside:
                    for state in range(kind, states.outside, states.types):
                        example.lattice.scores[token, state] = IMPOSSIBLE


def _run(rule: Any, example: Example, run: Pass) -> tuple[float, int]:
    total, errors = 0.0, 0
    for seen in range(len(run.order)):
        sentence = run.order[seen]
        if run.dropout:
            drop_words(example, sentence, run.dropout, run.seed)
        load_sentence(example, sentence, run.weights)
        if length_of(example) == 0:
            continue
        rule_out_unlabelled(example)
        clear_counts(example.lattice, length_of(example), example.gradient)
        loss, step = _update(rule, example)
        total += loss * importance_of(example)
        if step:
            errors += 1
            spread(example, run.target, 1.0, step, run.negligible)
            if len(run.lag):
                spread(example, run.lag, 1.0, step * seen / len(run.order), run.negligible)
    return total, errors


def _update(rule: Any, example: Example) -> tuple[float, float]:
    raise NotImplementedError("only kernels call this, and they get the kernel registered for the rule's class")


def rule_for(settings: type) -> Callable[[Callable[..., Any]], Any]:
    def register(function: Callable[..., Any]) -> Any:
        compiled, _PASSES[settings] = leaf(function), leaf(_run, cached_with=function.__module__)

        @overload(_update, jit_options={"forceinline": True, "_nrt": False})
        def choose(rule, example):  # type: ignore[no-untyped-def]
            return (lambda rule, example: compiled(rule, example)) if rule.instance_class is settings else None

        return compiled

    return register


def run_pass(rule: Rule, example: Example, run: Pass) -> tuple[float, int]:
    """Returns the summed loss, and how many sentences gave an update."""
    return _PASSES[type(rule)](rule, example, run)


@leaf
def _predict(example: Example, weights: np.ndarray, normalised: bool, spans: Spans) -> int:
    count: Any = np.int64(0)
    for sentence in range(len(example.shard.importance)):
        load_sentence(example, sentence, weights)
        if normalised:
            normalise_locally(example.lattice, length_of(example))
        viterbi(example.lattice, length_of(example), example.guess)
        first = example.shard.sentences[sentence]
        count = collect_spans(example.lattice, length_of(example), example.guess, first, spans, count)
    return count


def predict(shard: Shard, dense: Dense, weights: np.ndarray, normalised: bool = False) -> Spans:
    """Decode a shard feature by feature, with no cache and nothing folded."""
    spans = empty_spans(len(shard.gold))
    count = _predict(new_example(shard, dense), weights, normalised, spans)
    return Spans(*(column[:count] for column in spans))
