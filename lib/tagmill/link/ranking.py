"""Choose among a name's candidates, or none of them.

The probability of candidate c is exp(s(c)) / (1 + Σ exp(s)), where the 1 stands for an entity that the knowledge base
lacks. s is a weighted sum: first of what the name alone says, and then also of how well c's country and region agree
with those of the document's other names, each of whose candidates votes with its first probability.
"""

import math
from typing import NamedTuple

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.link.kb import (
    COUNTRY,
    IS_ACRONYM,
    IS_ALSO_TICKER,
    IS_COUNTY,
    IS_DEMONYM,
    IS_HANDLE,
    IS_HINT,
    IS_LEADER,
    IS_LEGISLATOR,
    IS_NATIONAL,
    IS_TICKER,
    IS_WOMAN,
    PRIOR_UNIT,
    REGION,
    SPOT,
    Catalogue,
    candidates,
)
from tagmill.link.keys import CASHTAG, DOTTED, HANDLE, HAS_LOWER, HAS_UPPER, HASHTAG
from tagmill.link.names import ACRONYM, SAME
from tagmill.link.vocabulary import (
    ANY,
    AREA_WORD,
    COUNTY_WORD,
    FEMININE,
    LEADER,
    LEGISLATOR,
    MASCULINE,
    ORGANISATION,
    OTHER,
    PERSON,
    PLACE,
    TOWN_WORD,
)

MOST_CANDIDATES = 24
"""For one name. A knowledge base keeps those with the highest priors."""
NO_CANDIDATE = -1
FAMOUS = 13.0
"""The prior from which a name is taken at its word: that of a city of 440,000 people."""
KNOWN = 10.0
"""The prior from which a name is looked for under a case ending."""
OWN = 61.0
"""The prior from which an entity is the user's own."""
FAMOUS_VOTE = 0.02
"""How much of its vote a famous city gives to its region."""

CHOICE = np.dtype(
    [
        ("entity", np.int64),  # the best candidate's row, or NO_CANDIDATE, or what an override says
        ("probability", np.float64),
        ("listed", np.int64),  # the watch list's claim
        ("qualifier", np.int64),  # the key of a word that once follows it after a comma and is no mention, or 0
        ("stem", np.int64),  # if it is unknown, the key that it has without a possible ending, or 0
        ("pull", np.float64),  # the odds of its parent, and of the best other person that it may stand for
        ("rival_pull", np.float64),
        ("share", np.float64),  # the chance that it was right to join its parent, or to join none
        ("prior", np.float64),  # of the best candidate, and its kind and flags
        ("kind", np.int32),
        ("flags", np.int32),
        ("sort", np.int32),  # of place, as the words beside it say
        ("type", np.int32),  # the mention's, as the knowledge base counts types, or -1
        ("mentions", np.int32),
        ("first", np.int32),  # its candidates' range among the document's
        ("last", np.int32),
        ("next", np.int32),  # the name that once follows it directly, as Texas does in "Paris, Texas", or -1
        ("previous", np.int32),  # and the one that it once follows
        ("partner", np.int32),  # one that "and" joins it to, or -1
        ("parent", np.int32),  # the fuller name that it stands for, or -1
        ("claim", np.int32),  # how good that parent is
        ("sibling", np.int32),  # another name with the same core, or -1
        ("is_contested", np.bool_),
        ("is_forced", np.bool_),
        ("is_supported", np.bool_),  # another of the document's names lies in the best candidate's country
        ("has_namesake", np.bool_),  # another name differs from it only by a middle initial
        ("is_exact", np.bool_),  # found with the initials, title or legal form that its core lacks
    ],
    align=True,
)
"""What is known of one of a document's distinct names. They are in order of first mention."""

CANDIDATE = np.dtype(
    [("odds", np.float64), ("vote", np.float64)]
    + [(name, np.int32) for name in ("entity", "prior", "flags", "country", "region", "kind", "level")],
    align=True,
)


