"""What the parts of the recipe share."""

import csv
import functools
import gzip
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from tagmill.corpus.documents.stream import read_documents
from tagmill.link.columns import name_id, substrings
from tagmill.link.kb import kind_of
from tagmill.link.names import plain_buffers, read_names
from tagmill.link.sources.facts import Fact
from tagmill.link.watch.terms import COMMON_WORDS
from tagmill.text.tokens import as_strings

HERE = Path(__file__).parent
DATA = Path(os.environ.get("TAGMILL_DATA") or HERE.resolve().parents[2] / "shared" / "data")
WORLD = DATA / "world" / "kb"
Row = dict[str, str]


@functools.cache
def rows(table: str) -> list[Row]:
    with gzip.open(DATA / "kb" / f"{table}.tsv.gz", "rt", encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))


def raw_texts(*folders: str) -> list[str]:
    """Read the distinct texts in folders of DATA/raw."""
    batches = read_documents([DATA / "raw" / folder for folder in folders])
    return list(dict.fromkeys(document.text for batch in batches for document in batch.documents))


def items(value: str) -> list[str]:
    return [item for item in value.split("|") if item]


def keys(names: Sequence[str]) -> list[int]:
    return read_names(as_strings(names))["whole"].tolist()


def cores(names: Sequence[str], type: str) -> list[str]:
    """Take off titles and legal forms as the linker does, so that an override of the core holds for them too."""
    strings = as_strings(names)
    read = read_names(strings, kind_of(type))
    spelt = substrings(plain_buffers(strings)[0], np.stack([read["start"], read["end"]], axis=1)).to_pylist()
    return [
        name if is_core else core
        for name, core, is_core in zip(names, spelt, read["whole"] == read["full"], strict=True)
    ]


def id_of_name(name: str) -> str:
    """Give an entity that has no public id the one that its name would get if it were not linked."""
    return name_id(keys([name])[0])


@functools.cache
def _word_ranks() -> dict[str, int]:
    return {word: rank for rank, word in enumerate(COMMON_WORDS.read_text("utf-8").split())}


def is_common(word: str, among: int = 10_000) -> bool:
    """Tell whether a name is one of that many commonest English words."""
    return _word_ranks().get(word.lower(), among) < among


def aliases(id: str, names: Iterable[str], prior: float, flags: int = 0) -> Iterator[Fact]:
    """Keep the names in Latin script. Those in others come from `translations`, for well-known entities only."""
    for name in sorted(set(names)):
        if len(name) > 1 and max(name) < "\u2030" and not re.search("[\u0370-\u1dff]", name):
            yield Fact(id, alias=name, prior=prior, flags=flags)


@functools.cache
def demonyms() -> dict[str, str]:
    """From "French" to "FR"."""
    entries = re.split(r"[;\n]", (HERE / "demonyms.txt").read_text("utf-8").strip())
    return {word.strip(): entry.strip()[:2] for entry in entries for word in entry.strip()[2:].split(",")}
