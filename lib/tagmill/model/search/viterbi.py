"""The best path through a lattice, the second best, and how far each entity is from losing its place.

No back-pointers are kept: the way back is found again from the forward scores, which also gives the runners-up.
"""

from typing import Any

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.model.lanes import LANES, Lanes, beyond, load, maximum, splat, store
from tagmill.model.search.lattice import (
    BEGIN,
    IMPOSSIBLE,
    INSIDE,
    LAST,
    LONGEST_PHRASE,
    Lattice,
    closes,
    edge,
    edge_count,
    has_four_types,
    of_four_types,
    opens,
    phrases_at,
)

_NONE = -1
_ROUNDING = np.float32(0.01)


@inline
def _from_states(lattice: Lattice, token: int, column: int, states: tuple[int, int], best: Lanes) -> Lanes:
    width = lattice.states.width
    for previous in range(states[0], states[1]):
        arriving = splat(lattice.best[np.uint64(token - 1), np.uint64(previous)])
        best = maximum(best, arriving + load(lattice.transitions, previous * width + column))
    return best


@inline
def _from_phrases(lattice: Lattice, token: int) -> None:
    """The edges that `edge` gives for entities that began as a phrase, with both ends taken in one walk."""
    types, at, steps = lattice.states.types, np.uint64(token), lattice.transitions
    for back in range(1, min(LONGEST_PHRASE, token + 1)):
        start = np.uint64(token - back)
        known = phrases_at(lattice, token - back)
        if known < back:
            continue
        phrase = np.uint64(lattice.phrase_starts[start] + back - 1)
        for kind in range(types):
            begin, inside = np.uint64(BEGIN * types + kind), np.uint64(INSIDE * types + kind)
            last, score, previous = np.uint64(LAST * types + kind), np.float32(0), begin
            for between in range(token - back + 1, token):
                score += steps[previous, inside] + lattice.scores[np.uint64(between), inside]
                previous = inside
            before = lattice.best[start, begin]
            ending = score + steps[previous, last] + lattice.phrase_scores[phrase, kind]
            lattice.best[at, last] = max(lattice.best[at, last], ending + (before + lattice.scores[at, last]))
            going_on = score + steps[previous, inside] + (before + lattice.scores[at, inside])
            lattice.best[at, inside] = max(lattice.best[at, inside], going_on if known == back else IMPOSSIBLE)


@inline
def _forward(lattice: Lattice, length: int) -> None:
    types, outside, width = lattice.states.types, lattice.states.outside, lattice.states.width
    last_states = LAST * types if lattice.states.has_places else 0
    closed = np.float32(0)
    for token in range(length):
        for column in range(0, width, LANES):
            best = load(lattice.transitions, outside * width + column)
            if token:
                best = best + splat(lattice.best[token - 1, outside])
                # A begin state with phrases has edges of its own.
                chained = (INSIDE if phrases_at(lattice, token - 1) else BEGIN) * types
                best = _from_states(lattice, token, column, (0, types), best)
                best = maximum(best, _from_states(lattice, token, column, (chained, outside), splat(IMPOSSIBLE)))
            store(lattice.best, token * (width + 1) + column, best + load(lattice.scores, token * width + column))
        if lattice.phrase_starts[token] > lattice.phrase_starts[max(token - LONGEST_PHRASE + 1, 0)]:
            _from_phrases(lattice, token)
        at = np.uint64(token)
        lattice.best[at, np.uint64(outside)] = closed = closed + lattice.outside[at]
        for kind in range(types):
            ending = max(lattice.best[at, np.uint64(kind)], lattice.best[at, np.uint64(last_states + kind)])
            closed = max(closed, ending)
        lattice.closed[at] = closed


@inline
def _best_edges(lattice: Lattice, token: int, state: int) -> tuple[int, Any, int, Any]:
    """The number and the score of the best edge into a node, and of the second best."""
    chosen, most, other, less = 0, IMPOSSIBLE, 0, IMPOSSIBLE
    for number in range(edge_count(lattice.states, state)):
        start, previous, score = edge(lattice, token, state, number)
        score += lattice.best[np.uint64(start), np.uint64(previous)]
        other = chosen if score > most else number if score > less else other
        chosen = number if score > most else chosen
        most, less = max(most, score), max(less, min(most, score))
    return chosen, most, other, less


