"""Flags made from a dataclass of settings, so that each default and its help are stated once."""

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any, TypeVar

Settings = TypeVar("Settings")


def flag_of(setting: str) -> str:
    """Without its leading dashes."""
    return "gazetteer" if setting == "gazetteers" else setting.replace("_", "-")


def add_settings(parser: argparse.ArgumentParser, settings: Any, title: str, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group(title)
    for each in dataclasses.fields(settings):
        if each.name in without:
            continue
        flag = f"--{flag_of(each.name)}"
        text, choices = each.metadata["help"].replace("%", "%%"), each.metadata.get("choices")
        text += f": {', '.join(choices)}" if choices else ""
        options: dict[str, Any]
        if isinstance(each.default, tuple):
            options = {"action": "append", "metavar": "PATH", "help": f"{text} (may be repeated)"}
        elif each.default is None:
            options = {"metavar": "PATH", "help": text}
        elif isinstance(each.default, bool):
            options = {"action": argparse.BooleanOptionalAction, "help": f"{text} (default: {each.default})"}
        else:
            metavar = "NAME" if isinstance(each.default, str) else "N"
            options = {"type": type(each.default), "metavar": metavar, "help": f"{text} (default: {each.default})"}
        group.add_argument(flag, dest=each.name, **options)


def settings_from(args: argparse.Namespace, settings: type[Settings]) -> Settings:
    names = [each.name for each in dataclasses.fields(settings)]  # type: ignore[arg-type]
    return settings(**{name: getattr(args, name) for name in names if getattr(args, name, None) is not None})
