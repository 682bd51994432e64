"""Train on Spark. The driver holds the weights and the dev set, never the training data."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import reduce
from itertools import accumulate
from operator import add
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.labelled import Sources
from tagmill.corpus.schema import SENTENCES
from tagmill.learn.settings import TrainSettings
from tagmill.learn.space import Space, build_space
from tagmill.learn.survey import Survey, survey
from tagmill.learn.training import SAMPLE, fit
from tagmill.model.model import Model
from tagmill.spark import files
from tagmill.spark.labelled import read_sentences
from tagmill.spark.shards import SparkShards
from tagmill.spark.tagging import open_model

_WORD_FILES = ("gazetteers", "clusters", "capitals", "vectors")


class _Checkpoint:
    """One file, named after all that decides the weights, so that a changed job starts afresh."""

    def __init__(self, spark: SparkSession, folder: str, fingerprint: str) -> None:
        self._spark, self._path = spark, f"{folder.rstrip('/')}/{fingerprint}.safetensors"

    def read(self) -> bytes | None:
        return files.read_bytes(self._spark, self._path) if files.exists(self._spark, self._path) else None

    def write(self, data: bytes) -> None:
        files.write_bytes(self._spark, self._path, data)

    def clear(self) -> None:
        files.delete(self._spark, self._path)


def train_on_spark(
    spark: SparkSession,
    sources: Sources,
    settings: TrainSettings,
    dev: Sources = (),
    checkpoint: str | None = None,
    **extensions: Any,
) -> Model:
    """`checkpoint` is a folder. `extensions` are as for `train_model`."""
    sentences = read_sentences(spark, sources)
    task = sentences.schema["position"].metadata["task"]
    dev_table = collect_sentences(read_sentences(spark, dev, task)) if dev else None
    return train_on_sentences(sentences, settings, dev_table, checkpoint, task, **extensions)


def collect_sentences(sentences: DataFrame) -> pa.Table:
    return sentences.toArrow().sort_by("position").select(SENTENCES.names).cast(SENTENCES)


def train_on_sentences(
    sentences: DataFrame,
    settings: TrainSettings,
    dev: pa.Table | None = None,
    checkpoint: str | None = None,
    task: str = "entities",
    **extensions: Any,
) -> Model:
    """`sentences` has the columns of SENTENCES and `position`: a part's number << 32, plus a row number from 0."""
    spark = sentences.sparkSession
    data, ranked = _survey(sentences), _ranked(sentences)
    space = replace(space_on_spark(spark, data, task, settings), **extensions)
    store = _Checkpoint(spark, checkpoint, _fingerprint(space, data, settings, dev)) if checkpoint else None
    sample = collect_sentences(ranked.where(F.col("rank") < SAMPLE)) if dev is None else dev
    with SparkShards(space, ranked, min(settings.shards, data.sentences), settings) as shards:
        model = fit(space, shards, data, settings, dev, sample, store)
    if store:
        store.clear()
    return model


def space_on_spark(spark: SparkSession, data: Survey, task: str, settings: TrainSettings) -> Space:
    init = open_model(spark, settings.init) if settings.init else None
    with tempfile.TemporaryDirectory() as folder:
        return build_space(data, task, _with_local_files(spark, settings, folder), init)


def _survey(sentences: DataFrame) -> Survey:
    def survey_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        surveys = [survey(pa.table(batch)) for batch in batches]
        if surveys:
            yield pa.record_batch([pa.array([cloudpickle.dumps(reduce(add, surveys))])], names=["survey"])

    parts = sentences.mapInArrow(survey_partition, "survey binary").collect()
    return reduce(add, (cloudpickle.loads(row.survey) for row in parts), survey(SENTENCES.empty_table()))


def _ranked(sentences: DataFrame) -> DataFrame:
    """With `rank`, the sentence's number in all the data, found without sorting it."""
    part = F.shiftright("position", 32)
    sizes = sorted(sentences.groupBy(part).count().collect())
    firsts = accumulate((size for _, size in sizes), initial=0)
    offsets = [(number, first - (number << 32)) for (number, _), first in zip(sizes, firsts, strict=False)]
    offset_of = F.map_from_arrays(*(F.lit(list(column)).cast("array<long>") for column in zip(*offsets, strict=True)))
    return sentences.withColumn("rank", F.col("position") + offset_of[part])


def _with_local_files(spark: SparkSession, settings: TrainSettings, folder: str) -> TrainSettings:
    """Copy lists, clusters and vectors that are on another file system to the driver, which alone reads them."""

    def local(path: str) -> str:
        if "://" not in path and not path.startswith("file:"):
            return path
        target = Path(tempfile.mkdtemp(dir=folder))
        is_index = path.endswith(".def")
        root = files.qualify(spark, os.path.dirname(path) if is_index else path)
        found = files.list_files(spark, root)
        if not found:
            raise FileNotFoundError(f"No such file: {path}")
        for each in found:
            copy = target / (
                each.path.removeprefix(root + "/") if each.path.startswith(root + "/") else os.path.basename(each.path)
            )
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(files.read_bytes(spark, each.path))
        return str(target / os.path.basename(path) if is_index or found[0].path == root else target)

    given: dict[str, Any] = {name: getattr(settings, name) for name in _WORD_FILES}
    copies: dict[str, Any] = {
        name: local(value) if isinstance(value, str) else tuple(map(local, value))
        for name, value in given.items()
        if value
    }
    return replace(settings, **copies)


def _fingerprint(space: Space, data: Survey, settings: TrainSettings, dev: pa.Table | None) -> str:
    described = [asdict(settings), data.checksum, space.types, None if dev is None else survey(dev).checksum]
    digest = hashlib.sha256(json.dumps(described).encode())
    for array in (
        space.lexicon.keys,
        space.lexicon.attributes,
        space.piece_keys,
        *space.start,
        *(space.projection or ()),
    ):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
