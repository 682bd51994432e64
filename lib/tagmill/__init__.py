"""Find people, places and organisations in tweets and news.

Names load on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tagmill.errors import TagmillError
from tagmill.version import __version__

if TYPE_CHECKING:
    from tagmill.corpus.labelled.reading import LabelledSource
    from tagmill.learn.training import train
    from tagmill.link.linker import Link, Linker, load_linker
    from tagmill.model.tagger import Entity, Tagger, Tagging, load
    from tagmill.pipeline.api import run

__all__ = [
    "Entity",
    "LabelledSource",
    "Link",
    "Linker",
    "Tagger",
    "Tagging",
    "TagmillError",
    "__version__",
    "load",
    "load_linker",
    "run",
    "train",
]
_HOMES = {
    "Entity": "model.tagger",
    "LabelledSource": "corpus.labelled.reading",
    "Link": "link.linker",
    "Linker": "link.linker",
    "Tagger": "model.tagger",
    "Tagging": "model.tagger",
    "load": "model.tagger",
    "load_linker": "link.linker",
    "run": "pipeline.api",
    "train": "learn.training",
}


def __getattr__(name: str) -> Any:
    if name == "spark":
        return importlib.import_module("tagmill.spark")
    if name not in _HOMES:
        raise AttributeError(f"module 'tagmill' has no attribute '{name}'")
    return getattr(importlib.import_module(f"tagmill.{_HOMES[name]}"), name)
