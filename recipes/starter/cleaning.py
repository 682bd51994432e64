"""Mend the kinds of error that the teacher makes again and again. The rules go by form and by counts, never by name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from tagmill.corpus.labelled.schemes import Span
from tagmill.teach.words import is_hashtag, split_hashtag

_TIMES_AS_WORDS = 5
_NUMBERED = re.compile(r"[A-Za-z]+-\d+")
_TITLE = re.compile(r"[A-Za-z]{2,4}\.")
Row = dict[str, Any]


def _letters(tokens: Sequence[str]) -> str:
    return re.sub(r"[\W_]|ー", "", "".join(tokens).lower())


class Usage:
    """How the labelled text writes words and names outside hashtags."""

    def __init__(self, tables: Iterable[pa.Table]) -> None:
        self._words, self._names, self._misc = Counter[str](), Counter[str](), Counter[str]()
        for table in tables:
            for row in table.select(["tokens", "spans"]).to_pylist():
                self._words.update(row["tokens"])
                for span in row["spans"]:
                    if not any(map(is_hashtag, name := row["tokens"][span["start"] : span["end"]])):
                        (self._misc if span["type"] == "MISC" else self._names)[_letters(name)] += 1

    def is_misc(self, hashtag: str) -> bool:
        """Say whether it is MISC several times in plain words, and more often than not."""
        name = _letters([hashtag])
        return self._misc[name] >= max(_TIMES_AS_WORDS, (self._words[name] + self._words[name.title()]) / 2)

    def is_slogan(self, hashtag: str) -> bool:
        """Say whether it has an everyday word among others, and is not written out as a name."""
        words = split_hashtag(hashtag)
        is_everyday = any(self._words[word.lower()] > 2 * self._words[word.title()] + 2 for word in words if word[1:])
        return len(words) > 1 and is_everyday and not self._names[_letters(words)] and not self.is_misc(hashtag)


def _corrections(row: Row, usage: Usage) -> Iterator[Span]:
    """Yield ranges of tokens with their right type, which is empty for no entity."""
    tokens = row["tokens"]
    people = [span for span in row["spans"] if span["type"] == "PER"]
    around = {at: span for span in row["spans"] for at in range(span["start"], span["end"])}
    for at, token in enumerate(tokens):
        following = tokens[at + 1 : at + 3]
        if (
            is_hashtag(token)
            and usage.is_slogan(token)
            or _TITLE.fullmatch(token)
            and any(span["start"] == at + 1 for span in people)
        ):
            yield at, at + 1, ""
        elif token in "DRI" and following[:1] == ["-"] and following[-1].istitle() and tokens[at - 1] in ",(":
            # A party and a state, as in `D-Calif.` or `R-New York`.
            end = at + 3
            while end < len(tokens) and tokens[end - 1][-1] != "." and tokens[end].istitle():
                end += 1
            if following[-1][-1] == "." or any(span["end"] == at - 1 for span in people):
                yield from ((at, at + 2, ""), (at + 2, end, "LOC"))
        elif token == "v." and at and following and tokens[at - 1][0].isupper() and following[0][0].isupper():
            yield around.get(at - 1, {"start": at - 1})["start"], around.get(at + 1, {"end": at + 2})["end"], "MISC"


def _clear(row: Row, start: int, end: int, only: str | None = None) -> None:
    """Take the labels of one type, or of all, from these tokens and from the rest of any entity that has one."""
    gone = [x for x in row["spans"] if x["start"] < end and start < x["end"] and only in (None, x["type"])]
    tokens = set(range(start, end)).union(*(range(each["start"], each["end"]) for each in gone))
    row["spans"] = [each for each in row["spans"] if each not in gone]
    if row["probabilities"]:
        kept = (x for x in row["probabilities"] if x["token"] not in tokens or only not in (None, x["type"]))
        row["probabilities"] = list(kept)


def _add(row: Row, start: int, end: int, kind: str) -> None:
    row["spans"] = sorted([*row["spans"], {"start": start, "end": end, "type": kind}], key=lambda each: each["start"])
    for at in range(start, end) if row["probabilities"] is not None else ():
        row["probabilities"].append(
            {"token": at, "type": kind, "begin": float(at == start), "inside": float(at > start)}
        )


def cleaned(table: pa.Table, usage: Usage) -> pa.Table:
    """Mend the labels, and leave out tallies such as `Kano-3 Edo-8 Oyo-2`, whose tokens are no names."""
    rows = [row for row in table.to_pylist() if sum(bool(_NUMBERED.fullmatch(x)) for x in set(row["tokens"])) < 3]
    for row in rows:
        for start, end, kind in list(_corrections(row, usage)):
            _clear(row, start, end)
            if kind:
                _add(row, start, end, kind)
        for at, token in enumerate(row["tokens"]):
            # The teacher learned MISC from edited text, and takes most hashtags for it.
            if is_hashtag(token) and not usage.is_misc(token):
                _clear(row, at, at + 1, "MISC")
    return pa.Table.from_pylist(rows, table.schema)
