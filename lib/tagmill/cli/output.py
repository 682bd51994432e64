"""The forms in which `tagmill tag` writes documents and their entities."""

import itertools
import os
import re
import zlib
from bisect import bisect_left as bisect
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

Entities = list[dict[str, Any]]  # text, type, start, end, confidence
Tagged = Sequence[tuple[Any, ...]]  # id, text, entities, and perhaps a dictionary of more keys for jsonl

_COLOURS = {"PER": 36, "LOC": 32, "ORG": 33, "MISC": 35}
_WIDE = re.compile("[\U00010000-\U0010ffff]")
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f]")
_HIGH_CONTROL = re.compile(rb"\xc2([\x80-\x9f])")


def escaped(message: str) -> str:
    """Spell out the control codes in a message, so that what it quotes from a file cannot steer a terminal."""
    return _CONTROL.sub(lambda code: f"\\x{ord(code[0]):02x}", message)


def _json_lines(records: list[dict[str, Any]]) -> bytes:
    import msgspec

    lines = msgspec.json.Encoder().encode_lines(records)
    # JSON allows these raw, but many programs take them for line ends, and terminals obey some.
    lines = _HIGH_CONTROL.sub(lambda code: b"\\u%04x" % code[1][0], lines)
    for separator in "\x7f\u2028\u2029":
        lines = lines.replace(separator.encode(), b"\\u%04x" % ord(separator))
    return lines


def jsonl(tagged: Tagged) -> bytes:
    return _json_lines([{"id": id, "text": text, "entities": own} | dict(*more) for id, text, own, *more in tagged])


def spans(tagged: Tagged) -> bytes:
    """As Prodigy imports them."""
    records = []
    for id, text, entities, *_ in tagged:
        found = [{"start": each["start"], "end": each["end"], "label": each["type"]} for each in entities]
        for span, each in zip(found, entities, strict=True):
            span |= {"entity_id": each["entity_id"]} if "entity_id" in each else {}
        records.append({"id": id, "text": text, "spans": found})
    return _json_lines(records)


def doccano(tagged: Tagged) -> bytes:
    """doccano counts UTF-16 units, as browsers do, so an emoji counts twice."""
    records = []
    for id, text, entities, *_ in tagged:
        wide = [] if text.isascii() else [match.start() for match in _WIDE.finditer(text)]
        labels = [
            (start + bisect(wide, start), end + bisect(wide, end), kind) for start, end, kind in _triples(entities)
        ]
        records.append({"id": id, "text": text, "label": labels})
    return _json_lines(records)


def _triples(entities: Entities) -> list[tuple[int, int, str]]:
    return [(each["start"], each["end"], each["type"]) for each in entities]


def conll(tagged: Tagged) -> bytes:
    from tagmill.corpus.labelled.offsets import group_sentences, token_spans
    from tagmill.corpus.labelled.schemes import to_bio
    from tagmill.text.tokens import sentence_words, split_sentences

    lines = []
    texts = [text for _, text, *_ in tagged]
    for (_, text, entities, *_), split, sentences in zip(
        tagged, split_sentences(texts), sentence_words(texts), strict=True
    ):
        words = itertools.chain.from_iterable(sentences)
        lines.append("-DOCSTART-\tO\n\n")
        for offsets, inside in group_sentences(split, token_spans(text, split, _triples(entities), Counter())):
            labels = to_bio(inside, len(offsets))
            lines += [f"{_CONTROL.sub(chr(0xFFFD), next(words))}\t{label}\n" for label in labels]
            lines.append("\n")
    return "".join(lines).encode()


def highlight(tagged: Tagged) -> bytes:
    plain = bool(os.environ.get("NO_COLOR")) or os.environ.get("TERM") == "dumb"
    parts = []
    for _, text, entities, *_ in tagged:
        # The text is a stranger's, so it must not steer the terminal.
        text, at = _printable(text), 0
        for each, (start, end, kind) in zip(entities, _triples(entities), strict=True):
            colour = _COLOURS.get(kind, 31 + zlib.crc32(kind.encode()) % 6)
            name, kind = text[start:end], _printable(kind)
            if each.get("link_confidence"):  # an unlinked name shows no id
                kind += f" {_printable(each['entity_id'])}"
            parts += [
                text[at:start],
                f"[{name} {kind}]" if plain else f"\x1b[1;{colour}m{name}\x1b[22;2m {kind}\x1b[0m",
            ]
            at = end
        parts += [text[at:], "\n"]
    return "".join(parts).encode()


def _printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


WRITERS: dict[str, Callable[[Tagged], bytes]] = {
    writer.__name__: writer for writer in (highlight, jsonl, conll, spans, doccano)
}
