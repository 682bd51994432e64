"""A shard's steps on a network, under the loss of a conditional random field.

The rows of features take an AdaGrad step after each sentence. The matrices and the transitions, which every sentence
uses, take an Adam step (Kingma and Ba, 2015) after each batch. Both forget their sums of squares between rounds, so
that shards exchange nothing but their changes.
"""

from typing import Any, NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.learn.data.arrays import GROUPS, Dense, Shard
from tagmill.learn.data.network_rows import Matrices, matrices_in, reserved_rows
from tagmill.learn.network.products import transpose
from tagmill.learn.network.propagation import Passage, attribute_range, backward, forward, new_passage
from tagmill.learn.optimise.example import Example, context_range, importance_of, length_of, new_example, phrase_row
from tagmill.learn.optimise.passes import drop_words, rule_out_unlabelled
from tagmill.learn.rules.crf import Crf, update
from tagmill.model.features.word import FORMS
from tagmill.model.lanes import LANES, aligned_zeros, load, splat, square_root, store
from tagmill.model.search.marginals import clear_counts
from tagmill.model.search.spans import Spans, collect_spans, empty_spans
from tagmill.model.search.viterbi import viterbi
from tagmill.text.keys import MISSING, combine

_MASKS = 1024
_FIRST_DECAY, _SECOND_DECAY = 0.9, 0.99


class Pace(NamedTuple):
    row_step: float
    matrix_step: float
    state_steps: np.ndarray  # [states.width] in its place, for the transitions into each state and its output weights
    first_share: float  # of those steps, with which this round begins
    last_share: float
    batch: int  # sentences
    dropout: float  # of words
    unit_dropout: float
    damping: float  # shortens the steps of a row by how often the shard has it
    seed: int


class _Sums(NamedTuple):
    gradient: np.ndarray  # [reserved rows, word units] of the present batch
    matrices: Matrices  # views of it
    means: np.ndarray  # Adam's, of the same shape
    variances: np.ndarray
    steps: np.ndarray  # of the same shape
    squares: np.ndarray  # [rows] AdaGrad's
    masks: np.ndarray  # [_MASKS, word units] for dropout to draw from


@inline
def _squared_length(errors: np.ndarray, row: int, size: int) -> Any:
    total = np.float32(0)
    for column in range(size):
        total += errors[row, column] * errors[row, column]
    return total


@inline
def _step_row(
    weights: np.ndarray, row: int, sums: _Sums, errors: np.ndarray, at: int, square: float, size: float
) -> None:
    sums.squares[row] += square
    step, width = splat(size / np.sqrt(sums.squares[row] + 1)), errors.shape[1]
    for column in range(0, width, LANES):
        to = np.int64(row) * weights.shape[1] + column
        store(weights, to, load(weights, to) + step * load(errors, at * width + column))


@leaf
def _step_rows(example: Example, passage: Passage, sums: _Sums, scale: float, size: float) -> None:
    shard, lattice, errors, weights = example.shard, example.lattice, passage.errors, passage.weights
    for row in range(length_of(example) + 1):
        square, (first, last) = _squared_length(errors.words, row, errors.words.shape[1]), attribute_range(example, row)
        for at in range(first, last if square > 1e-6 else first):
            _step_row(weights, shard.word_rows.items[at], sums, errors.words, row, square, size)
    phrases = example.gradient.phrases
    for token in range(length_of(example)):
        square, (first, last) = (
            _squared_length(errors.hidden, token, errors.hidden.shape[1]),
            context_range(example, token),
        )
        for at in range(first, last):
            _step_row(weights, shard.context_rows.items[at], sums, errors.hidden, token, square, size)
        for phrase in range(lattice.phrase_starts[token], lattice.phrase_starts[token + 1]):
            square = scale * scale * _squared_length(phrases, phrase, shard.states.types)
            for form in range(FORMS):
                row = phrase_row(example, token, phrase, form)
                if row != MISSING:
                    _step_row(weights, row, sums, phrases, phrase, square, size * scale)
    for previous in range(shard.states.outside + 1):
        for state in range(shard.states.outside):
            sums.gradient[previous, state] += scale * example.gradient.transitions[previous, state]


