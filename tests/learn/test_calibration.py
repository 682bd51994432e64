import numpy as np
import pytest

from tagmill.learn.calibration import fit_sigmoid


def test_finds_the_sigmoid_behind_the_data():
    rng = np.random.default_rng(0)
    margins = rng.exponential(40, 20_000)
    correct = rng.random(len(margins)) < 1 / (1 + np.exp(1 - 0.05 * margins))
    assert fit_sigmoid(margins, correct) == pytest.approx((0.05, -1), rel=0.1)


def test_few_or_no_examples_give_no_certainty():
    for count in (0, 3):
        slope, intercept = fit_sigmoid(np.ones(count), np.ones(count, bool))
        assert 0 < slope + intercept < 3
