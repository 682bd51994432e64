"""Erase what is left of forgotten documents outside the tables: in staged rows, rejects and reports."""

import html
import logging
import math
import time
from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.pipeline.accounts import add_rejects
from tagmill.pipeline.forget import remove_samples
from tagmill.pipeline.labelling import unlabel
from tagmill.pipeline.report import report
from tagmill.pipeline.staging import Staged, is_partial
from tagmill.pipeline.state import Run
from tagmill.spark import files, parcels
from tagmill.warehouse.forgotten import banned
from tagmill.warehouse.identity import DIGEST, given_id

log = logging.getLogger(__name__)

_ABANDONED_SECONDS = 7 * 24 * 3600
_STAGED = "source string, date date, id string, doc_id string, text string, outcome string"
_LONG_ID = r"[\w-]{12,}"  # Shorter ids, such as row numbers, turn up in any text.


def clear_staged(run: Run, runs: Sequence[Run]) -> None:
    """Clear the rows of unfinished runs if they are a week old, or if one of them is of a forgotten document."""
    for each in runs:
        changed = max(
            (file.modified for file in files.list_files(run.spark, each.folder, is_pattern=False)), default=math.inf
        )
        for name in files.list_names(run.spark, each.staged()):
            found = files.list_files(run.spark, each.staged(name), is_pattern=False)
            if _holds_forgotten(each, name, [file.path for file in found if file.path.endswith(".parquet")]):
                log.warning("Clearing %s, which may hold a forgotten document. Run that day again.", each.staged(name))
                files.delete(run.spark, f"{each.folder}/data_docs")  # A failed gate's examples may quote it.
            elif time.time() - changed / 1000 > _ABANDONED_SECONDS:
                log.warning("Clearing %s, whose run never finished. Run that day again.", each.staged(name))
            else:
                continue
            Staged(name).discard(each)


def _holds_forgotten(run: Run, name: str, paths: Sequence[str]) -> bool:
    if name.startswith(("inputs", "deletes")) or not run.corpus.forgotten.parts():
        return False
    if is_partial(run, name):
        return True  # It cannot be searched.
    if not paths:
        return False
    rows = parcels.read(run.spark, paths, _STAGED)
    rows, bans = rows.withColumn("id", F.coalesce("id", "doc_id")), run.corpus.forgotten.read()
    # A document that has not reached the corpus may be known there under another id or day.
    texts = bans.select(given_id(F.col("id")).alias("given"), "digest")
    copies = rows.withColumns({"given": given_id(F.col("id")), "digest": F.expr(DIGEST)}).join(
        texts, ["given", "digest"], "semi"
    )
    gone = banned(rows, bans).select("text").union(copies.select("text")).where(F.col("text").isNotNull())
    if gone.isEmpty():
        return False
    unlabel(gone, run.teacher_labels)  # In case the run was killed while its teacher was labelling.
    return True


def blank_rejects(run: Run, bans: DataFrame) -> None:
    """An unreadable copy of a forgotten document keeps its row in the rejects, and loses its text."""
    stored = files.list_files(run.spark, f"{run.corpus.path}/_rejects", is_pattern=False)
    if not stored:
        return
    rows = run.spark.read.parquet(*(files.escape_glob(each.path) for each in stored))
    words = rows.select(
        "file",
        "position",
        F.col("_metadata.file_name").alias("part"),
        F.explode(F.regexp_extract_all("raw", F.lit(_LONG_ID), 0)).alias("id"),
    )
    quoting = words.join(bans, "id", "semi").groupBy("part").agg(F.collect_set(F.concat_ws(":", "file", "position")))
    for name, places in quoting.collect():
        path = next(each.path for each in stored if each.path.endswith(f"/{name}"))
        blanked = F.when(F.concat_ws(":", "file", "position").isin(places), "").otherwise(F.col("raw"))
        add_rejects(
            run.corpus,
            run.spark.read.parquet(files.escape_glob(path)).withColumn("raw", blanked),
            path.rpartition("/")[0],
        )
        files.delete_with_checksum(run.spark, path)


def clean_reports(run: Run, runs: Sequence[Run], bans: DataFrame) -> None:
    """Write again the reports that show a name which only forgotten documents held. Call it before erasing those."""
    remove_samples(run, runs)
    reports = [each for each in runs if files.exists(run.spark, each.report)]
    if not reports or not (names := _vanished_names(run, bans)):
        return
    for each in reports:
        page = files.read_bytes(run.spark, each.report).decode(errors="replace")
        if names.isdisjoint(html.unescape(part.partition("<")[0]).strip().lower() for part in page.split(">")):
            continue
        files.delete(run.spark, each.report)
        try:
            report(each)
        except (TagmillError, FileNotFoundError) as error:
            log.warning("Deleted %s, which showed a forgotten name and cannot be written again: %s", each.report, error)


def _vanished_names(run: Run, bans: DataFrame) -> set[str]:
    table = run.tables.mentions
    now = table.snapshot()
    live = {file.path for file in now.files}
    if not (old := [each.path for path, each in table.data_files().items() if path not in live]):
        return set()
    reader = run.spark.read.schema("doc_id string, text string, name string, source string, date date")
    # A killed writer may have left half a file.
    reader = reader.options(basePath=now.folder, ignoreCorruptFiles=True, ignoreMissingFiles=True)
    spellings = F.explode(F.array("name", F.lower("text"))).alias("name")
    gone = banned(reader.parquet(*map(files.escape_glob, old)), bans, "doc_id").select(spellings)
    return {row.name for row in gone.subtract(table.rows(now, now.files).select(spellings)).collect()}
