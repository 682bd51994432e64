"""What it means for an entity to rise and to spike. The report and `tagmill top` share it.

An entity's stories are measured against the size of a source's day: the number of its documents that are no reposts.
"""

import datetime
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

USUAL_DAYS = 7
"""A day is compared with up to this many earlier days on which its source has documents."""
RISING_STORIES = 2
SPIKE_STORIES, SPIKE_RISE, SPIKE_TIMES = 5, 3, 2


class Comparison(NamedTuple):
    """An entity's stories now and before, and the sizes of those days: numbers, numpy arrays or Spark columns."""

    now: Any
    size_now: Any
    before: Any
    size_before: Any

    @property
    def expected(self) -> Any:
        """The stories that the entity would have now, at its usual share."""
        return self.before / self.size_before * self.size_now

    @property
    def rise(self) -> Any:
        """How far its share lies above its usual share, in standard errors.

        Shares make a large day no rise, and the standard error keeps a step from one story to three off the top.
        """
        pooled = (self.now + self.before) / (self.size_now + self.size_before)
        error = (pooled * (1 / self.size_now + 1 / self.size_before)) ** 0.5
        return (self.now / self.size_now - self.before / self.size_before) / error

    @property
    def is_rising(self) -> Any:
        return (self.now >= RISING_STORIES) & (self.now / self.size_now > self.before / self.size_before)

    @property
    def is_spike(self) -> Any:
        return (self.now >= SPIKE_STORIES) & (self.now >= SPIKE_TIMES * self.expected) & (self.rise >= SPIKE_RISE)


class Trends(NamedTuple):
    """Arrays of [entities, days]. Where there is nothing to compare, `expected` and `rise` are NaN."""

    stories: np.ndarray
    expected: np.ndarray
    rise: np.ndarray
    is_spike: np.ndarray


def usual_days(dates: Iterable[datetime.date], day: datetime.date) -> list[datetime.date]:
    """Choose, from the dates on which a source has documents, those that `day` is compared with."""
    return sorted(date for date in dates if date < day)[-USUAL_DAYS:]


def trends(stories: np.ndarray, sizes: Sequence[int]) -> Trends:
    """Compare each day of one source with the days before it. `stories` is [entities, days], in order of date."""
    size = np.array(sizes, np.float64)
    is_usual = np.zeros((len(size), len(size)))
    for day in range(len(size)):
        is_usual[np.flatnonzero(size[:day])[-USUAL_DAYS:], day] = 1
    with np.errstate(divide="ignore", invalid="ignore"):
        compared = Comparison(stories, size, stories @ is_usual, size @ is_usual)
        return Trends(stories, compared.expected, compared.rise, compared.is_spike)
