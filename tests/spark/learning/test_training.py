import numpy as np
import pytest

import tagmill
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.learn.data.space import build_space
from tagmill.learn.data.state import Result
from tagmill.learn.data.survey import survey
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows
from tagmill.learn.training import train_model
from tagmill.spark.learning.shards import split_by_key
from tagmill.spark.learning.training import _fingerprint, train_on_spark
from tests import toy


@pytest.fixture
def labelled(tmp_path):
    return [toy.write_conll(toy.sentences(70, seed, noise=0.2), tmp_path / f"{seed}.conll") for seed in range(2)]


def test_a_killed_job_resumes_to_the_weights_of_one_process(spark, labelled, tmp_path, monkeypatch):
    files = toy.write_word_files(tmp_path)
    settings = TrainSettings(recipe="best", shards=9, epochs=2, mixing="error", **files)  # two levels of the tree
    expected = train_model(read_labelled(labelled), settings)
    settings = TrainSettings(**vars(settings) | {name: path.as_uri() for name, path in files.items()})
    rounds, record = [], Monitor.record

    def die_once(monitor, weights, number, *rest):
        rounds.append(number)
        if rounds == [1, 2]:
            raise KeyboardInterrupt
        return record(monitor, weights, number, *rest)

    monkeypatch.setattr(Monitor, "record", die_once)
    with pytest.raises(KeyboardInterrupt):
        train_on_spark(spark, labelled, settings, checkpoint=str(tmp_path / "rounds"))
    model = train_on_spark(spark, labelled, settings, checkpoint=str(tmp_path / "rounds"))
    assert rounds == [1, 2, 2] and not list((tmp_path / "rounds").iterdir())
    np.testing.assert_array_equal(model.weights, expected.weights)
    assert (model.id, model.info["data"]) == (expected.id, expected.info["data"])


def test_a_penalised_learner_with_a_dev_set_has_the_curve_of_one_process(spark, labelled):
    settings = TrainSettings(learner="ssvm", l1=1.0, shards=2, epochs=3)
    expected = train_model(read_labelled(labelled[:1]), settings, read_labelled(labelled[1:]))
    model = train_on_spark(spark, labelled[:1], settings, labelled[1:])
    assert (model.id, model.info["curve"]) == (expected.id, expected.info["curve"])


def test_a_network_has_the_weights_of_one_process(spark, labelled):
    settings = TrainSettings(hidden=16, shards=3, epochs=1)
    assert train_on_spark(spark, labelled[:1], settings).id == train_model(read_labelled(labelled[:1]), settings).id


def test_reducers_get_about_as_many_of_a_models_rows_each():
    model = tagmill.load().model
    sizes = [len(each.rows.keys) for each in split_by_key(Result(Rows(model.keys, model.weights)), 7)]
    assert sum(sizes) == len(model.keys) and max(sizes) < 1.1 * min(sizes)


def test_the_crfs_objective_is_that_of_one_process(spark, labelled):
    model = train_on_spark(
        spark, labelled[:1], TrainSettings(learner="crf", shards=2, iterations=2, recase=0), labelled[1:]
    )
    here = [
        tagmill.train(labelled[:1], labelled[1:], learner="crf", shards=n, iterations=2, recase=0).model for n in (2, 1)
    ]
    assert model.id == here[0].id
    assert model.info["curve"][-1]["loss"] == pytest.approx(here[1].info["curve"][-1]["loss"], rel=1e-4)


def test_other_values_in_a_file_of_vectors_name_another_checkpoint(tmp_path):
    data, names = survey(toy.sentences(20)), []
    for at, last in enumerate((3, 3, 4)):
        (path := tmp_path / f"{at}.txt").write_text(f"we 1 2\nit 0 1\nmet 2 {last}\n")
        space = build_space(data, "entities", TrainSettings(vectors=path))
        names.append(_fingerprint(space, data, TrainSettings(), None))
    assert names[0] == names[1] != names[2]