class Weights(NamedTuple):
    fit: np.ndarray  # [the mention's kind, the candidate's kind]
    other_type: float
    prior: float
    fame: float  # more weight on what a prior has above FAMOUS, since context seldom overrules such a name
    area: float  # the candidate is a region or a country
    words: float  # for each word after the first, up to two
    place_words: float
    person_words: float
    shortened: float  # found only without its initials, title or legal form
    not_capitals: float  # "Who" for WHO
    capitals: float  # "ADA" for Ada
    lower_case: float
    hashtag: float
    handle: float  # a handle that only looks like the name
    own_handle: float
    country: float
    named_country: float
    national: float
    abroad: float  # as `country`, for a person or an organisation
    least_abroad: float  # a bound on that, since they are named all over the world
    region: float
    named_region: float
    dilution: float
    worldly: float  # for a famous place, in a document that names people, organisations and countries
    inside_next: float
    outside_next: float
    qualified: float  # as `inside_next`, for a region that the tagger left out
    holds_previous: float  # a region or country in which the name before the comma lies
    paired: float  # a region that "and" joins to another of its country
    right_sort: float  # "state", "county" or "city" beside the name agrees with the candidate
    wrong_sort: float
    county: float  # a county, with no such word
    spoken: float  # the document's language is spoken in the candidate's country
    office: float  # the candidate holds the office that the title names
    other_gender: float
    stemmed: float  # found only without an ending
    ticker: float  # a ticker without its sign
    cashtag: float  # and with it. Any other name loses as much.
    misfit: float  # the whole score of a user's entity whose type does not fit
    surname: float  # the odds of a person's short name standing for a fuller one, by the reason
    given_name: float
    earlier: float  # the fuller name comes first
    repeated: float  # for the logarithm of its mentions
    agrees: float  # for the vote that the short name itself gives to the fuller one's entity
    outranked: float  # the short name's title fits its own candidate, and not the fuller name
    junior: float  # only the fuller name has "Jr."
    alone: float  # the power of the short name's own odds, against those
    joined: float  # factors on the confidence of a short form
    contested: float
    most_sure: float  # a factor on every link: even "Paris" may stand for a team or a government
    figurative: float  # a further factor on a demonym, and on a place that was not tagged as one
    unsupported: float  # and on a place with many namesakes, if nothing in the document speaks for it


class Votes(NamedTuple):
    """Sums over a document's names, by country and by region. Item 0 of each is the sum of the rest."""

    countries: np.ndarray
    regions: np.ndarray
    named_countries: np.ndarray
    named_regions: np.ndarray


_USUAL_PRIOR = 10.0
_HOPELESS = -9.0
_LEAST_SUPPORT = 0.3


@inline
def _spelling_score(name: np.void, flags: int, weights: Weights) -> float:
    marks = name["marks"]
    if flags & IS_HANDLE:
        return weights.own_handle if marks & HANDLE else 0.0 if marks & HASHTAG else -math.inf
    if flags & IS_TICKER:
        return weights.cashtag if marks & CASHTAG else weights.ticker if marks & ACRONYM else -math.inf
    if marks & CASHTAG:
        return weights.cashtag if flags & IS_ALSO_TICKER else -weights.cashtag
    score = weights.handle if marks & HANDLE else weights.hashtag if marks & HASHTAG else 0.0
    if flags & IS_ACRONYM:
        return score + (weights.not_capitals if marks & HAS_LOWER and not marks & DOTTED else 0.0)
    if marks & ACRONYM and name["letters"] <= 4:
        return score + weights.capitals
    return score + (weights.lower_case if marks & (HAS_LOWER | HAS_UPPER | HASHTAG | HANDLE) == HAS_LOWER else 0.0)


@inline
def _lies_in(entity: np.void, area: np.void) -> bool:
    if area["level"] == REGION:
        return entity["region"] == area["region"]
    return area["level"] == COUNTRY and entity["country"] == area["country"]


@inline
def _lies_in_any(catalogue: Catalogue, entity: np.void, key: int) -> bool:
    first, last = candidates(catalogue, key)
    found = False
    for at in range(first, last):
        found |= _lies_in(entity, catalogue.entities[catalogue.aliases[at]["entity"]])
    return found


