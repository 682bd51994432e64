"""Add a column of entities to a DataFrame. Text goes straight from Arrow batches to the kernels."""

import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import NullType, StringType, StructType

from tagmill.errors import TagmillError, unknown
from tagmill.model.file import from_bytes, read_model, to_bytes
from tagmill.model.model import Model
from tagmill.model.tagger import Tagger
from tagmill.spark import files
from tagmill.spark.blocks import arrange
from tagmill.spark.linking import LinkLike, is_classic, open_linker
from tagmill.spark.versions import check_spark
from tagmill.spark.workers import settle

_FIELDS = "text:string,type:string,start:int,end:int,confidence:float"
_LINK_FIELDS = "entity_id:string,entity:string,link_confidence:float,latitude:double,longitude:double"
ModelLike = str | os.PathLike[str] | Model | Tagger | None

_MOST_LOADED = 2
_loaded: dict[str, Tagger] = {}


def open_model(spark: SparkSession, model: ModelLike) -> Model:
    """A path goes through Hadoop, or under Spark Connect is the client's file. None is the starter model."""
    if isinstance(model, Model | Tagger):
        return model if isinstance(model, Model) else model.model
    if model is None or not is_classic(spark):
        return read_model(model)
    path = os.fspath(model)
    if files.exists(spark, path):
        return from_bytes(files.read_bytes(spark, path), path)
    return read_model(path)


class Shipped:
    """A model on its way to the Python workers, each of which loads it once and keeps its word cache between tasks."""

    def __init__(self, spark: SparkSession, model: Model) -> None:
        self._id = model.id
        data = to_bytes(model)
        self._data: Any = spark.sparkContext.broadcast(data) if is_classic(spark) else data

    def tagger(self) -> Tagger:
        if self._id not in _loaded:
            while len(_loaded) >= _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
            data = self._data if isinstance(self._data, bytes) else self._data.value
            _loaded[self._id] = Tagger(from_bytes(data, f"Model {self._id}"))
        return _loaded[self._id]


class Finder:
    """What a worker does with a batch of texts: tag them, and link the mentions if it was asked to."""

    def __init__(self, spark: SparkSession, model: Model, min_confidence: float, link: LinkLike) -> None:
        check_spark()
        self._tagger, self._least = Shipped(spark, model), min_confidence
        self._linker = open_linker(spark, link) if link else None
        self.fields = f"{_FIELDS},{_LINK_FIELDS}" if link else _FIELDS

    def __call__(self, strings: pa.Array) -> pa.ListArray:
        found = self._tagger.tagger().tag_arrow(strings, self._least)
        found = self._linker.linker().link_arrow(found) if self._linker else found
        settle()
        return found


def with_entities(
    df: DataFrame,
    column: str = "text",
    model: ModelLike = None,
    output: str = "entities",
    min_confidence: float = 0.0,
    link: LinkLike = False,
) -> DataFrame:
    """`df` with `output`: an array of struct<text, type, start, end, confidence> for the strings in `column`.

    `start` counts code points from 0, so `substring(text, start + 1, end - start)` is the mention. Null text has no
    entities. `model` is a path or a Tagger; left out, it is the starter model.

    With `link`, each entity gains entity_id, entity, link_confidence, latitude and longitude. It is True for the
    embedded knowledge base, or the path of another, or a Linker.
    """
    chosen = open_model(df.sparkSession, model)
    find = Finder(df.sparkSession, chosen, min_confidence, link)
    names = [name for name in df.columns if name == column] or [
        name for name in df.columns if name.lower() == column.lower()
    ]
    if not names:
        raise unknown("column", column, df.columns)
    if not isinstance(kind := df.schema[names[0]].dataType, StringType | NullType):
        raise TagmillError(f"Column '{column}' holds {kind.simpleString()}, not text. Give a column of strings.")
    df = arrange(df, names[0], chosen)
    source = df.columns.index(names[0])
    kept = [at for at, name in enumerate(df.columns) if name != output]
    # mapInArrow resolves columns by name, which fails for one that has a dot or comes twice.
    plain = df.toDF(*(f"column{at}" for at in range(len(df.columns))))

    def tag(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield batch.select(kept).append_column("entities", find(batch.column(source)))

    added = plain.select(F.lit(None).cast(f"array<struct<{find.fields}>>").alias("entities")).schema[0]
    schema = StructType([*(plain.schema[at] for at in kept), added])
    return plain.mapInArrow(tag, schema).toDF(*(df.columns[at] for at in kept), output)
