from types import SimpleNamespace

import numpy as np
import pytest

from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.survey import survey
from tagmill.learn.optimise.mixing import mix, shard_pass
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.rules.perceptron import Perceptron
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, add_rows
from tagmill.learn.training import local_space
from tests import toy


@pytest.mark.parametrize("penalty", [0, 10])
def test_rounds_follow_the_equations(penalty, monkeypatch):
    settings = TrainSettings(shards=3, epochs=4, mixing="error", l1=penalty, l2=penalty)
    sentences, results = toy.sentences(60, noise=0.3), []
    space = local_space(survey(sentences), "entities", settings)
    shards, monitor = LocalShards(space, sentences, settings), Monitor(space, None, 0, False)
    monkeypatch.setattr(
        "tagmill.learn.optimise.mixing.shard_pass", lambda *given: results.append(shard_pass(*given)) or results[-1]
    )
    mix(Perceptron(), space, shards, settings, monitor, penalised=True)

    keys, width, rate = monitor.best.keys, space.states.width, settings.learning_rate * penalty
    weights = step = total = np.zeros((len(keys), width))
    for first in range(0, len(results), 3):
        sums = sum(each.rows.take(keys) for each in results[first : first + 3])
        means = sums[:, :-1] / np.maximum(sums[:, -1:], 1)
        total = total + weights + means[:, width:]
        step = settings.momentum * step + means[:, :width]
        weights = np.sign(weights + step) * np.maximum(np.abs(weights + step) - rate, 0) / (1 + 2 * rate)
    expected = np.where((weights == 0) & bool(penalty), 0, total / settings.epochs)
    assert np.count_nonzero(expected) > 1000
    np.testing.assert_allclose(monitor.best.values, expected, atol=1e-4)


@pytest.mark.parametrize("width", [1, 16, 33])
def test_rows_add_by_key(width):
    rng = np.random.default_rng(width)
    dense = rng.normal(size=(3, 20, width)).astype(np.float32) * (rng.random((3, 20, 1)) < 0.5)
    total = add_rows([Rows(np.arange(20), each).where(each.any(axis=1)) for each in dense])
    np.testing.assert_array_equal(total.take(np.arange(20)), dense[0] + dense[1] + dense[2])


@pytest.mark.parametrize(("round_seconds", "saved"), [(1, [1, 20, 39]), (30, list(range(1, 41)))])
def test_checkpoints_take_a_twentieth_of_the_time_at_most(monkeypatch, round_seconds, saved):
    clock, found = [0], []
    monkeypatch.setattr("tagmill.learn.optimise.monitor.time", SimpleNamespace(monotonic=lambda: clock[0]))

    def write(path):
        clock[0] += 1
        found.append(number)

    space = local_space(survey(toy.sentences(5)), "entities", TrainSettings())
    monitor = Monitor(space, None, 0, False, SimpleNamespace(write=write))
    for number in range(1, 41):  # noqa: B007
        clock[0] += round_seconds
        monitor.save(space.start)
    assert found == saved