@inline
def _pick(choice: np.void, found: np.ndarray, total: float) -> None:
    best = 0.0
    for at in range(choice["first"], choice["last"]):
        if found[at]["odds"] > best and not found[at]["flags"] & IS_HINT:
            best = found[at]["odds"]
            choice["entity"], choice["kind"] = found[at]["entity"], found[at]["kind"]
            choice["prior"], choice["flags"] = found[at]["prior"] / PRIOR_UNIT, found[at]["flags"]
    choice["probability"] = best / total


@inline
def holds_office(title: int, flags: int) -> bool:
    return (title & LEADER != 0 and flags & IS_LEADER != 0) or (title & LEGISLATOR != 0 and flags & IS_LEGISLATOR != 0)


@inline
def _title_score(name: np.void, flags: int, weights: Weights) -> float:
    title, is_woman = name["title"], flags & IS_WOMAN != 0
    if name["words"] == 1 and title & (MASCULINE if is_woman else FEMININE):
        return weights.other_gender
    return weights.office if holds_office(title, flags) else 0.0


@inline
def _sort_score(sort: int, entity: np.void, flags: int, weights: Weights) -> float:
    if not sort or entity["kind"] != PLACE or entity["level"] == COUNTRY:
        return weights.county if flags & IS_COUNTY else 0.0
    own = COUNTY_WORD if flags & IS_COUNTY else AREA_WORD if entity["level"] == REGION else TOWN_WORD
    return weights.right_sort if own == sort else weights.wrong_sort


@inline
def _fits(tagged: int, kind: int) -> bool:
    """Taggers cannot tell a firm from its products, so those two kinds fit each other."""
    is_firm_or_product = min(tagged, kind) == ORGANISATION and max(tagged, kind) == OTHER
    return min(tagged, kind) == ANY or tagged == kind or is_firm_or_product


@inline
def is_known(catalogue: Catalogue, key: int, least_prior: float) -> bool:
    first, last = candidates(catalogue, key)
    return first < last and catalogue.aliases[first]["prior"] >= least_prior * PRIOR_UNIT


@inline
def rank_alone(
    catalogue: Catalogue,
    weights: Weights,
    name: np.void,
    stem: int,
    choice: np.void,
    found: np.ndarray,
    spoken: np.ndarray,
) -> None:
    """Put the name's candidates in `found` from choice["first"] on, and choose by the name and the words beside it.

    A `stem` other than 0 is looked up in place of the name. `spoken` marks the countries of the document's language.
    """
    base, qualifier = weights.stemmed if stem else 0.0, 0
    first, last = candidates(catalogue, stem if stem else name["whole"])
    if not name["marks"] & (HANDLE | HASHTAG) and last == first + 1 and catalogue.aliases[first]["flags"] & IS_HANDLE:
        last = first  # "Sen. Jane Roe" only spells @SenJaneRoe
    choice["is_exact"] = first < last and name["spelt"] != name["whole"] and not stem
    if first == last and name["full"] != name["whole"] and name["full"] != name["spelt"]:
        first, last = candidates(catalogue, name["full"])
    if first == last and name["forms"][SAME] != name["whole"]:
        first, last = candidates(catalogue, name["forms"][SAME])
        base = weights.shortened
    if first == last and name["head"]:
        first, last = candidates(catalogue, name["head"])
        base, qualifier = weights.inside_next, name["qualifier"]
    count, total, last = choice["first"], 1.0, min(last, first + MOST_CANDIDATES)
    for at in range(first, last):
        alias = catalogue.aliases[at]
        entity = catalogue.entities[alias["entity"]]
        if qualifier and not _lies_in_any(catalogue, entity, qualifier):
            continue
        kind = entity["kind"]
        prior = alias["prior"] / PRIOR_UNIT
        score = base + weights.prior * (prior - _USUAL_PRIOR) + weights.fame * max(prior - FAMOUS, 0.0)
        if alias["flags"] & IS_DEMONYM:  # taggers call "French" anything
            score += weights.fit[PLACE, PLACE]
        elif name["kind"] == ANY and choice["type"] > 0 and entity["type"]:  # a type of the user's own
            score += 0.0 if entity["type"] == choice["type"] else weights.other_type
        else:
            score += weights.fit[name["kind"], kind]
        per_word = weights.place_words if kind == PLACE else weights.person_words if kind == PERSON else weights.words
        score += per_word * min(name["words"] - 1, 2) + (weights.area if entity["level"] != SPOT else 0.0)
        score += _spelling_score(name, alias["flags"], weights) + _sort_score(
            choice["sort"], entity, alias["flags"], weights
        )
        score += _title_score(name, alias["flags"], weights) if name["title"] and prior < OWN else 0.0
        score += weights.spoken if spoken[entity["country"]] and entity["level"] != COUNTRY else 0.0
        if prior >= OWN and not _fits(name["kind"], kind) and not alias["flags"] & IS_HANDLE:
            score = min(score, weights.misfit + weights.words * min(name["words"] - 1, 2))
        if score > _HOPELESS:
            candidate = found[count]
            candidate["odds"], candidate["entity"] = math.exp(score), alias["entity"]
            candidate["prior"], candidate["flags"], candidate["kind"] = alias["prior"], alias["flags"], kind
            candidate["country"], candidate["region"] = entity["country"], entity["region"]
            candidate["level"] = SPOT if alias["flags"] & IS_HINT else entity["level"]
            count, total = count + 1, total + candidate["odds"]
    choice["last"] = count
    for at in range(choice["first"], count):
        found[at]["vote"] = found[at]["odds"] / total
    _pick(choice, found, total)


