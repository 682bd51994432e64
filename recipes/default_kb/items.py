"""Wikidata's items as X-FACTR and FB15k list them: names, classes, and names in other languages."""

import functools
import gzip
import json
import re
from collections import Counter
from dataclasses import dataclass, field
from urllib.parse import unquote

from recipes.default_kb.tables import WORLD

LANGUAGES = ("es", "fr", "nl", "tr", "ru", "ja", "zh")


@dataclass
class Item:
    id: str
    names: list[str] = field(default_factory=list)  # in English, the main one first
    classes: list[str] = field(default_factory=list)
    foreign: dict[str, list[str]] = field(default_factory=dict)
    description: str = ""
    page: str = ""  # its title on the English Wikipedia, which only FB15k gives

    @property
    def renown(self) -> int:
        """Count the signs that it is well known: each language that names it, a low number, and a place in FB15k."""
        number = int(self.id[1:])
        return len(self.foreign) + (number < 1_000_000) + (number < 100_000) + 4 * bool(self.page)


def _lines(name: str) -> list[list[str]]:
    with gzip.open(WORLD / "x-factr" / f"{name}.txt.gz", "rt", encoding="utf-8") as stream:
        return [line.rstrip("\n").split("\t") for line in stream]


def _by_use(item: Item) -> list[str]:
    """X-FACTR does not mark the main name. It is usually the one that other languages share, or the most typical."""
    shared = Counter(name for names in item.foreign.values() for name in names)
    words = Counter(word for name in item.names for word in set(name.split()))

    is_human = "human" in item.classes

    def merit(name: str) -> tuple[bool, int, float, int]:
        is_plain = bool(re.fullmatch(r"[^(,]{3,}", name)) and max(name) < "\u0370" and not name.isupper()
        is_plain &= not is_human or (name[0].isupper() and not re.search(r"\.\w+\.$|^\w+\.$", name))
        typical = sum(words[word] for word in name.split()) / (len(name.split()) + 1 + 2 * is_human * (" " not in name))
        # A place's name in one other language is often among its English aliases.
        return is_plain, shared[name] * (is_human or shared[name] > 2), typical, -len(name)

    return sorted(item.names, key=merit, reverse=True)


@functools.cache
def items_by_id() -> dict[str, Item]:
    items: dict[str, Item] = {}
    for part in ("TREx", "mTREx", "mTRExf"):
        items |= {id: Item(id, names) for id, *names in _lines(f"{part}-en") if any(map(str.strip, names))}
    for part in ("TREx", "mTREx", "mTRExf"):
        for id, *classes in _lines(f"{part}_instanceof"):
            if id in items:
                items[id].classes = [each.partition(",")[2] for each in classes]
    for language in LANGUAGES:
        for id, *names in _lines(f"mTRExf-{language}"):
            if id in items and names:
                items[id].foreign[language] = names
    for item in items.values():
        item.names = _by_use(item)
    with gzip.open(WORLD / "fb15k" / "entity2wikidata.json.gz", "rt", encoding="utf-8") as stream:
        for entry in json.load(stream).values():
            if entry["wikidata_id"] and entry["label"] and entry["wikipedia"]:
                item = items.setdefault(entry["wikidata_id"], Item(entry["wikidata_id"]))
                item.page = unquote(entry["wikipedia"].partition("/wiki/")[2]).replace("_", " ")
                item.names = list(dict.fromkeys([entry["label"], *item.names, *entry["alternatives"]]))
                item.description = entry["description"] or ""
    return items
