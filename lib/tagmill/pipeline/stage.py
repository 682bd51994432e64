"""A stage: a function from a run and earlier stages' results to a result of its own, which is stored as JSON."""

import functools
import logging
import time
import typing
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import msgspec

from tagmill.pipeline.config import Config
from tagmill.pipeline.state import Run
from tagmill.warehouse.migration import upgrade_result
from tagmill.warehouse.retrying import retrying

log = logging.getLogger(__name__)

Result = TypeVar("Result")


class Stage(Generic[Result]):
    def __init__(self, work: Callable[..., Result], needs: Sequence["Stage"], wanted: Callable[[Config], bool]) -> None:
        functools.update_wrapper(self, work)
        self.name, self.needs, self.wanted = work.__name__, tuple(needs), wanted
        self._work, self._result_type = work, typing.get_type_hints(work)["return"]

    def __call__(self, run: Run, *arguments: Any) -> Result:
        earlier = [need.result(run) for need in self.needs]
        started = time.monotonic()
        result = retrying(lambda: self._work(run, *earlier, *arguments))
        self.record(run, result, seconds := time.monotonic() - started)
        log.debug("%s took %.1f s", self.name, seconds)
        return result

    def record(self, run: Run, result: Result, seconds: float = 0.0) -> None:
        run.save_result(self.name, msgspec.to_builtins(result) | {"seconds": round(seconds, 2)})

    def result(self, run: Run) -> Result:
        """Read what it returned. A field that an earlier release did not store has its default."""
        return msgspec.convert(upgrade_result(run.spark, run.staging.path, self.name, run.result), self._result_type)

    def latest(self, run: Run) -> Result | None:
        return self.result(run) if run.has_result(self.name) else None


def stage(
    *needs: Stage, wanted: Callable[[Config], bool] = lambda config: True
) -> Callable[[Callable[..., Result]], Stage[Result]]:
    """Make a stage of a function of the run and of the result of each of `needs`. It must be safe to run twice."""
    return lambda work: Stage(work, needs, wanted)
