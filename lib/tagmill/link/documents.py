"""Link the mentions of many documents, each by itself: read its distinct names, join them, and rank the candidates."""

from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.link.claims import BARRED, INSIDE, NAMED, NO_CLAIM, STRENGTHS, SURE
from tagmill.link.coreference import Document, join_names
from tagmill.link.inflection import MOST_LETTERS, stem_of
from tagmill.link.kb import IS_DEMONYM, IS_NATIONAL, NOWHERE, Catalogue, KnowledgeBase, expect_candidates
from tagmill.link.keys import MOST_WORDS, WORD, quick_keys
from tagmill.link.names import JUNIOR, NAME, SAME, read_name
from tagmill.link.ranking import (
    CANDIDATE,
    CHOICE,
    FAMOUS,
    KNOWN,
    MOST_CANDIDATES,
    NO_CANDIDATE,
    Votes,
    Weights,
    cast_votes,
    clear_votes,
    is_known,
    rank_alone,
    rank_in_context,
)
from tagmill.link.vocabulary import ANY, AREA_WORD, FEMININE, GENITIVE_S, PERSON, PLACE
from tagmill.text.keys import MISSING, combine, index_size, look_up, slot_of

NO_ENTITY = -2
UNLINKED = 1 << 62
"""A code is NO_ENTITY, an entity's row, or from here on the key of an unlinked name."""

LEAST_PROBABILITY = 0.5
MANY_NAMESAKES = 6
_LONGEST_GAP = 2


class Mentions(NamedTuple):
    documents: np.ndarray  # [documents + 1]: where each one's mentions start. They are in order of their offsets.
    data: np.ndarray  # the bytes of their names
    offsets: np.ndarray  # [mentions + 1]
    kinds: np.ndarray
    types: np.ndarray  # as the knowledge base counts them, or -1
    starts: np.ndarray  # in the document's text
    ends: np.ndarray
    claims: np.ndarray  # of the watch list
    cues: np.ndarray  # CUE
    languages: np.ndarray  # [documents]


class Rules(NamedTuple):
    """What holds for all documents. The first six are indexes for `look_up`."""

    roles: np.ndarray
    genders: np.ndarray
    forced: np.ndarray  # from a name's key to the code that an override gives it
    replaced: np.ndarray  # from combine(code, 0) to the code that an override or the watch list puts in its place
    pinned: np.ndarray  # from the key in a `name:` id that an override gives to the code that it stands for
    listed_names: np.ndarray  # from a name's key to its row in the watch list
    listed: np.ndarray  # LISTED
    spoken: np.ndarray  # [languages, countries]
    grammars: np.ndarray  # [languages]


class Links(NamedTuple):
    codes: np.ndarray
    confidences: np.ndarray
    spans: np.ndarray  # [mentions, 2]: the bytes of the fullest name that the document gives


class _Room(NamedTuple):
    """For the work on one document."""

    words: np.ndarray
    letters: np.ndarray
    names: np.ndarray
    choices: np.ndarray
    found: np.ndarray
    name_of: np.ndarray  # for each mention
    slots: np.ndarray  # for an index
    spellings: np.ndarray  # these two are for all the mentions, from `quick_keys`
    guesses: np.ndarray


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
    choice["next"] = choice["previous"] = choice["partner"] = choice["parent"] = -1
    choice["qualifier"] = choice["stem"] = choice["flags"] = 0
    choice["pull"], choice["rival_pull"], choice["share"] = 0.0, 0.0, 1.0
    choice["is_contested"] = choice["is_forced"] = choice["has_namesake"] = choice["is_supported"] = False


@inline
def _apply_override(catalogue: Catalogue, forced: np.ndarray, name: np.void, choice: np.void) -> None:
    code = look_up(forced, name["whole"])
    if code == MISSING and name["title"]:
        code = look_up(forced, name["full"])
    if code == MISSING and not choice["is_exact"]:
        code = look_up(forced, name["spelt"])
    if code != MISSING:
        choice["entity"], choice["probability"], choice["is_forced"] = code, 1.0, True
        choice["kind"] = catalogue.entities[code]["kind"] if 0 <= code < len(catalogue.entities) else 0
        choice["last"] = choice["first"]


@inline
def _claim(rules: Rules, name: np.void, claim: int) -> int:
    """A listed name is also claimed with a title, an initial or a legal form that the list does not give it."""
    if not len(rules.listed) or name["spelt"] == name["whole"]:
        return claim
    row = look_up(rules.listed_names, name["spelt"])
    if row == MISSING or (claim != NO_CLAIM and claim % STRENGTHS != INSIDE):
        return claim
    kind = rules.listed[row]["kind"]
    return row * STRENGTHS + NAMED if kind == ANY or kind == name["kind"] else claim


