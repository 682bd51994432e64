"""Tagging and training on Spark DataFrames. Names load on first use, so that a worker imports only what it needs."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tagmill.spark.ml import EntityTagger, EntityTaggerModel
    from tagmill.spark.sql import register_udf
    from tagmill.spark.tagging import with_entities

__all__ = ["EntityTagger", "EntityTaggerModel", "register_udf", "with_entities"]
_HOMES = {"EntityTagger": "ml", "EntityTaggerModel": "ml", "register_udf": "sql", "with_entities": "tagging"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tagmill.spark' has no attribute '{name}'")
    return getattr(importlib.import_module(f"tagmill.spark.{_HOMES[name]}"), name)
