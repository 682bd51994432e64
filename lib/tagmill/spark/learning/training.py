"""Train on Spark. The driver holds the dev set and the weights, and the executors hold the training data.

Spark Connect has no RDDs, in which shards stay on the executors. There the client trains, to the same weights.
"""

import hashlib
import json
import logging
import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.labelled.reading import Sources, for_tokenizer, task_of
from tagmill.corpus.schema import SENTENCES
from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.space import Space, build_space
from tagmill.learn.data.survey import Survey, survey
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import SAMPLE, fit, with_revisions
from tagmill.model.model import Model
from tagmill.spark import files
from tagmill.spark.inputs.labelled import collect_labelled, read_packs
from tagmill.spark.inputs.packs import Ranks, collect_packs, packed, unpack_all
from tagmill.spark.learning.shards import SparkShards
from tagmill.spark.tagging import open_model
from tagmill.spark.versions import cached, is_classic, to_arrow

log = logging.getLogger(__name__)


class _Checkpoint:
    """A checkpoint in one file, named after all that decides the weights, so that a changed job starts afresh."""

    def __init__(self, spark: SparkSession, folder: str, fingerprint: str) -> None:
        self._spark, self._path = spark, f"{folder.rstrip('/')}/{fingerprint}.arrows"

    def local_copy(self) -> AbstractContextManager[str] | None:
        return files.local_copy(self._spark, self._path) if files.exists(self._spark, self._path) else None

    def write(self, path: str) -> None:
        files.upload(self._spark, path, self._path)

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
    """Train on labelled files. A killed job resumes from the folder `checkpoint`. See also `train_model`."""
    if settings.init:
        tokenizer = open_model(spark, settings.init).tokenizer
        sources, dev = for_tokenizer(sources, tokenizer), for_tokenizer(dev, tokenizer)
    if not is_classic(spark):
        sentences = collect_labelled(spark, sources)
        dev_table = collect_labelled(spark, dev, task_of(sentences)) if dev else None
        return _train(spark, sentences, task_of(sentences), settings, dev_table, checkpoint, extensions)
    packs, task = read_packs(spark, sources)
    try:
        dev_table = collect_labelled(spark, dev, task) if dev else None
        return _train(spark, packs, task, settings, dev_table, checkpoint, extensions)
    finally:
        packs.unpersist()


def train_on_sentences(
    sentences: DataFrame, settings: TrainSettings, dev: pa.Table | None = None, **extensions: Any
) -> Model:
    """Train on a DataFrame with the columns of `packs.POSITIONED`, which is computed once."""
    if not is_classic(spark := sentences.sparkSession):
        table = pa.Table.from_batches(unpack_all(to_arrow(packed(sentences)).to_batches())).sort_by("position")
        return _train(spark, table, "entities", settings, dev, None, extensions)
    with cached(packed(sentences)) as packs:
        return _train(spark, packs, "entities", settings, dev, None, extensions)


def _train(
    spark: SparkSession,
    sentences: DataFrame | pa.Table,
    task: str,
    settings: TrainSettings,
    dev: pa.Table | None,
    checkpoint: str | None,
    extensions: dict[str, Any],
) -> Model:
    """Train on the executors if `sentences` is a DataFrame of packs, and in this process if it is a table."""
    settings = with_revisions(settings)
    data, sizes = (survey(sentences), Counter()) if isinstance(sentences, pa.Table) else _survey(sentences)
    space = replace(space_on_spark(spark, data, task, settings), **extensions)
    store = _Checkpoint(spark, checkpoint, _fingerprint(space, data, settings, dev)) if checkpoint else None
    if isinstance(sentences, pa.Table):
        log.info("Training on this client, since Spark Connect cannot keep shards on the executors")
        model = fit(space, LocalShards(space, sentences, settings), data, settings, dev, sentences[:SAMPLE], store)
    else:
        ranks = Ranks.of_parts(sizes)
        first = sentences.where(F.col("first") < ranks.position(SAMPLE))
        sample = collect_packs(first)[:SAMPLE] if dev is None else dev
        with SparkShards(space, sentences, ranks, min(settings.shards, data.sentences), settings) as shards:
            model = fit(space, shards, data, settings, dev, sample, store)
    if store:
        store.clear()
    return model


def space_on_spark(spark: SparkSession, data: Survey, task: str, settings: TrainSettings) -> Space:
    """Build the feature space, with lists, vectors and a starting model from any storage."""
    init = open_model(spark, settings.init) if settings.init else None
    with tempfile.TemporaryDirectory() as folder:
        return build_space(data, task, _with_local_files(spark, settings, folder), init)


def _survey(packs: DataFrame) -> tuple[Survey, Counter[int]]:
    """Survey the sentences on the executors, and count those of each input file or partition."""

    def survey_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        data, sizes = survey(SENTENCES.empty_table()), Counter[int]()
        for batch in unpack_all(batches):
            data += survey(pa.table(batch))
            sizes.update((np.asarray(batch["position"]) >> 32).tolist())
        yield pa.record_batch([pa.array([cloudpickle.dumps((data, sizes))])], names=["survey"])

    data, sizes = survey(SENTENCES.empty_table()), Counter[int]()
    for row in packs.mapInArrow(survey_partition, "survey binary").collect():
        more, more_sizes = cloudpickle.loads(row.survey)
        data += more
        sizes.update(more_sizes)
    return data, sizes


def _with_local_files(spark: SparkSession, settings: TrainSettings, folder: str) -> TrainSettings:
    """Copy lists, clusters and vectors that are on another file system to the driver, which alone reads them."""

    def local(path: str) -> str:
        if path == settings.init or ("://" not in path and not path.startswith("file:")):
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

    return settings.with_paths(local)


def _fingerprint(space: Space, data: Survey, settings: TrainSettings, dev: pa.Table | None) -> str:
    """Hash all that decides the weights."""
    described = [asdict(settings), data.checksum, space.types, space.lexicon.names, dev and survey(dev).checksum]
    digest = hashlib.sha256(json.dumps(described).encode())
    lexicon = space.lexicon.keys, space.lexicon.starts, space.lexicon.attributes
    vectors = space.piece_keys, space.dense.values, space.dense.frozen, space.dense.shape.vectors.values
    layers = space.trained.arrays().values() if space.trained else ()
    for array in (*lexicon, *vectors, *layers, *space.start, *(space.projection or ())):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
