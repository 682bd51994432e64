"""Turn a watch list's names and phrases into the flat arrays that the matcher searches."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.jit import kernel
from tagmill.link.claims import CONTEXT, EXCLUDE, STRONG, WEAK
from tagmill.link.kb import NOWHERE, Catalogue, candidates
from tagmill.link.keys import finish
from tagmill.link.names import index_of, plain_buffers
from tagmill.link.vocabulary import PERSON, PLACE
from tagmill.link.watch.pieces import piece_start, read_piece, sign_at
from tagmill.link.watch.sifting import sketches
from tagmill.text.chars import LOWER, UPPER, char_class, decode
from tagmill.text.keys import MISSING, build_index, build_sieve, look_up
from tagmill.text.tokens import as_strings

TERM = np.dtype(
    [
        ("key", np.int64),
        ("breaks", np.int64),  # bit n: a piece ends after n letters
        ("stops", np.int64),  # bit n: and punctuation follows it
        ("owner", np.int32),  # a name's entity, or the number of a phrase of context or exclusion
        ("role", np.uint8),
        ("sign", np.uint8),
        ("is_capitals", np.bool_),
        ("is_common", np.bool_),  # an everyday word
        ("is_placelike", np.bool_),  # a longer name of a place hides it
    ],
    align=True,
)
CONTINUES = 1
"""In the index, a key's value is this if a longer term starts with it, plus twice (1 + its first term)."""
MOST_SHARING = 16
"""Of the entities that share a name, only those with the highest priors can get it."""
COMMON_WORDS = Path(__file__).with_name("common_words.txt")
EVERYDAY = 8000
"""How many of the common words are everyday ones."""


class Terms(NamedTuple):
    terms: np.ndarray  # TERM, by key and then by falling prior
    keys: np.ndarray  # the index
    sieve: np.ndarray  # of the index's keys
    sketches: np.ndarray  # the sieve that `sift` takes
    phrase_starts: np.ndarray  # [entities + 1] into `phrases`
    phrases: np.ndarray  # the numbers of each entity's phrases
    phrase_roles: np.ndarray
    words: np.ndarray  # an index from a common word to its rank


@kernel
def is_capitals(data: np.ndarray, at: int, end: int) -> bool:
    capitals = 0
    while at < end:
        point, at = decode(data, at, end)
        if char_class(point) == LOWER:
            return False
        capitals += char_class(point) == UPPER
    return capitals > 1


@kernel
def _read(data: np.ndarray, offsets: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Fill in what each term's text says, and return the keys of all their proper prefixes."""
    prefixes, count = np.empty(offsets[-1] - offsets[0], np.int64), 0
    for which in range(len(terms)):
        term, first, end = terms[which], offsets[which], offsets[which + 1]
        start, total, letters = piece_start(data, first, end), 0, 0
        term["sign"] = sign_at(data, first) if start == first + 1 else 0
        term["is_capitals"] = is_capitals(data, first, end)
        while start < end:
            total, letters, stop = read_piece(data, start, end, total, letters)
            start = piece_start(data, stop, end)
            if start < end:
                prefixes[count], count = finish(total), count + 1
                term["breaks"] |= 1 << (letters & 63)
                for at in range(stop, start):
                    term["stops"] |= (data[at] != 32) << (letters & 63)
        term["key"] = finish(total)
    return prefixes[:count]


def read_terms(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return a TERM for each text, and the keys of their prefixes."""
    terms = np.zeros(len(texts), TERM)
    return terms, _read(*plain_buffers(texts), terms)


@functools.cache
def common_words() -> np.ndarray:
    """Return the keys of English words that are written in lower case, the commonest first."""
    return np.ascontiguousarray(read_terms(as_strings(COMMON_WORDS.read_text("utf-8").split()))[0]["key"])


def _firsts(terms: np.ndarray, *fields: str) -> np.ndarray:
    """Say which of the sorted terms differ from the one before in any of the fields."""
    differs = np.arange(len(terms)) == 0
    for field in fields:
        differs[1:] |= terms[field][1:] != terms[field][:-1]
    return differs


def _names(terms: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """Keep each spelling once. A name that its entity also lists as weak is weak in every spelling."""
    order = np.lexsort(
        (terms["stops"], terms["breaks"], -terms["role"].astype(int), terms["sign"], terms["owner"], terms["key"])
    )
    terms, priors = terms[order], priors[order]
    is_first = _firsts(terms, "key", "owner", "sign")
    firsts, groups = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    kept = terms[firsts]
    for field in ("breaks", "stops"):
        np.bitwise_or.at(kept[field], groups, terms[field])
    kept = kept[np.lexsort((kept["owner"], -priors[firsts], kept["key"]))]
    is_kept = np.ones(len(kept), bool)
    is_kept[MOST_SHARING:] = kept["key"][MOST_SHARING:] != kept["key"][:-MOST_SHARING]
    return kept[is_kept]


def compile_terms(table: pa.Table, entities: int) -> Terms:
    """Compile a table of entity, role, text and prior. A phrase that many entities share is one term."""
    terms, prefixes = read_terms(table["text"])
    sketched = sketches(*plain_buffers(table["text"]), np.ascontiguousarray(terms["breaks"]))
    terms["owner"], terms["role"] = table["entity"].to_numpy(), table["role"].to_numpy()
    terms["is_common"] = np.isin(terms["key"], common_words()[:EVERYDAY])
    is_name = np.isin(terms["role"], (STRONG, WEAK))
    uses = terms[np.isin(terms["role"], (CONTEXT, EXCLUDE))]
    spelling = ("stops", "breaks", "sign", "role", "key")
    uses = uses[np.lexsort([uses[field] for field in spelling])]
    is_first = _firsts(uses, *spelling)
    phrases, by_entity = uses[is_first], np.argsort(uses["owner"], kind="stable")
    phrases["owner"] = np.arange(len(phrases))
    terms = np.concatenate([_names(terms[is_name], table["prior"].to_numpy()[is_name]), phrases])
    terms = terms[np.argsort(terms["key"], kind="stable")]
    firsts, prefixes = np.flatnonzero(_firsts(terms, "key")), np.unique(prefixes)
    keys = np.concatenate([terms["key"][firsts], prefixes])
    return Terms(
        terms,
        index_of(keys, np.concatenate([2 * (firsts + 1), np.full(len(prefixes), CONTINUES)])),
        build_sieve(keys),
        build_sieve(sketched),
        np.searchsorted(uses["owner"][by_entity], np.arange(entities + 1)),
        (np.cumsum(is_first) - 1)[by_entity],
        np.ascontiguousarray(phrases["role"]),
        build_index(common_words()),
    )


@kernel
def mark_placelike(terms: Terms, listed: np.ndarray, catalogue: Catalogue) -> None:
    """Mark the names of people and places, common words, and the names that a town or a region has too."""
    for term in terms.terms:
        if term["role"] <= WEAK:
            is_placelike = listed[term["owner"]]["kind"] == PERSON or listed[term["owner"]]["kind"] == PLACE
            first, last = candidates(catalogue, term["key"])
            for at in range(first, last):
                is_placelike |= catalogue.entities[catalogue.aliases[at]["entity"]]["latitude"] != NOWHERE
            term["is_placelike"] = is_placelike or look_up(terms.words, term["key"]) != MISSING
