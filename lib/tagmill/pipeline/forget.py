"""Remove documents from the corpus, the tables, the teacher's labels and the reports.

They go on the forgotten list first. Every later step follows from that list, so `compact` completes a removal that was
cut short, and so does doing it again.
"""

import datetime
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.pipeline.labelling import unlabel
from tagmill.pipeline.state import Run
from tagmill.report.samples import quoted_in, without_samples
from tagmill.spark import files
from tagmill.spark.inputs.deletes import with_latest_versions
from tagmill.spark.inputs.reading import RawInput
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.corpus import KEY, Corpus
from tagmill.warehouse.forgotten import BANS, as_bans, banned
from tagmill.warehouse.identity import DIGEST
from tagmill.warehouse.retrying import retrying

log = logging.getLogger(__name__)


def forget_ids(
    run: Run, ids: Sequence[str], source: str | None = None, date: datetime.date | None = None, all_days: bool = False
) -> tuple[int, int]:
    """Returns the number of documents removed, and the number of ids that no document has ever had."""
    asked = as_bans([{"source": source, "id": id, "date": date} for id in ids])
    found = defaultdict(list)
    for document in retrying(lambda: _stored_or_forgotten(run.corpus, asked)):
        found[document["id"]].append(document)
    bans = [each for each in asked.to_pylist() if each["id"] not in found]
    unknown = len(bans)
    for id, documents in found.items():
        if not all_days:
            _refuse_if_ambiguous(id, documents, date)
        bans += documents
        # A post's id is unique, so it is safe to bar it for good.
        bans += [{"source": each["source"], "id": id} for each in documents if each["is_post"]]
    listed = new_bans(run.corpus, [as_bans(bans)])
    run.corpus.forgotten.add(listed)
    removed = remove(run, listed)
    remove_samples(run, run.all_runs())
    return sum(removed.values()), unknown


def notices_in(raw: RawInput, source: str | None) -> pa.Table:
    if not any(counts.notices or counts.documents for counts in raw.tallies):
        return BANS.empty_table()
    return as_bans(to_arrow(raw.deletes.withColumns({"source": F.lit(source).cast("string"), "notice": F.lit(True)})))


def apply_notices(run: Run, notices: Sequence[pa.Table] = ()) -> None:
    """Also those that a failed run of format 1 has staged."""
    staged = run.staged("deletes")
    if is_staged := files.exists(run.spark, staged):
        rows = run.spark.read.schema("source string, id string").parquet(files.escape_glob(staged))
        notices = [*notices, as_bans(to_arrow(rows))]
    if len(bans := new_bans(run.corpus, notices)):
        run.corpus.forgotten.add(bans)
        removed = remove(run, bans)
        log.info("Documents removed by delete notices: %s", f"{sum(removed.values()):,}")
        # The reports that most likely quote one. `compact` looks at them all.
        remove_samples(run, [Run(run.spark, run.config, date) for date in removed])
    if is_staged:
        files.delete(run.spark, staged)


def new_bans(corpus: Corpus, given: Sequence[pa.Table]) -> pa.Table:
    """With the latest version of each edited post of which an earlier version is deleted, tonight or before."""
    bans = pa.concat_tables([BANS.empty_table(), *given])
    if not len(bans) or not corpus.forgotten.parts():
        return bans

    def later_versions() -> pa.Table:
        new = from_arrow(corpus.spark, bans)
        related = corpus.forgotten.read().join(new, "id", "semi").unionByName(new).where(F.col("date").isNull())
        known = related.select("source", "id", "replaced_by")
        return to_arrow(
            with_latest_versions(known)
            .join(known.where("replaced_by IS NULL"), "id", "anti")
            .where("replaced_by IS NULL")
        )

    return pa.concat_tables([bans, as_bans(retrying(later_versions))])


def remove(run: Run, bans: pa.Table) -> dict[datetime.date, int]:
    """Of documents that are on the forgotten list. Returns the number that each date has lost."""
    counted: list[pa.Table] = []

    def last_look(documents: DataFrame) -> None:
        unlabel(documents, run.teacher_labels)
        counted.append(run.triggers.in_documents(documents))

    removal = run.corpus.remove(bans, last_look)
    run.tables.forget(bans)
    if removal.days:
        run.triggers.subtract(counted[-1], removal)
    run.triggers.recount()
    by_date: dict[datetime.date, int] = defaultdict(int)
    for day, count in removal.days.items():
        by_date[day.date] += count
    return by_date


def remove_samples(run: Run, runs: Iterable[Run]) -> None:
    """Take the documents on the forgotten list out of these runs' reports."""

    def read(path: str) -> str:
        with suppress(FileNotFoundError):
            return files.read_bytes(run.spark, path).decode(errors="replace")
        return ""

    if not run.corpus.forgotten.parts():
        return
    quoted = {each.report: quoted_in(read(each.report)) for each in runs}
    if not (keys := {key for each in quoted.values() for key in each}):
        return
    rows = from_arrow(run.spark, pa.Table.from_pylist([dict(zip(KEY, key, strict=True)) for key in keys]))
    gone = retrying(lambda: {tuple(row) for row in banned(rows, run.corpus.forgotten.read()).collect()})
    for path in quoted:
        if quoted[path] & gone:
            files.write_bytes(run.spark, path, without_samples(read(path), gone).encode())


def _stored_or_forgotten(corpus: Corpus, asked: pa.Table) -> list[dict[str, Any]]:
    """Tombstones count, so that forgetting a document twice does not bar its id on other days."""
    stored = corpus.find(asked).selectExpr(*KEY, f"{DIGEST} AS digest", "file", "handles IS NOT NULL AS is_post")
    tombstones = corpus.forgotten.read().where(F.col("digest").isNotNull())
    earlier = banned(tombstones, from_arrow(corpus.spark, asked)).selectExpr(*KEY, "digest", "file", "false")
    return to_arrow(stored.union(earlier)).to_pylist()


def _refuse_if_ambiguous(id: str, documents: list[dict[str, Any]], date: datetime.date | None) -> None:
    places = sorted({(each["source"], each["date"]) for each in documents})
    if len(places) == 1 or len({each["digest"] for each in documents}) == 1:
        return
    listed = ", ".join(f"{source} on {day}" for source, day in places[:5]) + (", and more" if len(places) > 5 else "")
    remedy = "--source NAME" if date or len({day for _, day in places}) == 1 else "--date DAY"
    raise TagmillError(
        f"The id {id} names {len(places):,} different documents, so nothing was forgotten: {listed}. "
        f"Say which with {remedy}, or forget them all with --all-days."
    )
