"""Aligned columns on standard output."""

import re
from collections.abc import Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Figure(str):
    """A number that is already written out, and is aligned as numbers are."""


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Numbers go to the right. Control characters, which a tweet may hold, never reach the terminal."""
    cells = [list(map(_text, header))] if header else []
    cells += [[_text(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row[place], int | float | Figure) for row in rows) for place in range(len(widths))]
    for row in cells:
        aligned = zip(row, widths, numeric, strict=True)
        print("  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in aligned).rstrip())


def _text(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.1f}"
    return "" if value is None else _CONTROL.sub("\ufffd", str(value))
