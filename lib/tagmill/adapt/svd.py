"""SVD features (section 6.4 of Ciaramita and Chapelle, after Ando): with X the token-feature matrix of both domains
and V its 50 principal directions, each token x gets the features s·xV, where s makes their mean L1 norm that of x.

They are linear in x, so the trained model folds them into its weights and tags as fast as before.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse

from tagmill.adapt.retraining import plain, recalibrated, retrain, space_of
from tagmill.adapt.shift import Shift, thinned
from tagmill.evaluate.scores import first_tokens
from tagmill.learn.data.featurising import feature_matrix, featurise
from tagmill.learn.sparse import Rows
from tagmill.model.features.word import CENTRE
from tagmill.model.model import Model

DIMENSIONS = 50
MOST_TOKENS = 200_000
"""Of each domain."""
_LEAST_COUNT = 3
_SPARE_DIMENSIONS, _POWER_STEPS = 10, 2


class Matrix(NamedTuple):
    values: scipy.sparse.csr_array  # [tokens, features] the source's tokens, then the target's
    keys: np.ndarray  # [features] without the rarest, which would only fill the model
    source_tokens: int


def both_domains(shift: Shift) -> Matrix:
    source, target = (thinned(each.sentences, MOST_TOKENS) for each in (shift.source, shift.target))
    shard = featurise(space_of(plain(shift.model)), pa.concat_tables([source, target]))
    values = feature_matrix(shard)
    # In a network the projection is an input of the word layer, which sees no feature of context.
    is_usable = (shard.keys & 7 == CENTRE) | (not shift.model.network)
    common = np.flatnonzero((values.sum(axis=0) >= _LEAST_COUNT) & is_usable)
    return Matrix(values[:, common], shard.keys[common], int(first_tokens(source)[-1]))


def principal_directions(values: scipy.sparse.csr_array, count: int, seed: int) -> np.ndarray:
    """[features, count] the top right singular vectors, by subspace iteration, which is several times quicker than
    ARPACK at this precision."""
    basis = np.random.default_rng(seed).standard_normal((values.shape[1], count + _SPARE_DIMENSIONS), np.float32)
    for _ in range(_POWER_STEPS + 1):
        basis = np.linalg.qr(values.T @ (values @ basis))[0]
    projected = values @ basis
    return basis @ np.linalg.eigh(projected.T @ projected)[1][:, ::-1][:, :count]


def retrain_with(shift: Shift, matrix: Matrix, directions: np.ndarray) -> Model:
    scale = matrix.values.sum() / max(np.abs(matrix.values @ directions).sum(), 1e-9)
    projection, base = Rows(matrix.keys, np.ascontiguousarray(scale * directions, np.float32)), plain(shift.model)
    return recalibrated(retrain(shift, base, projection=projection), base, shift.target.sentences)


def svd(shift: Shift) -> Model:
    matrix = both_domains(shift)
    return retrain_with(shift, matrix, principal_directions(matrix.values, DIMENSIONS, shift.settings.seed))
