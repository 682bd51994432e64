"""Records that hold their JSON as a string, as bytes or in base64, as queues' dumps and sinks do."""

import binascii
import dataclasses
import re
from functools import lru_cache
from typing import Any

from tagmill.corpus.documents.columns import find_column, plain_name, text_value, value_at
from tagmill.corpus.options import ReadOptions

MAY_BE_SERIALISED = re.compile(r"""\s*+(?:\[\s*+)?\{\s*+["'][^"'\n]*+["']\s*+:|(ey[AJ][A-Za-z0-9+/]{12,}+=*+$)""")
_FRAME = re.compile(rb"\0.{4}(?=\{)", re.DOTALL)  # Confluent's serialisers write a schema's number first
_PROSE_AFTER = re.compile(r'\}\]?[.,:]?\s++\w[^{}"]*+$')
_PAYLOAD = re.compile(r"value|data|body|message|raw|rawdata|record|event|log|line|.*(json|payload)")


def serialised(value: Any) -> bytes | None:
    """Return the JSON that a value spells, sound or not, or None if the value is prose or anything else."""
    if isinstance(value, bytes):
        value = value[5 if _FRAME.match(value) else 0 :].decode(errors="replace")
    if not isinstance(value, str) or not (start := MAY_BE_SERIALISED.match(value)):
        return None
    if start[1]:
        return serialised(binascii.a2b_base64(value + "==")) if len(value.rstrip("=")) % 4 != 1 else None
    return None if _PROSE_AFTER.search(value) else text_value(value).encode()


def payload_keys(record: dict[str, Any], options: ReadOptions) -> tuple[str, ...]:
    """Find where a record holds serialised JSON: in place of its text, or if it has none, under a usual name."""
    keys = find_column(tuple(record), "text", options.text_column)
    places = [keys[: at + 1] for at in range(len(keys))]
    places = places or [(name,) for name in record if _PAYLOAD.fullmatch(plain_name(name))]
    return next((place for place in places if serialised(value_at(record, place))), ())


def is_tombstone(record: dict[str, Any]) -> bool:
    return "offset" in record and "partition" in record and record.get("payload", record.get("value", "")) is None


@lru_cache(maxsize=256)
def inner_options(names: tuple[str, ...], keys: tuple[str, ...], options: ReadOptions) -> ReadOptions:
    """Return the options for the JSON at `keys` of a record with these names. A flag may name a key of either."""
    changed: dict[str, Any] = {}
    for role in ("text", "id", "date", "title"):
        given = getattr(options, f"{role}_column")
        if given and (path := find_column(names, role, given)):
            changed[f"{role}_column"] = ".".join(path[len(keys) :]) or None if path[: len(keys)] == keys else "none"
    return dataclasses.replace(options, **changed)
