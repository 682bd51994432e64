"""Corrections that outlive any model or knowledge base: a CSV file with the columns action, subject and target."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.errors import TagmillError, unknown
from tagmill.link.columns import NAME_PREFIX, PUBLIC_ID, name_id
from tagmill.link.documents import NO_ENTITY, UNLINKED
from tagmill.link.kb import KnowledgeBase, id_keys
from tagmill.link.names import index_of, read_names
from tagmill.link.rows import COMMENT, csv_rows, refuse
from tagmill.text.keys import combine
from tagmill.text.tokens import as_strings

ACTIONS = ("link", "merge", "ignore")
_COLUMNS = ("action", "subject", "target")
_OWN_ID = re.compile(r"\w+:\S+|\d+|[a-z\d]+[_-][\w-]*\d")
"""What is surely meant as an id, and not as a name."""
_NAME_ID = re.compile(rf"{NAME_PREFIX}[4-7][0-9a-f]{{15}}")


class Override(NamedTuple):
    action: str
    subject: str
    target: str
    where: str  # the file and line


class Listed(NamedTuple):
    """The entities of a watch list, which overrides may name too."""

    ids: pa.Array
    taken: Mapping[int, int]  # from a row of the knowledge base to the code of the entity that takes it over


class Compiled(NamedTuple):
    forced: np.ndarray
    replaced: np.ndarray
    pinned: np.ndarray
    ids: list[str]  # of the targets that the knowledge base lacks, whose codes follow those of the watch list
    names: list[str]


def read_overrides(path: str | os.PathLike[str]) -> list[Override]:
    if not os.path.isfile(path):
        raise TagmillError(f"There is no file of overrides at {path}. Check the path.")
    return parse_overrides(Path(path).read_bytes(), os.fspath(path))


def parse_overrides(data: bytes, file: str) -> list[Override]:
    """Other columns, such as a note, are left alone, and so are rows that start with `#`."""
    rows = ((line, row) for line, row in csv_rows(iter([data]), file, "subject") if not row[0].startswith(COMMENT))
    line, header = next(rows, (1, list(_COLUMNS)))
    header = [name.lower() for name in header]
    if not set(_COLUMNS) <= set(header):
        raise TagmillError(f"{file}, line {line}: the header must name the columns {', '.join(_COLUMNS)}.")
    overrides, faults = [], []
    for line, row in rows:
        action, subject, target = (dict(zip(header, row, strict=False)).get(name, "") for name in _COLUMNS)
        override = Override(action.lower(), subject, target, f"{file}, line {line}")
        if any(row[len(header) :]):
            faults.append(f"{override.where}: more fields than the header has. Quote a name that holds a comma.")
        elif fault := _fault(override):
            faults.append(f"{override.where}: {fault}")
        overrides.append(override)
    refuse(faults)
    return overrides


def _fault(override: Override) -> str | None:
    if override.action not in ACTIONS:
        return str(unknown("action", override.action, ACTIONS))
    if not override.subject:
        return "the subject is empty. Give a name or an id."
    if override.action == "ignore":
        return "`ignore` takes no target. Leave it empty." if override.target else None
    return None if override.target else f"`{override.action}` needs a target. Give an id or a name."


class _Compiler:
    def __init__(self, kb: KnowledgeBase, listed: Listed, code_alone: Callable[[str], int]) -> None:
        self.kb, self.listed, self.code_alone = kb, listed, code_alone
        self.listed_keys = id_keys(listed.ids)
        self.added: dict[str, str] = {}
        self.forced: dict[int, tuple[int, Override]] = {}
        self.replaced: dict[int, tuple[int, Override]] = {}
        self.spellings: dict[int, str] = {}
        self.pinned: set[int] = set()

    def add(self, id: str, name: str) -> int:
        self.added[id] = self.added.get(id) or name
        return len(self.kb.entities) + len(self.listed_keys) + list(self.added).index(id)

    def by_id(self, text: str) -> int | None:
        if len(rows := np.flatnonzero(self.listed_keys == id_keys(as_strings([text]))[0])):
            return len(self.kb.entities) + int(rows[0])
        if (row := int(self.kb.rows_of(as_strings([text]))[0])) >= 0:
            return self.listed.taken.get(row, row)
        if _NAME_ID.fullmatch(text):
            self.pinned.add(code := int(text.removeprefix(NAME_PREFIX), 16))
            return code
        return self.add(text, "") if re.fullmatch(PUBLIC_ID, text) else None

    def entity(self, text: str) -> int:
        """An id's entity, or the one that a name has when it stands alone."""
        if (code := self.by_id(text)) is not None:
            return code
        if (key := _key(text)) in self.forced:
            return self.forced[key][0]
        code = self.code_alone(text)
        self.spellings.setdefault(code, text)
        return code

    def take(self, override: Override) -> None:
        action, subject, target, _ = override
        if _OWN_ID.fullmatch(target) and self.by_id(target) is None:
            raise TagmillError(f"{override.where}: the knowledge base has no id '{target}'. Add it with `tagmill kb`.")
        code = NO_ENTITY if action == "ignore" else self.entity(target)
        if action == "link" and target in self.added:
            self.add(target, subject)
        if action == "link" or (action == "ignore" and self.by_id(subject) is None):
            _settle(self.forced, _key(subject), code, override)
        elif (source := self.entity(subject)) != code:
            _settle(self.replaced, source, code, override)
            if self.by_id(subject) is None and source >= UNLINKED:
                self.forced.setdefault(_key(subject), (code, override))

    def final(self, code: int) -> int:
        """At the end of its chain of merges. An unlinked target gets a row, which holds its spelling."""
        passed: list[Override] = []
        while code in self.replaced:
            code, override = self.replaced[code]
            if override in passed:
                raise TagmillError(f"{' and '.join(each.where for each in passed)} merge in a circle. Remove one.")
            passed.append(override)
        return self.add(name_id(code), self.spellings.get(code, "")) if code >= UNLINKED else code


def _key(name: str) -> int:
    return int(read_names(as_strings([name]))["whole"][0])


def _settle(table: dict[int, tuple[int, Override]], key: int, code: int, override: Override) -> None:
    earlier, other = table.setdefault(key, (code, override))
    if earlier != code:
        raise TagmillError(f"{other.where} and {override.where} disagree about '{override.subject}'. Remove one.")


def _index(table: dict[int, int]) -> np.ndarray:
    return index_of(np.array(list(table), np.int64), np.array(list(table.values()), np.int64))


def compile_overrides(
    overrides: Sequence[Override], kb: KnowledgeBase, listed: Listed, code_alone: Callable[[str], int]
) -> Compiled:
    """`code_alone` links a name with no overrides."""
    compiler = _Compiler(kb, listed, code_alone)
    for override in sorted(overrides, key=lambda each: each.action == "merge"):
        compiler.take(override)
    forced = {key: compiler.final(code) for key, (code, _) in compiler.forced.items()}
    moved = {**listed.taken, **{code: code for code in compiler.replaced}}
    replaced = {int(combine(code, 0)): compiler.final(target) for code, target in moved.items()}
    pinned = {code: compiler.final(code) if code in compiler.replaced else code for code in sorted(compiler.pinned)}
    return Compiled(
        _index(forced), _index(replaced), _index(pinned), list(compiler.added), list(compiler.added.values())
    )
