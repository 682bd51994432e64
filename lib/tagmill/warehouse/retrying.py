"""Do a piece of work again when another writer got in its way."""

import logging
import random
import re
import time
from collections.abc import Callable
from typing import TypeVar

from tagmill.errors import TagmillError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_CONFLICT = re.compile(r"Concurrent\w+Exception|(Metadata|Protocol)ChangedException|DELTA_CONCURRENT|DELTA_\w+_CHANGED")
_MISSING = re.compile(r"FileNotFoundException|NoSuchFileException|FILE_NOT_EXIST|PATH_NOT_FOUND")
_DATA_FILE = re.compile(r"\b\w+:/[^\n]*?\.parquet")
_MOST_ATTEMPTS = 20


class Overtaken(Exception):
    """Another writer has committed since this one looked at the table."""


class GaveUp(OSError):
    """Other writers got in first every time. An outer loop does not try again."""


def is_conflict(error: BaseException) -> bool:
    return isinstance(error, Overtaken) or _CONFLICT.search(f"{type(error).__name__} {error}") is not None


def is_missing_file(error: BaseException) -> bool:
    return _MISSING.search(str(error)) is not None


def retrying(work: Callable[[], Result]) -> Result:
    """Call `work` until it meets no conflict and no deleted file. It must look at the tables afresh each time.

    A file that is missing twice is lost, because the writer that deletes a file has first taken it out of its table.
    """
    missed: set[str] = set()
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        try:
            return work()
        except (TagmillError, GaveUp):
            raise
        except Exception as error:
            if not is_conflict(error):
                file = found[0] if (found := _DATA_FILE.search(str(error))) else ""
                if not is_missing_file(error) or (file in missed and not file):
                    raise
                if file in missed:
                    raise _lost(file) from error
                missed.add(file)
            log.info("Another writer has changed the tables meanwhile. Trying again.")
            log.debug("The attempt ended with %s", error)
            time.sleep(random.uniform(0, min(10, 0.2 * attempt**2)))
    raise GaveUp(f"Other writers changed the tables {_MOST_ATTEMPTS} times in a row. Run this again.")


def _lost(file: str) -> TagmillError:
    if re.search(r"/_?staged/\w+-\w+/[^/]*$", file):
        return TagmillError(f"Staged rows such as {file} are gone: `compact` has cleared them. Run the day again.")
    day = found[1] if (found := re.search(r"/date=([\d-]+)/", file)) else "DAY"
    return TagmillError(
        f"A table's file is missing: {file}. Put it back from a backup. If it is a file of the mentions, or of "
        f"their counts by day, `tagmill retag {day}` builds that day again from the corpus."
    )
