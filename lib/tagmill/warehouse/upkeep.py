"""Merge a table's small files, and delete the files that it no longer holds."""

import logging
import math
import re
import time
import uuid
from datetime import date
from urllib.parse import unquote

import pyarrow as pa
from pyspark.errors import PySparkException

from tagmill.spark import files
from tagmill.spark.settings import session_settings
from tagmill.spark.versions import from_arrow
from tagmill.warehouse.days import on_dates
from tagmill.warehouse.delta import DeltaTable, as_view

log = logging.getLogger(__name__)

ERASURE = "tagmill.erasure"
"""A table property: the hours that the last erasure spared, and a number of its own."""
_FENCE = "tagmill.fence"
_ANY_RETENTION = {
    "spark.databricks.delta.retentionDurationCheck.enabled": "false",
    "spark.databricks.delta.vacuum.logging.enabled": "false",  # Two more commits, which can conflict with a writer's.
}


def optimize(table: DeltaTable, dates: list[date] | None = None) -> None:
    """Merge small files, and rewrite those that still hold rows which a deletion vector hides."""
    where = f"WHERE {on_dates(dates)}" if dates else ""
    if table.has_deletion_vectors:
        table.run(f"REORG TABLE {table.name} {where} APPLY (PURGE)")
    table.run(f"OPTIMIZE {table.name} {where}")


def vacuum(table: DeltaTable) -> None:
    """Delete the files that are older than the table's own retention period."""
    has_change_feed = table.detail()["properties"].get("delta.enableChangeDataFeed") == "true"
    if has_change_feed or may_have_dead_files(table, hours=1):  # It takes seconds to find that there is nothing to do.
        table.run(f"VACUUM {table.name}")


def erase(table: DeltaTable, hours: int) -> None:
    """Leave a deleted row in no file, unless it was deleted in the last `hours`."""
    if table.has_deletion_vectors:
        table.run(f"REORG TABLE {table.name} APPLY (PURGE)")
    table.run(f"ALTER TABLE {table.name} SET TBLPROPERTIES ('{ERASURE}' = '{hours} {uuid.uuid4().hex}')")
    delete_dead_files(table, hours)


def delete_dead_files(table: DeltaTable, hours: int = 0) -> None:
    """Delete the files that commits have removed, and those that killed or refused writers have left."""
    with session_settings(table.spark, _ANY_RETENTION) as is_allowed:
        if not is_allowed:
            log.warning("This platform keeps the old files of %s until their retention period ends.", table.location)
            table.run(f"VACUUM {table.name}")
            return
        try:
            table.run(lite := f"VACUUM {table.name} LITE RETAIN {hours} HOURS")
        except PySparkException as error:
            if "VACUUM_LITE" not in str(error):
                raise
            table.run(f"VACUUM {table.name}")  # The log has been cleaned since the last, and LITE goes by the log.
            table.run(lite)
        listed = _data_files(table, hours) or []
        if orphans := _not_in(table, listed):
            _stop_writers(table, orphans)
            _vacuum_inventory(table, _not_in(table, listed), hours)


def _stop_writers(table: DeltaTable, orphans: list[files.FileInfo]) -> None:
    """Make sure that no writer can still commit a file that is there now.

    A change of properties fails every transaction that is under way. Only OPTIMIZE would then commit its files all the
    same, unless its inputs are gone, so they are merged here first.
    """
    table.run(f"ALTER TABLE {table.name} SET TBLPROPERTIES ('{_FENCE}' = '{uuid.uuid4().hex}')")
    dates = [date.fromisoformat(day[1]) for each in orphans if (day := re.search(r"/date=([\d-]+)/[^/]*$", each.path))]
    optimize(table, dates if len(dates) == len(orphans) else None)


def _vacuum_inventory(table: DeltaTable, dead: list[files.FileInfo], hours: int) -> None:
    """Have VACUUM look at these files alone, so that it spares those of a writer that has begun since."""
    if rows := [{"path": path, "length": size, "isDir": False, "modificationTime": 0} for path, size, _ in dead]:
        with as_view(from_arrow(table.spark, pa.Table.from_pylist(rows))) as inventory:
            table.run(f"VACUUM {table.name} USING INVENTORY (SELECT * FROM {inventory}) RETAIN {hours} HOURS")


def may_have_dead_files(table: DeltaTable, hours: int = 0) -> bool:
    """Tell whether the folder has a data file of that age that the table does not hold, or cannot be listed."""
    return (listed := _data_files(table, hours)) is None or bool(_not_in(table, listed))


def _data_files(table: DeltaTable, hours: int) -> list[files.FileInfo] | None:
    try:
        if table.is_named and not files.exists(table.spark, f"{table.path}/_delta_log"):
            return None
        listed = files.list_files(table.spark, table.path, is_pattern=False)
    except Exception:
        if table.is_named:  # A catalogue may keep its folders to itself.
            return None
        raise
    oldest = 1000 * (time.time() - 3600 * hours) if hours else math.inf
    return [each for each in listed if each.path.endswith(".parquet") and each.modified < oldest]


def _not_in(table: DeltaTable, listed: list[files.FileInfo]) -> list[files.FileInfo]:
    def within_store(path: str) -> str:
        return re.sub(r"^\w+:(//[^/]*)?", "", path)

    live = table.read().inputFiles() if listed else []
    spellings = {within_store(spelt) for path in live for spelt in (path, unquote(path))}
    return [each for each in listed if within_store(each.path) not in spellings]
