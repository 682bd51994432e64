"""A pyspark.ml Estimator and its Model. Names are in camel case, as Spark's are."""

import dataclasses
import re
from typing import Any, Self

import pyarrow as pa
from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.param.shared import HasInputCol, HasLabelCol, HasOutputCol, HasValidationIndicatorCol
from pyspark.ml.util import DefaultParamsReadable, DefaultParamsReader, DefaultParamsWritable, DefaultParamsWriter
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.errors import TagmillError, unknown
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.file import from_bytes, read_model, to_bytes
from tagmill.model.tagger import Tagger
from tagmill.spark.inputs.packs import collect_sentences
from tagmill.spark.learning.examples import column_of, to_sentences
from tagmill.spark.tagging import ModelLike, open_model, with_entities
from tagmill.spark.versions import is_classic, ml_context

_CHUNK_BYTES = 4 << 20
_SETTINGS = {
    re.sub("_(.)", lambda found: found[1].upper(), each.name): each for each in dataclasses.fields(TrainSettings)
}
_CONVERTERS = {
    int: TypeConverters.toInt,
    float: TypeConverters.toFloat,
    bool: TypeConverters.toBoolean,
    tuple: TypeConverters.toListString,
}


class _Writer(DefaultParamsWriter):
    """Writes through DataFrames, and so to any file system, and under Spark Connect."""

    def _handleOverwrite(self, path: str) -> None:
        if is_classic(self.sparkSession):
            super()._handleOverwrite(path)
        else:
            from pyspark.ml.connect.readwrite import RemoteMLWriter

            RemoteMLWriter.handleOverwrite(path, True)

    def saveImpl(self, path: str) -> None:
        super().saveImpl(path)
        if isinstance(self.instance, EntityTaggerModel):
            data = to_bytes(self.instance.tagger.model)
            chunks = [(start, data[start : start + _CHUNK_BYTES]) for start in range(0, len(data), _CHUNK_BYTES)]
            rows = self.sparkSession.createDataFrame(chunks, "start long, bytes binary")
            rows.coalesce(1).write.parquet(f"{path}/data")


class _ModelReader(DefaultParamsReader):
    def load(self, path: str) -> "EntityTaggerModel":
        metadata = self.loadMetadata(path, ml_context(self))
        if metadata["class"].rpartition(".")[2] != EntityTaggerModel.__name__:
            raise TagmillError(f"{path} holds a {metadata['class']}. Load it with that class.")
        chunks = sorted(self.sparkSession.read.parquet(f"{path}/data").select("start", "bytes").collect())
        model = EntityTaggerModel(from_bytes(b"".join(chunk for _, chunk in chunks), path))
        self.getAndSetParams(model._resetUid(metadata["uid"]), metadata)
        return model


class _Tagging(HasInputCol, HasOutputCol, DefaultParamsWritable, DefaultParamsReadable):
    minConfidence: Param[float] = Param(
        Params._dummy(), "minConfidence", "leave out entities below this confidence", TypeConverters.toFloat
    )

    def __init__(self) -> None:
        super().__init__()
        self._setDefault(inputCol="text", outputCol="entities", minConfidence=0.0)

    def setParams(self, **params: Any) -> Self:
        for name in params.keys() - (known := {param.name for param in self.params}):
            raise unknown("parameter", name, known)
        return self._set(**params)

    def setInputCol(self, value: str) -> Self:
        return self._set(inputCol=value)

    def setOutputCol(self, value: str) -> Self:
        return self._set(outputCol=value)

    def setMinConfidence(self, value: float) -> Self:
        return self._set(minConfidence=value)

    def getMinConfidence(self) -> float:
        return self.getOrDefault(self.minConfidence)

    def write(self) -> _Writer:
        return _Writer(self)


class EntityTaggerModel(Model, _Tagging):
    """Adds `outputCol` as `with_entities` does. `model` is a path or a Tagger; left out, it is the starter model."""

    __module__ = "tagmill.spark"  # A saved pipeline names its stages' classes, so it gets the public name.

    def __init__(self, model: ModelLike = None, **params: Any) -> None:
        super().__init__()
        self.setParams(**params)
        self.tagger = Tagger(read_model(None) if model is None else open_model(SparkSession.active(), model))

    def _transform(self, dataset: DataFrame) -> DataFrame:
        return with_entities(dataset, self.getInputCol(), self.tagger, self.getOutputCol(), self.getMinConfidence())

    @classmethod
    def read(cls) -> _ModelReader:
        return _ModelReader(cls)


class EntityTagger(Estimator[EntityTaggerModel], _Tagging, HasLabelCol, HasValidationIndicatorCol):
    """Trains on `inputCol` and `labelCol`, an array of struct<start, end, type> with offsets in characters.

    Rows where `validationIndicatorCol` is true are the dev set. Each setting of `tagmill train` is a Param too.
    """

    __module__ = "tagmill.spark"

    def __init__(self, **params: Any) -> None:
        super().__init__()
        self._setDefault(**{name: each.default for name, each in _SETTINGS.items() if each.default is not None})
        self.setParams(**params)

    def setLabelCol(self, value: str) -> Self:
        return self._set(labelCol=value)

    def setValidationIndicatorCol(self, value: str) -> Self:
        return self._set(validationIndicatorCol=value)

    def _fit(self, dataset: DataFrame) -> EntityTaggerModel:
        given = {each.name: self.getOrDefault(name) for name, each in _SETTINGS.items() if self.isSet(name)}
        settings, columns, dev = TrainSettings(**given), (self.getInputCol(), self.getLabelCol()), None
        if self.isSet(self.validationIndicatorCol):
            is_dev = column_of(dataset, self.getValidationIndicatorCol()).eqNullSafe(F.lit(True))
            dev, dataset = collect_sentences(to_sentences(dataset.where(is_dev), *columns)), dataset.where(~is_dev)
            if not len(dev):
                raise TagmillError(
                    f"No labelled row has {self.getValidationIndicatorCol()} true. Mark some, or unset it."
                )
        return self._copyValues(EntityTaggerModel(_train(to_sentences(dataset, *columns), settings, dev)))


def _train(sentences: DataFrame, settings: TrainSettings, dev: pa.Table | None) -> ModelLike:
    nothing = TagmillError("There is nothing to train on. Give rows that have both a text and its labels.")
    if not is_classic(sentences.sparkSession):  # Spark Connect has no RDDs, in which shards stay on the executors.
        if not len(table := collect_sentences(sentences)):
            raise nothing
        return train_model(table, settings, dev)
    from tagmill.spark.learning.training import train_on_sentences

    try:
        if sentences.persist().isEmpty():
            raise nothing
        return train_on_sentences(sentences, settings, dev)
    finally:
        sentences.unpersist()


for _name, _setting in _SETTINGS.items():
    _converter = _CONVERTERS.get(type(_setting.default), TypeConverters.toString)
    setattr(EntityTagger, _name, Param(Params._dummy(), _name, _setting.metadata["help"], _converter))
