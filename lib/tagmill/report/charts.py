"""The report's charts, each an SVG image in a data address. Legends are HTML, which wraps and has every glyph."""

import base64
import datetime
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")  # Okabe and Ito's, for colour blindness
_MARKERS = "osD^vP"
_STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,
    "svg.hashsalt": "tagmill",
    "axes.axisbelow": True,
    "axes.edgecolor": "#b8c0c8",
    "axes.labelcolor": "#57606a",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6eaee",
    "xtick.color": "#57606a",
    "ytick.color": "#57606a",
}
_MOST_LABELS = 5


class Chart(NamedTuple):
    address: str
    legend: list[tuple[str, str]]  # name, colour


def _chart(draw: Callable[[Axes], None], names: Sequence[str], height: float = 2.5) -> Chart:
    image = io.BytesIO()
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(4.6, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(image, format="svg", transparent=True, metadata={"Date": None, "Creator": None})
    legend = [(name, _colour(number)) for number, name in enumerate(names)]
    return Chart("data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode(), legend)


def _colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def curve(
    rounds: Sequence[int], values: Sequence[float], label: str, limits: tuple[float, float] | None = None
) -> Chart:
    """`limits` are the values that the measure can take. The axis stays within them."""

    def draw(axes: Axes) -> None:
        axes.plot(rounds, values, color=_colour(0), marker="o", markersize=3, clip_on=False)
        axes.set(xlabel="round", ylabel=label)
        if limits:
            axes.set_ylim(*np.clip(axes.get_ylim(), *limits))
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.grid(axis="y")

    return _chart(draw, ())


def bars(groups: Sequence[str], series: Mapping[str, Sequence[float]], label: str) -> Chart:
    def draw(axes: Axes) -> None:
        thickness = 0.8 / len(series)
        for number, values in enumerate(series.values()):
            axes.barh(np.arange(len(groups)) + number * thickness, values, thickness, color=_colour(number))
        axes.set_yticks(np.arange(len(groups)) + 0.4 - thickness / 2, [group[:20] for group in groups])
        axes.set(xlabel=label)
        axes.invert_yaxis()
        axes.grid(axis="x")

    return _chart(draw, list(series), max(2.5, 0.8 + 0.12 * len(groups) * (len(series) + 1)))


def daily(days: Sequence[datetime.date], series: Mapping[str, Sequence[float]], label: str) -> Chart:
    def draw(axes: Axes) -> None:
        for number, values in enumerate(series.values()):
            axes.plot(
                values,
                color=_colour(number),
                marker=_MARKERS[number % len(_MARKERS)],
                markersize=4,
                alpha=0.85,
                clip_on=False,
            )
        labelled = range(len(days) - 1, -1, -len(days) // _MOST_LABELS)
        axes.set_xticks(labelled, [f"{days[at].day} {days[at]:%b}" for at in labelled])
        axes.set(ylabel=label)
        axes.yaxis.set_major_locator(MaxNLocator(5))
        axes.set(xlim=(-0.5, len(days) - 0.5), ylim=(0, None))
        axes.grid(axis="y")

    return _chart(draw, list(series))
