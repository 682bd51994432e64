"""The log and the exit code, which are the same for a command and for a spark-submit job."""

import logging
import re
import sys
from collections.abc import Callable

from tagmill.cli.output import escaped
from tagmill.errors import TagmillError

FOR_THE_USER = (TagmillError, FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
_STORAGE_FAULTS = {
    "No space left on device|Disk quota exceeded|DiskErrorException": "The disk is full. Free some space",
    "Read-only file system": "The disk is read-only. Make it writable",
    "Permission denied|Mkdirs failed|Cannot create \\S+/": "A folder cannot be written. Check its disk and permissions",
    "^Other writers changed": "Too many jobs write the tables. Let the others finish",
}


class _EscapedRecord(logging.LogRecord):
    def getMessage(self) -> str:
        return escaped(super().getMessage())


def exit_code_of(work: Callable[[], None], verbose: bool) -> int:
    """Do the work, with the log set up. Status 2 is an error that the user must fix, which the DAG does not retry."""
    logging.setLogRecordFactory(_EscapedRecord)
    log = logging.getLogger("tagmill")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
    try:
        work()
    except FOR_THE_USER as error:
        log.error("tagmill: %s", error, exc_info=verbose)
        return 2
    except ConnectionError as error:
        if isinstance(error, BrokenPipeError):
            raise
        log.error("tagmill: %s", error, exc_info=verbose)
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if not (said := _storage_fault(error)):
            raise
        log.error("tagmill: %s", said, exc_info=verbose)
        return 1
    return 0


def _storage_fault(error: BaseException) -> str | None:
    """Explain an error whose cause is the storage, which Spark reports deep inside a Java trace."""
    for pattern, remedy in _STORAGE_FAULTS.items():
        if line := next((line.strip() for line in str(error).splitlines() if re.search(pattern, line)), None):
            return f"{remedy}, and run this again. No stored row was harmed.\n  {line[-300:]}"
    return None