@inline
def _rank(
    catalogue: Catalogue,
    weights: Weights,
    rules: Rules,
    mentions: Mentions,
    which: int,
    cue: np.void,
    room: _Room,
    at: int,
) -> None:
    """Rank the name that was just read. If it is unknown and its stem is well known, rank that instead."""
    name, choice, language = room.names[at], room.choices[at], mentions.languages[which]
    for stem in range(2):
        rank_alone(catalogue, weights, name, choice["stem"] * stem, choice, room.found, rules.spoken[language])
        if stem or choice["probability"] >= LEAST_PROBABILITY:
            return
        core, grammar = room.words[name["first"] : name["first"] + name["words"]], rules.grammars[language]
        key, is_s = stem_of(mentions.data, core, name["marks"], grammar, room.letters)
        choice["stem"] = 0 if is_s and cue["follows_the"] else key  # "the Roes" are a family
        # In a language that may be English, "Williams" is no genitive.
        is_doubtful = is_s and grammar != GENITIVE_S and name["words"] == 1 and name["kind"] != PLACE
        least_prior = FAMOUS if is_s and grammar != GENITIVE_S else KNOWN
        if not choice["stem"] or is_doubtful or not is_known(catalogue, key, least_prior):
            return
        if core[0]["letters"] == 1 and len(core) > 1 and not is_s:
            choice["sort"] = AREA_WORD  # what follows a party's letter is a state


@inline
def _note_neighbours(mentions: Mentions, at: int, choices: np.ndarray, previous: int, current: int) -> None:
    if 0 < mentions.starts[at] - mentions.ends[at - 1] <= _LONGEST_GAP:
        if choices[previous]["next"] < 0:
            choices[previous]["next"] = current
        if choices[current]["previous"] < 0:
            choices[current]["previous"] = previous
    elif mentions.cues[at - 1]["is_paired"]:
        choices[previous]["partner"], choices[current]["partner"] = current, previous


@inline
def _read_names(
    catalogue: Catalogue, weights: Weights, rules: Rules, mentions: Mentions, which: int, room: _Room, seen: np.ndarray
) -> int:
    """Read and rank each distinct pair of spelling and type once. Returns how many there are."""
    count, first = 0, mentions.documents[which]
    for at in range(first, mentions.documents[which + 1]):
        start, end, kind = mentions.offsets[at], mentions.offsets[at + 1], mentions.kinds[at]
        cue = mentions.cues[at]
        reading = (mentions.claims[at] << 37) + (np.int64(cue["sort"]) << 20) + 8 * mentions.types[at] + kind
        key = combine(room.spellings[at], reading)
        expect_candidates(catalogue, room.guesses, at)
        slot = slot_of(seen, key)
        if seen[slot, 0] != key:
            seen[slot, 0], seen[slot, 1] = key, count
            name, choice = room.names[count], room.choices[count]
            read_name(mentions.data, start, end, kind, rules.roles, room.words, room.letters, name)
            _start_choice(choice, mentions.types[at], room.choices[count - 1]["last"] if count else 0)
            choice["sort"] = cue["sort"]
            _rank(catalogue, weights, rules, mentions, which, cue, room, count)
            _apply_override(catalogue, rules.forced, name, choice)
            choice["listed"] = _claim(rules, name, mentions.claims[at])
            count += 1
        current = room.name_of[at - first] = seen[slot, 1]
        room.choices[current]["mentions"] += 1
        if cue["qualifier"] and not room.choices[current]["qualifier"]:
            room.choices[current]["qualifier"] = cue["qualifier"]
        if at > first and room.name_of[at - first - 1] != current:
            _note_neighbours(mentions, at, room.choices, room.name_of[at - first - 1], current)
    return count


@inline
def _use_context(catalogue: Catalogue, weights: Weights, room: _Room, count: int, votes: Votes) -> None:
    for at in range(count):
        if room.choices[at]["parent"] < 0:
            cast_votes(room.choices[at], room.found, votes, 1.0)
    for at in range(count):
        if room.choices[at]["parent"] < 0 and room.choices[at]["first"] < room.choices[at]["last"]:
            rank_in_context(catalogue, weights, room.names[at]["kind"], room.choices, at, room.found, votes)
    clear_votes(room.found, room.choices[count - 1]["last"], votes)


