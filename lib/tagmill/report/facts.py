"""All that a report shows, as plain data."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tagmill.model.tagger import Entity


class Point(NamedTuple):
    """An entity on one day of one source."""

    stories: int
    expected: float | None  # at its usual share, if there are earlier days
    is_spike: bool
    share: float | None  # of the day's documents; None if those are too few to draw a point


class Watched(NamedTuple):
    entity_id: str
    name: str
    type: str
    points: Mapping[str, Sequence[Point]]  # by source

    @property
    def stories(self) -> int:
        return sum(point.stories for each in self.points.values() for point in each)

    @property
    def spikes_in(self) -> list[str]:
        """The sources in which it spikes on the last day."""
        return [source for source, points in self.points.items() if points[-1].is_spike]


class Leader(NamedTuple):
    """One of the entities that a source has the most stories about."""

    entity_id: str
    name: str
    type: str
    mentions: int
    documents: int
    stories: int
    spellings: Sequence[tuple[str, int]]
    points: Sequence[Point]


class Riser(NamedTuple):
    name: str
    type: str
    stories: int
    expected: float
    is_spike: bool


class SourceRanks(NamedTuple):
    source: str
    latest: datetime.date
    documents: int
    leaders: Sequence[Leader]
    risers: Sequence[Riser]  # on its latest day


class Place(NamedTuple):
    name: str
    latitude: float
    longitude: float
    mentions: int


class Rankings(NamedTuple):
    """Over the latest days that have documents."""

    dates: Sequence[datetime.date] = ()
    watched: Sequence[Watched] = ()
    listed: int = 0  # the length of the watch list, of which `watched` may be the first part
    sources: Sequence[SourceRanks] = ()
    places: Sequence[Place] = ()


class Triggers(NamedTuple):
    """One source's trigger words."""

    tokens: int
    counts: Mapping[tuple[str, str], int]  # by type and word


class Sample(NamedTuple):
    source: str
    date: datetime.date
    id: str
    text: str
    entities: list[Entity]
    metadata: Mapping[str, str] = {}
    focus: int = 0  # the offset of the mention that it is quoted for


@dataclass(frozen=True)
class Facts:
    date: datetime.date
    model: str  # the id of the one that tagged
    verdict: str = ""  # of promotion
    info: Mapping[str, Any] = field(default_factory=dict)  # that model's
    scores: Mapping[str, Any] | None = None  # its scores on this run's dev set
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by source: counts, and mentions
    languages: Mapping[str, int] = field(default_factory=dict)  # documents of the run's days, most first
    gates: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)  # by gate: outcomes
    triggers: Mapping[str, Triggers] = field(default_factory=dict)  # by source; first the one adapted from
    rankings: Rankings = Rankings()
    examples: Mapping[str, Sequence[Sample]] = field(default_factory=dict)  # by watched entity's id
    samples: Sequence[Sample] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)  # by stage

    @property
    def foreign_languages(self) -> list[str]:
        """The languages of at least 1% of the documents that the model did not learn from, if it says which it did."""
        known, least = self.info.get("languages"), sum(self.languages.values()) / 100
        return [
            code for code, count in self.languages.items() if known and code not in (*known, "und") and count >= least
        ]
