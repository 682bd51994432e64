import logging
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import tagmill
from tagmill.errors import TagmillError
from tagmill.evaluate.explanation import Explainer, strongest_features
from tagmill.evaluate.scores import evaluate
from tagmill.learn.data.featurising import featurise
from tagmill.learn.data.network_rows import matrices_in
from tagmill.learn.data.space import build_space, fold
from tagmill.learn.data.survey import survey
from tagmill.learn.network import descent
from tagmill.learn.network.products import add_product, add_transposed_product
from tagmill.learn.network.propagation import backward, forward, new_passage
from tagmill.learn.optimise.example import new_example
from tagmill.learn.rules.crf import Crf, update
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.learn.training import train_model
from tagmill.model.file import from_bytes, to_bytes
from tagmill.model.lanes import aligned_zeros
from tagmill.model.parts.finder import tokens_of
from tagmill.model.scoring.decoder import Decoder
from tagmill.model.search.marginals import clear_counts
from tagmill.model.shorts import LARGEST, as_matrix, multiply
from tagmill.model.tagger import Tagger
from tests import toy

TRAIN, DEV = toy.sentences(400), toy.sentences(100, seed=1)
TEXT = "thanks Ada Okafor , we joined Zenith Bank in New York"


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return TrainSettings(hidden=16, epochs=6, **toy.write_word_files(tmp_path_factory.mktemp("words")))


@pytest.fixture(scope="module")
def model(settings):
    return train_model(TRAIN, settings, DEV)


def random_network(settings, seed):
    space = build_space(survey(TRAIN), "entities", settings)
    shard = featurise(space, TRAIN.slice(seed * 30, 30))
    weights = aligned_zeros(len(shard.keys), space.dense.shape.word_units)
    weights[:] = np.random.default_rng(seed).normal(0, 0.15, weights.shape)
    return space, shard, weights


