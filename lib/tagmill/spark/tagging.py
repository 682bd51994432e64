"""Add a column of entities to a DataFrame. Text goes straight from Arrow batches to the kernels."""

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import NullType, StringType

from tagmill.errors import TagmillError, unknown
from tagmill.model.file import from_bytes, read_model, to_bytes
from tagmill.model.model import Model
from tagmill.model.tagger import Tagger
from tagmill.spark import files
from tagmill.spark.blocks import arrange, compares_texts
from tagmill.spark.linking import LinkLike, open_linker
from tagmill.spark.shipping import ship_file, shipped_path
from tagmill.spark.versions import arrow_function, check_spark, is_classic
from tagmill.spark.workers import settle

_FIELDS = "text:string,type:string,start:int,end:int,confidence:float"
_LINK_FIELDS = "entity_id:string,entity:string,link_confidence:float,latitude:double,longitude:double"
T = TypeVar("T")
ModelLike = str | os.PathLike[str] | Model | Tagger | None

_MOST_LOADED = 2
_opened: dict[files.FileInfo, Model] = {}  # On the driver.
_loaded: dict[str, Tagger] = {}  # In a worker.
_starter = functools.cache(lambda: read_model(None))


def open_model(spark: SparkSession, model: ModelLike) -> Model:
    """Load a model from any storage, or reuse it if its file has not changed. None is the starter model."""
    if isinstance(model, Model | Tagger):
        return model if isinstance(model, Model) else model.model
    if model is None or not (file := files.stat(spark, os.fspath(model))):
        return _starter() if model in (None, "starter") else read_model(model)
    name = file.path.removeprefix("file:")
    return _recent(_opened, file, lambda: from_bytes(files.read_bytes(spark, file.path), name))


def _recent(kept: dict[Any, T], key: object, load: Callable[[], T]) -> T:
    if (found := kept.get(key)) is None:
        for oldest in list(kept)[: 1 - _MOST_LOADED]:
            kept.pop(oldest, None)
        found = kept[key] = load()
    return found


class Shipped:
    """A model on its way to the Python workers, each of which loads it once and keeps its word cache between tasks."""

    def __init__(self, spark: SparkSession, model: Model) -> None:
        self._file = ship_file(spark, f"tagmill-{model.id}.model", lambda to: to.write_bytes(to_bytes(model)))

    def tagger(self) -> Tagger:
        return _recent(_loaded, self._file, lambda: Tagger(read_model(shipped_path(self._file))))


class Finder:
    """What a worker does with a batch of texts: tag them, and link the mentions if it was asked to."""

    def __init__(self, spark: SparkSession, model: Model, min_confidence: float, link: LinkLike) -> None:
        if is_classic(spark):
            check_spark()
        self._tagger, self._least = Shipped(spark, model), min_confidence
        self._linker = open_linker(spark, link) if link else None
        self.fields = f"{_FIELDS},{_LINK_FIELDS}" if link else _FIELDS
        self.fields += ",found_by:string" if self._linker and self._linker.watch else ""

    def __call__(self, strings: pa.Array, languages: pa.Array | None = None) -> pa.ListArray:
        found = self._tagger.tagger().tag_arrow(strings, self._least)
        found = self._linker.linker().link_arrow(found, strings, languages) if self._linker else found
        settle()
        return found


def with_entities(
    df: DataFrame,
    column: str = "text",
    model: ModelLike = None,
    output: str = "entities",
    min_confidence: float = 0.0,
    link: LinkLike = False,
    watch: str | os.PathLike[str] | None = None,
) -> DataFrame:
    """Add `output` to `df`: an array of struct<text, type, start, end, confidence> for the strings in `column`.

    `start` counts code points from 0, so `substring(text, start + 1, end - start)` is the mention. Null text has no
    entities. `model` is a path or a Tagger; left out, it is the starter model.

    With `link`, each entity gains entity_id, entity, link_confidence, latitude and longitude. It is True for the
    embedded knowledge base, or the path of another, or a Linker. `watch` is the path of a watch list, whose names are
    found too. It implies `link`, and adds found_by.
    """
    chosen = open_model(df.sparkSession, model)
    find = Finder(df.sparkSession, chosen, min_confidence, open_linker(df.sparkSession, link, watch) if watch else link)
    names = [name for name in df.columns if name == column] or [
        name for name in df.columns if name.lower() == column.lower()
    ]
    if not names:
        raise unknown("column", column, df.columns)
    if not isinstance(kind := df.schema[names[0]].dataType, StringType | NullType):
        raise TagmillError(f"Column '{column}' holds {kind.simpleString()}, not text. Give a column of strings.")
    tag = arrow_function(df.sparkSession, find, f"array<struct<{find.fields}>>")
    if compares_texts(chosen):
        tag = tag.asNondeterministic()  # Its result depends on the batch, so no filter may move ahead of it.
    # Columns go by position, since one may have a dot in its name or come twice.
    plain = arrange(df, names[0], chosen).toDF(*(f"column{at}" for at in range(len(df.columns))))
    kept = {f"column{at}": name for at, name in enumerate(df.columns) if name != output}
    found = tag(F.col(f"column{df.columns.index(names[0])}").cast("string"))
    # Behind a generator, or a later filter on the entities would get a copy of the call, and tag every text twice.
    return plain.select(*kept, F.explode(F.array(found))).toDF(*kept.values(), output)
