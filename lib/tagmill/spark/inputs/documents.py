"""The documents that a command is given on Spark: stored corpora, raw files, or both."""

import functools
import json
import logging
import os

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.counts import report, require_readable, total
from tagmill.corpus.documents.formats.tables import is_stored_corpus
from tagmill.corpus.documents.languages import CODES, wanted_codes
from tagmill.corpus.options import MAX_REJECT_SHARE, ReadOptions
from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.inputs.reading import Inputs, Keep, RawInput, read_raw
from tagmill.spark.versions import from_arrow_schema, parallelism

log = logging.getLogger(__name__)


def read_corpus(
    spark: SparkSession,
    inputs: Inputs,
    options: ReadOptions | None = None,
    max_reject_share: float = MAX_REJECT_SHARE,
    rejects_file: str | None = None,
    keep: Keep | None = None,
) -> DataFrame:
    """Read documents with the schema CORPUS. A stored corpus is read natively, so filters on it prune partitions."""
    options = options or ReadOptions()
    parts, raw = [], []
    for given in inputs:
        if (stored := _stored_corpus(spark, files.qualify(spark, os.fspath(given)))) is None:
            raw.append(given)
            continue
        if options.languages:
            wanted = sorted(wanted_codes(options.languages))
            wanted += [name for name, code in CODES.items() if code in wanted]  # as earlier releases stored them
            stored = stored.where(F.coalesce("lang", "detected_lang", F.lit("und")).isin(wanted))
        parts.append(stored.withColumn("source", F.lit(options.source)) if options.source else stored)
    if raw or not parts:
        found = read_raw(spark, raw, options, keep)
        _report(found, max_reject_share, rejects_file)
        cores = parallelism(spark)
        # A compressed file is read by one task, but the work that follows need not be.
        spread = not keep and len(found.tallies) < cores and total(found.tallies).documents > 1000 * cores
        documents = found.documents
        if found.deletes is not None:
            documents = documents.join(found.deletes, "id", "anti").select(CORPUS.names)
        parts.append(documents.repartition(cores) if spread else documents)
    return functools.reduce(lambda left, right: left.unionByName(right), parts)


def _report(found: RawInput, max_reject_share: float, rejects_file: str | None) -> None:
    log.info("%s", report(found.tallies))
    summed, rejects = total(found.tallies), found.rejects.drop("source").orderBy("file", "position")
    if rejects_file:
        with open(rejects_file, "w", encoding="utf-8") as saved:
            saved.writelines(json.dumps(row.asDict()) + "\n" for row in rejects.toLocalIterator())
    for file, position, reason in rejects.drop("raw").take(5) if summed.rejects else ():
        log.warning("%s:%d: rejected: %s", file, position, reason)
    try:
        require_readable(found.tallies, max_reject_share)
    except TagmillError:
        found.cache.close()
        raise


def _stored_corpus(spark: SparkSession, path: str) -> DataFrame | None:
    names = files.list_names(spark, path)
    if "_delta_log" in names and all(name.startswith(("source=", "_", ".")) for name in names):
        table = spark.read.format("delta").load(path)
        newer = [each for each in from_arrow_schema(CORPUS) if each.name not in table.columns]
        whole = table.select("*", *(F.lit(None).cast(each.dataType).alias(each.name) for each in newer))
        return whole.select(CORPUS.names) if is_stored_corpus(table.columns) else None
    if not (first := next((name for name in names if name.startswith("source=")), None)):
        return None
    sample = files.list_files(spark, f"{path}/{first}/{(files.list_names(spark, f'{path}/{first}') or [''])[-1]}")
    if not sample or not sample[0].path.endswith(".parquet"):
        return None
    if not is_stored_corpus([*spark.read.parquet(files.escape_glob(sample[0].path)).columns, "source", "date"]):
        return None
    return spark.read.schema(from_arrow_schema(CORPUS)).parquet(files.escape_glob(path)).select(CORPUS.names)