@inline
def _add(sums: np.ndarray, at: int, vote: float) -> None:
    if at:
        sums[at] += vote
        sums[0] += vote


@leaf
def cast_votes(choice: np.void, found: np.ndarray, votes: Votes, sign: float) -> None:
    for at in range(choice["first"], choice["last"]):
        candidate = found[at]
        _add(votes.countries, candidate["country"], sign * candidate["vote"])
        # News from anywhere names Chicago, so that says little for Milan, Illinois.
        is_famous = candidate["level"] == SPOT and candidate["prior"] >= FAMOUS * PRIOR_UNIT
        _add(votes.regions, candidate["region"], sign * candidate["vote"] * (FAMOUS_VOTE if is_famous else 1.0))
        if candidate["level"] == REGION:
            _add(votes.named_regions, candidate["region"], sign * candidate["vote"])
        elif candidate["level"] == COUNTRY:
            _add(votes.named_countries, candidate["country"], sign * candidate["vote"])


@inline
def clear_votes(found: np.ndarray, count: int, votes: Votes) -> None:
    """To exactly zero, so that no rounding passes from one document to the next."""
    votes.countries[0] = votes.regions[0] = votes.named_countries[0] = votes.named_regions[0] = 0.0
    for at in range(count):
        votes.countries[found[at]["country"]] = votes.named_countries[found[at]["country"]] = 0.0
        votes.regions[found[at]["region"]] = votes.named_regions[found[at]["region"]] = 0.0


@inline
def _country_factor(candidate: np.void, votes: Votes, weights: Weights) -> float:
    if not candidate["country"] or candidate["level"] == COUNTRY:
        return 1.0
    weight = weights.country if candidate["kind"] == PLACE else weights.abroad
    share = (votes.countries[candidate["country"]] + 0.1) / (votes.countries[0] + 0.2)
    score = (weights.national if candidate["flags"] & IS_NATIONAL else weight) * math.log(2 * share)
    if candidate["kind"] != PLACE and not candidate["flags"] & IS_NATIONAL:
        score = max(score, weights.least_abroad)
    # "France" speaks for Paris, but "U.S." says little for one of its many villages.
    if candidate["kind"] == PLACE and candidate["prior"] >= FAMOUS * PRIOR_UNIT:
        score += weights.named_country * min(votes.named_countries[candidate["country"]], 1.0)
    return math.exp(score)


