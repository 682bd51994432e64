"""The word cache: each distinct word's weights, summed once for each window position."""

from typing import NamedTuple

import numpy as np

from tagmill.intrinsics import prefetch
from tagmill.jit import inline, leaf
from tagmill.model.features.context import CASE_PATTERNS, case_key, phrase_forms
from tagmill.model.features.word import (
    CENTRE,
    FACTS,
    FORMS,
    VECTOR_WINDOW,
    WINDOW,
    Description,
    Features,
    describe,
    new_description,
)
from tagmill.model.lanes import add_row, aligned_zeros, clear_row
from tagmill.model.model import Model
from tagmill.model.network import VIEWS
from tagmill.model.scoring.layers import WAITING, Layers, NewWords, finish_words, new_words, prepare_layers, queue_word
from tagmill.model.search.lattice import States
from tagmill.model.shorts import aligned_shorts
from tagmill.text.keys import MISSING, build_sieve, expect, index_size, large_index, look_up, slot_of
from tagmill.text.tokens import Tokens
from tagmill.text.words import word_key

PADDING = 0
"""The word around a sentence."""
PHRASE_FORMS, _KEY, _FACTS_WIDTH = range(FACTS, FACTS + 3)
"""The cache's two extra columns of facts, with which a word's fill one cache line."""


class Weights(NamedTuple):
    """A model as kernels read it."""

    states: States
    features: Features
    attributes: np.ndarray  # an index of each one's first row
    phrases: np.ndarray  # an index of their rows; apart, so that it stays in the processor's cache
    sieve: np.ndarray  # of the phrases and the gazetteers' entries
    keys: np.ndarray  # [rows]
    rows: np.ndarray  # [rows, width]
    piece_rows: np.ndarray  # [pieces, 3, width]
    case_rows: np.ndarray  # [CASE_PATTERNS, width]
    normalised: bool
    layers: Layers


class Cache(NamedTuple):
    words: np.ndarray  # an index from a token's key
    rows: np.ndarray  # [words, WINDOW, width] of a linear model
    views: np.ndarray  # [words, VIEWS, units] of a network, in 16 bits
    facts: np.ndarray  # [words, _FACTS_WIDTH]
    used: np.ndarray  # [1] how many words there are
    description: Description
    new: NewWords


def _aligned(rows: np.ndarray) -> np.ndarray:
    if rows.ctypes.data % 64 == 0:
        return rows
    copy = aligned_zeros(*rows.shape)
    copy[:] = rows
    return copy


@leaf
def _fill_case_rows(weights: Weights) -> None:
    for pattern in range(CASE_PATTERNS):
        add_feature(weights, case_key(pattern), weights.case_rows, pattern)


def prepare(model: Model) -> Weights:
    phrases = large_index(model.keys[model.phrase_rows])
    if len(model.phrase_rows):
        phrases[:, 1] = model.phrase_rows[phrases[:, 1]]
    attributes = large_index(model.network.keys if model.network else model.keys)
    weights = Weights(
        model.states,
        model.features(),
        attributes,
        phrases,
        build_sieve(np.concatenate([model.keys[model.phrase_rows], model.lexicon.keys])),
        model.keys,
        _aligned(model.weights),
        _aligned(model.piece_rows),
        aligned_zeros(CASE_PATTERNS, model.weights.shape[1]),
        model.normalised,
        prepare_layers(model.network, attributes),
    )
    if not model.network:
        _fill_case_rows(weights)
    return weights


def bytes_of_word(weights: Weights) -> int:
    return VIEWS * weights.layers.units * 2 or WINDOW * weights.rows.shape[1] * 4


def new_cache(weights: Weights, words: int) -> Cache:
    return Cache(
        np.zeros((index_size(words), 2), np.int64),  # numpy asks for huge pages, and numba does not
        aligned_zeros(words, WINDOW, 0 if weights.layers.units else weights.rows.shape[1]),
        aligned_shorts(words, VIEWS, weights.layers.units),
        aligned_zeros(words, 2 * _FACTS_WIDTH).view(np.int64),
        np.zeros(1, np.int64),
        new_description(len(weights.features.piece_modes)),
        new_words(weights.layers),
    )


@inline
def add_feature(weights: Weights, key: int, target: np.ndarray, to: int) -> None:
    row = look_up(weights.attributes, key)
    if row != MISSING:
        add_row(target, to, weights.rows, row, weights.rows.shape[1], 1)


