"""Train on from the model's weights with a few labelled target sentences: passive-aggressive steps,

    w ← w + min(C, loss / ‖Δφ‖²) Δφ

which change no more than the new labels demand. It is in none of the papers, and gains more than their methods do.
"""

from dataclasses import replace

import pyarrow as pa

from tagmill.adapt.retraining import Enrich, recalibrated
from tagmill.adapt.shift import Shift
from tagmill.adapt.theta import mean_margin, unbiased
from tagmill.learn.data.rehearsal import completed
from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.space import build_space
from tagmill.learn.data.survey import survey
from tagmill.learn.learners import NETWORK_LEARNER
from tagmill.learn.presets import CONTINUING
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import fit
from tagmill.model.model import Model

MEAN_MARGIN = 4.0
"""Learners' weights differ in scale, so they are first brought to the one that these steps suit."""
_STEPS = TrainSettings(learner="pa", epochs=12, aggressiveness=0.004, miss_cost=1.5, dropout=0.4, recase=0)
_NETWORK_STEPS = TrainSettings(learner=NETWORK_LEARNER, **CONTINUING)


def scaled(model: Model, sentences: pa.Table) -> Model:
    if model.network:  # It goes on with its own learner.
        return model
    factor = MEAN_MARGIN / (mean_margin(model, sentences) or MEAN_MARGIN)
    return replace(model, weights=model.weights * factor, piece_rows=model.piece_rows * factor)


def train_on(model: Model, labels: pa.Table, seed: int) -> Model:
    """`model` is scaled. Labels with no entity teach nothing that a bias cannot."""
    labels = completed(model, labels)
    data, settings = survey(labels), replace(_NETWORK_STEPS if model.network else _STEPS, seed=seed)
    if not data.entities:
        return model
    space = replace(build_space(data, "entities", settings, replace(model, parts={})), enrich=Enrich(model))
    tuned = fit(space, LocalShards(space, labels, settings), data, settings, None, labels)
    kept = {name: value for name, value in model.info.items() if name != "scores"}
    return replace(tuned, parts=model.parts, options=model.options, info={**kept, "calibrated": False})


def fine_tune(shift: Shift) -> Model:
    model, labels = unbiased(shift.model), shift.need_labels()
    tuned = train_on(scaled(model, labels), labels, shift.settings.seed)
    return recalibrated(tuned, model, shift.target.sentences if len(shift.target.sentences) else labels)
