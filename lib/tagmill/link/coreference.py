"""Within a document, join a surname, an acronym or another short form to the fuller name that it stands for.

Rules decide for organisations. A person's short name is a scored choice between each fuller name that it fits, its own
best candidate in the knowledge base, and someone else.
"""

import math
from typing import NamedTuple

import numpy as np

from tagmill.jit import inline
from tagmill.link.kb import IS_WOMAN
from tagmill.link.keys import HANDLE, HASHTAG
from tagmill.link.names import (
    ACRONYM,
    ENDS,
    FIRST,
    FORMS,
    INCORPORATED,
    INITIAL_LAST,
    INITIALS,
    JUNIOR,
    LAST,
    LAST_TWO,
    SAME,
    TITLED,
)
from tagmill.link.ranking import FAMOUS, Weights, holds_office
from tagmill.link.vocabulary import ANY, FEMININE, MASCULINE, ORGANISATION, OTHER, PERSON, PLACE
from tagmill.text.keys import look_up, slot_of

REFUSED, INFLECTED, VARIANT, PART, GIVEN_NAME, ABBREVIATION, SURNAME = range(7)
"""Reasons to join, from the weakest."""
_STEP = 1 << 12
_NEAREST = 200
"""How many names on either side an inflected one is compared with."""


class Document(NamedTuple):
    names: np.ndarray  # NAME
    choices: np.ndarray  # CHOICE
    found: np.ndarray  # CANDIDATE
    genders: np.ndarray  # an index from a given name's key to FEMININE or MASCULINE


@inline
def _is_linked(choice: np.void) -> bool:
    return choice["probability"] >= 0.5


@inline
def _is_famous(choice: np.void) -> bool:
    return _is_linked(choice) and choice["prior"] >= FAMOUS


@inline
def _kind(name: np.void, choice: np.void) -> int:
    """A sure link says more than the tagger does."""
    is_sure = choice["probability"] >= (0.5 if name["kind"] == ANY else 0.9)
    return choice["kind"] if is_sure and choice["kind"] != ANY else name["kind"]


@inline
def _fullness(name: np.void, choice: np.void) -> float:
    is_plain = not name["marks"] & (HASHTAG | HANDLE)
    is_marked = choice["is_exact"] or name["marks"] & (TITLED | INCORPORATED) != 0
    rank = ((choice["is_forced"] * 2 + is_plain) * 2 + choice["is_exact"]) * 2 + is_marked
    return rank * 1e9 + choice["mentions"] + 0.5 * choice["probability"]


@inline
def _as_variant(names: np.ndarray, choices: np.ndarray, short: int, long: int) -> int:
    """Two spellings or types of one core, such as "Acme" and "Acme Inc."."""
    own, other = choices[short], choices[long]
    lead = _fullness(names[long], other) - _fullness(names[short], own)
    if lead < 0 or (lead == 0 and long > short):
        return REFUSED
    titles = names[short]["title"] | names[long]["title"]
    if titles & FEMININE and names[short]["words"] == 1 and (titles & MASCULINE or own["entity"] != other["entity"]):
        return REFUSED
    has_initials = names[short]["full"] != names[short]["spelt"] and names[long]["full"] != names[long]["spelt"]
    if has_initials and names[short]["full"] != names[long]["full"]:
        own["has_namesake"] = other["has_namesake"] = True
        return REFUSED
    if own["entity"] != other["entity"] and _is_linked(own):
        is_as_tagged = _is_famous(own) and own["kind"] == names[short]["kind"]
        if own["is_exact"] or is_as_tagged:
            return REFUSED
    if names[short]["kind"] == PERSON and _is_famous(other) and other["kind"] == PLACE:
        return VARIANT if other["mentions"] > 2 * own["mentions"] else REFUSED
    if (names[short]["marks"] ^ names[long]["marks"]) & ACRONYM and _is_famous(own):
        return REFUSED
    return VARIANT


@inline
def _as_acronym(names: np.ndarray, choices: np.ndarray, short: int, long: int) -> int:
    own, other = choices[short], choices[long]
    if not names[short]["marks"] & ACRONYM or names[short]["letters"] < 2:
        return REFUSED
    if other["next"] == short and not (_is_famous(own) and own["kind"] == PLACE):
        return ABBREVIATION
    if names[short]["letters"] == 2 and (_is_linked(own) or _kind(names[long], other) != ORGANISATION):
        return REFUSED
    return REFUSED if _is_famous(own) and (own["kind"] == PLACE or not _is_linked(other)) else ABBREVIATION


