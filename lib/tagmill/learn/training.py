"""From labelled sentences to a model, in this process or over any `Shards`."""

import json
import logging
import os
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pyarrow as pa

from tagmill.corpus.labelled.reading import Sources, for_tokenizer, read_labelled, task_of
from tagmill.learn.balance import balanced
from tagmill.learn.calibration import calibrate, guess_calibration
from tagmill.learn.data.shards import LocalShards, Shards
from tagmill.learn.data.space import Space, build_space, fold
from tagmill.learn.data.survey import Survey, survey
from tagmill.learn.learners import LEARNERS, NETWORK_LEARNER, OWN_LEARNER, learner_for
from tagmill.learn.network.descent import predict_by_network
from tagmill.learn.network.mixing import mix_network
from tagmill.learn.optimise.checkpoints import Checkpoint
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import predict
from tagmill.learn.settings import TrainSettings
from tagmill.lexicon.hub import pinned
from tagmill.model.file import read_model
from tagmill.model.model import Model
from tagmill.model.tagger import Tagger
from tagmill.text.versions import TOKENIZER
from tagmill.version import __version__

log = logging.getLogger(__name__)

SAMPLE = 1000
"""Without a dev set, the first so many sentences give the scale of the margins."""


def train(files: Sources, dev: Sources | None = None, **settings: Any) -> Tagger:
    """Train in this process. `files` and `dev` are paths or LabelledSources; `settings` are `tagmill train`'s flags."""
    return Tagger(train_on_files(files, TrainSettings(**settings), dev or ()))


def train_on_files(files: Sources, settings: TrainSettings, dev: Sources) -> Model:
    tokenizer = read_model(settings.init).tokenizer if settings.init else TOKENIZER
    sentences = read_labelled(for_tokenizer(files, tokenizer))
    dev_table = read_labelled(for_tokenizer(dev, tokenizer), task_of(sentences)) if dev else None
    return train_model(sentences, settings, dev_table)


def with_revisions(settings: TrainSettings) -> TrainSettings:
    """So that a model records which revision of a Hugging Face model gave its vectors."""
    return replace(settings, vectors=tuple(map(pinned, settings.vectors)))


def local_space(data: Survey, task: str, settings: TrainSettings) -> Space:
    return build_space(data, task, settings, read_model(settings.init) if settings.init else None)


def train_model(sentences: pa.Table, settings: TrainSettings, dev: pa.Table | None = None, **extensions: Any) -> Model:
    """`extensions` replace fields of the Space, such as `projection` and `enrich`."""
    data, settings = survey(sentences), with_revisions(settings)
    space = replace(local_space(data, task_of(sentences), settings), **extensions)
    return fit(space, LocalShards(space, sentences, settings), data, settings, dev, sentences.slice(0, SAMPLE))


def fit(
    space: Space,
    shards: Shards,
    data: Survey,
    settings: TrainSettings,
    dev: pa.Table | None,
    sample: pa.Table,
    checkpoint: Checkpoint | None = None,
) -> Model:
    settings = _with_learner(settings, space)
    normalised = LEARNERS[settings.learner].normalised
    decode = predict_by_network if space.hidden else partial(predict, normalised=normalised)
    monitor = Monitor(space, dev, settings.patience, decode, checkpoint)
    learn = partial(mix_network, data.sentences) if space.hidden else learner_for(settings)
    learn(space, shards, settings, monitor)
    info = {
        "tagmill": __version__,
        "settings": json.loads(json.dumps(asdict(settings))),  # with lists for tuples, as a stored model has
        "data": {
            "sentences": data.sentences,
            "tokens": data.tokens,
            "entities": dict(sorted(data.entities.items())),
            "sources": _by_short_name(data),
            "checksum": f"{data.checksum:015x}",
        },
        "languages": sorted(
            {*data.main_languages(), *(space.teacher.info.get("languages", ()) if space.teacher else ())}
        ),
        "curve": monitor.curve,
    }
    model = replace(fold(space, monitor.best, settings.max_features), normalised=normalised, info=info)
    del monitor  # Its weights are as large as the model's.
    if space.enrich:
        return model  # it tags only together with its other parts, and is calibrated then
    if settings.balance and dev is not None and space.states.has_outside:
        model = balanced(model, dev, settings.max_features > 0)
    return guess_calibration(model, sample) if dev is None else calibrate(model, dev)


def _with_learner(settings: TrainSettings, space: Space) -> TrainSettings:
    """Settle what the model that training goes on from decides."""
    learner = settings.learner
    if space.hidden:
        if learner not in (NETWORK_LEARNER, OWN_LEARNER):
            log.info("The model has a hidden layer, so it goes on with %s in place of %s", NETWORK_LEARNER, learner)
        learner = NETWORK_LEARNER
    elif learner == OWN_LEARNER:
        learner = space.teacher.info.get("settings", {}).get("learner", "") if space.teacher else ""
        learner = learner if learner in LEARNERS and not LEARNERS[learner].templates else "pa"
    return replace(settings, learner=learner, hidden=space.hidden)


def _by_short_name(data: Survey) -> dict[str, int]:
    """Models get shared, so they name a file and its folder but not where those were."""
    counts: dict[str, int] = {}
    for source, sentences in sorted(data.sources.items()):
        name = "/".join(source.replace(os.sep, "/").split("/")[-2:])
        counts[name] = counts.get(name, 0) + sentences
    return counts
