"""The linker's keys and ranking once more, in plain Python over strings and dictionaries."""

import math
import re
import unicodedata
from collections import Counter

from tagmill.link.documents import MANY_NAMESAKES
from tagmill.link.kb import COUNTRY, IS_DEMONYM, IS_HINT, IS_NATIONAL, REGION, SPOT, kind_of
from tagmill.link.ranking import FAMOUS, FAMOUS_VOTE
from tagmill.link.vocabulary import ANY, PLACE
from tagmill.link.weights import WEIGHTS as W


def letters(name):
    """Two names have one key exactly if these are the same."""
    text = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.sub(r"[\W_]", "", text.casefold().replace("&", "and").replace("ø", "o"))


def _alone(fact, prior, flags, kind):
    own, prior = kind_of(fact.type), round(100 * math.log(prior)) / 100
    score = W.prior * (prior - 10) + W.fame * max(prior - FAMOUS, 0) + W.area * (fact.level != SPOT)
    return score + (W.fit[PLACE, PLACE] if flags & IS_DEMONYM else W.fit[kind, own])


def _shares(scores):
    total = 1 + sum(map(math.exp, scores))
    return [math.exp(score) / total for score in scores]


def rank(mentions, aliases):
    """The id and confidence of each mention's best candidate, for different names of one word with a capital.

    `aliases` has, for a name, each candidate's fact, prior and flags.
    """
    kinds = [kind_of(mention.type) for mention in mentions]
    found = []
    for mention, kind in zip(mentions, kinds, strict=True):
        scored = [
            (f._replace(prior=prior), flags, _alone(f, prior, flags, kind)) for f, prior, flags in aliases[mention.text]
        ]
        scored = [(f._replace(level=SPOT) if flags & IS_HINT else f, flags, s) for f, flags, s in scored if s > -9]
        found.append([(*each, vote) for each, vote in zip(scored, _shares([s for *_, s in scored]), strict=True)])
    results = []
    for at, own in enumerate(found):
        countries, regions, named = Counter(), Counter(), Counter()
        for fact, _, _, vote in (each for other in found if other is not own for each in other):
            countries[fact.country] += vote * bool(fact.country)
            is_famous = fact.level == SPOT and round(100 * math.log(fact.prior)) >= 100 * FAMOUS
            regions[fact.region] += vote * bool(fact.region) * (FAMOUS_VOTE if is_famous else 1)
            named[fact.region if fact.level == REGION else fact.country] += vote * (fact.level != SPOT)
        is_followed = at + 1 < len(found) and mentions[at + 1].start - mentions[at].end <= 2
        scores = []
        for fact, flags, score, _ in own:
            is_place = kind_of(fact.type) == PLACE
            if fact.country and fact.level != COUNTRY:
                weight = W.national if flags & IS_NATIONAL else W.country if is_place else W.abroad
                at_home = weight * math.log(2 * (countries[fact.country] + 0.1) / (countries.total() + 0.2))
                score += at_home if is_place or flags & IS_NATIONAL else max(at_home, W.least_abroad)
                score += W.named_country * min(named[fact.country], 1) * is_place * (fact.prior >= math.exp(FAMOUS))
            if fact.region and is_place and kinds[at] in (PLACE, ANY):
                total = 0.5 + regions.total() + W.dilution * max(countries.total() - regions.total(), 0)
                score += W.region * math.log(1 + 50 * regions[fact.region] / total)
                score += W.named_region * named[fact.region] / total
            if is_place:
                fame = min(max(round(100 * math.log(fact.prior)) / 100 - FAMOUS, 0), 3)
                score += W.worldly * fame * math.log(1 + max(countries.total() - regions.total(), 0))
            if is_followed and is_place:
                score += _by_next(fact, found[at + 1])
            if at and mentions[at].start - mentions[at - 1].end <= 2:
                towns = [town for town, *_ in found[at - 1] if kind_of(town.type) == PLACE and town.level == SPOT]
                score += W.holds_previous * any(_holds(fact, town) for town in towns)
            scores.append(score)
        linkable = [(p, *each[:2]) for p, each in zip(_shares(scores), own, strict=True) if not each[1] & IS_HINT]
        p, best, flags = max(linkable, default=(0, None, 0), key=lambda each: each[0])
        if p < 0.5:
            results.append((None, 0.0))
            continue
        confidence, is_place = W.most_sure * p, kind_of(best.type) == PLACE
        confidence *= W.figurative if flags & IS_DEMONYM or (is_place and kinds[at] != PLACE) else 1
        is_supported = not best.country or countries[best.country] > 0.3
        confidence *= W.unsupported if is_place and len(own) >= MANY_NAMESAKES and not is_supported else 1
        results.append((best.id, confidence))
    return results


def _holds(area, fact):
    is_inside = area.region == fact.region if area.level == REGION else area.country == fact.country
    return area.level > fact.level and is_inside


def _by_next(fact, following):
    if any(_holds(area, fact) for area, *_ in following):
        return W.inside_next
    return W.outside_next * sum(vote for area, _, _, vote in following if area.level == REGION and fact.level == SPOT)
