"""Remove documents from the corpus, the tables, the teacher's labels and the reports.

Their tombstones are written first. Every later step follows from those, so `compact` completes a removal that was
cut short, and so does doing it again.
"""

import datetime
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.pipeline.labelling import unlabel
from tagmill.pipeline.staging import Staged
from tagmill.pipeline.state import Run
from tagmill.report.samples import quoted_in, without_samples
from tagmill.spark import files
from tagmill.spark.inputs.deletes import with_latest_versions
from tagmill.spark.inputs.reading import RawInput
from tagmill.spark.versions import from_arrow, to_arrow
from tagmill.warehouse.corpus import KEY, Corpus
from tagmill.warehouse.identity import DIGEST
from tagmill.warehouse.migration import staged_notices
from tagmill.warehouse.retrying import retrying
from tagmill.warehouse.tombstones import RETWEET, TOMBSTONES, as_tombstones, find_forgotten, forgotten

log = logging.getLogger(__name__)

_ELLIPSIS = r" ?(\u2026|[.]{3})$"
_RECOGNISABLE = 60  # The fewest characters by which a retweet that was cut short is known as one of a text.


def forget_ids(
    run: Run, ids: Sequence[str], source: str | None = None, date: datetime.date | None = None, all_days: bool = False
) -> tuple[int, int]:
    """Forget documents by id. Returns the number removed, and the number of ids that no document has ever had."""
    asked = as_tombstones([{"source": source, "id": id, "date": date} for id in ids])
    found = defaultdict(list)
    for document in retrying(lambda: _stored_or_forgotten(run.corpus, asked)):
        found[document["id"]].append(document)
    tombstones = [each for each in asked.to_pylist() if each["id"] not in found]
    unknown = len(tombstones)
    for id, documents in found.items():
        if not all_days:
            _refuse_if_ambiguous(id, documents, date)
        tombstones += documents
        # A post's id is unique, so it is safe to deny it for good.
        tombstones += [{"source": each["source"], "id": id} for each in documents if each["is_post"]]
    tombstones += retrying(lambda: _retweets_by_text(run.corpus, asked)) if found else []
    listed = with_later_versions(run.corpus, [as_tombstones(tombstones)])
    run.corpus.tombstones.add(listed)
    removed = remove(run, listed)
    remove_samples(run, run.all_runs())
    return sum(removed.values()), unknown


def notices_in(raw: RawInput) -> pa.Table:
    """Make tombstones of the delete notices that were read."""
    return as_tombstones([] if raw.deletes is None else to_arrow(raw.deletes.withColumn("notice", F.lit(True))))


def apply_notices(run: Run, notices: Sequence[pa.Table] = ()) -> None:
    """Forget the documents that delete notices name, along with any that a failed run has left staged."""
    if (left := staged_notices(run.spark, run.staging.path)) is not None:
        notices = [*notices, as_tombstones(left)]
    if len(tombstones := with_later_versions(run.corpus, notices)):
        run.corpus.tombstones.add(tombstones)
        removed = remove(run, tombstones)
        log.info("Documents removed by delete notices: %s", f"{sum(removed.values()):,}")
        # The reports that most likely quote one. `compact` looks at them all.
        remove_samples(run, [Run(run.spark, run.config, date) for date in removed])
    if left is not None:
        run.staging.discard(Staged("deletes"))


def with_later_versions(corpus: Corpus, given: Sequence[pa.Table]) -> pa.Table:
    """Add the latest version of each edited post of which an earlier version is deleted, tonight or before."""
    tombstones = pa.concat_tables([TOMBSTONES.empty_table(), *given])
    if not len(tombstones) or not corpus.tombstones.parts():
        return tombstones

    def later_versions() -> pa.Table:
        new = from_arrow(corpus.spark, tombstones)
        related = corpus.tombstones.read().join(new, "id", "semi").unionByName(new).where(F.col("date").isNull())
        known = related.select("source", "id", "replaced_by")
        return to_arrow(
            with_latest_versions(known)
            .join(known.where("replaced_by IS NULL"), "id", "anti")
            .where("replaced_by IS NULL")
        )

    return pa.concat_tables([tombstones, as_tombstones(retrying(later_versions))])


def remove(run: Run, tombstones: pa.Table) -> dict[datetime.date, int]:
    """Remove the documents that have these tombstones, and return the number that each date has lost."""
    counted: list[pa.Table] = []

    def last_look(documents: DataFrame) -> None:
        unlabel(documents, run.teacher_labels)
        counted.append(run.triggers.in_documents(documents))

    removal = run.corpus.remove(tombstones, last_look)
    run.tables.forget(removal.tombstones)
    if removal.days:
        run.triggers.subtract(counted[-1], removal)
    if run.triggers.table.exists():
        run.triggers.recount()
    by_date: dict[datetime.date, int] = defaultdict(int)
    for day, count in removal.days.items():
        by_date[day.date] += count
    return by_date


def remove_samples(run: Run, runs: Iterable[Run]) -> None:
    """Take the forgotten documents out of these runs' reports."""

    def read(path: str) -> str:
        with suppress(FileNotFoundError):
            return files.read_bytes(run.spark, path).decode(errors="replace")
        return ""

    if not run.corpus.tombstones.parts():
        return
    quoted = {each.report: quoted_in(read(each.report)) for each in runs}
    if not (keys := {key for each in quoted.values() for key in each}):
        return
    rows = from_arrow(run.spark, pa.Table.from_pylist([dict(zip(KEY, key, strict=True)) for key in keys]))
    gone = retrying(lambda: {tuple(row) for row in forgotten(rows, run.corpus.tombstones.read()).collect()})
    for path in quoted:
        if quoted[path] & gone:
            files.write_bytes(run.spark, path, without_samples(read(path), gone).encode())


def _stored_or_forgotten(corpus: Corpus, asked: pa.Table) -> list[dict[str, Any]]:
    """Find the documents, also those with a tombstone, so that forgetting twice does not deny an id on other days."""
    stored = find_forgotten(corpus.read(), asked).selectExpr(
        *KEY, f"{DIGEST} AS digest", "file", "handles IS NOT NULL AS is_post"
    )
    tombstones = corpus.tombstones.read().where(F.col("digest").isNotNull())
    earlier = forgotten(tombstones, from_arrow(corpus.spark, asked)).selectExpr(*KEY, "digest", "file", "false")
    return to_arrow(stored.union(earlier)).to_pylist()


def _retweets_by_text(corpus: Corpus, asked: pa.Table) -> list[dict[str, Any]]:
    """Make tombstones for the retweets that do not give their original's id, also for those that were cut short."""

    def start(text: Column) -> Column:
        return F.regexp_replace(text, _ELLIPSIS, "").substr(1, _RECOGNISABLE)

    originals = find_forgotten(corpus.read(), asked).select(
        "source", start(F.col("text")).alias("start"), F.col("id").alias("original"), F.col("text").alias("whole")
    )
    retweets = corpus.read().where(F.col("repost_of").isNull() & F.col("text").startswith("RT @"))
    copied = F.regexp_replace("text", RETWEET, "")
    pairs = retweets.withColumn("start", start(copied)).join(F.broadcast(originals), ["source", "start"])
    found = pairs.where(F.col("whole").startswith(F.regexp_replace(copied, _ELLIPSIS, "")))
    return to_arrow(found.selectExpr(*KEY, f"{DIGEST} AS digest", "file", "original AS repost_of")).to_pylist()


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
