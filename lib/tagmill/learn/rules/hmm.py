"""The hidden Markov model, from counts: P(words, states) = Π P(state | previous state) · P(word | state).

A word is emitted as its lower-case form, its shape and its last two letters, each independent given the state, so an
unknown word still has two of the three. Each is smoothed by Witten and Bell's rule towards its frequency in all states:

    P(x | s) = (count(x, s) + kinds(s) · P(x)) / (count(s) + kinds(s))

where kinds(s) is how many different x were seen in s. An unseen x so scores log(kinds / (count + kinds)), up to a term
that all states share. That goes into the bias feature, and each x's row holds what it scores beyond it.
"""

import numpy as np

from tagmill.learn.data.arrays import GROUPS, Dense, Shard
from tagmill.learn.data.featurising import words_at
from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Result
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.model.features.word import CENTRE
from tagmill.model.search.lattice import may_follow

_TRANSITION_PRIOR = 0.1


def shard_counts(shard: Shard, number: int, dense: Dense, templates: int) -> Result:
    """[rows, templates * (states + 1)] counts. Transitions are counted under the first template."""
    size = shard.states.outside + 1
    counts = np.zeros((len(shard.keys), templates, size), np.float32)
    amounts = np.repeat(shard.importance, np.diff(shard.sentences))
    group = words_at(shard, CENTRE) * GROUPS + 2 * CENTRE
    first, last = shard.word_rows.starts[group], shard.word_rows.starts[group + 2]
    for template in range(templates):
        has = first + template < last  # a word of one letter has no suffix
        np.add.at(counts[:, template], (shard.word_rows.items[first[has] + template], shard.gold[has]), amounts[has])
    previous = np.roll(shard.gold, 1)
    previous[shard.sentences[shard.sentences < len(previous)]] = shard.states.outside
    np.add.at(counts[:, 0], (previous, shard.gold), amounts)
    return Result(Rows(shard.keys, counts.reshape(len(counts), -1)))


def count(space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    templates, bias = len(space.templates), list(space.templates).index("bias")
    states, result = space.states, shards.total(shard_counts, templates)
    size = states.outside + 1
    counts = result.rows.values.reshape(-1, templates, size).astype(np.float64)
    scores = np.zeros((len(counts), size))
    bias_row = size + counts[size:, bias].sum(axis=1).argmax()
    for template in set(range(templates)) - {bias}:
        seen = counts[size:, template]
        kinds = np.maximum((seen > 0).sum(axis=0), 1)
        background = np.maximum(seen.sum(axis=1, keepdims=True), 1e-9) / max(seen.sum(), 1e-9)
        scores[size:] += np.log1p(seen / (kinds * background))
        scores[bias_row] += np.log(kinds / (seen.sum(axis=0) + kinds))
    allowed = np.array([[may_follow(states, previous, state) for state in range(size)] for previous in range(size)])
    steps = counts[:size, 0] + _TRANSITION_PRIOR
    scores[:size] = np.log(steps / (steps * allowed).sum(axis=1, keepdims=True))
    # Rows are relative to outside, so what a state pays to be followed by outside moves to its own bias.
    scores[bias_row] += scores[:size, -1]
    weights = np.pad(scores[:, :-1] - scores[:, -1:], ((0, 0), (0, states.width - states.outside)))
    monitor.record(Rows(result.rows.keys, weights.astype(np.float32)), 1, 0.0, result.sent)
