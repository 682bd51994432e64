from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import tagmill
from tagmill.evaluate.scores import evaluate
from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.shards import LocalShards
from tagmill.learn.data.space import build_space, fold
from tagmill.learn.data.survey import survey
from tagmill.learn.learners import LEARNERS, learner_for
from tagmill.learn.optimise.example import coupling_of, new_example
from tagmill.learn.optimise.lbfgs import Objective
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import Pass, predict, run_pass
from tagmill.learn.rules.crf import Crf
from tagmill.learn.rules.maxent import MaxEnt
from tagmill.learn.rules.pa import PassiveAggressive
from tagmill.learn.rules.perceptron import Perceptron
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.learn.training import train_model
from tagmill.model.file import from_bytes, to_bytes
from tagmill.model.lanes import aligned_zeros
from tagmill.model.scoring.decoder import Decoder
from tagmill.model.tagger import Tagger
from tagmill.text.tokens import from_words
from tests import toy

TRAIN, DEV = toy.sentences(200), toy.sentences(60, seed=1)


@pytest.fixture
def word_files(tmp_path):
    return toy.write_word_files(tmp_path)


def f1(model, sentences=DEV):
    return evaluate(Tagger(from_bytes(to_bytes(model), "model")), sentences).overall.f1


def space_for(settings, sentences=TRAIN):
    return build_space(survey(sentences), "entities", settings)


def one_pass(rule, space, shard, weights, order, lag=None):
    run = Pass(np.array(order), weights, weights, weights[:0] if lag is None else lag, 0.0, 0, 0.0)
    return run_pass(rule, new_example(shard, space.dense), run)[0]


@pytest.mark.parametrize("learner", LEARNERS)
def test_every_learner_learns(learner):
    assert f1(train_model(TRAIN, TrainSettings(learner=learner, shards=2, iterations=30))) > 0.9


@pytest.mark.parametrize(
    "settings",
    [
        {"cost": "margin"},
        {"scheme": "io"},
        {"shards": 20, "mixing": "error"},
        {"features": "lem"},
        {"max_features": 400},
    ],
)
def test_variants_learn(settings):
    assert f1(train_model(TRAIN, TrainSettings(**settings), DEV)) > 0.9


@pytest.mark.parametrize("learner", ["pa", "memm"])
def test_cached_and_folded_rows_tag_as_the_plain_features_do(learner, word_files):
    settings, noisy = (
        TrainSettings(learner=learner, epochs=3, iterations=10, **word_files),
        toy.sentences(200, noise=0.3),
    )
    space = replace(space_for(settings, noisy), handles=True)  # only the tagger bars handles
    keys = np.setdiff1d(featurise(space, noisy).keys, space.phrases)[len(space.reserved_keys()) :: 7]
    space = replace(
        space, projection=Rows(keys, np.random.default_rng(0).normal(0, 0.2, (len(keys), 5)).astype(np.float32))
    )
    monitor = Monitor(space, None, 0, predict)
    learner_for(settings)(space, LocalShards(space, noisy, settings), settings, monitor)
    dev = DEV.filter(["https://t.co/x1" not in row for row in DEV["tokens"].to_pylist()])  # and links
    shard = featurise(space, dev)
    plain = predict(shard, space.dense, monitor.best.take(shard.keys), learner == "memm")
    fast = Decoder(replace(fold(space, monitor.best), normalised=learner == "memm")).decode(from_words(dev["tokens"]))
    assert len(plain.starts) > 40
    np.testing.assert_array_equal(fast[:3], plain[:3])
    np.testing.assert_allclose(fast.margins, plain.margins, atol=1e-3)


def test_an_unclipped_pa_step_leaves_the_rival_exactly_its_margin_behind(word_files):
    space = space_for(TrainSettings(**word_files))
    shard, rule = featurise(space, TRAIN), PassiveAggressive(1e9, False, 1.0)
    for sentence in range(10):
        weights = aligned_zeros(len(shard.keys), space.states.width)
        assert one_pass(rule, space, shard, weights, [sentence]) == 1
        # From zero weights the step is Δ / ‖Δ‖², whose squared length in the features' own space is its size.
        unit = aligned_zeros(*weights.shape)
        one_pass(PassiveAggressive(1e-9, False, 1.0), space, shard, unit, [sentence])
        size, states = np.abs(weights).sum() / np.abs(unit * 1e9).sum(), space.states.outside
        is_phrase = np.isin(np.arange(len(weights)), shard.phrase_rows.items)
        coupled = weights[~is_phrase, :states].astype(float)
        length = (coupled @ np.linalg.inv(coupling_of(space.states)[:states, :states]) * coupled).sum()
        assert length + np.square(weights[is_phrase]).sum() == pytest.approx(size, rel=1e-3)