@inline
def _is_listed(catalogue: Catalogue, rules: Rules, room: _Room, which: int) -> bool:
    """Tell whether a name is the entity that claims it, and not another person's short name or a place."""
    choice, name, kind = room.choices[which], room.names[which], room.names[which]["kind"]
    if choice["listed"] == NO_CLAIM or choice["is_forced"]:
        return False
    listed, strength = rules.listed[choice["listed"] // STRENGTHS], choice["listed"] % STRENGTHS
    is_linked = choice["probability"] >= LEAST_PROBABILITY
    is_twin = is_linked and choice["entity"] == listed["twin"]
    if strength != NAMED and strength != SURE:
        return strength == INSIDE and is_twin
    is_wife = name["title"] & FEMININE and listed["is_man"] and name["words"] == 1
    if (is_wife or (name["marks"] & JUNIOR and not listed["is_junior"] and listed["kind"] == PERSON)) and not is_twin:
        return False
    if strength == SURE:
        return True
    if choice["parent"] >= 0:
        full, other = room.names[choice["parent"]], room.choices[choice["parent"]]
        is_twin = other["probability"] >= LEAST_PROBABILITY and other["entity"] == listed["twin"]
        is_person = full["kind"] == PERSON and PERSON in (kind, listed["kind"])
        if is_person and full["words"] > name["words"] and not is_twin:
            return False
    is_place = kind == PLACE and is_linked and choice["kind"] == PLACE and not listed["is_local"]
    return not (is_place and catalogue.entities[choice["entity"]]["latitude"] != NOWHERE)


@inline
def _pinned(rules: Rules, name: np.void, choice: np.void, code: int) -> int:
    """Find what an override says of a name's `name:` id, which it may have had before it was linked or inflected.

    A name that is linked only in some documents had that id only in the others.
    """
    is_varying = choice["flags"] & IS_NATIONAL or (choice["kind"] == PLACE and choice["last"] - choice["first"] > 1)
    if choice["is_forced"] or (code < UNLINKED and is_varying):
        return MISSING
    return look_up(rules.pinned, name["spelt"])


@inline
def _confidence(weights: Weights, name: np.void, choice: np.void) -> float:
    if choice["is_forced"] or choice["probability"] < LEAST_PROBABILITY:
        return choice["probability"]
    confidence = choice["share"] * weights.most_sure * choice["probability"]
    is_place = choice["kind"] == PLACE
    if choice["flags"] & IS_DEMONYM or (is_place and name["kind"] != PLACE):
        confidence *= weights.figurative
    is_supported = choice["is_supported"] or choice["sort"] != 0
    if is_place and choice["last"] - choice["first"] >= MANY_NAMESAKES and not is_supported:
        confidence *= weights.unsupported
    return confidence


@inline
def _conclude(
    catalogue: Catalogue, weights: Weights, rules: Rules, room: _Room, which: int, links: Links, at: int
) -> None:
    own, factor = room.choices[which], 1.0
    while room.choices[which]["parent"] >= 0 and not _is_listed(catalogue, rules, room, which):
        step = room.choices[which]
        if step["pull"]:
            factor *= step["share"]
        elif step["entity"] != room.choices[step["parent"]]["entity"]:
            factor *= weights.contested if step["is_contested"] else weights.joined
        which = step["parent"]
    name, choice = room.names[which], room.choices[which]
    unlinked = name["full"] if choice["has_namesake"] else name["forms"][SAME]
    code, confidence = choice["entity"], factor * _confidence(weights, name, choice)
    if _is_listed(catalogue, rules, room, which):
        code, confidence = len(catalogue.entities) + choice["listed"] // STRENGTHS, factor
        other = MISSING
    else:
        code, confidence = (code, confidence) if choice["probability"] >= LEAST_PROBABILITY else (unlinked, 0.0)
        other = _pinned(rules, name, choice, code)
    other = look_up(rules.replaced, combine(code, 0)) if other == MISSING else other
    if other != MISSING:
        code, confidence = other, confidence if confidence or other >= UNLINKED else 1.0
    is_barred = own["listed"] == (code - len(catalogue.entities)) * STRENGTHS + BARRED and own["listed"] != NO_CLAIM
    if is_barred and code < UNLINKED and not own["is_forced"]:
        code, confidence = unlinked, 0.0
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
            document = Document(room.names, room.choices, room.found, rules.genders)
            join_names(weights, document, count, index[: _empty(index, 2 * count)])
        if count > 1 or room.choices[0]["qualifier"]:
            _use_context(catalogue, weights, room, count, votes)
        for at in range(first, last):
            _conclude(catalogue, weights, rules, room, room.name_of[at - first], links, at)


def link_documents(kb: KnowledgeBase, weights: Weights, rules: Rules, mentions: Mentions) -> Links:
    most, count = int(np.diff(mentions.documents).max(initial=1)), len(mentions.kinds)
    room = _Room(
        np.empty(MOST_WORDS, WORD),
        np.empty(MOST_LETTERS, np.int64),
        np.empty(most, NAME),
        np.empty(most, CHOICE),
        np.empty(most * MOST_CANDIDATES, CANDIDATE),
        np.empty(most, np.int64),
        np.empty((index_size(2 * most), 2), np.int64),
        *quick_keys(mentions.data, mentions.offsets),
    )
    votes = Votes(*(np.zeros(len(names)) for names in (kb.countries, kb.regions) * 2))
    links = Links(np.empty(count, np.int64), np.empty(count, np.float32), np.empty((count, 2), np.int64))
    _link_each(kb.catalogue, weights, rules, mentions, room, votes, links)
    return links
