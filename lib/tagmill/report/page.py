"""One self-contained HTML page from a run's facts. It has no script and loads nothing."""

import datetime
import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from tagmill.model.highlight import highlight, hue_of
from tagmill.report import atlas, charts
from tagmill.report.facts import Facts, Point, Sample, SourceRanks, Triggers
from tagmill.report.rising import SPIKE_STORIES
from tagmill.version import __version__

_PER = 10_000
"""Trigger words are counted for so many tokens."""
_TRENDS = 5
_DRIFTED_WORDS = 6


class Drift(NamedTuple):
    type: str
    word: str
    rates: tuple[float, float]


class _Column(NamedTuple):
    date: datetime.date
    point: Point
    height: int  # in percent
    expected_height: int


def render(facts: Facts) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": "{:,}".format, "percent": lambda share: f"{100 * share:.1f}", "hue": hue_of}
    environment.filters |= {"day": lambda date: f"{date.day} {date:%B}", "about": _about}
    template = environment.from_string(resources.files("tagmill.report").joinpath("page.html").read_text("utf-8"))
    theta = facts.info.get("theta", {})
    return template.render(
        facts=facts,
        version=__version__,
        scores=facts.scores or facts.info.get("scores"),
        theta=theta.get("theta", {}),
        tau=theta.get("tau", 0),
        curve=_curve(facts),
        rankings=facts.rankings,
        trends=functools.partial(_trends, facts.rankings.dates),
        columns=functools.partial(_columns, facts.rankings.dates),
        map=atlas.draw_map(facts.rankings.places) if facts.rankings.places else None,
        map_size=(atlas.WIDTH, atlas.HEIGHT),
        trigger_rates=_trigger_rates(facts.triggers),
        drifted=drifted_words(*list(facts.triggers.values())[:2]) if len(facts.triggers) > 1 else [],
        marked=_marked,
    )


def _about(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.1f}".removesuffix(".0")


def _curve(facts: Facts) -> charts.Chart | None:
    if not (points := facts.info.get("curve")):
        return None
    rounds = [point["round"] for point in points]
    if all("dev_f1" in point for point in points):
        return charts.curve(rounds, [100 * point["dev_f1"] for point in points], "dev F1", (0, 100))
    return charts.curve(rounds, [point["loss"] for point in points], "loss")


def _trends(dates: Sequence[datetime.date], source: SourceRanks) -> charts.Chart | None:
    leaders, label = source.leaders[:_TRENDS], "stories for every 100 documents"
    if all(point.share is None for each in leaders for point in each.points):
        return None
    names = [each.name for each in leaders]
    series = {
        each.name if names.count(each.name) == 1 else f"{each.name} ({each.entity_id})": [
            math.nan if point.share is None else 100 * point.share for point in each.points
        ]
        for each in leaders
    }
    return charts.bars([str(dates[0])], series, label) if len(dates) == 1 else charts.daily(dates, series, label)


def _columns(dates: Sequence[datetime.date], points: Sequence[Point]) -> list[_Column]:
    """Scale a watched entity's days, and their expected stories, to the highest that is drawn."""
    drawn = [point for point in points if point.share is not None]
    most = max([SPIKE_STORIES, *(point.stories for point in drawn), *(point.expected or 0 for point in drawn)])
    return [
        _Column(date, point, round(100 * point.stories / most), round(100 * (point.expected or 0) / most))
        for date, point in zip(dates, points, strict=True)
    ]


def _trigger_rates(sources: Mapping[str, Triggers]) -> charts.Chart | None:
    rates: dict[str, Counter[str]] = {name: Counter() for name in sources}
    for name, (_, counts) in sources.items():
        for (kind, _), count in counts.items():
            rates[name][kind] += count
    if not (types := sorted({kind for each in rates.values() for kind in each})):
        return None
    series = {name: [_PER * rates[name][kind] / sources[name].tokens for kind in types] for name in sources}
    return charts.bars(types, series, f"trigger words in {_PER:,} tokens")


def drifted_words(first: Triggers, second: Triggers) -> list[Drift]:
    """The words whose rates differ most, by the two-proportion z statistic, so that a rare word needs more."""

    def rates(key: tuple[str, str]) -> tuple[float, float]:
        return _PER * first.counts.get(key, 0) / first.tokens, _PER * second.counts.get(key, 0) / second.tokens

    def strength(key: tuple[str, str]) -> float:
        return abs(rates(key)[0] - rates(key)[1]) / math.sqrt(first.counts.get(key, 0) + second.counts.get(key, 0))

    keys = sorted(sorted({*first.counts, *second.counts}), key=strength, reverse=True)
    return [Drift(*key, rates(key)) for key in keys[:_DRIFTED_WORDS]]


def _marked(sample: Sample, length: int) -> Markup:
    """Quote about so many characters from just before the sample's focus, cutting no word and no mention."""
    text, start = sample.text, 0
    if sample.focus > length // 2 and len(text) > length:
        start = text.find(" ", sample.focus - length // 3, sample.focus) + 1 or sample.focus
    end = len(text) if len(text) <= start + length else max(text.rfind(" ", start, start + length), sample.focus + 1)
    if end < start + length // 2:  # a text with few spaces
        end = start + length
    shown = [entity for entity in sample.entities if entity.end > start and entity.start < end]
    start, end = min([start, *(each.start for each in shown)]), max([end, *(each.end for each in shown)])
    before, after = "…" * (start > 0), "…" * (end < len(text))
    shift = len(before) - start
    moved = [each._replace(start=each.start + shift, end=each.end + shift) for each in shown]
    return Markup(highlight(before + text[start:end] + after, moved))
