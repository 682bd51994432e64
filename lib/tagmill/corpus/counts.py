"""The account of a file: records = documents + duplicates + filtered + notices + rejects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

OUTCOMES = ("documents", "duplicates", "filtered", "notices", "rejects")
_MOST_LINES = 30


@dataclass
class Counts:
    file: str
    format: str = ""
    records: int = 0
    documents: int = 0
    duplicates: int = 0
    filtered: int = 0
    notices: int = 0
    rejects: int = 0

    def add(self, other: "Counts") -> None:
        for name in ("records", *OUTCOMES):
            setattr(self, name, getattr(self, name) + getattr(other, name))

    def equation(self) -> str:
        return f"{self.records:,} records = " + " + ".join(f"{getattr(self, name):,} {name}" for name in OUTCOMES)

    def __str__(self) -> str:
        return f"{self.file}{f' [{self.format}]' if self.format else ''}: {self.equation()}"


def total(tallies: Iterable[Counts], name: str = "total") -> Counts:
    summed = Counts(name)
    for counts in tallies:
        summed.add(counts)
    return summed


def report(tallies: Sequence[Counts]) -> str:
    """A line a file. Of very many, those with most rejects are shown and the rest are summed."""
    shown = list(tallies)
    if len(shown) > _MOST_LINES:
        shown.sort(key=lambda counts: -counts.rejects)
        shown[_MOST_LINES - 1 :] = [total(shown[_MOST_LINES - 1 :], f"{len(shown) - _MOST_LINES + 1:,} more files")]
    return "\n".join(map(str, shown if len(shown) == 1 else [*shown, total(tallies)]))