@inline
def _sum_rows(weights: Weights, cache: Cache, word: int, attributes: int, pieces: int) -> None:
    first, width, found = word * WINDOW, weights.rows.shape[1], cache.description
    for position in range(WINDOW):
        clear_row(cache.rows, first + position, width)
    # Ask for every row before adding any, so that the cache misses overlap.
    for at in range(attributes):
        expect(weights.attributes, found.keys[at])
    for at in range(pieces * VECTOR_WINDOW):
        prefetch(weights.piece_rows, (found.pieces[at // VECTOR_WINDOW] * VECTOR_WINDOW + at % VECTOR_WINDOW) * width)
    for at in range(attributes):
        row = look_up(weights.attributes, found.keys[at])
        prefetch(weights.keys, row)
        for position in range(2 * weights.features.reach[found.templates[at]] + 1):
            prefetch(weights.rows, (row + position) * width)
    for key in found.keys[:attributes]:
        row = look_up(weights.attributes, key)
        while 0 <= row < len(weights.keys) and weights.keys[row] & ~7 == key:
            add_row(cache.rows, first + (weights.keys[row] & 7), weights.rows, row, width, 1)
            row += 1
    for at in range(pieces):
        for position in range(VECTOR_WINDOW):
            row = found.pieces[at] * VECTOR_WINDOW + position
            add_row(cache.rows, first + CENTRE - 1 + position, weights.piece_rows, row, width, found.shares[at])


@leaf
def _add_word(weights: Weights, cache: Cache, data: np.ndarray, start: int, end: int) -> int:
    word = cache.used[0]
    cache.used[0] += 1
    attributes, pieces = describe(weights.features, data, start, end, cache.description, cache.facts[word])
    for form in range(FORMS):
        expect(weights.phrases, cache.facts[word, form])
    if weights.layers.units:
        queue_word(weights.layers, weights.attributes, cache.description, attributes, pieces, cache.new)
        if cache.new.waiting[0] == WAITING:
            finish_words(weights.layers, cache.new, cache.views, cache.used[0])
    else:
        _sum_rows(weights, cache, word, attributes, pieces)
    cache.facts[word, PHRASE_FORMS] = phrase_forms(weights.phrases, cache.facts, word)
    return word


@inline
def _make_room(cache: Cache, needed: int) -> None:
    """A full cache keeps the half that came first, as the common words do."""
    if cache.used[0] + needed > len(cache.facts):
        cache.used[0] = max(min(len(cache.facts) // 2, len(cache.facts) - needed, cache.used[0]), PADDING + 1)
        for slot in range(len(cache.words)):
            cache.words[slot, 0] = 0
        for word in range(PADDING + 1, cache.used[0]):
            slot = slot_of(cache.words, cache.facts[word, _KEY])
            cache.words[slot, 0], cache.words[slot, 1] = cache.facts[word, _KEY], word


@leaf
def find_words(weights: Weights, cache: Cache, tokens: Tokens, first: int, last: int, words: np.ndarray) -> None:
    """Write the words of sentences first:last to `words`, with CENTRE pads before, between and after them."""
    if cache.used[0] == PADDING:
        _add_word(weights, cache, tokens.data, first, first)
    _make_room(cache, tokens.sentences[last] - tokens.sentences[first])
    # A rare word's slot and rows are far from the processor, so each is asked for a loop before it is read.
    origin = tokens.sentences[first] + CENTRE * (first - 1)
    for sentence in range(first, last):
        for token in range(tokens.sentences[sentence], tokens.sentences[sentence + 1]):
            start, end = tokens.starts[np.uint64(token)], tokens.ends[np.uint64(token)]
            key = word_key(tokens.data, start, end, weights.features.handles)
            words[np.uint64(token + CENTRE * sentence - origin)] = key
            expect(cache.words, key)
    width, units = cache.rows.shape[2], weights.layers.units
    for sentence in range(first, last):
        for token in range(tokens.sentences[sentence], tokens.sentences[sentence + 1]):
            at = np.uint64(token + CENTRE * sentence - origin)
            slot = np.uint64(slot_of(cache.words, words[at]))
            if cache.words[slot, 0] != words[at]:
                added = _add_word(weights, cache, tokens.data, tokens.starts[token], tokens.ends[token])
                cache.words[slot, 0] = cache.facts[added, _KEY] = words[at]
                cache.words[slot, 1] = added
            words[at] = word = cache.words[slot, 1]
            prefetch(cache.facts, word * _FACTS_WIDTH)
            if units:
                for position in range(VIEWS):
                    prefetch(cache.views, (word * VIEWS + position) * units)
            else:
                for position in range(WINDOW):
                    prefetch(cache.rows, (word * WINDOW + position) * width)
    if cache.new.waiting[0]:
        finish_words(weights.layers, cache.new, cache.views, cache.used[0])
    for sentence in range(first, last + 1):
        for pad in range(1, CENTRE + 1):
            words[tokens.sentences[sentence] + CENTRE * sentence - origin - pad] = PADDING