@inline
def _as_person(names: np.ndarray, choices: np.ndarray, short: int, long: int, form: int) -> int:
    own, other, kind = choices[short], choices[long], names[short]["kind"]
    is_sure = _kind(names[long], other) == PERSON
    if names[short]["marks"] & INCORPORATED or (kind == PLACE and not is_sure):
        return REFUSED
    if _is_famous(own) and own["entity"] != other["entity"]:
        is_repeat = kind == ANY and is_sure and form < FIRST and short > long
        if own["kind"] != PERSON and kind != PERSON and not is_repeat:
            return REFUSED
    # Two full names are two people, unless the longer only spells the shorter out.
    if form == ENDS and (own["is_exact"] or _is_linked(other)) and _is_linked(own) and own["entity"] != other["entity"]:
        return REFUSED
    if form < FIRST or form == INITIAL_LAST:
        return SURNAME
    return REFUSED if kind != PERSON and kind != ANY and _is_linked(own) else GIVEN_NAME


@inline
def _as_part(names: np.ndarray, choices: np.ndarray, short: int, long: int, form: int) -> int:
    """The start or end of an organisation's name: "Goldman", "the Times"."""
    own, kind = choices[short], names[short]["kind"]
    if form in (ENDS, INITIAL_LAST) or (kind != ORGANISATION and kind != ANY):
        return REFUSED
    is_firm = form >= FIRST and names[long]["marks"] & INCORPORATED != 0
    # "the Times" after "The New York Times" is not London's, but "Sony" after "Sony Music" is Sony.
    is_repeat = short > long and own["kind"] != PLACE and (form < FIRST or _is_famous(choices[long]))
    yields = is_repeat or (is_firm and own["kind"] != ORGANISATION)
    return REFUSED if _is_famous(own) or (_is_linked(own) and not yields) else PART


@inline
def _reason(names: np.ndarray, choices: np.ndarray, short: int, long: int, form: int) -> int:
    if short == long or choices[short]["is_forced"]:
        return REFUSED
    if form == SAME:
        return _as_variant(names, choices, short, long)
    if names[short]["letters"] >= names[long]["letters"] or (form == INITIAL_LAST and names[short]["words"] != 2):
        return REFUSED  # so that no chain of parents is a circle
    if INITIALS <= form < INITIAL_LAST:
        return _as_acronym(names, choices, short, long)
    kind = _kind(names[long], choices[long])
    if kind in (PLACE, OTHER) or names[long]["marks"] & HASHTAG:
        return REFUSED
    if kind == PERSON or (kind == ANY and names[long]["words"] <= 4):
        return _as_person(names, choices, short, long, form)
    return _as_part(names, choices, short, long, form)


@inline
def _offer(names: np.ndarray, choices: np.ndarray, short: int, long: int, reason: int) -> None:
    """Of two parents with one reason, the one that the short name suggests wins, then the more mentioned."""
    own, other = choices[short], choices[long]
    agrees = own["entity"] >= 0 and own["entity"] == other["entity"]
    claim = (2 * reason + agrees) * _STEP + min(other["mentions"], _STEP - 1)
    if reason > VARIANT and own["claim"] // _STEP == claim // _STEP and not agrees:
        own["is_contested"] |= names[own["parent"]]["forms"][FIRST] != names[long]["forms"][FIRST]
    if claim > own["claim"]:
        own["is_contested"] &= own["claim"] // _STEP == claim // _STEP
        own["parent"], own["claim"] = long, claim


@inline
def _own_odds(weights: Weights, choice: np.void) -> float:
    """Weigh a short name's own candidate. Fame counts for less here than where the document offers nobody else."""
    if choice["kind"] != PERSON or not choice["probability"]:
        return 0.0
    return (choice["probability"] / max(1 - choice["probability"], 1e-5)) ** weights.alone


@inline
def _gender(genders: np.ndarray, name: np.void, choice: np.void) -> int:
    if name["title"] & (FEMININE | MASCULINE):
        return name["title"] & (FEMININE | MASCULINE)
    if _is_linked(choice) and choice["flags"] & IS_WOMAN:
        return FEMININE
    return max(look_up(genders, name["forms"][FIRST]), 0)


