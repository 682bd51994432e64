"""The evaluate and promote stages: score the run's model, register it, and choose the model that tags.

A chosen model is only a candidate. `publish` makes it current, once its mentions have passed their gate.
"""

import dataclasses
import json
import logging
from dataclasses import dataclass
from typing import Any

from tagmill.evaluate.scores import evaluate as score
from tagmill.model.tagger import Tagger
from tagmill.pipeline.adapt import Adapted, adapt
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.pipeline.train import train
from tagmill.spark.inputs.labelled import collect_labelled
from tagmill.warehouse.registry import CANDIDATE, REJECTED, ROLLED_BACK, Version, Versions

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DevScores:
    f1: float
    all: dict[str, Any]


@dataclass(frozen=True)
class Evaluated:
    path: str
    scores: dict[str, DevScores]  # By the model's path.


@dataclass(frozen=True)
class Choice:
    path: str
    model: str
    promoted: bool  # Whether it replaces the current model, if its mentions pass.
    verdict: str


@stage(adapt)
def evaluate(run: Run, adapted: Adapted) -> Evaluated:
    """Score the new model and the current one on the same dev set, which may have changed since."""
    current = run.registry.versions().current
    return Evaluated(adapted.path, _scores(run, {adapted.path, current.path if current else adapted.path}))


@stage(evaluate)
def promote(run: Run, evaluated: Evaluated) -> Choice:
    """Register the new model, and choose it to tag unless it is worse than the current one."""
    choice = _choose(run, evaluated, passed=None)
    if choice != promote.latest(run):
        ending = ". It becomes current once its mentions pass their gate." if choice.promoted else ""
        level = logging.INFO if choice.path == evaluated.path else logging.WARNING
        log.log(level, "%s%s", choice.verdict, ending)
    return choice


def confirm(run: Run, passed: str) -> bool:
    """Make current the model whose mentions have passed. False if it is no longer the one that should tag."""
    return _choose(run, evaluate.result(run), passed).model == passed


def reject(run: Run, model: str) -> None:
    """Record that a candidate's mentions failed their gate."""

    def edit(versions: Versions) -> None:
        for version in versions:
            if (version.model, version.status) == (model, CANDIDATE):
                version.status = REJECTED

    run.registry.edit(edit)


def _choose(run: Run, evaluated: Evaluated, passed: str | None) -> Choice:
    scores = dict(evaluated.scores)

    def edit(versions: Versions) -> Choice:
        candidate, current = _register(run, versions, evaluated.path, scores.get(evaluated.path)), versions.current
        if current and current.path not in scores:  # It has become current since `evaluate`.
            scores.update(_scores(run, {current.path}))
        f1 = {path: each.f1 for path, each in scores.items()}
        is_old = current is not candidate and run.is_old()
        promoted, reason = decide(versions, candidate, f1.get(evaluated.path), f1, run.config.promote.tolerance, is_old)
        if promoted and candidate.model == passed:
            versions.promote(candidate, automatic=True)
        elif candidate.status in (CANDIDATE, REJECTED):
            candidate.status = CANDIDATE if promoted else REJECTED
        chosen = current if current and not promoted else candidate
        return Choice(
            chosen.path, chosen.model, promoted, f"Model {candidate.model} (version {candidate.version}) {reason}"
        )

    return run.registry.edit(edit)


def decide(
    versions: Versions,
    candidate: Version,
    new: float | None,
    f1: dict[str, float],
    tolerance: float,
    is_old: bool = False,
) -> tuple[bool, str]:
    """Decide whether to promote a candidate with dev F1 `new`, and why. `f1` has the current model's, by its path."""
    current = versions.current
    if current is candidate:
        return False, "is already current"
    if current is None:
        return True, "is promoted: it is the first" + ("" if new is None else f", with dev F1 {100 * new:.1f}")
    stays = f"{current.model} (version {current.version}) goes on tagging"
    if versions.is_held:
        return False, f"is not promoted: a rollback is in force until `tagmill models resume`. {stays}"
    if is_old:
        return False, f"is not promoted: a later day has been published. {stays}"
    # Or the first run after `resume` would bring back the same weights.
    refused = {version.fingerprint for version in versions if version.status == ROLLED_BACK}
    if candidate.status == ROLLED_BACK or candidate.fingerprint in refused - {current.fingerprint}:
        return False, f"is not promoted: a model from the same data and settings was rolled back. {stays}"
    if new is None:
        return True, "is promoted unchecked. Add a [[dev]] set to hold back a worse model"
    old = f1[current.path]
    if new < old - tolerance:
        return False, f"is not promoted: its dev F1 is {100 * new:.1f} against {100 * old:.1f}. {stays}"
    return True, f"is promoted: its dev F1 is {100 * new:.1f} against {100 * old:.1f}"


def _scores(run: Run, paths: set[str]) -> dict[str, DevScores]:
    if not run.config.dev:
        return {}
    sentences = collect_labelled(run.spark, run.config.dev)
    scored = {path: score(Tagger(run.read_model(path)), sentences) for path in paths}
    return {path: DevScores(scores.overall.f1, scores.as_dict()) for path, scores in scored.items()}


def _register(run: Run, versions: Versions, path: str, scores: DevScores | None) -> Version:
    if known := next((version for version in versions if path.endswith(f"/{version.model}.tagmill")), None):
        return known
    model = run.read_model(path)
    settings = {"train": model.info.get("settings")}
    if run.config.domains and adapt.result(run).adapted:
        settings["adapt"] = dataclasses.asdict(run.config.domains) | dataclasses.asdict(run.config.adapt)
    theta = model.info.get("theta")
    versions.append(
        Version(
            version=len(versions) + 1,
            model=model.id,
            status=CANDIDATE,
            date=run.date,
            path=path,
            fingerprint=train.result(run).fingerprint,
            settings=json.dumps(settings),
            theta=json.dumps(theta) if theta else None,
            dev_f1=scores.f1 if scores else None,
            dev_scores=json.dumps(scores.all) if scores else None,
        )
    )
    return versions[-1]
