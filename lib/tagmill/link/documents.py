"""Link the mentions of many documents, each by itself: read its distinct names, join them, and rank the candidates."""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.link.claims import BARRED, INSIDE, NAMED, NO_CLAIM, STRENGTHS, SURE
from tagmill.link.coreference import join_names
from tagmill.link.kb import NOWHERE, Catalogue, KnowledgeBase
from tagmill.link.keys import MOST_WORDS, WORD, exact_key
from tagmill.link.names import NAME, NAMESAKE, SAME, read_name
from tagmill.link.ranking import (
    CANDIDATE,
    CHOICE,
    MOST_CANDIDATES,
    NO_CANDIDATE,
    Votes,
    Weights,
    cast_votes,
    clear_votes,
    rank_alone,
    rank_in_context,
)
from tagmill.link.vocabulary import ANY, PERSON, PLACE
from tagmill.text.keys import MISSING, combine, index_size, look_up, slot_of

NO_ENTITY = -2
UNLINKED = 1 << 62
"""A code is NO_ENTITY, an entity's row, or from here on the key of an unlinked name."""

LEAST_PROBABILITY = 0.5
_LONGEST_GAP = 2


class Mentions(NamedTuple):
    documents: np.ndarray  # [documents + 1]: where each one's mentions start. They are in order of their offsets.
    data: np.ndarray  # the bytes of their texts
    offsets: np.ndarray  # [mentions + 1]
    kinds: np.ndarray
    types: np.ndarray  # as the knowledge base counts them, or -1
    starts: np.ndarray  # in the document's text
    ends: np.ndarray
    claims: np.ndarray  # of the watch list


class Rules(NamedTuple):
    """Indexes for `look_up`, and the watch list's entities."""

    roles: np.ndarray
    forced: np.ndarray  # from a name's key to the code that an override gives it
    replaced: np.ndarray  # from combine(code, 0) to the code that an override or the watch list puts in its place
    listed_names: np.ndarray  # from a name's key to its row in the watch list
    listed: np.ndarray  # LISTED, and no index


class Links(NamedTuple):
    codes: np.ndarray
    confidences: np.ndarray
    spans: np.ndarray  # [mentions, 2]: the bytes of the fullest name that the document gives


class _Room(NamedTuple):
    """For the work on one document."""

    words: np.ndarray
    names: np.ndarray
    choices: np.ndarray
    found: np.ndarray
    name_of: np.ndarray  # for each mention
    slots: np.ndarray  # for an index


@inline
def _empty(index: np.ndarray, keys: int) -> int:
    """Clear as much of the index as that many keys need, and say how much."""
    size = index_size(keys)
    for slot in range(size):
        index[slot, 0] = 0
    return size


@inline
def _start_choice(choice: np.void, type: int, first: int) -> None:
    choice["entity"], choice["probability"], choice["prior"], choice["kind"] = NO_CANDIDATE, 0.0, 0.0, 0
    choice["type"], choice["mentions"], choice["first"], choice["claim"] = type, 0, first, 0
    choice["next"] = choice["parent"] = -1
    choice["is_contested"] = choice["is_forced"] = False


@inline
def _apply_override(catalogue: Catalogue, forced: np.ndarray, name: np.void, choice: np.void) -> None:
    code = look_up(forced, name["whole"])
    if code == MISSING and not choice["is_exact"]:
        code = look_up(forced, name["forms"][SAME])
    if code != MISSING:
        choice["entity"], choice["probability"], choice["is_forced"] = code, 1.0, True
        choice["kind"] = catalogue.entities[code]["kind"] if 0 <= code < len(catalogue.entities) else 0
        choice["last"] = choice["first"]


@inline
def _claim(rules: Rules, name: np.void, claim: int) -> int:
    """A listed name is also claimed with a title, an initial or a legal form that the list does not give it."""
    if not len(rules.listed) or name["forms"][SAME] == name["whole"] or name["marks"] & NAMESAKE:
        return claim
    row = look_up(rules.listed_names, name["forms"][SAME])
    if row == MISSING or (claim != NO_CLAIM and claim % STRENGTHS != INSIDE):
        return claim
    kind = rules.listed[row]["kind"]
    return row * STRENGTHS + NAMED if kind == ANY or kind == name["kind"] else claim


@inline
def _read_names(
    catalogue: Catalogue, weights: Weights, rules: Rules, mentions: Mentions, which: int, room: _Room, seen: np.ndarray
) -> int:
    """Read and rank each distinct pair of spelling and type once. Returns how many there are."""
    count, first = 0, mentions.documents[which]
    for at in range(first, mentions.documents[which + 1]):
        start, end, kind = mentions.offsets[at], mentions.offsets[at + 1], mentions.kinds[at]
        key = combine(exact_key(mentions.data, start, end), (mentions.claims[at] << 20) + 8 * mentions.types[at] + kind)
        slot = slot_of(seen, key)
        if seen[slot, 0] != key:
            seen[slot, 0], seen[slot, 1] = key, count
            name, choice = room.names[count], room.choices[count]
            read_name(mentions.data, start, end, kind, rules.roles, room.words, name)
            _start_choice(choice, mentions.types[at], room.choices[count - 1]["last"] if count else 0)
            rank_alone(catalogue, weights, name, choice, room.found)
            _apply_override(catalogue, rules.forced, name, choice)
            choice["listed"] = _claim(rules, name, mentions.claims[at])
            count += 1
        current = room.name_of[at - first] = seen[slot, 1]
        room.choices[current]["mentions"] += 1
        if at > first and 0 < mentions.starts[at] - mentions.ends[at - 1] <= _LONGEST_GAP:
            previous = room.name_of[at - first - 1]
            if room.choices[previous]["next"] < 0 and previous != current:
                room.choices[previous]["next"] = current
    return count


