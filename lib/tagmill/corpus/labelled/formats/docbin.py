"""spaCy's DocBin: compressed MessagePack, with a row of numbers for each token. spaCy itself is not needed."""

import itertools
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from tagmill.corpus.files import FREE_EXPANSION_BYTES, MAX_EXPANSION
from tagmill.corpus.labelled.offsets import to_sentences
from tagmill.corpus.labelled.schemes import to_spans
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Mark, MarkedText
from tagmill.errors import TagmillError

_ORTH, _ENT_IOB, _ENT_TYPE = 65, 77, 78
# A string is stored as its hash, unless it is one of spaCy's symbols. Those that may be words, from these numbers on:
_SYMBOLS = {
    64: "ID ORTH LOWER NORM SHAPE PREFIX SUFFIX LENGTH CLUSTER LEMMA POS TAG DEP ENT_IOB ENT_TYPE HEAD SENT_START "
    "SPACY PROB LANG ADJ ADP ADV AUX CONJ CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X EOL SPACE",
    380: "PERSON NORP FACILITY ORG GPE LOC PRODUCT EVENT WORK_OF_ART LANGUAGE LAW DATE TIME PERCENT MONEY QUANTITY "
    "ORDINAL CARDINAL acomp advcl advmod agent amod appos attr aux auxpass cc ccomp complm conj cop csubj "
    "csubjpass dep det dobj expl hmod hyph infmod intj iobj mark meta neg nmod nn npadvmod nsubj nsubjpass num "
    "number oprd obj obl parataxis partmod pcomp pobj poss possessive preconj prep prt punct quantmod relcl "
    "rcmod root xcomp acl ENT_KB_ID MORPH ENT_ID IDX _",
}


def detect(given: LabelledInput) -> bool:
    try:
        return given.file.endswith(".spacy") or b"\xa5attrs" in zlib.decompressobj().decompress(given.data[:4096], 64)
    except zlib.error:
        return False


def read(given: LabelledInput) -> LabelledFile:
    repairs: Counter[str] = Counter()
    try:
        data = zlib.decompressobj().decompress(given.data, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * len(given.data)))
        texts = list(_texts(msgspec.msgpack.decode(data), repairs))
    except (zlib.error, ValueError, LookupError, TypeError, AttributeError) as error:
        raise TagmillError(f"{given.file} is not a whole DocBin with entities ({error!r}). Write it again.") from None
    return LabelledFile(
        "spaCy's DocBin", to_sentences(texts, repairs, given.tokenizer), tokenized=True, repairs=repairs
    )


def _texts(stored: dict[str, Any], repairs: Counter[str]) -> Iterator[MarkedText]:
    names = {at: name for first, listed in _SYMBOLS.items() for at, name in enumerate(listed.split(), first)}
    names |= {_murmur(each.encode()): each for each in stored["strings"]} | {0: ""}
    columns = list(map(stored["attrs"].index, (_ORTH, _ENT_IOB, _ENT_TYPE)))
    rows = np.frombuffer(stored["tokens"], "<u8").reshape(-1, len(stored["attrs"]))[:, columns]
    tokens = zip(map(np.ndarray.tolist, rows), stored["spaces"], strict=True)
    for number, length in enumerate(np.frombuffer(stored["lengths"], "<i4").tolist(), 1):
        own = list(itertools.islice(tokens, length))
        if not any(iob for (_, iob, _), _ in own):
            repairs["documents left out because their entities were never set"] += 1
            continue
        words = [names[word] + " " * space for (word, _, _), space in own]
        starts = [0, *itertools.accumulate(map(len, words))]
        spans = to_spans([f"{'IB'[iob == 3]}-{names[kind]}" if kind and iob % 2 else "O" for (_, iob, kind), _ in own])
        marks = [Mark(starts[first], starts[stop], kind) for first, stop, kind in spans]
        yield MarkedText(number, "".join(words), marks)


def _murmur(data: bytes) -> int:
    """Compute MurmurHash64A with the seed 1, as spaCy does."""
    factor, mask, whole = 0xC6A4A7935BD1E995, 2**64 - 1, len(data) // 8 * 8
    state = 1 ^ len(data) * factor & mask
    for at in range(0, whole, 8):
        word = int.from_bytes(data[at : at + 8], "little") * factor & mask
        state = (state ^ (word ^ word >> 47) * factor) * factor & mask
    if data[whole:]:
        state = (state ^ int.from_bytes(data[whole:], "little")) * factor & mask
    state = (state ^ state >> 47) * factor & mask
    return state ^ state >> 47
