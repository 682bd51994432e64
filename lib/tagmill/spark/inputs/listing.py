"""The files behind paths, folders and globs on any storage, by the rules of `find_files`."""

import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from pyspark.sql import SparkSession

from tagmill.corpus.files import STDIN, find_files, is_clutter, is_delta_table
from tagmill.errors import TagmillError
from tagmill.spark import files


class Input(NamedTuple):
    path: str  # absolute; with its scheme unless it is local
    size: int
    is_delta: bool = False
    stamp: str = ""  # changes when the content does


def is_local(path: str) -> bool:
    """Tell whether a listed path is on each machine's own disk, as Hadoop too would take it to be."""
    return path.startswith("/")


def with_scheme(path: str) -> str:
    """Spell a listed path so that Hadoop does not look for a local one on its default file system."""
    return f"file:{path}" if is_local(path) else path


def list_inputs(spark: SparkSession, inputs: Sequence[str | os.PathLike[str]]) -> list[Input]:
    local_by_default = files.qualify(spark, "/").startswith("file:")
    found: dict[str, Input] = {}
    for given in inputs:
        if (given := os.fspath(given)) == STDIN:
            raise TagmillError("Spark cannot read standard input. Give files, folders or globs.")
        if given.startswith("file:") or (local_by_default and not re.match(r"\w+:/", given)):
            paths = map(os.path.abspath, find_files([given]))
            listed = [Input(path, os.path.getsize(path), is_delta_table(path), _local_stamp(path)) for path in paths]
        else:
            listed = _list_remote(spark, files.qualify(spark, given))
        for each in listed:
            found.setdefault(each.path, each)
    return list(found.values())


def _list_remote(spark: SparkSession, pattern: str) -> list[Input]:
    if files.exists(spark, f"{pattern}/_delta_log"):
        return [_remote_table(spark, pattern)]
    top, any_depth, below = pattern.partition("/**")  # Hadoop's globs have no **
    infos = files.list_files(spark, top)
    if any_depth:
        infos = [info for info in infos if fnmatchcase(info.path.removeprefix(top), f"*{below}")]
    if not infos and not files.exists(spark, pattern):
        raise TagmillError(f"No file matches {pattern}. Check the path.")
    spelt_out = set(pattern.split("/"))
    infos = [info for info in infos if not any(map(is_clutter, set(info.path.split("/")) - spelt_out))]
    # A Delta table's folder also holds the files of its earlier versions.
    roots = {info.path: re.sub(r"(/[^/=]+=[^/]*)*/[^/]+$", "", info.path) for info in infos if info.path != pattern}
    candidates = {root for path, root in roots.items() if path.endswith(".parquet")}
    tables = {root for root in candidates if files.exists(spark, f"{root}/_delta_log")}
    plain = [
        Input(info.path, info.size, False, f"{info.size} {info.modified}")
        for info in infos
        if roots.get(info.path) not in tables
    ]
    return sorted(plain + [_remote_table(spark, table) for table in tables])


def state_of(spark: SparkSession, path: str) -> str | None:
    """Return the stamp that a listed input has now, or None if it is gone."""
    is_there = os.path.exists(path) if is_local(path) else files.exists(spark, path)
    if not is_there:
        return None
    return _local_stamp(path) if is_local(path) else _list_remote(spark, path)[0].stamp


def _local_stamp(path: str) -> str:
    if is_delta_table(path):
        return _last_commit(os.listdir(os.path.join(path, "_delta_log")))
    status = os.stat(path)
    return f"{status.st_size} {status.st_mtime_ns}"


def _remote_table(spark: SparkSession, path: str) -> Input:
    return Input(path, 0, True, _last_commit(files.list_names(spark, f"{path}/_delta_log")))


def _last_commit(log: Sequence[str]) -> str:
    return max((name for name in log if re.fullmatch(r"\d+\.json", name)), default="")
