"""The day of the last run, found with no JVM."""

import datetime
import os
import re
from contextlib import suppress

from deltalake.exceptions import DeltaError
from deltalake.fs import DeltaStorageHandler
from pyarrow import fs


def last_run_day(out: str | None) -> datetime.date:
    """Return the latest day whose run has published, or else today, so that no record dated later moves an answer."""
    path = re.sub(r"^file:(//)?(?=/)", "", f"{out}/runs")
    if out and ("://" in path or os.path.isdir(path)):
        with suppress(DeltaError, OSError):  # Only Hadoop can list some stores.
            runs = fs.PyFileSystem(DeltaStorageHandler(path if "://" in path else os.path.abspath(path)))
            for name in sorted((each.base_name for each in runs.get_file_info(fs.FileSelector(""))), reverse=True):
                if re.fullmatch(r"\d{4}-\d\d-\d\d", name) and runs.get_file_info(f"{name}/publish.json").is_file:
                    return datetime.date.fromisoformat(name)
    return datetime.datetime.now(datetime.UTC).date()