@pytest.mark.parametrize("seed", range(5))
def test_products_are_numpys(seed):
    random = np.random.default_rng(seed)
    rows, inner, width = int(random.integers(1, 14)), 2 * int(random.integers(1, 30)), 16 * int(random.integers(1, 4))
    left, right, other = (random.normal(size=x).astype(np.float32) for x in ((16, inner), (inner, width), (16, width)))
    out, transposed = other.copy(), right.copy()
    add_product(left, rows, right, out)
    add_transposed_product(left, rows, other, transposed)
    np.testing.assert_allclose(out - other, (left @ right) * (np.arange(16) < rows)[:, None], atol=1e-4)
    np.testing.assert_allclose(transposed - right, left[:rows].T @ other[:rows], atol=1e-4)

    inputs = random.integers(-LARGEST, LARGEST, (16, inner)).astype(np.int16)
    inputs[0] = LARGEST * np.sign(right[:, 0])  # The largest sum that there can be must not overflow.
    multiply(inputs, rows, as_matrix(right, LARGEST, 1 / LARGEST), out)
    np.testing.assert_allclose(out[:rows], inputs[:rows] / LARGEST @ right, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_is_the_numerical_one(settings, seed):
    space, shard, weights = random_network(settings, seed)
    layout, random = (space.dense.shape, space.states, 0), np.random.default_rng(seed)
    example, sentence = (
        new_example(shard, space.dense),
        int(np.argmax(np.diff(shard.phrase_rows.starts[shard.sentences]))),
    )
    kept = (random.random(new_passage(shard, layout[0], weights).kept.shape) > 0.2).astype(np.float32) * 1.25

    def loss(weights):
        passage = new_passage(shard, layout[0], weights)._replace(kept=kept)
        forward(example, passage, sentence)
        clear_counts(example.lattice, example.place[2], example.gradient)
        return update(Crf(1.0, 2.0), example)[0], passage

    passage, descent_of = loss(weights)[1], np.zeros_like(weights)
    backward(example, passage, 1.0, matrices := matrices_in(descent_of, *layout))
    # With such a sum of squares, AdaGrad's step is the gradient times a constant.
    sums = descent._Sums(
        descent_of, matrices, weights, weights, weights, np.full(len(weights), 1e8, np.float32), weights
    )
    descent._step_rows(example, passage._replace(weights=descent_of), sums, 1.0, 1e4)

    rows, blocks = np.arange(len(weights))[:, None] + np.zeros_like(weights), []
    for which in range(3):
        blocks.append(np.zeros_like(weights))
        matrices_in(blocks[-1], *layout)[which][:] = 1
    is_phrase, is_word = np.isin(shard.keys, space.phrases)[:, None], (shard.keys & 7 == 2)[:, None]
    is_context = (rows >= len(space.reserved_keys())) & ~is_phrase & ~is_word
    for block in (*blocks, rows <= space.states.outside, is_phrase, is_word, is_context):
        along = descent_of * block
        assert along.any()
        # Noise on every weight of the block would show a gradient that is wrongly 0.
        noise = random.normal(size=weights.shape) * block * along[along != 0].std() / 3
        direction = ((along + noise) / np.linalg.norm(along)).astype(np.float32)
        numerical = (loss(weights - 1e-3 * direction)[0] - loss(weights + 1e-3 * direction)[0]) / 2e-3
        assert numerical == pytest.approx((descent_of * direction).sum(), rel=0.04, abs=0.01)


@pytest.mark.parametrize("cache_bytes", [1, 1 << 20])
def test_tagging_in_integers_scores_as_training_does(settings, cache_bytes):
    space, shard, weights = random_network(settings, 1)
    decoder, tokens = Decoder(fold(space, Rows(shard.keys, weights)), cache_bytes), tokens_of(TRAIN.slice(30, 30))
    example, passage = new_example(shard, space.dense), new_passage(shard, space.dense.shape, weights)
    for sentence in range(30):
        forward(example, passage, sentence)
        scores = decoder.lattice(tokens, sentence).scores[:, : space.states.outside]
        is_free = scores > -1e3  # Tagging alone bars handles and links.
        wanted = example.lattice.scores[: len(scores), : space.states.outside]
        np.testing.assert_allclose(scores[is_free], wanted[is_free], atol=0.02)


def test_a_network_learns_and_is_the_same_from_its_file_and_in_any_batch(model, settings):
    assert model.info["scores"]["f1"] > 0.95 and model.hidden == 16
    assert train_model(TRAIN, settings, DEV).id == model.id != train_model(TRAIN, replace(settings, seed=1), DEV).id
    small = train_model(TRAIN, replace(settings, max_features=300), DEV)
    assert len(small.network.keys) < 310 < len(model.network.keys) and small.info["scores"]["f1"] > 0.9
    texts = [" ".join(tokens) for tokens in DEV["tokens"].to_pylist()]
    for each in (model, small):
        read = from_bytes(to_bytes(each), "m")
        assert read.id == each.id
        alone = [Tagger(read).tag_arrow(pa.array([text]))[0].as_py() for text in texts[:10]]
        assert Tagger(each).tag_arrow(pa.array(texts)).to_pylist()[:10] == alone


@pytest.mark.parametrize("part", ["keys", "rows", "from_vectors", "to_window", "to_states"])
def test_layers_that_do_not_fit_each_other_are_refused(model, part):
    network = model.network._replace(**{part: getattr(model.network, part)[1:]})
    with pytest.raises(TagmillError, match="not a model that this tagmill can use"):
        from_bytes(to_bytes(replace(model, network=network)), "m")


def test_a_network_needs_no_vectors():
    assert train_model(TRAIN, TrainSettings(hidden=20, epochs=4), DEV).info["scores"]["f1"] > 0.95


def test_shards_learn_as_one_does(settings):
    assert train_model(TRAIN, replace(settings, shards=8), DEV).info["scores"]["f1"] > 0.95


def test_reasons_add_up_and_the_best_of_n_is_the_tagging(model):
    tagger = Tagger(model)
    explanations = Explainer(tagger).explain(TEXT)
    assert [each.entity.text for each in explanations] == ["Ada Okafor", "Zenith Bank", "New York"]
    for each in explanations:
        named = sum(reason.weight for reason in each.reasons if reason.feature != "rounding")
        assert named == pytest.approx(each.margin, abs=0.1)
    assert any(reason.feature.startswith("vector of") for reason in explanations[0].reasons)
    assert all(strongest_features(model, [TEXT], 3).values())
    first, second = tagger.tag_nbest(TEXT, 2)
    assert first.entities == tagger.tag(TEXT) and second.score < 0


def test_a_new_type_is_added_and_the_others_are_kept(model, tmp_path, caplog):
    Tagger(model).save(tmp_path / "m")
    rows = toy.sentences(100, seed=2, types=["DRUG"]).to_pylist()
    for at, row in enumerate(rows):
        row["tokens"] += ["take", ("aspirin", "ibuprofen")[at % 2]]
        row["spans"] = [{"start": len(row["tokens"]) - 1, "end": len(row["tokens"]), "type": "DRUG"}]
    with caplog.at_level(logging.INFO, "tagmill"):
        wider = train_model(pa.Table.from_pylist(rows, TRAIN.schema), TrainSettings(init=tmp_path / "m", learner="pa"))
    assert "goes on with crf-adagrad" in caplog.text and wider.hidden == 16
    assert [(each.text, each.type) for each in Tagger(wider).tag("thanks Bruno ! take aspirin")] == [
        ("Bruno", "PER"),
        ("aspirin", "DRUG"),
    ]
    assert evaluate(Tagger(wider), DEV).overall.f1 >= model.info["scores"]["f1"] - 0.01


def test_init_goes_on_with_the_models_own_learner(tmp_path):
    labels = toy.write_conll(DEV, tmp_path / "a.conll")
    tagmill.train(labels, learner="crf-adagrad", epochs=1).save(tmp_path / "m")
    assert tagmill.train(labels, init=tmp_path / "m").model.info["settings"]["learner"] == "crf-adagrad"
    assert tagmill.train(labels, init=tmp_path / "m", learner="pa").model.info["settings"]["learner"] == "pa"
    with pytest.raises(TagmillError, match="has 0 hidden units"):
        tagmill.train(labels, init=tmp_path / "m", hidden=16)
    with pytest.raises(TagmillError, match="Only crf-adagrad"):
        TrainSettings(hidden=16, learner="pa")