@leaf
def _step_matrices(passage: Passage, sums: _Sums, share: float, first_weight: float, second_weight: float) -> None:
    """The weights are those of the new gradient in Adam's two running means."""
    for offset in range(0, sums.gradient.size, LANES):
        gradient, mean, variance = load(sums.gradient, offset), load(sums.means, offset), load(sums.variances, offset)
        # The small constants keep the means of a weight that has no gradient from becoming denormal, which is slow.
        mean = mean + splat(first_weight) * (gradient + splat(1e-15) - mean)
        variance = variance + splat(second_weight) * (gradient * gradient + splat(1e-6) - variance)
        step = splat(share) * load(sums.steps, offset)
        store(passage.weights, offset, load(passage.weights, offset) + step * mean / square_root(variance))
        store(sums.means, offset, mean)
        store(sums.variances, offset, variance)
        store(sums.gradient, offset, splat(0))
    transpose(passage.matrices.to_states, passage.from_states)
    transpose(passage.matrices.to_window, passage.from_window)


@inline
def _drop_units(example: Example, passage: Passage, sums: _Sums, sentence: int, seed: int) -> None:
    first, width = example.shard.sentences[sentence], sums.masks.shape[1]
    for row in range(example.shard.sentences[sentence + 1] - first + 1):
        mask = combine(seed, first + row) >> 24 & _MASKS - 1
        for column in range(0, width, LANES):
            store(passage.kept, row * width + column, load(sums.masks, mask * width + column))


@leaf
def _descend(rule: Crf, example: Example, passage: Passage, sums: _Sums, order: np.ndarray, pace: Pace) -> float:
    total, first_sum, second_sum = 0.0, 0.0, 0.0
    for seen in range(len(order)):
        share = pace.first_share + (pace.last_share - pace.first_share) * seen / len(order)
        drop_words(example, order[seen], pace.dropout, pace.seed)
        _drop_units(example, passage, sums, order[seen], pace.seed)
        forward(example, passage, order[seen])
        if length_of(example):
            rule_out_unlabelled(example)
            clear_counts(example.lattice, length_of(example), example.gradient)
            loss, scale = update(rule, example)
            total += loss * importance_of(example)
            backward(example, passage, scale, sums.matrices)
            _step_rows(example, passage, sums, scale, share * pace.row_step)
        if (seen + 1) % pace.batch == 0 or seen + 1 == len(order):
            first_sum, second_sum = first_sum * _FIRST_DECAY + 1, second_sum * _SECOND_DECAY + 1
            _step_matrices(passage, sums, share, 1 / first_sum, 1 / second_sum)
    return total


def _occurrences(shard: Shard) -> np.ndarray:
    (starts, items), rows = shard.word_rows, len(shard.keys)
    counts = np.repeat(np.bincount(shard.words, minlength=len(starts) // GROUPS), np.diff(starts[::GROUPS]))
    others = np.concatenate([shard.context_rows.items, shard.phrase_rows.items[shard.phrase_rows.items != MISSING]])
    return (np.bincount(items, counts, rows) + np.bincount(others, minlength=rows)).astype(np.float32)


def descend(
    rule: Crf, shard: Shard, dense: Dense, weights: np.ndarray, order: np.ndarray, pace: Pace, fixed: np.ndarray
) -> float:
    """Change `weights` by the sentences in `order`, except the rows that are `fixed`, and return their summed loss."""
    layout = dense.shape, shard.states, shard.projected.shape[1]
    gradient, means, variances = (aligned_zeros(reserved_rows(*layout), weights.shape[1]) for _ in range(3))
    steps = np.full_like(gradient, pace.matrix_step)
    steps[: shard.states.outside + 1, : shard.states.width] = matrices_in(steps, *layout).to_states[:] = (
        pace.state_steps
    )
    is_kept = np.random.default_rng(pace.seed).random((_MASKS, weights.shape[1])) >= pace.unit_dropout
    masks, squares = (
        (is_kept / (1 - pace.unit_dropout)).astype(np.float32),
        np.square(pace.damping * _occurrences(shard)),
    )
    squares[fixed] = np.inf
    sums = _Sums(gradient, matrices_in(gradient, *layout), means, variances, steps, squares, masks)
    return _descend(rule, new_example(shard, dense), new_passage(shard, dense.shape, weights), sums, order, pace)


@leaf
def _predict(example: Example, passage: Passage, spans: Spans) -> int:
    count: Any = np.int64(0)
    for sentence in range(len(example.shard.importance)):
        forward(example, passage, sentence)
        viterbi(example.lattice, length_of(example), example.guess)
        first = example.shard.sentences[sentence]
        count = collect_spans(example.lattice, length_of(example), example.guess, first, spans, count)
    return count


def predict_by_network(shard: Shard, dense: Dense, weights: np.ndarray) -> Spans:
    """Decode a shard in floating point, with no cache."""
    spans = empty_spans(len(shard.gold))
    count = _predict(new_example(shard, dense), new_passage(shard, dense.shape, weights), spans)
    return Spans(*(column[:count] for column in spans))
