"""The state of mixing on the executors. Each of several tasks owns a range of keys, and takes its step.

A round is two jobs. In the first, each shard maps all the weights, makes its pass, and leaves its changes in a file for
each owner. In the second, each owner sums those and takes the step.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyspark import Broadcast

from tagmill.learn.data.arrays import Shard
from tagmill.learn.data.shards import run_work, sum_in_tree
from tagmill.learn.data.state import Part, Result, Round, State
from tagmill.learn.sparse import Rows, joined
from tagmill.spark.learning.exchange import Exchange, Sent

_WEIGHTS, _HISTORY, _LOOKED_AT = range(3)
_LEAST_HASH = 1 << 62


def _ranges(keys: np.ndarray, count: int) -> list[slice]:
    """All keys but a few reserved ones are hashes, so equal ranges of those have about as many rows."""
    bounds = [0, *np.searchsorted(keys, _LEAST_HASH + np.arange(1, count) * (_LEAST_HASH // count)), len(keys)]
    return list(itertools.starmap(slice, itertools.pairwise(bounds)))


def in_ranges(result: Result, count: int) -> list[Result]:
    """The first range has the result's figures."""
    first, *others = map(result.rows.where, _ranges(result.rows.keys, count))
    return [result._replace(rows=first), *map(Result, others)]


@dataclass(frozen=True)
class OwnedState:
    exchange: Exchange
    shards: int
    space: Broadcast
    watched: Sent
    sent: Sent
    can_be_lost: bool = True

    def after(self, round: Round) -> tuple[State, Result]:
        owned, space = self.sent.blocks, self.space
        owners = len(owned)

        def make_pass(number: int, shard: Shard, weights: list[Rows]) -> tuple[Sequence[Result], None]:
            return in_ranges(run_work(round.work, shard, number, space.value.dense, weights), owners), None

        def take_step(number: int, _: Shard, given: list[Any]) -> tuple[Sequence[Any], Any]:
            weights, history, watched, *results = given
            total = sum_in_tree(results.__getitem__, len(results))
            part = round.step(Part(weights, history), total.rows)
            return (*part, round.look(part, watched)), (total.loss, total.sent)

        changes = self.exchange.run(make_pass, self.shards, [[each[_WEIGHTS] for each in owned]], owners)
        wanted = [
            [own[_WEIGHTS], own[_HISTORY], *self.watched.blocks[owner], *(each[owner] for each in changes.blocks)]
            for owner, own in enumerate(owned)
        ]
        sent = self.exchange.run(take_step, owners, wanted, 3)
        looked_at = joined(self.exchange.get(each[_LOOKED_AT]) for each in sent.blocks)
        return replace(self, sent=sent), Result(looked_at, *sent.notes[0])

    def parts(self) -> Iterator[Part]:
        for blocks in self.sent.blocks:
            yield Part(self.exchange.get(blocks[_WEIGHTS]), self.exchange.get(blocks[_HISTORY]))


def hold(exchange: Exchange, shards: int, space: Broadcast, owners: int, whole: Part, watched: np.ndarray) -> State:
    parts = exchange.put(
        (whole.weights.where(rows), whole.history[rows]) for rows in _ranges(whole.weights.keys, owners)
    )
    keys = exchange.put([watched[rows]] for rows in _ranges(watched, owners))
    return OwnedState(exchange, shards, space, keys, parts)
