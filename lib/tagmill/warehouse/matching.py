"""Which stored document a record is, if any. These are the rules, in plain Python; `identity` runs them on Spark.

Users' ids are often no more than row numbers, so an id alone does not say. A record is first looked for by its id and
text together. Only if that fails may it be a correction of a stored document, and otherwise it is a new one.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

NEW, SAME, REPLACES, FORGOTTEN, OUTDATED = "new", "same", "replaces", "forgotten", "outdated"
KEPT = (NEW, SAME, REPLACES)

CLASH_SUFFIX = r"~[0-9a-f]{8}$"
MADE_ID = r"^([0-9a-f]{16})-[0-9]+$"  # For a record that had none: a digest, and its place in its file.


class Entry(NamedTuple):
    """A record that was read, a stored document, or a tombstone."""

    id: str
    date: datetime.date | None  # None for an id that is barred on every day.
    digest: str | None = None  # Of the text.
    file: str | None = None
    checksum: int | None = None  # Of all the fields that the record itself gave.
    length: int = 0
    undated: bool = False
    is_post: bool = False  # Of a social network, whose ids are unique.
    is_cut: bool = False  # Ends as a shortened copy of a post does.
    is_row_number: bool = False
    is_forgotten: bool = False

    @property
    def given_id(self) -> str:
        return re.sub(CLASH_SUFFIX, "", self.id)

    @property
    def long_id(self) -> str:
        return f"{self.given_id}~{(self.digest or '')[:8]}"


class Verdict(NamedTuple):
    record: Entry
    outcome: str
    id: str
    date: datetime.date | None


def match(records: Sequence[Entry], known: Sequence[Entry], inputs: Collection[str], daily: bool) -> Iterator[Verdict]:
    """Match the records and documents of one source that were given one id, or none and have one text.

    `inputs` are the files that the source has now, read or not. If its paths are `daily`, they name the day, and so
    the same undated record in another file is another document.
    """
    barred = {each.id for each in known if each.date is None}
    documents = sorted((each for each in known if each.date), key=lambda each: (each.is_forgotten, each.date, each.id))
    taken = {(each.date, each.id) for each in documents}
    tombstones = {(each.date, each.id) for each in documents if each.is_forgotten}

    def is_other_input(file: str | None, record: Entry) -> bool:
        return file != record.file and (file or "").partition("!/")[0] in inputs

    def is_copy(record: Entry, document: Entry) -> bool:
        read_again = record.undated and document.undated and (not daily or record.file == document.file)
        return record.date == document.date or document.is_forgotten or read_again

    def is_corrected(record: Entry, document: Entry) -> bool:
        """Through another file only if the id is a real one, and the file that it first came in is not read too."""
        is_real = record.is_post or not (record.is_row_number or is_other_input(document.file, record))
        return is_real and document.id == record.given_id

    pairs: dict[Entry, Entry] = {}
    _pair(pairs, records, documents, lambda each: (each.given_id, each.digest), is_copy)
    # Lines that were added or removed above a record without an id have changed its number.
    _pair(pairs, records, documents, lambda each: (each.file, each.digest), is_copy)
    _pair(pairs, records, documents, lambda each: (each.given_id, each.date, each.file))
    _pair(pairs, records, documents, lambda each: (each.given_id, each.date), is_corrected)

    for record in sorted(records, key=lambda each: each.id):
        document = pairs.get(record)
        if document is None:
            id = record.long_id if (record.date, record.given_id) in taken else record.given_id
            outcome = FORGOTTEN if barred & {record.given_id, record.long_id} else NEW
            taken.add((record.date, id))
            yield Verdict(record, outcome, id, record.date)
            continue
        if (document.date, document.id) in tombstones or barred & {document.id, record.long_id}:
            outcome = FORGOTTEN
        elif record.digest != document.digest:
            outcome = OUTDATED if record.is_cut and record.length < document.length else REPLACES
        elif is_other_input(document.file, record):
            outcome = SAME
        else:
            outcome = SAME if (record.checksum, record.file) == (document.checksum, document.file) else REPLACES
        yield Verdict(record, outcome, document.id, document.date)


def _pair(
    pairs: dict[Entry, Entry],
    records: Iterable[Entry],
    documents: Sequence[Entry],
    key: Callable[[Entry], object],
    fits: Callable[[Entry, Entry], bool] = lambda record, document: True,
) -> None:
    """Give each record that has no document yet a free one with its key, on its own day if there is one."""
    paired = {(document.date, document.id) for document in pairs.values()}
    # Each is in reverse order, so that the first that fits is found and taken off at the end.
    free: dict[object, dict[datetime.date | None, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for document in reversed(documents):
        if (document.date, document.id) not in paired:
            free[key(document)][document.date].append(document)
    for record in filter(lambda record: record not in pairs, records):
        by_date = free[key(record)]
        elsewhere = [each for date, each in by_date.items() if date != record.date and each]
        elsewhere.sort(key=lambda each: (each[-1].is_forgotten, each[-1].date))
        places = ((each, at) for each in (by_date[record.date], *elsewhere) for at in reversed(range(len(each))))
        if found := next(((each, at) for each, at in places if fits(record, each[at])), None):
            pairs[record] = found[0].pop(found[1])
