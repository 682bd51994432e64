import pytest

from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tests import toy


@pytest.fixture(scope="package")
def toy_model(tmp_path_factory):
    settings = TrainSettings(epochs=8, **toy.write_word_files(tmp_path_factory.mktemp("words")))
    return train_model(toy.sentences(200), settings, toy.sentences(50, seed=1))
