"""Train a model again as it was trained, from what its file holds: its settings, lists and folded vectors."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.adapt.shift import Prepare, Shift, thinned
from tagmill.learn.calibration import typical
from tagmill.learn.data.arrays import Dense
from tagmill.learn.data.space import Space, shape_of
from tagmill.learn.learners import LEARNERS
from tagmill.learn.presets import CONTINUING
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.model.features.context import Extra
from tagmill.model.model import Model
from tagmill.model.parts.extras import as_extra
from tagmill.model.parts.finder import FIRST, POS, EarlierParts, build_finder, tokens_of

_CALIBRATION_TOKENS = 20_000


def plain(model: Model) -> Model:
    """The model with no bias, editors or second tagger."""
    model = model.parts.get(FIRST, model)
    parts = {role: part for role, part in model.parts.items() if role == POS}
    info = {name: value for name, value in model.info.items() if name != "theta"}
    return replace(model, bias=(0.0,) * len(model.types), parts=parts, info=info)


def settings_of(model: Model) -> TrainSettings:
    """Less the files, which may be gone, and with as many passes as were best on the dev set."""
    stored = model.info.get("settings", {})
    names = {each.name for each in fields(TrainSettings) if not each.metadata["path"]} - {"recipe"}
    settings = TrainSettings(**{name: value for name, value in stored.items() if name in names})
    scored = [point for point in model.info.get("curve", ()) if "dev_f1" in point]
    best = max(scored, key=lambda point: point["dev_f1"])["round"] if scored else settings.epochs
    return replace(
        settings, epochs=max(best, 1), learner="pa" if LEARNERS[settings.learner].templates else settings.learner
    )


def inherited(model: Model) -> dict[str, Any]:
    """The fields of a Space that make it the model's own, with no weights yet.

    A network keeps its weights, since its layers hold what it knows of the vectors and mean nothing without its rows.
    """
    kept = slice(None if model.network else 0)
    return {
        **model.design(),
        "dense": Dense.fixed(len(model.piece_keys), model.piece_rows, shape_of(model.network, model.states)),
        "start": Rows(model.keys[kept], model.weights[kept]),
        "trained": model.network,
    }


def without_vectors(model: Model) -> Model:
    """Make the design of a linear model with no vectors."""
    none = {name: getattr(model, name)[:0] for name in ("piece_keys", "piece_modes", "piece_rows")}
    return replace(model, **none, hidden=0, network=None)


def space_of(model: Model) -> Space:
    """For featurising text as the model does."""
    return Space(**inherited(model), phrases=np.zeros(0, np.int64), enrich=Enrich(model))


def with_stored_features(sentences: pa.Table, keys: np.ndarray) -> pa.Table:
    """Keys [tokens, slots] as a column, which follows its sentence into a shard. `Enrich` reads it."""
    bounds = tokens_of(sentences).sentences * keys.shape[1]
    return sentences.append_column("features", pa.ListArray.from_arrays(bounds.astype(np.int32), keys.ravel()))


class Enrich:
    """A Space's `enrich`: the features from a model's earlier parts, and any that the sentences carry."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __call__(self, sentences: pa.Table) -> Extra:
        tokens = tokens_of(sentences)
        found = EarlierParts(self._model).features(tokens)
        if "features" in sentences.column_names and len(tokens.starts):
            found.append(np.asarray(pc.list_flatten(sentences["features"])).reshape(len(tokens.starts), -1))
        return as_extra(found)


def recalibrated(new: Model, old: Model, sentences: pa.Table) -> Model:
    """`new` with confidences such that its median entity in `sentences` is as sure as `old`'s."""
    tokens = tokens_of(thinned(sentences, _CALIBRATION_TOKENS))
    before, after = (typical(build_finder(each)(tokens).margins) for each in (old, new))
    return replace(new, calibration=(round(old.calibration[0] * before / after, 6), old.calibration[1]))


def retrain(
    shift: Shift, like: Model, prepare: Prepare | None = None, more: pa.Table | None = None, **space: Any
) -> Model:
    """A model with the features and parts of `like`, which is plain, and new weights. It is not calibrated yet."""
    fields = {**inherited(like), "enrich": Enrich(like), **space}
    settings = settings_of(like)
    if like.network:
        settings, fields["phrases"] = replace(settings, **CONTINUING), like.keys[like.phrase_rows]
    model = shift.need_training().train(settings, prepare, more, **fields)
    kept = {name: value for name, value in like.info.items() if name != "scores"}
    return replace(model, parts=like.parts, calibration=like.calibration, info={**kept, "calibrated": False})
