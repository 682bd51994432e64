"""Adapt a model on Spark. The executors count, sample, pre-label and train; the driver sees only bounded samples."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.adapt.methods import adapt
from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.shift import NO_DOMAIN, Domain, Prepare, Shift, sentences_of
from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.learn.settings import TrainSettings
from tagmill.model.model import Model
from tagmill.spark.inputs.labelled import collect_labelled, read_packs
from tagmill.spark.inputs.packs import POSITIONED, collect_sentences, unpacked
from tagmill.spark.learning.training import train_on_sentences
from tagmill.spark.tagging import open_model
from tagmill.spark.triggers import collect_counts, count_triggers
from tagmill.spark.versions import from_arrow, from_arrow_schema, to_arrow

_LAST_PART = (1 << 30) << 32


class SparkTraining:
    """A model's training data, read only if a method asks for it."""

    def __init__(self, spark: SparkSession, sources: Sequence[LabelledSource]) -> None:
        self._spark, self._sources = spark, sources
        self.sample = functools.cache(self._sample)

    @functools.cached_property
    def _sentences(self) -> DataFrame:
        return unpacked(read_packs(self._spark, self._sources, "entities")[0])

    def _sample(self, size: int) -> pa.Table:
        step = -(-self._sentences.count() // size)
        return collect_sentences(self._sentences.where(F.col("position") % (1 << 32) % step == 0))

    def train(
        self, settings: TrainSettings, prepare: Prepare | None = None, more: pa.Table | None = None, **space: Any
    ) -> Model:
        sentences = self._sentences
        if more is not None and len(more):
            positioned = more.append_column("position", pa.array(_LAST_PART + np.arange(len(more))))
            sentences = sentences.union(from_arrow(self._spark, positioned))
        if prepare is None:
            return train_on_sentences(sentences, settings, **space)

        def prepare_batches(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for batch in batches:
                yield from prepare(pa.table(batch)).to_batches()

        schema = from_arrow_schema(prepare(POSITIONED.empty_table()).schema)
        return train_on_sentences(sentences.mapInArrow(prepare_batches, schema), settings, **space)


def sample_texts(documents: DataFrame, size: int, seed: int) -> pa.Array:
    """Draw the same texts as `adapt.sampling.read_domain`, however the documents are partitioned."""
    drawn = documents.select(F.md5(F.concat_ws(" ", F.lit(str(seed)), "id", "text")).alias("draw"), "text")
    return to_arrow(drawn.orderBy("draw").limit(size)).sort_by("draw")["text"].combine_chunks()


def _domain(documents: DataFrame | None, counts: DataFrame | None, settings: AdaptSettings) -> Domain:
    if documents is None:
        return NO_DOMAIN
    if counts is None:
        counts = count_triggers(documents.withColumn("source", F.lit("")), settings.triggers)
    return Domain(sentences_of(sample_texts(documents, settings.sample, settings.seed)), collect_counts(counts))


def adapt_on_spark(
    spark: SparkSession,
    model: Model,
    source: DataFrame | None,
    target: DataFrame | None,
    settings: AdaptSettings,
    labelled: Sequence[LabelledSource] = (),
    counts: tuple[DataFrame, DataFrame] | None = None,
    labels: Sequence[LabelledSource] = (),
) -> Model:
    """Adapt `model` from the `source` documents to the `target` ones, which both have id, date and text.

    `counts` are their rows of the trigger table, if it is at hand. `labelled` is the model's training data.
    `labels` stands in for `settings.labels`, to say how they are read.
    """
    source_counts, target_counts = counts or (None, None)
    target_labels = labels or settings.labels
    shift = Shift(
        model,
        settings,
        _domain(source, source_counts, settings),
        _domain(target, target_counts, settings),
        SparkTraining(spark, labelled) if labelled else None,
        collect_labelled(spark, target_labels, "entities") if target_labels else None,
        open_model(spark, settings.pos) if settings.pos else None,
    )
    return adapt(shift)
