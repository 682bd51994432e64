"""Merge a table's small files, and delete what it no longer holds."""

import json
import math
import re
import time
from collections import defaultdict
from typing import Any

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
        _scrub_log(table.snapshot())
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


def _scrub_log(now: Snapshot) -> None:
    """The log has each file's least and greatest values. Take them out for the files that are gone.

    Commits keep their place and length, so that a reader or a stalled writer finds the log as it knew it.
    """
    spark, folder = now.spark, f"{now.folder}/_delta_log"
    files.delete(spark, f"{now.folder}/_change_data")
    names = files.list_names(spark, folder)
    for name in names:
        if name.endswith((".tmp", ".partial")):  # A killed writer's copy of a commit, a checksum or a checkpoint.
            files.delete_with_checksum(spark, f"{folder}/{name}")
    older = [name for name in names if re.match(r"\d{20}\.", name) and int(name[:20]) < now.version]
    if any(".checkpoint." in name for name in older):
        now.write_checkpoint()
    live = {file.action["path"] for file in now.files}
    for name in [*older, f"{now.version:020}.json"]:
        if not re.fullmatch(r"\d+\.json", name):  # Checkpoints and checksums, which only repeat the commits.
            files.delete_with_checksum(spark, f"{folder}/{name}")
            continue
        stored = files.read_bytes(spark, f"{folder}/{name}")
        scrubbed = b"\n".join(_without_statistics(line, live) for line in stored.split(b"\n"))
        if scrubbed != stored:
            files.delete(spark, f"{folder}/.{name}.crc")
            files.write_bytes(spark, f"{folder}/{name}", scrubbed)


def _without_statistics(line: bytes, live: set[str]) -> bytes:
    if b'"stats"' not in line:
        return line
    action: dict[str, Any] = json.loads(line)
    file = action.get("add") or action.get("remove")
    if not file or file["path"] in live or file.pop("stats", None) is None:
        return line
    return json.dumps(action, separators=(",", ":"), ensure_ascii=False).encode().ljust(len(line))
