"""Take out the kinds of MISC that the teacher makes up. It learned that type from edited text, and from no tweet."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from tagmill.teach.words import is_hashtag

_TIMES_AS_WORDS = 5


def _letters(tokens: Sequence[str]) -> str:
    return re.sub(r"[\W_]|ー", "", "".join(tokens).lower())


def written_out(tables: Iterable[pa.Table]) -> set[str]:
    """The letters of the names that are MISC several times in plain words, and more often than not."""
    as_misc, as_word = Counter[str](), Counter[str]()
    for table in tables:
        for row in table.select(["tokens", "spans"]).to_pylist():
            as_word.update(token.lower() for token in row["tokens"])
            names = (row["tokens"][span["start"] : span["end"]] for span in row["spans"] if span["type"] == "MISC")
            as_misc.update(_letters(name) for name in names if not any(map(is_hashtag, name)))
    return {name for name, count in as_misc.items() if count >= max(_TIMES_AS_WORDS, as_word[name] / 2)}


def _doubtful_tokens(row: dict[str, Any], known: set[str]) -> set[int]:
    """Hashtags, which are mostly slogans, unless they are `known`; and abbreviated titles before a person."""
    tokens = row["tokens"]
    people = {span["start"] for span in row["spans"] if span["type"] == "PER"}
    return {
        at
        for at, token in enumerate(tokens)
        if (is_hashtag(token) and _letters([token]) not in known)
        or (re.fullmatch(r"[A-Za-z]{2,4}\.", token) and at + 1 in people)
        or (len(token) <= 4 and tokens[at + 1 : at + 2] == ["."] and at + 2 in people)
    }


def cleaned(table: pa.Table, known: set[str]) -> pa.Table:
    rows = table.to_pylist()
    for row in rows:
        doubtful = _doubtful_tokens(row, known)
        spans = [each for each in row["spans"] if each["type"] != "MISC" or each["start"] not in doubtful]
        kept = {at for each in spans if each["type"] == "MISC" for at in range(each["start"], each["end"])}
        gone = doubtful.union(*(range(each["start"], each["end"]) for each in row["spans"] if each not in spans)) - kept
        row["spans"] = spans
        row["probabilities"] = [x for x in row["probabilities"] if x["type"] != "MISC" or x["token"] not in gone]
    return pa.Table.from_pylist(rows, table.schema)
