"""All that is needed to go on from what format 1 stored. Format 2 opens as it is.

Format 1 kept the corpus as plain Parquet, staged rows in folders with fixed names, and left less in a stage's result.
Tables of either format gain their new columns on their first write, and derived tables are counted again once,
because their watermarks were kept where SQL cannot read them.
"""

import json
from collections.abc import Callable
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from tagmill.spark import files
from tagmill.spark.settings import session_settings
from tagmill.spark.versions import to_arrow
from tagmill.warehouse.matching import NEW
from tagmill.warehouse.table import AT_A_PATH, Table

_DEFAULT = "spark.databricks.delta.properties.defaults."


def convert_plain_corpus(table: Table) -> None:
    """Make a Delta table of a folder of Parquet files, which stay where they are."""
    spark, folder = table.spark, table.path
    _finish_moving(spark, folder)
    if files.list_files(spark, folder, is_pattern=False) and not table.exists():
        source = table.name.replace("`delta`", "parquet", 1)
        properties = {_DEFAULT + key.removeprefix("delta."): value for key, value in AT_A_PATH.items()}
        with session_settings(spark, properties):  # Statistics would quote the texts.
            table.run(f"CONVERT TO DELTA {source} NO STATISTICS PARTITIONED BY (source string, date date)")


def _finish_moving(spark: SparkSession, folder: str) -> None:
    """Complete a change that a killed writer left.

    Format 1 wrote new files to `_incoming`, then a journal of the files that they replace, and then moved them in.
    """
    incoming = f"{folder}/_incoming"
    names = {name for name in files.list_names(spark, incoming) if not name.startswith(".")}
    # A journal on its own has lost its new files, and the old ones are then the only copy.
    if "_replaces.json" in names and len(names) > 1:
        for each in files.list_files(spark, incoming, is_pattern=False):
            # An object store copies and then deletes, so a file can be in both places.
            if not files.exists(spark, target := folder + each.path.removeprefix(incoming)):
                files.move(spark, each.path, target)
        for path in json.loads(files.read_bytes(spark, f"{incoming}/_replaces.json")):
            files.delete_with_checksum(spark, f"{folder}/{path}")
    if names:
        files.delete(spark, incoming)


def upgrade_result(spark: SparkSession, staging: str, stage: str, stored: Callable[[str], Any]) -> dict[str, Any]:
    """Give a stage's result the fields that it has today. `stored` reads the result of any stage of the run."""
    result = stored(stage)

    def staged(folder: str, days: list[Any]) -> dict[str, Any]:
        parts = [name for name in files.list_names(spark, f"{staging}/{folder}") if name.endswith(".parquet")]
        return {"folder": folder, "parts": parts or ["missing"]} if days else {}

    if stage == "normalize" and not result.get("batch"):
        counts, sources = [(day, NEW, 0) for day in result["days"]], list(result["sources"])
        batch = {"rows": staged("documents", result["days"]), "counts": counts, "daily": sources, "unseen": sources}
        return result | {"batch": batch}
    if stage == "gate_corpus" and not result.get("batch"):
        read = upgrade_result(spark, staging, "normalize", stored)
        return result | {"read": read, "batch": read["batch"]}
    if stage == "tag" and result.get("mentions") is None:
        days = stored("retag" if "_to_" in staging.rsplit("/", 2)[1] else "normalize")["days"]
        return result | {"days": days} | {kind: staged(kind, days) for kind in ("mentions", "documents")}
    if stage == "gate_mentions" and not result.get("tagged"):
        return result | {"tagged": upgrade_result(spark, staging, "tag", stored)}
    if stage == "publish" and not result.get("mentions") and not files.exists(spark, f"{staging}/mentions"):
        return result | {"mentions": staged("mentions", result["days"])}
    return result


def staged_notices(spark: SparkSession, staging: str) -> pa.Table | None:
    """Read the source and id of the delete notices that a failed run has left in `deletes`."""
    if not files.exists(spark, path := files.qualify(spark, f"{staging}/deletes")):
        return None
    return to_arrow(spark.read.schema("source string, id string").parquet(files.escape_glob(path)))
