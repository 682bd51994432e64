import itertools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.state import StateHere, StateLost
from tagmill.learn.data.survey import survey
from tagmill.learn.optimise.changes import shard_pass
from tagmill.learn.optimise.checkpoints import Checkpoints, Reached
from tagmill.learn.optimise.mixing import mix
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import run_pass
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


def test_weights_in_parts_give_the_pass_that_they_give_whole():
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

    parts = [whole.where(rows) for rows in (slice(0), slice(5), slice(5, 5), slice(5, 900), slice(900, None))]
    found = shard_pass(Perceptron(), settings, descend, 1, shard, 0, space.dense, parts).rows
    start, (change, lag) = seen
    np.testing.assert_array_equal(start, whole.take(shard.keys))
    expected = Rows(shard.keys, np.hstack([change, change - lag, np.ones((len(lag), 1))])).where(change.any(axis=1))
    assert 100 < len(found.keys) < len(shard.keys)
    np.testing.assert_array_equal(found.keys, expected.keys)
    np.testing.assert_array_equal(found.values, expected.values)


class Fragile(NamedTuple):
    """A state that is lost whenever the next of `losses` says so."""

    state: StateHere
    losses: Iterator[bool]
    can_be_lost: bool = True

    def after(self, round):
        self.touch()
        state, result = self.state.after(round)
        return self._replace(state=state), result

    def parts(self):
        self.touch()
        return self.state.parts()

    def touch(self):
        if next(self.losses, False):
            raise StateLost("gone")


def mixed(losses=None):
    settings, sentences = TrainSettings(shards=3, epochs=4, patience=0), toy.sentences(30, noise=0.4)
    space = local_space(survey(sentences), "entities", settings)
    shards, monitor = LocalShards(space, sentences, settings), Monitor(space, toy.sentences(20, 1, noise=0.4), 0, False)
    if losses:
        shards.hold = lambda whole, watched: Fragile(StateHere(whole, watched, shards.total), losses)
    mix(Perceptron(), space, shards, settings, monitor)
    return monitor


@pytest.mark.parametrize("saving_share", [1e-9, 1e9])
def test_a_state_that_is_lost_at_any_moment_changes_no_weight(monkeypatch, saving_share):
    monkeypatch.setattr("tagmill.learn.optimise.checkpoints._SAVING_SHARE", saving_share)
    expected = mixed()
    scores = [point["dev_f1"] for point in expected.curve]
    assert max(scores[:-2]) > max(scores[-2:])  # So the best round's weights have to be saved too.
    for moment in itertools.count():
        found = mixed(losses := iter([False] * moment + [True]))
        assert found.curve == expected.curve
        np.testing.assert_array_equal(found.best.keys, expected.best.keys)
        np.testing.assert_array_equal(found.best.values, expected.best.values)
        if list(losses):
            break
    assert moment > len(scores)


def test_training_that_keeps_losing_its_state_gives_up():
    with pytest.raises(StateLost):
        mixed(itertools.repeat(True))


@pytest.mark.parametrize(("round_seconds", "saved"), [(1, [1, 20, 39]), (30, list(range(1, 41)))])
def test_checkpoints_take_a_twentieth_of_the_time_at_most(monkeypatch, tmp_path, round_seconds, saved):
    clock, found = [0], []
    monkeypatch.setattr("tagmill.learn.optimise.checkpoints.time", SimpleNamespace(monotonic=lambda: clock[0]))

    def write(path):
        clock[0] += 1
        found.append(number)

    state = StateHere(at_rest(Rows(np.arange(1), np.ones((1, 16), np.float32))), None, None)
    checkpoints = Checkpoints(str(tmp_path), SimpleNamespace(write=write))
    for number in range(1, 41):
        clock[0] += round_seconds
        checkpoints.offer(Reached([], state, state, number))
    assert found == saved