@inline
def _person_odds(weights: Weights, document: Document, short: int, long: int, reason: int) -> float:
    names, own, other = document.names, document.choices[short], document.choices[long]
    score = weights.surname if reason == SURNAME else weights.given_name
    score += weights.earlier * (long < short) + weights.repeated * math.log(other["mentions"])
    score += weights.junior if names[long]["marks"] & ~names[short]["marks"] & JUNIOR else 0.0
    title, is_same = names[short]["title"], _is_linked(other) and own["entity"] == other["entity"]
    if title & (FEMININE | MASCULINE):
        gender = _gender(document.genders, names[long], other)
        score += weights.other_gender if gender and not gender & title else 0.0
    if not is_same and _is_linked(own) and holds_office(title, own["flags"]):
        is_peer = title == names[long]["title"] or (_is_linked(other) and holds_office(title, other["flags"]))
        score += 0.0 if is_peer else weights.outranked
    for at in range(own["first"], own["last"] if _is_linked(other) else 0):
        score += weights.agrees * document.found[at]["vote"] * (document.found[at]["entity"] == other["entity"])
    return math.exp(score) + (_own_odds(weights, own) if is_same else 0.0)


@inline
def _is_one_person(document: Document, one: int, other: int) -> bool:
    names, choices = document.names, document.choices
    if _is_linked(choices[one]) and _is_linked(choices[other]):
        return choices[one]["entity"] == choices[other]["entity"]
    is_alike = not (names[one]["marks"] ^ names[other]["marks"]) & JUNIOR and not choices[one]["has_namesake"]
    return is_alike and names[one]["forms"][FIRST] == names[other]["forms"][FIRST]


@inline
def _offer_person(weights: Weights, document: Document, short: int, long: int, reason: int) -> None:
    own, odds = document.choices[short], _person_odds(weights, document, short, long, reason)
    if own["pull"] and not _is_one_person(document, own["parent"], long):
        own["rival_pull"] = max(own["rival_pull"], min(own["pull"], odds))
    if odds > own["pull"]:
        own["parent"], own["pull"], own["claim"], own["is_contested"] = long, odds, 2 * SURNAME * _STEP, False


@inline
def _decide(weights: Weights, choices: np.ndarray, short: int) -> None:
    own, other = choices[short], choices[choices[short]["parent"]]
    is_same = _is_linked(other) and own["entity"] == other["entity"]
    alone = 0.0 if is_same else _own_odds(weights, own)
    # A rival who is the short name's own candidate has those odds in his.
    total = 1 + own["pull"] + max(own["rival_pull"], alone)
    if own["pull"] > max(alone, 1.0):
        own["share"] = own["pull"] / total
    else:
        own["parent"], own["share"] = -1, (1 + alone) / (1 + alone + own["pull"])


@inline
def _join_inflected(names: np.ndarray, choices: np.ndarray, count: int, short: int) -> None:
    stem = choices[short]["stem"]
    for long in range(max(short - _NEAREST, 0), min(short + _NEAREST, count)):
        forms, is_person = names[long]["forms"], _kind(names[long], choices[long]) == PERSON
        is_surname = is_person and stem in (forms[LAST], forms[LAST_TWO]) and names[short]["kind"] != PLACE
        if (stem == forms[SAME] or is_surname) and not _descends(choices, long, short):
            _offer(names, choices, short, long, INFLECTED)


@inline
def _descends(choices: np.ndarray, one: int, ancestor: int) -> bool:
    while one >= 0 and one != ancestor:
        one = choices[one]["parent"]
    return one == ancestor


@inline
def join_names(weights: Weights, document: Document, count: int, cores: np.ndarray) -> None:
    """Set each choice's parent. `cores` is an empty index with room for `count` keys."""
    names, choices = document.names, document.choices
    for at in range(count):
        core = names[at]["forms"][SAME]
        choices[at]["sibling"] = look_up(cores, core)
        slot = slot_of(cores, core)
        cores[slot, 0], cores[slot, 1] = core, at
    for long in range(count):
        for form in range(FORMS):
            key = names[long]["forms"][form]
            short = look_up(cores, key) if key and (form == SAME or key != names[long]["forms"][SAME]) else -1
            while short >= 0:
                reason = _reason(names, choices, short, long, form)
                if reason in (SURNAME, GIVEN_NAME):
                    _offer_person(weights, document, short, long, reason)
                elif reason != REFUSED and not choices[short]["pull"]:
                    _offer(names, choices, short, long, reason)
                short = choices[short]["sibling"]
    for short in range(count):
        if choices[short]["pull"]:
            _decide(weights, choices, short)
        elif choices[short]["stem"] and choices[short]["parent"] < 0 and not choices[short]["is_forced"]:
            _join_inflected(names, choices, count, short)
