"""What the parts of the recipe share."""

import csv
import functools
import gzip
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tagmill.corpus.documents.stream import read_documents
from tagmill.link.sources.facts import Fact

HERE = Path(__file__).parent
DATA = Path(os.environ.get("TAGMILL_DATA") or HERE.resolve().parents[2] / "shared" / "data")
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


def aliases(id: str, names: Iterable[str], prior: float, flags: int = 0) -> Iterator[Fact]:
    """Only those in Latin script, which is what the starter model reads."""
    for name in sorted(set(names)):
        if len(name) > 1 and max(name) < "\u2030" and not re.search("[\u0370-\u1dff]", name):
            yield Fact(id, alias=name, prior=prior, flags=flags)


@functools.cache
def demonyms() -> dict[str, str]:
    """From "French" to "FR"."""
    entries = re.split(r"[;\n]", (HERE / "demonyms.txt").read_text("utf-8").strip())
    return {word.strip(): entry.strip()[:2] for entry in entries for word in entry.strip()[2:].split(",")}
