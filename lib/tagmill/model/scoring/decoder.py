"""From tokens to spans with one model: cached rows into the lattice, then Viterbi."""

import threading
from typing import Any, NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.model.features.context import (
    EXACT_FORM,
    LOWER_FORM,
    NO_EXTRA,
    SHAPE_FORM,
    Extra,
    case_pattern,
    find_phrases,
    longest_match,
    match_key,
    sentence_style,
)
from tagmill.model.features.word import CASE, CENTRE, FORMS, IS_BARRED, MATCHES, OFF, STARTS_ENTRY, WINDOW
from tagmill.model.lanes import LANES, add_row, clear_row, load, store
from tagmill.model.model import Model
from tagmill.model.scoring.layers import add_short_row, apply_output, sum_views
from tagmill.model.scoring.mentions import NO_NUDGES, NOT_SEEN, Nudges, Seen, find_nudges
from tagmill.model.scoring.rows import (
    PHRASE_FORMS,
    Cache,
    Weights,
    add_feature,
    bytes_of_word,
    find_words,
    new_cache,
    prepare,
)
from tagmill.model.scoring.tokens import BAR, Totals, new_totals, score_tokens
from tagmill.model.search.lattice import (
    LONGEST_PHRASE,
    Lattice,
    new_lattice,
    normalise_locally,
    transition_mask,
)
from tagmill.model.search.spans import Spans, collect_spans, empty_spans
from tagmill.model.search.viterbi import may_have_entity, viterbi
from tagmill.model.shorts import TILE, aligned_shorts
from tagmill.text.keys import MISSING, combine, look_up, may_hold
from tagmill.text.sentences import LONGEST_SENTENCE
from tagmill.text.tokens import Tokens

CACHE_BYTES = 80 << 20
"""The bound on a decoder's cached rows: 218,453 words with 32 hidden units. Memory is taken as they fill."""
_BLOCK = 128  # tokens whose words are found together, so that their cache misses overlap
_MATCH = 1 << FORMS


class _Batch(NamedTuple):
    tokens: Tokens
    extra: Extra
    nudges: Nudges
    seen: Seen  # is filled in, unless it is empty


class _Room(NamedTuple):
    lattice: Lattice
    totals: Totals
    patterns: np.ndarray  # [tokens] of case
    hidden: np.ndarray  # [tokens, units] of a network
    words: np.ndarray  # [tokens + padding] of a block of sentences
    path: np.ndarray  # [tokens]
    leads: np.ndarray  # [tokens, 2] the tokens at which a match or a phrase may start, and a bit for each that may
    phrase_rows: np.ndarray  # [LONGEST_PHRASE, FORMS]
    entries: np.ndarray  # [width] the best transition into each state


@inline
def _sum_words(weights: Weights, cache: Cache, room: _Room, words: np.ndarray, length: int, style: int) -> None:
    totals, width = room.totals, weights.states.width
    bar = BAR if weights.states.has_outside else np.float32(0)
    for token in range(length):
        room.patterns[np.uint64(token)] = case_pattern(cache.facts, words, token, style)
        totals.bars[token] = bar if cache.facts[np.uint64(words[np.uint64(CENTRE + token)]), IS_BARRED] else 0
    if weights.layers.units:
        sum_views(weights.layers, cache.views, words, room.patterns, length, room.hidden)
        return
    for token in range(length):
        for column in range(0, width, LANES):
            total = load(weights.case_rows, room.patterns[np.uint64(token)] * width + column)
            for position in range(WINDOW):
                row = words[np.uint64(token + position)] * WINDOW + position
                total = total + load(cache.rows, row * width + column)
            store(totals.rows, token * width + column, total)


@inline
def _add_context(weights: Weights, key: int, room: _Room, token: int) -> None:
    if weights.layers.units:
        add_short_row(weights.layers, look_up(weights.attributes, key), room.hidden, token)
    else:
        add_feature(weights, key, room.totals.rows, token)


@inline
def _find_leads(weights: Weights, facts: np.ndarray, words: np.ndarray, length: int, leads: np.ndarray) -> int:
    """Sieve the pairs of words, with no branch for the processor to guess wrong. Returns how many are left."""
    count = 0
    for token in range(length - 1):
        word, following = np.uint64(words[np.uint64(CENTRE + token)]), np.uint64(words[np.uint64(CENTRE + token + 1)])
        by_spelling = may_hold(weights.sieve, combine(facts[word, LOWER_FORM], facts[following, LOWER_FORM]))
        by_shape = may_hold(weights.sieve, combine(facts[word, SHAPE_FORM], facts[following, SHAPE_FORM]))
        possible = facts[word, PHRASE_FORMS] | facts[word, STARTS_ENTRY] * _MATCH
        possible &= by_spelling * (_MATCH | 1 << LOWER_FORM) | by_shape << SHAPE_FORM | 1 << EXACT_FORM
        leads[np.uint64(count), 0], leads[np.uint64(count), 1] = token, possible
        count += possible & ~(1 << EXACT_FORM) != 0
    return count


