"""Remove documents from the corpus, the tables, the teacher's labels and the reports."""

import contextlib

import pyarrow as pa
from pyspark.sql import DataFrame

from tagmill.pipeline.label import unlabel
from tagmill.pipeline.report import report_path
from tagmill.pipeline.state import Run
from tagmill.pipeline.triggers import recount, trigger_table
from tagmill.report.samples import quoted_in, without_samples
from tagmill.spark import files


def forget_ids(run: Run, ids: DataFrame) -> int:
    """`ids` has `id` and `source`, which is null for any. Returns the number of documents removed.

    The corpus goes last: while it holds a document, a repeat finds its text among the labels, and the day whose
    triggers need counting again.
    """
    corpus = run.corpus
    taught = files.exists(run.spark, run.teacher_labels)
    # Training can take long, so it is waited for before the tables are locked.
    with run.training_lock() if taught else contextlib.nullcontext(), run.tables.mentions.lock(), corpus.lock():
        corpus.ban(ids)
        run.tables.forget(ids)
        found = corpus.days_with(ids)
        if found and trigger_table(run).exists():
            recount(run, list(found))
        if found and taught:
            unlabel(corpus.find(ids, list(found)), run.teacher_labels)
        _remove_from_reports(run)
        corpus.remove(ids, list(found))
    return sum(found.values())


def _remove_from_reports(run: Run) -> None:
    def read(path: str) -> str:
        return files.read_bytes(run.spark, path).decode(errors="replace")

    paths = [path for path in map(report_path, run.all_runs()) if files.exists(run.spark, path)]
    quoted = {path: quoted_in(read(path)) for path in paths}
    if not (keys := {key for each in quoted.values() for key in each}):
        return
    rows = run.spark.createDataFrame(pa.Table.from_pylist([{"source": source, "id": id} for source, id in keys]))
    gone = keys - {(row.source, row.id) for row in run.corpus.without_forgotten(rows).collect()}
    for path in paths:
        if quoted[path] & gone:
            files.write_bytes(run.spark, path, without_samples(read(path), gone).encode())
