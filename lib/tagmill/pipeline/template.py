"""A commented configuration for the user's own files."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tagmill.corpus.options import MAX_REJECT_SHARE
from tagmill.learn.settings import TrainSettings
from tagmill.pipeline.paths import is_remote

_HEAD = """\
# Run this with `tagmill run FILE`. Relative paths start from this file's folder, and any path may be s3a:// or hdfs://.
# A key that is commented out shows its default, or an example where there is none. See docs/configuration.md.

# The corpus, the tables, the models and each run's report go here.
out = "out"
"""
_NO_TRAINING = """\
# With no [[labelled]] data, this model tags. Without either, the starter model does.
# model = "ours.tagmill"
"""
_SOURCE = """\
# {found}
[sources.{name}]
paths = [{path}]  # {{date}} in a path stands for the run's day.
# languages = ["en"]
# text_column = "body"  # The format and the text, id and date columns are detected unless you name them.
{title}  # Tagged as the document's first paragraph.
{keep}  # Stored in the corpus's metadata, for `tagmill top --by` and `--where`.
"""
_LABELLED = """\
[[{table}]]
path = {path}
# labels = {{ person = "PER", product = "O" }}  # Rename types. "O" drops one.
"""
_TRAIN = """\
# The settings of `tagmill train --help`.
[train]
recipe = "best"  # Word vectors, downloaded once from Hugging Face, and lists of names. "plain" uses neither.
# shards = {settings.shards}  # Parts that train side by side.
"""
_ADAPT = """\
# Adapt the model from the source that resembles its training data to the one that you care about.
# [adapt]
# source = "{0}"
# target = "{1}"
"""
_TAIL = f"""\
[tag]
# min_confidence = 0.0

# Mentions are linked with the embedded knowledge base, unless you name your own.
[link]
# overrides = "overrides.csv"  # Your corrections. See docs/linking.md.

# A run that fails a gate publishes nothing.
[gates]
# max_reject_share = {MAX_REJECT_SHARE}  # Of each source's records.

# Any Spark setting.
[spark]
# "spark.executor.memory" = "4g"
"""


class Found(NamedTuple):
    """What the start of a source's first file shows."""

    summary: str
    title_column: str | None = None
    keep: Sequence[str] = ()
    left_out: Sequence[str] = ()


def _toml(value: str | Sequence[str]) -> str:
    """Spell a string or a list of them. JSON's escapes are TOML's, but JSON leaves DEL as it is."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _source(name: str, path: str, found: Found) -> str:
    title = f"title_column = {_toml(found.title_column)}" if found.title_column else '# title_column = "title"'
    keep = f"keep = {_toml(found.keep)}" if found.keep else '# keep = ["outlet", "url"]'
    others = f"# Columns left out include {_toml(found.left_out[:8])[1:-1]}.\n" if found.left_out else ""
    return _SOURCE.format(found=_toml(found.summary)[1:-1], name=name, path=path, title=title, keep=keep) + others


def _source_name(path: str, taken: Sequence[str]) -> str:
    """After the last part of the path that is no pattern."""
    plain = [part for part in path.replace(os.sep, "/").split("/") if part and not re.search(r"[*?\[{]", part)]
    stem = re.sub(r"[^a-z0-9]+", "_", plain[-1].split(".")[0].lower()).strip("_") if plain else ""
    name, number = stem or "texts", 1
    while name in taken:
        number += 1
        name = f"{stem or 'texts'}_{number}"
    return name


def template_for(inputs: Mapping[str, Found], labelled: Sequence[str], dev: Sequence[str], folder: str) -> str:
    """The text of a configuration that will lie in `folder`. `inputs` maps each raw path to what it holds."""

    def quoted(path: str) -> str:
        kept = is_remote(path) or os.path.isabs(path)
        return _toml(path if kept else os.path.relpath(path, folder))

    parts, names = [_HEAD, *([] if labelled else [_NO_TRAINING])], list[str]()
    for path, found in inputs.items():
        names.append(_source_name(path, names))
        parts.append(_source(names[-1], quoted(path), found))
    parts += [_LABELLED.format(table="labelled", path=quoted(path)) for path in labelled]
    if dev:
        parts.append("# Held-out sentences stop training early, and decide whether a new model replaces the last.")
    parts += [_LABELLED.format(table="dev", path=quoted(path)) for path in dev]
    parts += [_TRAIN.format(settings=TrainSettings())] if labelled else []
    parts += [_ADAPT.format(*names)] if len(names) > 1 else []
    return "\n".join([*parts, _TAIL])
