"""Shards wherever they live, and the tree in which their results are summed.

Floating-point sums depend on their order, so the tree is fixed: the same here as on Spark.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.recasing import recased_copies
from tagmill.learn.data.rehearsal import rehearsed
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Result
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import add_rows

FAN_IN = 8


Work = Callable[[Shard, int, Dense, Any], Result]
"""From a shard, its number, the vectors and a value that all shards share."""


def sum_in_tree(result_of: Callable[[int], Result], count: int) -> Result:
    """Sum the results of shards 0 to `count` - 1, each of which is asked once, in order."""

    def subtree(first: int, size: int) -> Result:
        if size == 1:
            return result_of(first)
        branch = size // FAN_IN
        results = [subtree(at, branch) for at in range(first, min(first + size, count), branch)]
        rows = add_rows([each.rows for each in results])
        return Result(rows, sum(each.loss for each in results), sum(each.sent for each in results))

    size = 1
    while size < count:
        size *= FAN_IN
    return subtree(0, size)


def run_work(work: Work, shard: Shard, number: int, dense: Dense, shared: Any) -> Result:
    result = work(shard, number, dense, shared)
    return result._replace(sent=result.rows.keys.nbytes + result.rows.values.nbytes)


class Shards(Protocol):
    count: int

    def total(self, work: Work, shared: Any) -> Result:
        """Run `work` on every shard, and sum the results."""


def make_shard(space: Space, sentences: pa.Table, number: int, settings: TrainSettings) -> Shard:
    """Shard `number` of n has sentences number, number + n, and so on. A share of them comes again in another case."""
    sentences = rehearsed(space.teacher, sentences) if space.teacher else sentences
    return featurise(space, pa.concat_tables([sentences, *recased_copies(sentences, number, settings)]))


class LocalShards:
    def __init__(self, space: Space, sentences: pa.Table, settings: TrainSettings) -> None:
        self.count = min(settings.shards, len(sentences))
        self._dense = space.dense
        self._shards = [
            make_shard(space, sentences.take(np.arange(number, len(sentences), self.count)), number, settings)
            for number in range(self.count)
        ]

    def total(self, work: Work, shared: Any) -> Result:
        return sum_in_tree(lambda number: run_work(work, self._shards[number], number, self._dense, shared), self.count)
