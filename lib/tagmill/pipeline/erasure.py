"""Erase what is left of forgotten documents outside the tables: in staged rows, rejects and reports."""

import functools
import html
import itertools
import logging
import time
from collections.abc import Sequence
from contextlib import suppress

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.pipeline.forget import remove_samples
from tagmill.pipeline.ingest_statistics import add_rejects
from tagmill.pipeline.labelling import unlabel
from tagmill.pipeline.report import report
from tagmill.pipeline.staging import Staged, StagingArea
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.settings import session_settings
from tagmill.warehouse.days import on_dates
from tagmill.warehouse.identity import DIGEST, given_id
from tagmill.warehouse.tombstones import LONG_ID, forgotten, reposts_of

log = logging.getLogger(__name__)

DIRECT = "_staged"
"""Within a table's folder, where commands without a configuration stage their rows."""
_WEEK_SECONDS = 7 * 24 * 3600
_STAGED = "source string, date date, id string, doc_id string, text string, file string, repost_of string"
_LONG_ID = rf"[\w-]{{{LONG_ID},}}"  # Shorter ids, such as row numbers, turn up in any text.


def clear_staged(run: Run, runs: Sequence[Run]) -> None:
    """Clear the rows of unfinished runs if they are a week old, or if one of them is of a forgotten document."""
    direct = StagingArea(run.spark, f"{run.corpus.path}/{DIRECT}")
    areas = {direct.path: direct} | {each.folder: each.staging for each in runs}
    for folder, area in areas.items():
        clear_abandoned(area, folder)
        for name in area.names() if run.corpus.tombstones.parts() else ():
            if name.startswith(("documents", "mentions")) and _holds_forgotten(run, area, name):
                log.warning("Clearing %s/%s, which may hold a forgotten document. Run that day again.", area.path, name)
                files.delete(run.spark, f"{folder}/data_docs")  # A failed gate's examples may quote it.
                area.discard(Staged(name))


def clear_abandoned(area: StagingArea, folder: str | None = None) -> None:
    """Clear a staging area if nothing has changed in it, or in the `folder` around it, for a week."""
    changed = [each.modified for each in files.list_files(area.spark, folder or area.path, is_pattern=False)]
    if changed and time.time() - max(changed) / 1000 > _WEEK_SECONDS and (names := area.names()):
        log.warning("Clearing %s, whose run never finished. Run that day again.", area.path)
        area.discard(*map(Staged, names))


def _holds_forgotten(run: Run, area: StagingArea, name: str) -> bool:
    if area.is_partial(name):
        return True  # It cannot be searched.
    try:
        rows = area.read(area.find(name), _STAGED).where(F.col("text").isNotNull())
    except TagmillError:  # Its run has just published it.
        return False
    rows, tombstones = rows.withColumn("id", F.coalesce("id", "doc_id")), run.corpus.tombstones.read()
    # A document that has not reached the corpus may be known there under another id or day, and with another text.
    marks = {"given": given_id(F.col("id"))}
    described = rows.withColumns(marks | {"digest": F.expr(DIGEST)})
    found = [described.join(tombstones.withColumns(marks), key, "semi") for key in (["digest"], ["file", "given"])]
    found.append(reposts_of(rows, tombstones))
    rejects = rows.where(F.col("id").isNull()).select("text", _long_ids("text")).join(tombstones, "id", "semi")
    gone = functools.reduce(
        DataFrame.union, (each.select("text") for each in (forgotten(rows, tombstones), *found, rejects))
    )
    if gone.isEmpty():
        return False
    unlabel(forgotten(rows, tombstones), run.teacher_labels)  # In case the run was killed while its teacher labelled.
    return True


def _long_ids(column: str) -> Column:
    return F.explode(F.regexp_extract_all(column, F.lit(_LONG_ID), 0)).alias("id")


def blank_rejects(run: Run, tombstones: DataFrame) -> None:
    """Take the text out of the rejects that are unreadable copies of forgotten documents. Their rows stay."""
    stored = files.list_files(run.spark, f"{run.corpus.path}/_rejects", is_pattern=False)
    if not stored:
        return
    rows = run.spark.read.parquet(*(files.escape_glob(each.path) for each in stored))
    place = F.concat_ws(":", "file", "position")
    words = rows.select(place.alias("place"), F.col("_metadata.file_name").alias("part"), _long_ids("raw"))
    for name, places in words.join(tombstones, "id", "semi").groupBy("part").agg(F.collect_set("place")).collect():
        path = next(each.path for each in stored if each.path.endswith(f"/{name}"))
        blanked = F.when(place.isin(places), "").otherwise(F.col("raw"))
        part = run.spark.read.parquet(files.escape_glob(path))
        add_rejects(run.corpus, part.withColumn("raw", blanked), path.rpartition("/")[0])
        files.delete_with_checksum(run.spark, path)


def clean_reports(run: Run, runs: Sequence[Run], tombstones: DataFrame) -> None:
    """Write again the reports that show a name which only forgotten documents held. Call it before erasing those."""
    remove_samples(run, runs)
    reports = [each for each in runs if files.exists(run.spark, each.report)]
    if not reports or not (names := _vanished_names(run, tombstones)):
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


def _vanished_names(run: Run, tombstones: DataFrame) -> set[str]:
    """Find the names that forgotten documents had before a recent removal or correction, and no mention has now."""
    table, spellings = run.tables.mentions, F.explode(F.array("name", F.lower("text"))).alias("name")
    began = min((each.modified for each in run.corpus.tombstones.unerased()), default=0) / 1000 - _WEEK_SECONDS
    names: set[str] = set()
    for commit in itertools.takewhile(lambda each: each.timestamp.timestamp() > began, table.latest().history()):
        if commit.is_upkeep or not commit.version or (commit.note and commit.note.only_adds):
            continue
        days = commit.note and commit.note.days
        where = on_dates(itertools.chain(*days.values())) if days else "true"
        # An earlier erasure, or the log's retention, may have taken some of that version or all of it.
        with suppress(AnalysisException), session_settings(run.spark, {"spark.sql.files.ignoreMissingFiles": "true"}):
            gone = forgotten(table.read(commit.version - 1).where(where), tombstones, "doc_id").select(spellings)
            names |= {row.name for row in gone.subtract(table.read().select(spellings)).collect()}
    return names
