from dataclasses import replace

import pytest

from tagmill.adapt.methods import adapt
from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.shift import Domain, LocalTraining, Shift
from tagmill.adapt.triggers import read_triggers
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tests.toy_domains import CHAT, NEWS, sentences


@pytest.fixture(scope="session")
def shift():
    news, lists = sentences(NEWS, 200), read_triggers()
    source, target = Domain.of(news, lists), Domain.of(sentences(CHAT, 300, seed=1), lists)
    model = train_model(news, TrainSettings(epochs=4))
    return Shift(model, AdaptSettings(), source, target, LocalTraining(news), sentences(CHAT, 40, seed=2))


@pytest.fixture(scope="session")
def adapted(shift):
    def run(method, settings=None, **changes):
        return adapt(replace(shift, settings=AdaptSettings(method=method, **settings or {}), **changes))

    return run
