"""From a TOML table to a dataclass, with errors that name the key. `where` is the table as the user wrote it."""

import dataclasses
import re
import typing
from collections.abc import Collection, Mapping
from typing import Any

import pydantic

from tagmill.errors import TagmillError, unknown


def subtable(document: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    table = document.get(key, {})
    if not isinstance(table, dict):
        raise TagmillError(f"'{key}' must be a table. Write [{key}] on a line of its own, then its keys.")
    return table


def keys_of(cls: Any) -> list[str]:
    return [each.name for each in dataclasses.fields(cls)]


def flags_as_keys(message: str, cls: Any) -> str:
    """An error's remedy names a flag, such as --text-column. In a configuration it is the key of that name."""
    keys = {f"--{name.replace('_', '-')}": name for name in keys_of(cls)}
    return re.sub(r"(?<!\S)--[a-z-]+", lambda flag: keys.get(flag[0], flag[0]), message)


def check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            raise TagmillError(f"In {where}: {unknown('key', key, known)}")


def checked(kind: Any, value: Any, where: str) -> Any:
    if isinstance(value, str) and tuple[str, ...] in (kind, *typing.get_args(kind)):
        value = [value]
    try:
        return pydantic.TypeAdapter(kind).validate_python(value)
    except pydantic.ValidationError as error:
        raise TagmillError(f"{where} is {value!r}. {error.errors()[0]['msg']}.") from None


def build(cls: Any, table: Mapping[str, Any], where: str) -> Any:
    """The dataclass that a TOML table spells out."""
    check_keys(table, keys_of(cls), where)
    for each in dataclasses.fields(cls):
        if each.name not in table and each.default is each.default_factory is dataclasses.MISSING:
            raise TagmillError(f"{where} needs the key '{each.name}'.")
    kinds = typing.get_type_hints(cls, include_extras=True)
    values = {key: checked(kinds[key], value, f"{key} in {where}") for key, value in table.items()}
    try:
        return cls(**values)
    except TagmillError as error:
        raise TagmillError(f"In {where}: {error}") from None
