"""Rows that wait for a gate. Each write has a folder of its own, and is read by the names of its files.

So two runs of one day never touch each other's rows, and rows that have been cleared are an error, never an empty day.
"""

import uuid
from dataclasses import dataclass, field

from pyspark.sql import DataFrame

from tagmill.errors import TagmillError
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.warehouse.retrying import FileGone
from tagmill.warehouse.table import no_rows

_INTACT = "intact"  # Written before the rows and deleted before them, so a writer can tell that none has gone.
# On an object store a rename is a copy. Nobody reads the folder before the write has ended, so one a file is enough.
_FEWEST_RENAMES = {
    "mapreduce.fileoutputcommitter.algorithm.version": "2",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
}


@dataclass(frozen=True)
class Staged:
    folder: str = ""  # Within the run's `staged`. Empty for no rows.
    parts: list[str] = field(default_factory=list)

    def is_there(self, run: Run) -> bool:
        return not self.parts or set(self.parts) <= set(files.list_names(run.spark, run.staged(self.folder)))

    def read(self, run: Run, ddl: str | None) -> DataFrame:
        """With no `ddl`, the columns are those that were written."""
        if not self.is_there(run):
            raise TagmillError(
                f"The rows that {run.folder} staged are gone: they were published, or `compact` has cleared them. "
                f"Start again from {'retag' if run.through else 'normalize'}."
            )
        if not self.parts:
            return no_rows(run.spark, ddl or "id string")
        paths = (files.escape_glob(run.staged(f"{self.folder}/{name}")) for name in self.parts)
        return (run.spark.read.schema(ddl) if ddl else run.spark.read).parquet(*paths)

    def discard(self, run: Run) -> None:
        if self.folder:
            files.delete(run.spark, run.staged(f"{self.folder}/{_INTACT}"))
            files.delete(run.spark, run.staged(self.folder))


def put(run: Run, kind: str, rows: DataFrame) -> Staged:
    folder = f"{kind}-{uuid.uuid4().hex[:16]}"
    files.write_bytes(run.spark, intact := run.staged(f"{folder}/{_INTACT}"), b"")
    try:
        rows.write.options(**_FEWEST_RENAMES).mode("append").parquet(run.staged(folder))
        staged = _whole(run, folder)
        if not files.exists(run.spark, intact):
            raise FileGone(f"{run.staged(folder)} was cleared while it was being written")
    except Exception:
        Staged(folder).discard(run)
        raise
    return staged


def released(run: Run, kind: str) -> Staged:
    """What format 1 staged, in a folder that its notes do not name."""
    return _whole(run, kind) if files.exists(run.spark, run.staged(kind)) else Staged(kind, ["missing"])


def _whole(run: Run, folder: str) -> Staged:
    names = files.list_names(run.spark, run.staged(folder))
    return Staged(folder, [name for name in names if name.endswith(".parquet") and name[0] != "."] or ["missing"])
