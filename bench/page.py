"""Timing, and the sections of docs/benchmarks.md that benchmarks write."""

import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> tuple[float, Any]:
    """Seconds, and the result. Work on one core is timed by the process's CPU clock."""
    start = clock()
    result = work()
    return clock() - start, result


def spread(values: Sequence[float], form: str = ",.0f") -> str:
    """The median, with the least and the most."""
    median = f"{statistics.median(values):{form}}"
    return f"{median} ({min(values):{form}} to {max(values):{form}})" if len(values) > 1 else median


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    """Run by run, since the machine's speed drifts."""
    return [one / other for one, other in zip(above, below, strict=True)]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Iterable[Any]) -> str:
        return "| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def read_table(name: str, number: int = 0) -> list[dict[str, str]]:
    section = PAGE.read_text().partition(f"<!-- {name} -->\n")[2].partition("<!-- end -->")[0]
    lines = [part for part in section.split("\n\n") if part.startswith("| ")][number].splitlines()
    header, *rows = (line[2:-2].split(" | ") for line in lines if line.startswith("| "))
    return [dict(zip(header, row, strict=True)) for row in rows]


def figure(cell: str) -> float:
    """The median in what `spread` wrote."""
    return float(cell.split()[0].replace(",", ""))


def write_section(name: str, text: str) -> None:
    page, found = re.subn(
        rf"(<!-- {name} -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{text}\n{match[2]}",
        PAGE.read_text(),
        flags=re.DOTALL,
    )
    if not found:
        raise SystemExit(f"{PAGE.name} has no section marked '{name}'.")
    PAGE.write_text(page)
