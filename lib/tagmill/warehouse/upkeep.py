"""Merge a table's small files, and delete what it no longer holds."""

import math
import time
from collections import defaultdict

from tagmill.spark import files
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.delta_log import DataFile, Snapshot, Transaction
from tagmill.warehouse.table import Table

_FILE_BYTES = 64 << 20  # What Spark's adaptive execution aims at.


def compact_corpus(corpus: Corpus) -> None:
    corpus.rewrite("compact", lambda change: _worth_rewriting(change.before))
    _delete_strays(corpus.table)


def compact_table(table: Table, erase: bool) -> None:
    """With `erase`, nothing is left of deleted rows, and so earlier versions can no longer be read."""

    def merge(change: Transaction) -> None:
        if chosen := _worth_rewriting(change.before):
            table.rewrite(change, chosen)

    if not table.exists():
        return
    table.change("compact", merge)
    if erase:
        _delete_strays(table)
        files.delete(table.spark, f"{table.snapshot().folder}/_change_data")
        return
    now = table.snapshot()
    live, oldest = {file.path for file in now.files}, 1000 * (time.time() - now.retention_seconds)
    if any(each.modified < oldest for path, each in table.data_files().items() if path not in live):
        table.delta().vacuum()


def _worth_rewriting(now: Snapshot) -> list[DataFile]:
    """Small files that share a partition, and files that still hold rows which a deletion vector hides."""
    small = defaultdict(list)
    for file in now.files:
        if file.size < _FILE_BYTES // 2:
            small[file.day].append(file)
    merged = [file for group in small.values() if len(group) > _fewest(group) for file in group]
    return list({*merged, *(file for file in now.files if file.action.get("deletionVector"))})


def _fewest(group: list[DataFile]) -> int:
    return math.ceil(2 * sum(file.size for file in group) / _FILE_BYTES)


def _delete_strays(table: Table) -> None:
    """Delta's vacuum cannot tell a dead file from one that is being written, and so has to wait for days.

    We can. After a commit, a file that was listed before it is either in the table or never will be.
    """
    listed = set(table.data_files())
    if listed - {file.path for file in table.snapshot().files}:
        table.change("erase", lambda change: None, fence=True)
        now = table.snapshot()
        has_vectors = any(file.action.get("deletionVector") for file in now.files)
        dead = listed - {file.path for file in now.files}
        table.delete_files([path for path in dead if not (has_vectors and path.endswith(".bin"))])