@inline
def _use_context(weights: Weights, room: _Room, count: int, votes: Votes) -> None:
    for at in range(count):
        if room.choices[at]["parent"] < 0:
            cast_votes(room.choices[at], room.found, votes, 1.0)
    for at in range(count):
        if room.choices[at]["parent"] < 0 and room.choices[at]["first"] < room.choices[at]["last"]:
            rank_in_context(weights, room.names[at]["kind"], room.choices, at, room.found, votes)
    clear_votes(room.found, room.choices[count - 1]["last"], votes)


@inline
def _is_listed(catalogue: Catalogue, rules: Rules, room: _Room, which: int) -> bool:
    """Tell whether a name is the entity that claims it, and not another person's short name or a place."""
    choice, kind = room.choices[which], room.names[which]["kind"]
    if choice["listed"] == NO_CLAIM or choice["is_forced"]:
        return False
    listed, strength = rules.listed[choice["listed"] // STRENGTHS], choice["listed"] % STRENGTHS
    is_linked = choice["probability"] >= LEAST_PROBABILITY
    if strength != NAMED:
        return strength == SURE or (strength == INSIDE and is_linked and choice["entity"] == listed["twin"])
    if choice["parent"] >= 0:
        full, other = room.names[choice["parent"]], room.choices[choice["parent"]]
        is_twin = other["probability"] >= LEAST_PROBABILITY and other["entity"] == listed["twin"]
        is_person = full["kind"] == PERSON and PERSON in (kind, listed["kind"])
        if is_person and full["words"] > room.names[which]["words"] and not is_twin:
            return False
    is_place = kind == PLACE and is_linked and choice["kind"] == PLACE and not listed["is_local"]
    return not (is_place and catalogue.entities[choice["entity"]]["latitude"] != NOWHERE)


@inline
def _conclude(
    catalogue: Catalogue, weights: Weights, rules: Rules, room: _Room, which: int, links: Links, at: int
) -> None:
    own, factor = room.choices[which], 1.0
    while room.choices[which]["parent"] >= 0 and not _is_listed(catalogue, rules, room, which):
        factor = min(factor, weights.contested if room.choices[which]["is_contested"] else weights.joined)
        which = room.choices[which]["parent"]
    name, choice = room.names[which], room.choices[which]
    code, confidence = choice["entity"], choice["probability"] * (1.0 if own["entity"] == choice["entity"] else factor)
    confidence *= 1.0 if choice["is_forced"] else weights.most_sure
    if _is_listed(catalogue, rules, room, which):
        code, confidence = len(catalogue.entities) + choice["listed"] // STRENGTHS, factor
    elif choice["probability"] < LEAST_PROBABILITY:
        code, confidence = name["forms"][SAME], 0.0
    other = look_up(rules.replaced, combine(code, 0))
    if other != MISSING:
        code, confidence = other, confidence if confidence else 1.0
    is_barred = own["listed"] == (code - len(catalogue.entities)) * STRENGTHS + BARRED and own["listed"] != NO_CLAIM
    if is_barred and code < UNLINKED and not own["is_forced"]:
        code, confidence = name["forms"][SAME], 0.0
    links.codes[at], links.confidences[at] = code, confidence
    links.spans[at, 0], links.spans[at, 1] = name["start"], name["end"]


@leaf
def _link_each(
    catalogue: Catalogue, weights: Weights, rules: Rules, mentions: Mentions, room: _Room, votes: Votes, links: Links
) -> None:
    index = room.slots
    for which in range(len(mentions.documents) - 1):
        first, last = mentions.documents[which], mentions.documents[which + 1]
        if first == last:
            continue
        count = _read_names(catalogue, weights, rules, mentions, which, room, index[: _empty(index, last - first)])
        if count > 1:
            join_names(room.names, room.choices, count, index[: _empty(index, 2 * count)])
            _use_context(weights, room, count, votes)
        for at in range(first, last):
            _conclude(catalogue, weights, rules, room, room.name_of[at - first], links, at)


def link_documents(kb: KnowledgeBase, weights: Weights, rules: Rules, mentions: Mentions) -> Links:
    most, count = int(np.diff(mentions.documents).max(initial=1)), len(mentions.kinds)
    room = _Room(
        np.empty(MOST_WORDS, WORD),
        np.empty(most, NAME),
        np.empty(most, CHOICE),
        np.empty(most * MOST_CANDIDATES, CANDIDATE),
        np.empty(most, np.int64),
        np.empty((index_size(2 * most), 2), np.int64),
    )
    votes = Votes(*(np.zeros(len(names)) for names in (kb.countries, kb.regions) * 2))
    links = Links(np.empty(count, np.int64), np.empty(count, np.float32), np.empty((count, 2), np.int64))
    _link_each(kb.catalogue, weights, rules, mentions, room, votes, links)
    return links
