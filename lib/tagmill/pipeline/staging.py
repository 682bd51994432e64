"""Rows that wait for a gate. Each write has a folder of its own, and is read by the names of its files.

So two runs of one day never touch each other's rows, and rows that have been cleared are an error, never an empty day.
"""

import datetime
import itertools
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.errors import TagmillError
from tagmill.pipeline.state import Run
from tagmill.spark import files, parcels
from tagmill.spark.parcels import TEMPORARY
from tagmill.spark.triggers import WORDS
from tagmill.warehouse.corpus import Outcomes
from tagmill.warehouse.days import Day
from tagmill.warehouse.matching import KEPT
from tagmill.warehouse.retrying import FileGone
from tagmill.warehouse.table import no_rows

_INTACT = "intact"  # Written before the rows and deleted before them, so a writer can tell that none has gone.


@dataclass(frozen=True)
class Staged:
    folder: str = ""  # Within the run's `staged`. Empty for no rows.
    parts: list[str] = field(default_factory=list)
    are_parcels: bool = False  # And so small enough for a worker to hold. Spark wrote the files of format 1.
    words: list[str] = field(default_factory=list)  # Files that count the trigger words in documents,
    lists: str = ""  # and the id of the lists that they were counted by.

    def is_there(self, run: Run) -> bool:
        return not self.parts or set(self.parts) <= set(files.list_names(run.spark, run.staged(self.folder)))

    def read(self, run: Run, ddl: str | None) -> DataFrame:
        """With no `ddl`, the columns are those that were written."""
        if not (paths := self._paths(run)):
            return no_rows(run.spark, ddl or "id string")
        return parcels.read(run.spark, paths, ddl)

    def for_workers(self, run: Run) -> DataFrame | None:
        """The files whole, for `parcels.opened`, if they can be read so."""
        return parcels.from_files(run.spark, self._paths(run)) if self.are_parcels and self.parts else None

    def read_words(self, run: Run) -> DataFrame | None:
        counted = Staged(self.folder, self.words)
        is_usable = self.words and self.lists == run.triggers.counter.id and counted.is_there(run)
        return counted.read(run, WORDS) if is_usable else None

    def _paths(self, run: Run) -> list[str]:
        if not self.is_there(run):
            raise TagmillError(
                f"The rows that {run.folder} staged are gone: they were published, or `compact` has cleared them. "
                f"Start again from {'retag' if run.through else 'normalize'}."
            )
        return [run.staged(f"{self.folder}/{name}") for name in self.parts]

    def discard(self, run: Run) -> None:
        if self.folder:
            files.delete(run.spark, run.staged(f"{self.folder}/{_INTACT}"))
            files.delete(run.spark, run.staged(self.folder))


class Writing:
    """A new folder, as a context manager. On leaving, it keeps only the files that `keep` was told of."""

    def __init__(self, run: Run, kind: str) -> None:
        self._run, self._folder = run, f"{kind}-{uuid.uuid4().hex[:16]}"
        self._kept: set[str] | None = None
        self.path = run.staged(self._folder)

    def keep(self, parts: list[str], words: Sequence[str] = ()) -> Staged:
        self._kept = {_INTACT, *(self._kept or ()), *parts, *words}
        return Staged(self._folder, parts, True, list(words), self._run.triggers.counter.id if words else "")

    def __enter__(self) -> Self:
        files.write_bytes(self._run.spark, f"{self.path}/{_INTACT}", b"")
        files.write_bytes(self._run.spark, f"{self.path}/{TEMPORARY}/writing", b"")
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        spark = self._run.spark
        if error is not None and not issubclass(error, Exception):
            return
        if error is None and self._kept is not None:
            names = files.list_names(spark, self.path)
            for name in sorted(set(names) - self._kept, key=lambda name: name == TEMPORARY):
                files.delete_with_checksum(spark, f"{self.path}/{name}")
            if files.exists(spark, f"{self.path}/{_INTACT}") and self._kept <= set(names):
                return
        Staged(self._folder).discard(self._run)
        if error is None and self._kept is not None:
            raise FileGone(f"{self.path} was cleared while it was being written")


def is_partial(run: Run, folder: str) -> bool:
    """Whether it is being written or deleted, or was when its writer was killed."""
    names = files.list_names(run.spark, run.staged(folder))
    has_parcels = any(name.endswith(".parquet") and not name.startswith("part-") for name in names)
    return TEMPORARY in names or (has_parcels and _INTACT not in names)


def put_documents(run: Run, documents: DataFrame) -> tuple[Staged, Outcomes]:
    """Those that are kept, and a count of all by their `outcome`."""
    count_words = run.triggers.counter if "text" in documents.columns else None

    def pack(rows: pa.Table) -> pa.RecordBatch:
        counts = rows.group_by(["source", "date", "outcome"], use_threads=False).aggregate([([], "count_all")])
        kept = rows.filter(pc.field("outcome").isin(KEPT))
        return parcels.parcel(counts.to_pylist(), documents=kept, words=count_words and count_words(kept))

    with Writing(run, "documents") as folder:
        schema = from_arrow_schema(parcels.schema_of("documents", "words"))
        packed = documents.mapInArrow(lambda batches: parcels.packed(pack, batches), schema)
        stored, outcomes = parcels.store(packed, folder.path), Counter[tuple[Day, str]]()
        for row in itertools.chain.from_iterable(stored.notes):
            outcomes[Day(row["source"], datetime.date.fromisoformat(row["date"])), row["outcome"]] += row["count_all"]
        return folder.keep(stored.names["documents"], stored.names["words"]), outcomes


def released(run: Run, kind: str) -> Staged:
    """What format 1 staged, in a folder that its notes do not name."""
    return _whole(run, kind) if files.exists(run.spark, run.staged(kind)) else Staged(kind, ["missing"])


def _whole(run: Run, folder: str) -> Staged:
    names = files.list_names(run.spark, run.staged(folder))
    return Staged(folder, [name for name in names if name.endswith(".parquet") and name[0] != "."] or ["missing"])
