"""The table of learners. Flags, keys, help and `experiment --search` are made from it, and it imports no kernel."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import field, make_dataclass
from functools import partial
from typing import Any, NamedTuple

from tagmill.settings import Settings, setting

# Learners that share a setting share its declaration.
_RATE = {"learning_rate": setting(0.01, "the size of a step", least=1e-9)}
_MISS = {"miss_cost": setting(3.0, "what a missed entity token costs, where another error costs 1")}
_L1 = {"l1": setting(0.0, "the L1 penalty, which makes the model smaller")}
_L2 = {"l2": setting(1.0, "the L2 penalty, which keeps weights small")}
_STEPS = {"iterations": setting(100, "the most steps of L-BFGS", least=1)}
_PA = {
    "aggressiveness": setting(0.01, "the largest step, C", least=1e-9),
    "cost": setting("hamming", "the margin grows with the wrong tokens, or is 1", ("hamming", "margin")),
}
_UNEVEN = {"uneven_margin": setting(0.4, "the margin of tokens outside entities, where the others have 1")}

Optimiser = tuple[str, Mapping[str, Any]]  # a function in learn/optimise, and its settings
MIXED: Optimiser = "mixing:mix", {}
PENALISED: Optimiser = "mixing:mix_penalised", _L1 | _L2
LBFGS: Optimiser = "lbfgs:minimise", _L2 | _STEPS
ADAGRAD = "mixing:mix_adaptively", {"step_size": setting(0.05, "the longest step that a feature takes", least=1e-9)}


class Learner(NamedTuple):
    rule: str  # in learn/rules. It is called with `settings`, and makes an update rule
    optimiser: Optimiser | None  # None: `rule` does the whole of training itself
    settings: Mapping[str, Any] = {}
    search: Mapping[str, tuple[float, ...]] = {}  # the values that `experiment --search` tries
    templates: Mapping[str, int] | None = None  # if it can learn only these, and so no lists or vectors
    normalised: bool = False  # whether its model normalises each choice of a state

    def all_settings(self) -> dict[str, Any]:
        return {**self.settings, **(self.optimiser[1] if self.optimiser else {})}


_RATES, _MISSES = {"learning_rate": (0.003, 0.01, 0.03)}, {"miss_cost": (1.0, 3.0, 5.0)}
_PENALTIES = {"l2": (0.03, 0.1, 0.3, 1.0, 3.0)}
LEARNERS = {
    "pa": Learner("pa:pa", MIXED, _PA | _MISS, {"aggressiveness": (0.003, 0.01, 0.03)} | _MISSES),
    "perceptron": Learner("perceptron:Perceptron", MIXED, {}, {"dropout": (0.0, 0.1, 0.25, 0.5)}),
    "crf": Learner("crf:Crf", LBFGS, {}, _PENALTIES),
    "crf-sgd": Learner(
        "crf:Crf", PENALISED, _RATE | _MISS, {"learning_rate": (0.01, 0.03, 0.1), "miss_cost": (0.0, 1.0, 3.0)}
    ),
    "crf-adagrad": Learner("crf:Crf", ADAGRAD, _MISS, {"step_size": (0.02, 0.05, 0.1), "miss_cost": (1.0, 2.0, 4.0)}),
    "ssvm": Learner("ssvm:StructuredSvm", PENALISED, _RATE | _MISS, _RATES | _MISSES),
    "memm": Learner("maxent:memm", LBFGS, {}, _PENALTIES, normalised=True),
    "hmm": Learner("hmm:count", None, templates={"lower": 0, "bias": 0, "shape": 0, "suffix2": 0}),
    "maxent": Learner("maxent:MaxEnt", LBFGS, {}, _PENALTIES),
    "svm": Learner("svm:Svm", PENALISED, _RATE, _RATES | {"l2": (0.1, 1.0, 10.0)}),
    "svm-uneven": Learner("svm:Svm", PENALISED, _RATE | _UNEVEN, _RATES | {"uneven_margin": (0.2, 0.4, 0.7)}),
}
NETWORK_LEARNER, OWN_LEARNER = "crf-adagrad", "own"


def _field(name: str, declared: Any) -> tuple[str, type, Any]:
    users = ", ".join(each for each, learner in LEARNERS.items() if name in learner.all_settings())
    rules = {**declared.metadata, "help": f"{users}: {declared.metadata['help']}"}
    return name, type(declared.default), field(default=declared.default, metadata=rules)


_DECLARED = {name: each for learner in LEARNERS.values() for name, each in learner.all_settings().items()}
LearnerSettings: Any = make_dataclass(
    "LearnerSettings", [_field(*each) for each in _DECLARED.items()], bases=(Settings,), frozen=True
)


def learner_for(settings: Any) -> Callable[..., None]:
    """A function of (space, shards, settings, monitor), which reports its weights to the monitor."""
    learner = LEARNERS[settings.learner]
    rule = pkgutil.resolve_name(f"tagmill.learn.rules.{learner.rule}")
    if learner.optimiser is None:
        return rule
    optimise = pkgutil.resolve_name(f"tagmill.learn.optimise.{learner.optimiser[0]}")
    return partial(optimise, rule(**{name: getattr(settings, name) for name in learner.settings}))
