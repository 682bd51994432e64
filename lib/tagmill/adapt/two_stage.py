"""Liu and Zhou's two-stage tagging: pre-label with l_s, cluster similar texts, and label again with l_c,

    y = l_c(x, features of l_s's labels for x's cluster)

l_c learns from labels that l_s gave to documents that it had not seen, by cross-validation, since its labels for its
own training data are too good. The clusters are in model/parts/similar.py and the features in votes.py.
"""

import functools
import zlib
from dataclasses import replace

import numpy as np
import pyarrow as pa

from tagmill.adapt.retraining import plain, recalibrated, retrain, with_stored_features
from tagmill.adapt.shift import Shift
from tagmill.corpus.labelled.sentence_table import with_column
from tagmill.model.model import Model
from tagmill.model.parts.finder import FIRST, build_finder, tokens_of, votes_of
from tagmill.model.search.spans import Spans

FOLDS = 4
_LARGEST_FOLD = 0.75


def folds_of(sentences: pa.Table, by_document: bool) -> np.ndarray:
    """[sentences] by a hash of the document's name without its folder, or of the words: the same on any machine."""
    if by_document:
        names = [(name or "").rpartition("/")[2] for name in sentences["document"].to_pylist()]
    else:
        names = [" ".join(tokens) for tokens in sentences["tokens"].to_pylist()]
    return np.array([zlib.crc32(name.encode()) % FOLDS for name in names], np.int64)


def _holding_out(fold: int, by_document: bool, sentences: pa.Table) -> pa.Table:
    is_kept = folds_of(sentences, by_document) != fold
    return with_column(sentences, "weight", np.asarray(sentences["weight"]) * is_kept)


def _pre_labelled(models: list[Model], similarity: float, by_document: bool, sentences: pa.Table) -> pa.Table:
    tokens = tokens_of(sentences)
    folds = np.repeat(folds_of(sentences, by_document), np.diff(tokens.sentences))
    found = [build_finder(model)(tokens) for model in models]
    unseen = [spans.select(folds[spans.starts] == fold) for fold, spans in enumerate(found)]
    spans = Spans(*map(np.concatenate, zip(*unseen, strict=True)))
    features = votes_of(models[0], similarity, tokens, spans.select(np.argsort(spans.starts)))
    return with_stored_features(sentences, features)


def two_stage(shift: Shift) -> Model:
    first, similarity = plain(shift.model), shift.settings.similarity
    sample = shift.need_training().sample(shift.settings.sample)
    # A fold with nearly all the data, as from one long document, would be labelled by a model that learned nothing.
    by_document = bool(np.bincount(folds_of(sample, True)).max() <= _LARGEST_FOLD * len(sample))
    models = [retrain(shift, first, functools.partial(_holding_out, fold, by_document)) for fold in range(FOLDS)]
    second = retrain(shift, first, functools.partial(_pre_labelled, models, similarity, by_document))
    model = replace(second, parts={**first.parts, FIRST: first}, options={"similarity": similarity})
    return recalibrated(model, first, sample)
