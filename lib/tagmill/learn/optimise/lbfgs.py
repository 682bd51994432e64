"""Minimise a rule's loss plus l2·‖u‖² with scipy's L-BFGS. Shards compute the gradient, summed in a tree.

As in CRFsuite, a feature has a parameter only for the states that it was seen with, outside among them. That makes the
problem ten times smaller, and each row of weights is its parameters less the one for outside.
"""

from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from tagmill.jit import leaf
from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.featurising import feature_matrix
from tagmill.learn.data.shards import Shards
from tagmill.learn.data.space import Space
from tagmill.learn.data.state import Result
from tagmill.learn.optimise.example import new_example
from tagmill.learn.optimise.monitor import Monitor
from tagmill.learn.optimise.passes import Pass, Rule, run_pass
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, add_rows
from tagmill.model.lanes import aligned_zeros
from tagmill.progress import progress

_STEPS_A_ROUND = 5
"""The dev set is scored after every so many steps."""


def shard_support(shard: Shard, number: int, dense: Dense, reserved: int) -> Result:
    """[rows, states + 1], above 0 where a feature may have a parameter."""
    tokens, states = len(shard.gold), shard.states
    labels = scipy.sparse.csr_array(
        (np.ones(tokens, np.float32), shard.gold, np.arange(tokens + 1)), (tokens, states.outside + 1)
    )
    seen = (labels.T.tocsr() @ feature_matrix(shard)).T.toarray(order="C")
    seen[:reserved, : states.outside + states.has_outside] = 1
    seen[shard.phrase_rows.items[shard.phrase_rows.items >= 0], : states.types] = 1
    return Result(Rows(shard.keys, seen).where(seen.any(axis=1)))


def shard_gradient(shard: Shard, number: int, dense: Dense, given: tuple[Rule, Rows]) -> Result:
    """The loss, and its gradient's negative."""
    rule, shared = given
    weights = shared.take(shard.keys)
    descent = aligned_zeros(*weights.shape)
    run = Pass(np.arange(len(shard.importance)), weights, descent, descent[:0], 0.0, 0, 1e-6)
    loss, _ = run_pass(rule, new_example(shard, dense, coupled=False), run)
    return Result(Rows(shard.keys, descent), loss)


@leaf
def _add_parameters(cells: np.ndarray, parameters: np.ndarray, outside: int, weights: np.ndarray) -> None:
    """cells[parameter] is its row and state."""
    for at in range(len(parameters)):
        row, state = cells[at, 0], cells[at, 1]
        if state < outside:
            weights[row, state] += parameters[at]
        else:
            for column in range(outside):
                weights[row, column] -= np.float32(parameters[at])


@leaf
def _add_gradient(cells: np.ndarray, descent: np.ndarray, outside: int, gradient: np.ndarray) -> None:
    for at in range(len(gradient)):
        row, state = cells[at, 0], cells[at, 1]
        if state < outside:
            gradient[at] -= descent[row, state]
        else:
            for column in range(outside):
                gradient[at] += descent[row, column]


class Objective:
    def __init__(self, rule: Rule, space: Space, shards: Shards, l2: float) -> None:
        self._rule, self._space, self._shards, self._l2 = rule, space, shards, l2
        support = shards.total(shard_support, len(space.reserved_keys())).rows
        self._keys, self._cells = support.keys, np.argwhere(support.values).astype(np.int32)
        self.size, self.sent = len(self._cells), 0

    def weights(self, parameters: np.ndarray) -> Rows:
        rows = Rows(self._keys, np.zeros((len(self._keys), self._space.states.width), np.float32))
        _add_parameters(self._cells, parameters, self._space.states.outside, rows.values)
        return add_rows([rows, self._space.start]) if len(self._space.start.keys) else rows

    def __call__(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        result = self._shards.total(shard_gradient, (self._rule, self.weights(parameters)))
        self.sent = result.sent
        gradient = 2 * self._l2 * parameters
        is_aligned = np.array_equal(result.rows.keys, self._keys)
        descent = result.rows.values if is_aligned else result.rows.take(self._keys)
        _add_gradient(self._cells, descent, self._space.states.outside, gradient)
        return result.loss + self._l2 * float(np.square(parameters).sum()), gradient


def minimise(rule: Rule, space: Space, shards: Shards, settings: TrainSettings, monitor: Monitor) -> None:
    objective, steps = Objective(rule, space, shards, settings.l2), 0
    with progress(None, "Training", "steps", settings.iterations) as bar:

        def after_step(intermediate_result: Any) -> None:
            nonlocal steps
            steps += 1
            bar.update()
            if steps % _STEPS_A_ROUND == 0:
                monitor.record(objective.weights(intermediate_result.x), steps, intermediate_result.fun, objective.sent)
            if monitor.stalled:
                raise StopIteration

        options = {"maxiter": settings.iterations, "maxcor": 6, "ftol": 1e-6}
        start = np.zeros(objective.size)
        found = scipy.optimize.minimize(
            objective, start, jac=True, method="L-BFGS-B", callback=after_step, options=options
        )
    if steps % _STEPS_A_ROUND or not steps:
        monitor.record(objective.weights(found.x), steps, found.fun, objective.sent)