def test_lag_gives_the_mean_of_the_weights():
    space = space_for(TrainSettings())
    shard = featurise(space, TRAIN)
    weights, stepwise, lag, total = (aligned_zeros(len(shard.keys), space.states.width) for _ in range(4))
    one_pass(Perceptron(), space, shard, weights, range(20), lag)
    for sentence in range(20):
        one_pass(Perceptron(), space, shard, stepwise, [sentence])
        total += stepwise
    assert total.any()
    np.testing.assert_allclose(weights - lag, total / 20, atol=1e-3)


@pytest.mark.parametrize("rule", [Crf(), MaxEnt(True), MaxEnt(False)])
def test_gradients_equal_finite_differences(rule, word_files):
    settings, few = TrainSettings(**word_files), TRAIN.slice(0, 5)
    space, rng = space_for(settings, few), np.random.default_rng(0)
    objective = Objective(rule, space, LocalShards(space, few, settings), 0.1)
    point = rng.normal(0, 0.1, objective.size)
    gradient = objective(point)[1]
    for _ in range(5):
        step = rng.normal(0, 1e-3, objective.size)
        assert (objective(point + step)[0] - objective(point - step)[0]) / 2 == pytest.approx(gradient @ step, abs=1e-3)


def test_seed_decides_the_weights():
    first, again, other = (train_model(TRAIN, TrainSettings(epochs=2, shards=3, seed=seed)).id for seed in (1, 1, 2))
    assert first == again != other


def test_the_heavier_source_wins_a_dispute():
    def said(kind, weight):
        row = {
            "tokens": ["see", "Jordan"],
            "spans": [{"start": 1, "end": 2, "type": kind}],
            "source": "toy",
            "weight": weight,
        }
        return pa.Table.from_pylist([row] * 30, TRAIN.schema)

    for heavy, light in (("PER", "LOC"), ("LOC", "PER")):
        model = train_model(pa.concat_tables([said(heavy, 1.0), said(light, 0.1)]), TrainSettings())
        assert Tagger(model).tag("see Jordan")[0].type == heavy


def test_a_corpus_without_a_type_does_not_unteach_it():
    partial = toy.sentences(600, seed=2, types=["PER", "LOC"])
    unstated = partial.set_column(5, partial.field(5), pa.nulls(len(partial), partial.field(5).type))
    stated, silent = (
        evaluate(Tagger(train_model(pa.concat_tables([TRAIN, more]), TrainSettings())), DEV).by_type["ORG"].recall
        for more in (partial, unstated)
    )
    assert stated > 0.9 and silent < 0.7


def test_early_stopping_keeps_the_best_round():
    model = train_model(toy.sentences(100, noise=0.4), TrainSettings(epochs=50, patience=2), DEV)
    scores = [point["dev_f1"] for point in model.info["curve"]]
    assert len(scores) < 50 and f1(model) == max(scores)


def test_l1_makes_the_model_smaller():
    dense, sparse = (train_model(TRAIN, TrainSettings(learner="crf-sgd", l1=l1)) for l1 in (0, 2))
    assert len(sparse.keys) < len(dense.keys) / 2 and f1(sparse) > 0.9


def test_training_on_adds_a_type_and_keeps_the_others(tmp_path, word_files):
    Tagger(train_model(toy.sentences(200, types=["PER", "ORG"]), TrainSettings(**word_files))).save(tmp_path / "old")
    for vectors in ((), word_files["vectors"]):
        settings = TrainSettings(init=tmp_path / "old", vectors=vectors)
        model = train_model(toy.sentences(200, seed=3, types=["LOC"]), settings)
        assert model.types == ("LOC", "ORG", "PER") and f1(model) > 0.85


def test_a_label_for_every_token(tmp_path):
    words = [("the", "DET"), ("dog", "NOUN"), ("dog", "NOUN"), ("barks", "VERB")]
    lines = "".join(f"{at}\t{word}\t_\t{tag}\t_\t_\t0\tdep\t_\t_\n" for at, (word, tag) in enumerate(words, 1))
    (tmp_path / "pos.conllu").write_text((lines + "\n") * 5)
    tagged = tagmill.train([tmp_path / "pos.conllu"]).tag("the dog dog barks")
    assert [entity[:2] for entity in tagged] == words


def test_recasing_teaches_lower_case():
    lowered = DEV.set_column(0, "tokens", [[[word.lower() for word in row] for row in DEV["tokens"].to_pylist()]])
    without, with_it = (
        f1(train_model(TRAIN, TrainSettings(features="base", dropout=0, recase=share)), lowered) for share in (0, 0.6)
    )
    assert with_it > max(without, 0.9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"learner": "cfr"}, "Choose from"), ({"epoch": 3}, "Did you mean 'epochs'"), ({"shards": 0}, "at least 1")],
)
def test_bad_settings(settings, message):
    with pytest.raises(tagmill.TagmillError, match=message):
        tagmill.train(["unread"], **settings)
