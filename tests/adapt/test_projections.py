import numpy as np
import pytest
import scipy.sparse

from tagmill.adapt.scl import RIDGE, frequent_features, mutual_information, pivot_predictors
from tagmill.adapt.svd import Matrix, principal_directions


def sparse(rows):
    return scipy.sparse.csr_array(np.array(rows, np.float32))


def test_principal_directions_are_the_top_singular_vectors():
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(200, 4)) * [20, 10, 5, 2] @ rng.normal(size=(4, 60)) + rng.normal(size=(200, 60))
    cosines = np.linalg.svd(dense)[2][:4] @ principal_directions(sparse(dense), 4, seed=0)
    assert np.abs(np.diag(cosines)) == pytest.approx(1, abs=1e-3)


def test_each_pivot_is_a_ridge_regression_on_the_other_features():
    dense, pivots = (np.random.default_rng(0).random((3000, 12)) < 0.3).astype(float), np.array([7, 2])
    found = pivot_predictors(sparse(dense), pivots)
    for column, pivot in enumerate(pivots):
        others = np.delete(dense, pivot, axis=1)
        expected = np.linalg.solve(others.T @ others + RIDGE * np.eye(11), others.T @ dense[:, pivot])
        assert found[:, column] == pytest.approx(np.insert(expected, pivot, 0), abs=1e-4)


def test_pivots_are_frequent_in_both_domains():
    values = sparse([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 1, 1], [1, 0, 0, 1]])
    assert frequent_features(Matrix(values, np.arange(4), source_tokens=2)).tolist() == [2, 1, 3]


def test_mutual_information_is_a_bit_for_a_perfect_feature_and_nothing_for_an_independent_one():
    values = sparse([[1, 1], [1, 0], [0, 1], [0, 0]])
    assert mutual_information(values, np.array([0, 0, 1, 1])) == pytest.approx([np.log(2), 0], abs=1e-6)