@inline
def _follow(lattice: Lattice, token: int, state: int, number: int, path: np.ndarray) -> tuple[int, int]:
    start, previous, _ = edge(lattice, token, state, number)
    path[start] = previous
    for between in range(start + 1, token):
        path[between] = previous + lattice.states.types
    return start, previous


@inline
def _trace_back(lattice: Lattice, token: int, state: int, path: np.ndarray) -> None:
    outside = lattice.states.outside
    while token > 0:
        if state == outside and lattice.closed[token - 1] == lattice.best[token - 1, outside]:
            token -= 1  # most tokens: outside, after outside
            path[token] = outside
        else:
            token, state = _follow(lattice, token, state, _best_edges(lattice, token, state)[0], path)


@inline
def _best_path(lattice: Lattice, length: int, path: np.ndarray) -> None:
    _forward(lattice, length)
    _trace_back(lattice, length, lattice.states.outside, path)


@inline
def may_have_entity(lattice: Lattice, length: int, entries: np.ndarray) -> bool:
    """Say whether the search is needed. It is not if every state loses to outside, even after its best transition.

    `entries` holds those transitions. A phrase's score counts at its first token.
    """
    width = lattice.states.width
    for token in range(length):
        lead = _ROUNDING - lattice.outside[np.uint64(token)]
        best_phrase = np.float32(0)
        for phrase in range(lattice.phrase_starts[np.uint64(token)], lattice.phrase_starts[np.uint64(token + 1)]):
            for kind in range(lattice.states.types):
                best_phrase = max(best_phrase, lattice.phrase_scores[phrase, kind])
        for column in range(0, width, LANES):
            gain = load(lattice.scores, token * width + column) + load(entries, column) + splat(lead + best_phrase)
            if beyond(maximum(gain, splat(0)), splat(0)):
                return True
    return False


@leaf
def viterbi(lattice: Lattice, length: int, path: np.ndarray) -> None:
    """Write the best path's states to path[:length], and the forward scores to `lattice.best`."""
    if has_four_types(lattice):
        _best_path(of_four_types(lattice), length, path)
    else:
        _best_path(lattice, length, path)


@inline
def _runner_up(lattice: Lattice, token: int, state: int, first: int) -> tuple[float, int, int, int]:
    """The cheapest way off the best path, going back from (token, state) until token `first`: cost, node and edge."""
    cheapest = (np.inf, token, state, _NONE)
    while token > first:
        number, most, other, less = _best_edges(lattice, token, state)
        if most - less < cheapest[0]:
            cheapest = (np.float64(most - less), token, state, other)
        token, state, _ = edge(lattice, token, state, number)
    return cheapest


@leaf
def second_best(lattice: Lattice, length: int, path: np.ndarray) -> bool:
    """After `viterbi`, turn its path into the second best. False if there is no other."""
    _, token, state, number = _runner_up(lattice, length, lattice.states.outside, 0)
    if number != _NONE:
        token, state = _follow(lattice, token, state, number, path)
        _trace_back(lattice, token, state, path)
    return number != _NONE


@inline
def _margin(lattice: Lattice, length: int, path: np.ndarray, start: int, end: int) -> float:
    states = lattice.states
    margin = _runner_up(lattice, end, path[end] if end < length else states.outside, start)[0]
    beyond = path[end + 1] if end + 1 < length else states.outside
    if states.has_places and end < length and closes(states, path[end]) and opens(states, beyond):
        most = _best_edges(lattice, end + 1, beyond)[1]
        for number in range(states.types + 1, 2 * states.types + 1):
            _, last, score = edge(lattice, end + 1, beyond, number)
            margin = min(margin, most - score - lattice.best[end, last])
    return margin


@leaf
def entity_margin(lattice: Lattice, length: int, path: np.ndarray, start: int, end: int) -> float:
    """After `viterbi`, how much lower the best path without this entity scores.

    Rivals are free before the entity and on the token after it, and keep the best path from there on.
    """
    if has_four_types(lattice):
        return _margin(of_four_types(lattice), length, path, start, end)
    return _margin(lattice, length, path, start, end)
