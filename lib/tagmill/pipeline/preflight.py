"""Find mistyped paths and entity types before a run has done any work."""

import dataclasses
import difflib
import hashlib
import json
import logging
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from tagmill.adapt.triggers import read_triggers
from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.errors import TagmillError, unknown
from tagmill.lexicon.hub import check_model, is_on_hub
from tagmill.pipeline.paths import is_remote
from tagmill.pipeline.state import Run
from tagmill.spark import files
from tagmill.spark.inputs.labelled import read_packs
from tagmill.spark.inputs.listing import list_inputs
from tagmill.spark.inputs.packs import unpacked

log = logging.getLogger(__name__)

_BUILT_IN = ("starter", "default")


def check_before_running(run: Run) -> None:
    config = run.config
    for table in (run.corpus.table, *run.tables.all, run.triggers.table, run.registry.table):
        table.check()
    for name in filter(lambda name: not name.isascii(), config.sources):
        log.warning("Warning: delta-rs spells the folders of the source '%s' otherwise than Spark. Use ASCII.", name)
    stamps = check_paths(run)
    # Reading the labels takes a Spark job a file, so it is done once for each state of the files and settings.
    state = json.dumps([stamps, repr((config.labelled, config.dev, config.adapt, config.train.init))])
    if not files.exists(
        run.spark, checked := f"{config.out}/models/checked/{hashlib.sha256(state.encode()).hexdigest()[:16]}"
    ):
        with _in("[adapt]"):
            read_triggers(config.adapt.triggers)
        _check_types(run)
        files.write_bytes(run.spark, checked, b"")


def check_paths(run: Run) -> list[list]:
    """List the files that each path of labels, lexicons and models names."""
    config = run.config
    with _in(
        " or ".join(key for key, settings in (("[link]", config.link), ("[watch]", config.watch)) if settings.paths())
    ):
        if config.link.paths() or config.watch.paths():
            run.tables.linker  # noqa: B018
    stamps = []
    for key, sources in (("[[labelled]]", config.labelled), ("[[dev]]", config.dev)):
        with _in(key):
            stamps += [list_inputs(run.spark, [source.path]) for source in sources]
    for key, settings in (("[train]", config.train), ("[adapt]", config.adapt), ("[label]", config.label)):
        with _in(key):
            stamps += [_check_path(run, path) for path in settings.paths()] if settings else []
    with _in("model"):
        stamps += [_check_path(run, config.model)] if config.model else []
    return stamps


@contextmanager
def _in(key: str) -> Iterator[None]:
    try:
        yield
    except TagmillError as error:
        raise TagmillError(f"In {key}: {error}") from None


def _check_path(run: Run, path: str) -> list:
    if path in _BUILT_IN and not os.path.exists(path):
        return []
    vectors_or_teacher = path in run.config.train.vectors or path in (
        run.config.label.paths() if run.config.label else ()
    )
    if vectors_or_teacher and is_on_hub(path):
        with suppress(ConnectionError):  # The stage that needs the hub will say so, and may not need it tonight.
            check_model(path)
        return []
    return list_inputs(
        run.spark, [f"file:{os.path.abspath(path)}" if os.path.exists(path) and not is_remote(path) else path]
    )


def _check_types(run: Run) -> None:
    config = run.config
    target_labels = [LabelledSource(path) for path in config.adapt.labels] if config.domains else []
    if not (config.labelled or config.dev or target_labels):
        return
    with _in("[[labelled]]"):
        trained = [_types_of(run, source) for source in config.labelled]
    with _in("[[dev]]"):
        dev = set().union(*(_types_of(run, source) for source in config.dev))
    known = set().union(*trained)
    if start := config.train.init if config.labelled or config.label else config.model or "starter":
        known |= set(run.read_model(start).types)
    for source in (*config.labelled, *config.dev):
        for renamed in source.labels.values():
            _refuse_near_miss("type", renamed, (known | dev) - {renamed}, f"In the labels of {source.path}")
    if config.label:  # The teacher brings types of its own.
        return
    if dev and not dev & known:
        raise TagmillError(
            f"In [[dev]]: the types are {', '.join(sorted(dev))}, and the model's are {', '.join(sorted(known))}. "
            "Rename them with `labels`."
        )
    with _in("[adapt]"):
        target = set().union(*(_types_of(run, source) for source in target_labels))
        if config.adapt.method != "tagset" and (strange := sorted(target - known)):
            raise TagmillError(f"The labels have a type that the model lacks. {unknown('type', strange[0], known)}")


def _types_of(run: Run, source: LabelledSource) -> set[str]:
    """Find a file's types after renaming. A name that it lacks is no error, since one map may serve many files."""
    packs, _ = read_packs(run.spark, [dataclasses.replace(source, labels={}, types=None)])
    try:
        found = {row.type for row in unpacked(packs).selectExpr("explode(spans.type) AS type").distinct().collect()}
    finally:
        packs.unpersist()
    for name in source.labels.keys() - found:
        _refuse_near_miss("type", name, found - source.labels.keys(), f"In the labels of {source.path}")
    renamed = {source.labels.get(name, name) for name in found} - {"O"}
    for name in set(source.types or ()) - renamed:
        _refuse_near_miss("type", name, renamed - set(source.types or ()), f"In the types of {source.path}")
    return renamed if source.types is None else renamed & set(source.types)


def _refuse_near_miss(what: str, name: str, others: Collection[str], where: str) -> None:
    def is_near(other: str) -> bool:
        ours, theirs = name.lower(), other.lower()
        return sorted(ours) == sorted(theirs) or difflib.SequenceMatcher(None, ours, theirs).ratio() > 0.9

    if near := sorted(filter(is_near, others)):
        raise TagmillError(f"{where}: '{name}' looks like a slip for the {what} '{near[0]}'. Correct it.")
