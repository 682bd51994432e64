"""A projection from the costs that the other sections have written on the page."""

import itertools
import math
from collections.abc import Callable

from bench.jobs import MILLION
from bench.page import figure, read_table, table

_A_DAY, _CORES, _ROW_BYTES = 500 * MILLION, 2, 72


def _day() -> str:
    night = next(row for row in read_table("night") if "A clean night" in row["Seconds"])
    tagging = next(row for row in read_table("stage") if "tag stage" in row["Job"])
    costs = {
        "`tagmill tag --out`, from a corpus": 1 / figure(tagging["Tweets a second"]),
        "the nightly run from raw JSON, less training": figure(night["This release"]) / MILLION,
    }
    hours = {name: cost * _CORES * _A_DAY / 3600 for name, cost in costs.items()}
    rows = [[name, each, math.ceil(each), math.ceil(each * 6)] for name, each in hours.items()]
    return table(["500 million tweets a day", "Core-hours", "Cores for an hour", "Cores for ten minutes"], rows)


def _shards() -> str:
    (_, two, ten, _, large), (costs, many) = read_table("mixing"), read_table("mixing", 1)
    tokens = figure(ten["Million tokens"]) * MILLION

    def growth(
        column: str, small: dict[str, str], big: dict[str, str], per: Callable[[dict[str, str]], float]
    ) -> float:
        values, sizes = ([figure(row[name]) / per(row) for row in (small, big)] for name in (column, "Million tokens"))
        return math.log(values[1] / values[0]) / math.log(sizes[1] / sizes[0])

    of_shard = growth("MB sent a round", ten, two, lambda row: figure(row["Shards"]))
    of_weights = growth("Thousand rows of weights", ten, large, lambda row: 1)
    sent, weights = (
        figure(ten["MB sent a round"]),
        figure(ten["Thousand rows of weights"]) * 1000 * _ROW_BYTES / MILLION,
    )
    a_token, driver = _CORES * figure(costs["Passes"]) / tokens, figure(costs["Driver's CPU seconds"])
    a_task = (figure(many["Driver's CPU seconds"]) - driver) / (figure(many["Shards"]) - 10)
    # The rest of both cores goes to the shards' changes, and to each executor's copy of the weights.
    a_megabyte = (_CORES * figure(costs["Traffic"]) - driver) / (sent + _CORES * weights)

    def traffic(total: float, shards: int) -> float:
        own = sent / 10 * (total / shards / (tokens / 10)) ** of_shard
        grown = (total / tokens) ** of_weights  # The driver's step grows with the weights too.
        return driver * grown + a_task * (shards - 10) + a_megabyte * (weights * grown + own)

    def crossing(total: float) -> list:
        shards = next(count for count in itertools.count(1) if traffic(total, count) > a_token * total / count)
        return [f"{total / MILLION:,.0f}", shards, 2 * a_token * total / shards]

    header = ["Million labelled tokens", "Shards at which traffic outweighs the passes", "Seconds a round there"]
    return (
        f"A pass costs {a_token * MILLION:.2f} µs a token, a megabyte moved costs {a_megabyte * 1000:.0f} ms, "
        f"and each further shard costs the driver {a_task * 1000:.0f} ms. "
        f"A shard's changes grow as its tokens to the power {of_shard:.2f}, and the weights as all the tokens to the "
        f"power {of_weights:.2f}.\n\n" + table(header, map(crossing, (1e7, 1e8, 1e9)))
    )


def sizing() -> str:
    return f"{_day()}\n\n{_shards()}"
