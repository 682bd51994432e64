"""A projection from the costs that the other sections have written on the page."""

import math

from bench.jobs import MILLION
from bench.page import figure, read_table, table
from bench.scaling import TWEETS

_A_DAY, _CORES = 500 * MILLION, 2


def _day() -> str:
    seconds = {row["Stage"]: figure(row["With ten times the data"]) for row in read_table("scaling")}
    stages = ("normalize", "gate_corpus", "triggers", "tag", "gate_mentions", "publish", "report")
    tagging = next(row for row in read_table("stage") if "tag stage" in row["10 million tweets"])
    costs = {
        "`tagmill tag --out`, from a corpus": 1 / figure(tagging["Tweets a second"]),
        "the nightly run from raw JSON, less training": sum(map(seconds.__getitem__, stages)) / (10 * TWEETS),
    }
    hours = {name: cost * _CORES * _A_DAY / 3600 for name, cost in costs.items()}
    rows = [[name, each, math.ceil(each), math.ceil(each * 6)] for name, each in hours.items()]
    return table(["500 million tweets a day", "Core-hours", "Cores for an hour", "Cores for ten minutes"], rows)


def _shards() -> str:
    rows = read_table("mixing")
    one, two = (figure(row["Seconds a round"]) for row in rows[:2])
    tokens, large, small = figure(rows[1]["Million tokens"]) * MILLION, rows[1], rows[2]
    # The second executor halves the passes. What is left of a round is taken to be traffic.
    a_token, a_megabyte = 2 * (one - two) / tokens, (2 * two - one) / figure(large["MB sent a round"])
    each = {
        tokens / figure(row["Shards"]): figure(row["MB sent a round"]) / figure(row["Shards"]) for row in (large, small)
    }
    (size, sent), (less, sent_less) = each.items()
    power = math.log(sent / sent_less) / math.log(size / less)

    def crossing(total: float) -> list:
        shards = 1
        while a_token * total / shards > a_megabyte * shards * sent * (total / shards / size) ** power:
            shards += 1
        return [f"{total / MILLION:,.0f}", shards, 2 * a_token * total / shards]

    header = ["Million labelled tokens", "Shards at which traffic outweighs the passes", "Seconds a round there"]
    return (
        f"A pass costs {a_token * MILLION:.2f} µs a token, and a megabyte sent costs {a_megabyte * 1000:.0f} ms. "
        f"A shard's bytes grow as its tokens to the power {power:.2f}.\n\n"
        + table(header, map(crossing, (1e7, 1e8, 1e9)))
    )


def sizing() -> str:
    return f"{_day()}\n\n{_shards()}"
