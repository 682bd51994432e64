import numpy as np
import pytest

from bench.starter import Gold, calibration_error, score


def test_unscored_tokens_and_other_types_count_for_nothing():
    gold = Gold([["@ada", "met", "Bob", "in", "Oslo", "today"]], {(0, 2, 3, "PER"), (0, 4, 5, "LOC")}, {(0, 0)})
    assert score(gold, [[(0, 1, "PER"), (2, 3, "PER"), (5, 6, "MISC")]]) == pytest.approx((100, 50, 200 / 3))
    assert score(gold, [[(0, 2, "PER"), (2, 3, "PER"), (4, 5, "ORG")]]) == pytest.approx((100 / 3, 50, 40))


def test_calibration_error_weighs_each_band():
    # Two at 0.95 that are right, and four at 0.5 of which one is.
    confidences, right = np.array([0.9, 1.0, 0.5, 0.5, 0.5, 0.5]), np.array([1, 1, 1, 0, 0, 0])
    assert calibration_error(confidences, right) == pytest.approx((2 * 0.05 + 4 * 0.25) / 6)
