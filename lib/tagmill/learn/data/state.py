"""What mixing keeps from round to round, wherever that lives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tagmill.errors import TagmillError
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.sparse import Rows


class Result(NamedTuple):
    rows: Rows
    loss: float = 0.0
    sent: int = 0  # bytes, from the shards


class Part(NamedTuple):
    """The state of one range of keys."""

    weights: Rows  # which every shard reads
    history: np.ndarray  # [rows, columns] which only the step reads


class Round(NamedTuple):
    work: Callable[[Shard, int, Dense, Sequence[Rows]], Result]  # is given each part's weights, in order
    step: Callable[[Part, Rows], Part]  # is given the sum of the shards' results in the part's range
    look: Callable[[Part, np.ndarray], Rows]  # is given the new part and the watched keys


class StateLost(TagmillError):
    """A machine that held some of the state has gone."""


class State(Protocol):
    """It never changes, so an earlier one can be kept beside the latest."""

    @property
    def can_be_lost(self) -> bool: ...

    def after(self, round: Round) -> tuple["State", Result]:
        """The result's rows are what `round.look` gave."""

    def parts(self) -> Iterator[Part]:
        """In the order of their keys."""


class StateHere(NamedTuple):
    """In this process, as one part."""

    part: Part
    watched: np.ndarray
    total: Callable[..., Result]
    can_be_lost: bool = False

    def after(self, round: Round) -> tuple[State, Result]:
        result = self.total(round.work, [self.part.weights])
        part = round.step(self.part, result.rows)
        return self._replace(part=part), result._replace(rows=round.look(part, self.watched))

    def parts(self) -> Iterator[Part]:
        yield self.part


def joined_parts(parts: Iterable[Part]) -> Part:
    keys, weights, history = map(np.concatenate, zip(*((*each.weights, each.history) for each in parts), strict=True))
    return Part(Rows(keys, weights), history)
