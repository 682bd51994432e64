"""Trigger lists: reading them, matching their names to a model's types, and counting their words."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tagmill.adapt.default_triggers import TRIGGERS
from tagmill.errors import TagmillError
from tagmill.lexicon.files import read_lists
from tagmill.model.parts.editor import keys_of
from tagmill.text.tokens import Tokens, as_strings, tokenize
from tagmill.text.words import lower_keys

Lists = Mapping[str, Sequence[str]]

_FILTER_SIZE = 1 << 16
_SYNONYMS = {
    "PER": "per pers person persons people",
    "LOC": "loc location locations place places gpe geo-loc facility fac",
    "ORG": "org orgs organization organisation organizations organisations corporation company group sportsteam",
    "MISC": "misc miscellaneous norp",
}
_USUAL = {name: usual for usual, names in _SYNONYMS.items() for name in names.split()}
# GATE's other lists hold names, which carry a domain's own bias (section 5.1 of Ciaramita and Chapelle).
_GATE_KEYS = {
    **dict.fromkeys(("title", "jobtitle", "person_ending"), "PER"),
    **dict.fromkeys(("loc_key", "loc_general_key", "facility_key", "facility_key_ext"), "LOC"),
    **dict.fromkeys(("org_key", "org_base", "org_pre", "org_ending", "govern_key", "cdg"), "ORG"),
    **dict.fromkeys(("country_adj", "religious_adj"), "MISC"),
}


class TriggerCounts(NamedTuple):
    """What one domain's text holds."""

    words: Mapping[tuple[str, str], int]  # by list and word
    tokens: int

    def plus(self, other: "TriggerCounts") -> "TriggerCounts":
        return TriggerCounts(Counter(self.words) + Counter(other.words), self.tokens + other.tokens)


def usual_name(name: str) -> str:
    """`person` is PER, and so on. Other names only lose their case."""
    return _USUAL.get(name.lower(), name.upper())


def match_lists(names: Iterable[str], types: Sequence[str]) -> dict[str, str]:
    """For each type that has one, its list: of the same name, or else of a name that means the same."""
    names = sorted(names)
    exact, alike = {name.lower(): name for name in names}, {usual_name(name): name for name in reversed(names)}
    matches = {kind: exact.get(kind.lower()) or alike.get(usual_name(kind)) for kind in types}
    return {kind: name for kind, name in matches.items() if name}


def is_gate(path: str) -> bool:
    return path.endswith(".def") or os.path.isfile(os.path.join(path, "lists.def"))


def single_words(entries: Sequence[str]) -> list[str]:
    """The entries that are one token, sorted. A final full stop is optional, as in `Mr.`."""
    forms = sorted({form for entry in entries for form in (entry, entry.rstrip("."))})
    tokens = tokenize(as_strings(forms))
    return [form for form, size in zip(forms, np.diff(tokens.sentences[tokens.texts]), strict=True) if size == 1]


def read_triggers(paths: Sequence[str] = ()) -> dict[str, list[str]]:
    """Lower-case words by list. With no paths, or for the path `default`, our own lists."""
    found: list[tuple[str, Sequence[str]]] = []
    for path in paths or ("default",):
        if path == "default":
            found += [(name, [f"{word}." for word in words.split()]) for name, words in TRIGGERS.items()]
        elif is_gate(path):
            majors = [(name.split(":")[0], entries) for name, entries in read_lists([path]).items()]
            found += [(_GATE_KEYS.get(major, major), entries) for major, entries in majors if _is_gate_key(major)]
        else:
            found += read_lists([path]).items()
    merged: dict[str, list[str]] = {}
    for name, entries in found:
        merged.setdefault(_GATE_KEYS.get(name) or _short_name(name), []).extend(entry.lower() for entry in entries)
    lists = {name: words for name in sorted(merged) if (words := single_words(merged[name]))}
    if not lists:
        raise TagmillError(
            f"There are no trigger words in {', '.join(paths)}. Give lists of single words, one a line, "
            "each named after its type, such as PER.txt."
        )
    return lists


def _is_gate_key(major: str) -> bool:
    return major in _GATE_KEYS or major in _SYNONYMS


def _short_name(name: str) -> str:
    """`person.txt` adds to PER, but `company.txt` stays a list of its own, since a model may have that type too."""
    usual = usual_name(name)
    return usual if usual in _SYNONYMS and name.upper().startswith(usual) else name


class TriggerIndex:
    """Finds trigger words in tokens, whatever their case."""

    def __init__(self, lists: Lists) -> None:
        self.entries = [(name, word) for name, words in lists.items() for word in words]
        self._keys, self._key_of_entry = np.unique(keys_of([word for _, word in self.entries]), return_inverse=True)
        self._may_be_listed = np.zeros(_FILTER_SIZE, bool)  # Most tokens are not, and so need no search.
        self._may_be_listed[self._keys >> 3 & _FILTER_SIZE - 1] = True

    def count(self, tokens: Tokens) -> TriggerCounts:
        keys = lower_keys(tokens)
        likely = keys[self._may_be_listed[keys >> 3 & _FILTER_SIZE - 1]]
        places = np.searchsorted(self._keys, likely).clip(max=len(self._keys) - 1)
        counts = np.bincount(places[self._keys[places] == likely], minlength=len(self._keys))[self._key_of_entry]
        words: Counter[tuple[str, str]] = Counter()
        for at in np.flatnonzero(counts):
            name, word = self.entries[at]
            words[name, word.rstrip(".") or word] += int(counts[at])
        return TriggerCounts(dict(words), len(keys))
