from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.survey import survey
from tagmill.learn.optimise.changes import shard_pass
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.mixing import mix
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import predict, run_pass
from tagmill.learn.optimise.step import at_rest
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
    shards, monitor = LocalShards(space, sentences, settings), Monitor(space, None, 0, predict)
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


def test_a_pass_starts_from_the_shared_weights_and_sends_the_rows_that_it_changed():
    settings, sentences = TrainSettings(), toy.sentences(40, noise=0.3)
    space = local_space(survey(sentences), "entities", settings)
    shard, rng = featurise(space, sentences), np.random.default_rng(0)
    keys = np.union1d(shard.keys[rng.random(len(shard.keys)) < 0.5], rng.integers(1 << 62, 1 << 63, 500))
    whole, seen = Rows(keys, rng.normal(size=(len(keys), space.states.width)).astype(np.float32)), []

    def descend(rule, example, run):
        seen.append(run.weights.copy())
        found = run_pass(rule, example, run)
        seen.append((run.weights - seen[-1], run.lag))
        return found

    found = shard_pass(Perceptron(), settings, descend, 1, shard, 0, space.dense, whole).rows
    start, (change, lag) = seen
    np.testing.assert_array_equal(start, whole.take(shard.keys))
    expected = Rows(shard.keys, np.hstack([change, change - lag, np.ones((len(lag), 1))])).where(change.any(axis=1))
    assert 100 < len(found.keys) < len(shard.keys)
    np.testing.assert_array_equal(found.keys, expected.keys)
    np.testing.assert_array_equal(found.values, expected.values)


class Dying:
    """A store for checkpoints, whose job is killed once it has saved so many."""

    def __init__(self, path, saves):
        self.path, self.saves = path, saves

    def local_copy(self):
        return nullcontext(str(self.path)) if self.path.exists() else None

    def write(self, path):
        self.path.write_bytes(Path(path).read_bytes())
        self.saves -= 1
        if not self.saves:
            raise InterruptedError


def mixed(store=None):
    settings, sentences = TrainSettings(shards=3, epochs=4, patience=0), toy.sentences(30, noise=0.4)
    space = local_space(survey(sentences), "entities", settings)
    monitor = Monitor(space, toy.sentences(20, 1, noise=0.4), 0, predict, store)
    mix(Perceptron(), space, LocalShards(space, sentences, settings), settings, monitor)
    return monitor


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_resuming_after_any_round_changes_no_weight(monkeypatch, tmp_path, rounds):
    monkeypatch.setattr("tagmill.learn.optimise.checkpoints._SAVING_SHARE", 1e9)
    monkeypatch.setattr("tagmill.learn.optimise.checkpoints._ROWS", 500)
    expected, store = mixed(), Dying(tmp_path / "checkpoint", rounds)
    scores = [point["dev_f1"] for point in expected.curve]
    assert max(scores[:-2]) > max(scores[-2:])  # So the best round's weights have to be saved too.
    with pytest.raises(InterruptedError):
        mixed(store)
    found = mixed(store)
    assert store.saves == rounds - 3 and found.curve == expected.curve
    np.testing.assert_array_equal(found.best.keys, expected.best.keys)
    np.testing.assert_array_equal(found.best.values, expected.best.values)


@pytest.mark.parametrize(("round_seconds", "saved"), [(1, [1, 20, 39]), (30, list(range(1, 41)))])
def test_checkpoints_take_a_twentieth_of_the_time_at_most(monkeypatch, round_seconds, saved):
    clock, found = [0], []
    monkeypatch.setattr("tagmill.learn.optimise.checkpoints.time", SimpleNamespace(monotonic=lambda: clock[0]))

    def write(path):
        clock[0] += 1
        found.append(number)

    state = at_rest(Rows(np.arange(1), np.ones((1, 16), np.float32)))
    checkpoints = Checkpoints(SimpleNamespace(write=write))
    for number in range(1, 41):
        clock[0] += round_seconds
        checkpoints.offer(Reached([], state, state, number))
    assert found == saved
