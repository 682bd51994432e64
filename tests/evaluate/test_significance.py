import numpy as np
import pytest
from scipy.stats import bootstrap

from tagmill.evaluate.mentions import Mention
from tagmill.evaluate.significance import paired_bootstrap, tallies_by_document


def _tallies(gold, chance, random):
    correct = random.binomial(gold, chance)
    return np.stack([correct, correct + random.poisson(0.3, len(gold)), gold], axis=1)


def test_the_interval_agrees_with_scipy():
    random = np.random.default_rng(0)
    gold = random.poisson(2, 200)
    first, second = _tallies(gold, 0.6, random), _tallies(gold, 0.8, random)

    def gain(drawn):
        a, b = first[drawn].sum(axis=0), second[drawn].sum(axis=0)
        return 2 * b[0] / (b[1] + b[2]) - 2 * a[0] / (a[1] + a[2])

    everything = np.arange(len(gold))
    expected = bootstrap([everything], gain, n_resamples=4000, method="percentile", rng=1).confidence_interval
    found = paired_bootstrap(first, second)
    assert found.difference == pytest.approx(gain(everything))
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.004)
    assert found.p_value < 0.01


def test_a_model_does_not_differ_from_itself():
    random = np.random.default_rng(0)
    tallies = _tallies(random.poisson(2, 50), 0.6, random)
    assert paired_bootstrap(tallies, tallies) == (0, 0, 0, 1)


def test_sentences_are_summed_by_document():
    gold = [Mention(0, 0, 1, "PER", "Ana"), Mention(1, 0, 1, "PER", "Bo")]
    assert tallies_by_document(gold, gold[:1], np.array([0, 0, 1])).tolist() == [[1, 1, 2], [0, 0, 0]]
    assert tallies_by_document(gold, [], np.array([0, 1])).tolist() == [[0, 0, 1], [0, 0, 1]]