@inline
def _sum_matches(weights: Weights, cache: Cache, room: _Room, words: np.ndarray, length: int, leads: int) -> None:
    end = 0
    for lead in range(leads):
        start = room.leads[lead, 0]
        if room.leads[lead, 1] & _MATCH and start >= end:
            end, first, last = longest_match(weights.features, cache.facts, words, start, length)
            for at in range(first, last):
                for token in range(start, end):
                    key = match_key(weights.features.entry_attributes[at], token, start, end)
                    _add_context(weights, key, room, token)


@inline
def _score_phrases(weights: Weights, cache: Cache, room: _Room, words: np.ndarray, length: int, leads: int) -> None:
    lattice, width, count = room.lattice, weights.states.width, 0
    for token in range(length):
        lattice.phrase_starts[np.uint64(token + 1)] = 0
    for lead in range(leads):
        token, forms = room.leads[lead, 0], room.leads[lead, 1]
        found = find_phrases(weights.phrases, cache.facts, words, token, length, forms, room.phrase_rows)
        lattice.phrase_starts[token + 1] = found
        for phrase in range(found):
            clear_row(lattice.phrase_scores, count, width)
            for form in range(FORMS):
                if room.phrase_rows[phrase, form] != MISSING:
                    add_row(lattice.phrase_scores, count, weights.rows, room.phrase_rows[phrase, form], width, 1)
            count += 1
    if count:
        count = 0
        for token in range(1, length + 1):
            lattice.phrase_starts[token] = count = count + lattice.phrase_starts[token]


@inline
def _add_nudges(nudges: Nudges, first: int, length: int, lattice: Lattice) -> None:
    at = np.searchsorted(nudges.tokens, first)
    while at < len(nudges.tokens) and nudges.tokens[at] < first + length:
        for state in range(lattice.states.outside):
            lattice.scores[nudges.tokens[at] - first, state] += nudges.scores[at, state % lattice.states.types]
        at += 1


@inline
def _fill_lattice(weights: Weights, cache: Cache, room: _Room, words: np.ndarray, batch: _Batch, sentence: int) -> None:
    """`words` starts with the sentence's own."""
    first, extra = batch.tokens.sentences[sentence], batch.extra
    length = batch.tokens.sentences[sentence + 1] - first
    style = sentence_style(cache.facts, words, length)
    if len(batch.seen.styles):
        batch.seen.styles[sentence] = style
        for token in range(length):
            word = np.uint64(words[np.uint64(CENTRE + token)])
            batch.seen.words[np.uint64(first + token)] = cache.facts[word, LOWER_FORM] | cache.facts[word, CASE]
    _sum_words(weights, cache, room, words, length, style)
    leads = _find_leads(weights, cache.facts, words, length, room.leads)
    if weights.features.reach[MATCHES] != OFF:
        _sum_matches(weights, cache, room, words, length, leads)
    _score_phrases(weights, cache, room, words, length, leads if weights.states.has_places else 0)
    for token in range(length if len(extra.starts) else 0):
        for at in range(extra.starts[first + token], extra.starts[first + token + 1]):
            _add_context(weights, extra.keys[at], room, token)
    if weights.layers.units:
        apply_output(weights.layers, room.hidden, length, room.totals.rows)
    score_tokens(room.totals, length, room.lattice)
    if len(batch.nudges.tokens):
        _add_nudges(batch.nudges, first, length, room.lattice)
    if weights.normalised:
        normalise_locally(room.lattice, length)


@leaf
def _decode(
    weights: Weights, cache: Cache, room: _Room, batch: _Batch, first: int, stop: int, spans: Spans, count: int
) -> int:
    """Append the entities of sentences first:stop, and return the new count. The last lattice stays in `room`."""
    bounds = batch.tokens.sentences
    while first < stop:
        last = first + 1
        while last < stop and bounds[last + 1] - bounds[first] + CENTRE * (last - first) <= _BLOCK:
            last += 1
        find_words(weights, cache, batch.tokens, first, last, room.words)
        for sentence in range(first, last):
            words = room.words[bounds[sentence] - bounds[first] + CENTRE * (sentence - first) :]
            length = bounds[sentence + 1] - bounds[sentence]
            _fill_lattice(weights, cache, room, words, batch, sentence)
            if may_have_entity(room.lattice, length, room.entries):
                viterbi(room.lattice, length, room.path)
                count = collect_spans(room.lattice, length, room.path, bounds[sentence], spans, count)
        first = last
    return count