@inline
def _region_score(candidate: np.void, votes: Votes, weights: Weights) -> float:
    region = candidate["region"]
    if not region or votes.regions[region] < 1e-6:
        return 0.0
    # A local story names little but its own region's places, and a national one much else.
    total = 0.5 + votes.regions[0] + weights.dilution * max(votes.countries[0] - votes.regions[0], 0.0)
    near, named = votes.regions[region] / total, votes.named_regions[region] / total
    return weights.region * math.log(1 + 50 * near) + weights.named_region * named


@inline
def _next_score(candidate: np.void, following: np.void, found: np.ndarray, weights: Weights) -> float:
    inside = regions = 0.0
    for at in range(following["first"], following["last"]):
        if found[at]["level"] > candidate["level"] and _lies_in(candidate, found[at]):
            inside = 1.0
        elif found[at]["level"] == REGION and candidate["level"] == SPOT:
            regions += found[at]["vote"]
    return weights.inside_next if inside else weights.outside_next * regions


@inline
def _area_score(candidate: np.void, choices: np.ndarray, choice: np.void, found: np.ndarray, weights: Weights) -> float:
    """Favour the region in "Vancouver, Washington" and in "Washington and Oregon"."""
    holds = paired = 0.0
    if choice["previous"] >= 0:
        for at in range(choices[choice["previous"]]["first"], choices[choice["previous"]]["last"]):
            is_town = found[at]["kind"] == PLACE and found[at]["level"] == SPOT
            holds = 1.0 if is_town and _lies_in(found[at], candidate) else holds
    if choice["partner"] >= 0 and candidate["level"] == REGION:
        for at in range(choices[choice["partner"]]["first"], choices[choice["partner"]]["last"]):
            paired += found[at]["vote"] * (
                found[at]["level"] == REGION and found[at]["country"] == candidate["country"]
            )
    return weights.holds_previous * holds + weights.paired * paired


@inline
def _names_an_area(catalogue: Catalogue, key: int) -> bool:
    first, last = candidates(catalogue, key)
    return first < last and catalogue.entities[catalogue.aliases[first]["entity"]]["level"] == REGION


@inline
def rank_in_context(
    catalogue: Catalogue, weights: Weights, kind: int, choices: np.ndarray, which: int, found: np.ndarray, votes: Votes
) -> None:
    """Choose again. `votes` holds those of all the document's names, and a name does not vote for itself."""
    choice, total = choices[which], 1.0
    cast_votes(choice, found, votes, -1.0)
    is_qualified = choice["qualifier"] != 0 and _names_an_area(catalogue, choice["qualifier"])
    previous, factor, worldly = -1, 1.0, math.log(1 + max(votes.countries[0] - votes.regions[0], 0.0))
    for at in range(choice["first"], choice["last"]):
        candidate, is_place = found[at], found[at]["kind"] == PLACE
        # A name's candidates are mostly towns of one country, which share this factor.
        sort = (candidate["country"] * 4 + candidate["level"]) * 2 + is_place
        sort = (2 * sort + (candidate["prior"] >= FAMOUS * PRIOR_UNIT)) << 16 | candidate["flags"]
        if sort != previous:
            previous, factor = sort, _country_factor(candidate, votes, weights)
        score = _region_score(candidate, votes, weights) if is_place and kind in (PLACE, ANY) else 0.0
        if is_place and candidate["prior"] > FAMOUS * PRIOR_UNIT:
            score += weights.worldly * worldly * min(candidate["prior"] / PRIOR_UNIT - FAMOUS, 3.0)
        if choice["next"] >= 0 and is_place:
            score += _next_score(candidate, choices[choice["next"]], found, weights)
        elif is_qualified and is_place:
            is_inside = _lies_in_any(catalogue, candidate, choice["qualifier"])
            score += weights.qualified if is_inside else weights.outside_next
        if candidate["level"] != SPOT:
            score += _area_score(candidate, choices, choice, found, weights)
        candidate["odds"] *= factor * math.exp(score) if score else factor
        total += candidate["odds"]
    _pick(choice, found, total)
    if choice["entity"] >= 0:
        country = catalogue.entities[choice["entity"]]["country"]
        choice["is_supported"] = is_qualified or not country or votes.countries[country] > _LEAST_SUPPORT
    cast_votes(choice, found, votes, 1.0)
