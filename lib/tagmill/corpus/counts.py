"""The account of a file: records = documents + duplicates + filtered + notices + rejects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tagmill.errors import TagmillError

OUTCOMES = ("documents", "duplicates", "filtered", "notices", "rejects")
UNWANTED = "not in a wanted language"
EVENT = "a deletion or another change"
_EXCUSES = (UNWANTED, EVENT)  # a file of these is sound, though it has no document
_MOST_LINES = 30
_MOST_REASONS = 3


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
    stop: str = ""  # why a part of the file was not read
    reasons: dict[str, int] = field(default_factory=dict)  # the first few for which records gave no document
    remarks: dict[str, int] = field(default_factory=dict)  # what the user should know, and of how many records
    kept: dict[str, int] = field(default_factory=dict)  # for each name in `keep`, the documents that have a value

    def add(self, other: "Counts") -> None:
        for name in ("records", *OUTCOMES):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.stop = self.stop or other.stop
        for reason, count in other.reasons.items():
            self.add_reason(reason, count)
        for remark, count in other.remarks.items():
            self.add_remark(remark, count)
        for name, count in other.kept.items():
            self.kept[name] = self.kept.get(name, 0) + count

    def add_reason(self, reason: str, count: int = 1) -> None:
        if reason in self.reasons or reason in _EXCUSES or len(self.reasons) < _MOST_REASONS:
            self.reasons[reason] = self.reasons.get(reason, 0) + count

    def add_remark(self, remark: str, count: int = 1) -> None:
        self.remarks[remark] = self.remarks.get(remark, 0) + count

    @property
    def fault(self) -> str:
        """Why the file must not pass: it stops early, or it has records but no document. Empty if it is sound."""
        is_excused = self.documents or self.duplicates or any(excuse in self.reasons for excuse in _EXCUSES)
        return self.stop or (self._why_empty() if self.reasons and not is_excused else "")

    def _why_empty(self) -> str:
        reasons = [f"{reason} ({_records(count)})" for reason, count in self.reasons.items()]
        return "no record gave a document" + (f": {'; '.join(reasons)}" if reasons else "")

    def warnings(self) -> list[str]:
        lines = [f"{remark} ({_records(count)})" for remark, count in self.remarks.items()]
        lines += [f"no document has a value in '{name}' to keep" for name, count in self.kept.items() if not count]
        is_empty = self.records and not (self.documents or self.duplicates or self.fault)
        return [*lines, self._why_empty()] if is_empty else lines

    def equation(self) -> str:
        return f"{self.records:,} records = " + " + ".join(f"{getattr(self, name):,} {name}" for name in OUTCOMES)

    def __str__(self) -> str:
        return f"{self.file}{f' [{self.format}]' if self.format else ''}: {self.equation()}"


def _records(count: int) -> str:
    return f"{count:,} record{'' if count == 1 else 's'}"


def total(tallies: Iterable[Counts], name: str = "total") -> Counts:
    summed = Counts(name)
    for counts in tallies:
        summed.add(counts)
    return summed


def faults(tallies: Iterable[Counts]) -> list[str]:
    return [f"{counts.file}: {counts.fault}" for counts in tallies if counts.fault]


def require_sound(tallies: Iterable[Counts], remedy: str = "Mend or leave out such files.") -> None:
    found = faults(tallies)
    if len(found) == 1:
        raise TagmillError(f"{found[0]}. {remedy}")
    if found:
        more = [f"and {len(found) - _MOST_LINES:,} more"] if len(found) > _MOST_LINES else []
        listed = "".join(f"  {line}\n" for line in found[:_MOST_LINES] + more)
        raise TagmillError(f"Some files gave no document, or could not be read to their end:\n{listed}{remedy}")


def require_readable(tallies: Sequence[Counts], max_reject_share: float) -> None:
    """The check before a command writes its results. A share of 1 lets everything pass."""
    where = "in `tagmill tag` or `tagmill normalize`"
    if max_reject_share < 1:
        require_sound(tallies, f"Mend or leave out such files, or give --max-reject-share 1 {where}.")
    summed = total(tallies)
    if summed.rejects > max_reject_share * summed.records:
        raise TagmillError(
            f"{summed.rejects:,} of {summed.records:,} records are unreadable, which is above the share of "
            f"{max_reject_share}. Fix the files, or raise --max-reject-share {where}."
        )


def report(tallies: Sequence[Counts]) -> str:
    """A line a file, with its warnings. Of very many, those with faults or most rejects are shown, the rest summed."""
    shown = list(tallies)
    if len(shown) > _MOST_LINES:
        shown.sort(key=lambda counts: (not counts.fault, -counts.rejects))
        shown[_MOST_LINES - 1 :] = [total(shown[_MOST_LINES - 1 :], f"{len(shown) - _MOST_LINES + 1:,} more files")]
    lines = []
    for counts in shown:
        lines += [str(counts), *(f"  warning: {warning}" for warning in counts.warnings())]
        lines += [f"  error: {counts.fault}"] if counts.fault else []
    return "\n".join(lines if len(shown) == 1 else [*lines, str(total(tallies))])
