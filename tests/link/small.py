"""A knowledge base of a few entities, and a tagger that has learnt a few texts by heart."""

import json
import re

import tagmill
from tagmill.link.building import build_kb
from tagmill.link.file import write_kb
from tagmill.link.kb import COUNTRY, IS_DEMONYM, IS_HANDLE, IS_HINT, IS_NATIONAL, REGION
from tagmill.link.sources.facts import Fact, table_of

FACTS = [
    Fact("Q30", "United States", "LOC", "US", None, COUNTRY, 39.0, -97.0, 3e8),
    *(Fact("Q30", alias=name, share=0.5) for name in ("U.S.", "America")),
    Fact("Q30", alias="American", prior=1e6, flags=IS_DEMONYM),
    Fact("Q142", "France", "LOC", "FR", None, COUNTRY, 46.0, 2.0, 7e7),
    Fact("Q1033", "Nigeria", "LOC", "NG", None, COUNTRY, 9.0, 8.0, 2e8),
    Fact("Q1439", "Texas", "LOC", "US", "US.TX", REGION, 31.0, -99.0, 1e8),
    Fact("Q1439", alias="Lamar County", prior=1e5, flags=IS_HINT),
    Fact("Q1204", "Illinois", "LOC", "US", "US.IL", REGION, 40.0, -89.0, 5e7),
    Fact("Q90", "Paris", "LOC", "FR", "FR.11", 0, 48.85, 2.35, 8e6),
    Fact("Q90", same="geonames:2988507"),
    Fact("Q830149", "Paris", "LOC", "US", "US.TX", 0, 33.66, -95.56, 7e4),
    *(
        Fact(f"geonames:{at}", "Springfield", "LOC", "US", f"US.{state}", 0, 40.0, -80.0 - at, 3e5)
        for at, state in enumerate(("IL", "MA", "MO"), 1)
    ),
    Fact("Q6279", "Joe Biden", "PER", "US", prior=5e7),
    Fact("Q6279", alias="Biden", share=0.5),
    Fact("Q6279", alias="POTUS46", flags=IS_HANDLE),
    Fact("Q47899", "Paris Hilton", "PER", "US", prior=3e5),
    Fact("Q312", "Apple Inc.", "ORG", "US", prior=2e7),
    Fact("Q7817", "World Health Organization", "ORG", prior=1e7),
    Fact("Q7817", alias="WHO", prior=2e5),
    Fact("Q66096", "United States Senate", "ORG", "US", prior=1e7),
    Fact("Q66096", alias="Senate", prior=1e6, flags=IS_NATIONAL),
]
_TYPES = {"PER": r"Jane +Roe|Roe|#JoeBiden", "LOC": "Paris|Texas", "ORG": "Getty Images"}


def write(path, facts=FACTS):
    write_kb(build_kb(table_of(facts)), path)
    return path


def entities(*mentions):
    """Each is a text, or a text and a type. Those that end in a comma are followed directly by the next."""
    found, at = [], 0
    for mention in mentions:
        text, kind = (mention, "") if isinstance(mention, str) else mention
        found.append(tagmill.Entity(text.rstrip(","), kind, at, at + len(text.rstrip(",")), 1.0))
        at += len(text) + (1 if text.endswith(",") else 10)
    return found


def marked(markup):
    """The text and entities of "[Jane Roe PER] spoke". A `?` after a type makes the entity doubtful."""
    text, found = "", []
    for before, name, kind, doubt in re.findall(r"([^\[]*)(?:\[([^\]]+) (\w+)(\??)\])?", markup):
        text += before + name
        if name:
            found.append(tagmill.Entity(name, kind, len(text) - len(name), len(text), 0.25 if doubt else 0.875))
    return text, found


def tagger(texts, folder):
    with open(folder / "train.jsonl", "w") as stream:
        for text in texts:
            spans = [(*found.span(), kind) for kind, names in _TYPES.items() for found in re.finditer(names, text)]
            print(*[json.dumps({"text": text, "label": sorted(spans)})] * 5 * bool(text), sep="\n", file=stream)
    return tagmill.train(folder / "train.jsonl")