@leaf
def _decode_nudged(weights: Weights, cache: Cache, room: _Room, batch: _Batch, old: Spans, new: Spans) -> int:
    """Copy `old` to `new`, but decode again each sentence that has a nudge."""
    bounds, nudged = batch.tokens.sentences, batch.nudges.tokens
    count: Any = np.int64(0)
    at = done = 0  # the next old span, and the end of the sentences that were decoded again
    for nudge in range(len(nudged) + 1):
        sentence = np.searchsorted(bounds, nudged[nudge], "right") - 1 if nudge < len(nudged) else len(bounds) - 1
        while at < len(old.starts) and old.starts[at] < bounds[sentence]:
            if old.starts[at] >= done:
                new.starts[count], new.ends[count] = old.starts[at], old.ends[at]
                new.types[count], new.margins[count] = old.types[at], old.margins[at]
                count += 1
            at += 1
        if nudge < len(nudged) and nudged[nudge] >= done:
            count = _decode(weights, cache, room, batch, sentence, sentence + 1, new, count)
            done = bounds[sentence + 1]
    return count


class Decoder:
    """A model with its word cache. Threads may share it, and take turns."""

    def __init__(self, model: Model, cache_bytes: int = CACHE_BYTES) -> None:
        self.weights = prepare(model)
        self._most_words = cache_bytes // bytes_of_word(self.weights)
        self.bias = np.zeros(model.states.width, np.float32)
        self.set_bias(model.bias)
        self._has_mentions = "mentions" in model.templates and model.states.has_outside
        self._is_person = np.array([name.upper() in ("PER", "PERS", "PERSON", "PEOPLE") for name in model.types])
        self._lock = threading.RLock()
        self._make_room(LONGEST_SENTENCE)

    def set_bias(self, by_type: Any) -> None:
        """An entity gets it once: in its unit state, or its begin state."""
        beginnings = np.tile(by_type, 1 + self.weights.states.has_places)
        self.bias[: len(beginnings)] = beginnings

    def _make_room(self, length: int) -> None:
        states = self.weights.states
        self._cache = new_cache(self.weights, max(self._most_words, length + 1))
        words, path = np.zeros(length + 2 * CENTRE, np.int64), np.zeros(length, np.int32)
        leads, phrase_rows = np.zeros((length, 2), np.int64), np.zeros((LONGEST_PHRASE, FORMS), np.int64)
        totals = new_totals(states, length + TILE)._replace(bias=self.bias)
        patterns, hidden = np.zeros(length, np.int64), aligned_shorts(length + TILE, self.weights.layers.units)
        lattice = new_lattice(states, length)
        lattice.transitions[:] = self.weights.rows[: states.outside + 1] + transition_mask(states)
        entries = lattice.transitions.max(axis=0)
        self._room = _Room(lattice, totals, patterns, hidden, words, path, leads, phrase_rows, entries)

    def _run(self, work: Any, batch: _Batch, *given: Any) -> int:
        with self._lock:
            longest = np.diff(batch.tokens.sentences).max(initial=0)
            if longest > len(self._room.path):
                self._make_room(int(longest))
            return work(self.weights, self._cache, self._room, batch, *given)

    def decode_once(self, tokens: Tokens, extra: Extra = NO_EXTRA) -> tuple[Spans, Nudges]:
        """Each sentence by itself, and what the other mentions in its text have to add."""
        spans, sentences, seen = empty_spans(len(tokens.starts)), len(tokens.sentences) - 1, NOT_SEEN
        if self._has_mentions and np.diff(tokens.texts).max(initial=0) > 1:
            seen = Seen(np.empty(len(tokens.starts), np.int64), np.empty(sentences, np.int64))
        count = self._run(_decode, _Batch(tokens, extra, NO_NUDGES, seen), 0, sentences, spans, 0)
        spans = Spans(*(column[:count].copy() for column in spans))
        return spans, NO_NUDGES if seen is NOT_SEEN else find_nudges(tokens, seen, spans, self._is_person)

    def decode(self, tokens: Tokens, extra: Extra = NO_EXTRA) -> Spans:
        spans, nudges = self.decode_once(tokens, extra)
        if not len(nudges.tokens):
            return spans
        revised = empty_spans(len(tokens.starts))
        count = self._run(_decode_nudged, _Batch(tokens, extra, nudges, NOT_SEEN), spans, revised)
        return Spans(*(column[:count].copy() for column in revised))

    def lattice(self, tokens: Tokens, sentence: int, extra: Extra = NO_EXTRA, nudges: Nudges = NO_NUDGES) -> Lattice:
        """One sentence's lattice, as long as the sentence, for the caller to keep."""
        length = int(tokens.sentences[sentence + 1] - tokens.sentences[sentence])
        with self._lock:
            self._run(_decode, _Batch(tokens, extra, nudges, NOT_SEEN), sentence, sentence + 1, empty_spans(length), 0)
            lattice = new_lattice(self.weights.states, length)
            for copy, array in zip(lattice[1:], self._room.lattice[1:], strict=True):
                copy[:] = array[: len(copy)]
        return lattice
