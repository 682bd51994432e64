"""Learn priors from raw text: an entity is as well known as its full name is frequent there.

The starter model finds the names, so the counts are of model-labelled mentions. They also say whose a surname usually
is, and which people are in the news but in no table. Those get an entry with a `name:` id.
"""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import pyarrow as pa

import tagmill
from recipes.default_kb.notables import is_shared_surname
from recipes.default_kb.tables import cores, id_of_name, is_common, keys, raw_texts
from tagmill.link.kb import IS_ACRONYM, IS_HANDLE, IS_HINT, IS_TICKER
from tagmill.link.sources.facts import Fact

PRIOR_PER_ARTICLE = 15_000
_ARTICLES_PER_TEXT = {("news", "more-news"): 1.0, ("tweets", "more-tweets"): 0.1}
_LEAST_FOR_SURNAME, _LEAST_FOR_ENTRY = 3, 6
_OBSCURE = 20_000
"""Below this prior, a person whose name is often in the news is more likely a namesake of the one who is meant."""
_FULL_NAME = re.compile(r"[A-Z][a-z]+( (?:[a-z]{2,3} ){0,2}[A-Z][\w'’-]*[a-z]){1,2}(,? Jr\.)?")


@functools.cache
def _counted() -> tuple[Counter[tuple[str, int]], dict[int, str]]:
    """Count the documents that have each type and key, and give each key's usual spelling."""
    tagger, counts, spellings = tagmill.load(), Counter(), defaultdict(Counter)
    for folders, weight in _ARTICLES_PER_TEXT.items():
        found = tagger.tag_arrow(pa.array(raw_texts(*folders)), 0.5)
        documents, mentions = found.value_parent_indices().to_pylist(), found.flatten()
        texts, types = (mentions.field(name).to_pylist() for name in ("text", "type"))
        for type in ("PER", "ORG"):
            rows = [at for at, each in enumerate(types) if each == type]
            names = cores([texts[at] for at in rows], type)
            for name, key in zip(names, found_keys := keys(names), strict=True):
                spellings[key][name] += 1
            for _, key in sorted(set(zip((documents[at] for at in rows), found_keys, strict=True))):
                counts[type, key] += weight
    return counts, {key: each.most_common(1)[0][0] for key, each in spellings.items()}


def _holders(facts: Sequence[Fact]) -> dict[tuple[str, int], Fact]:
    """Find, for each type and key, the name or alias with the highest prior."""
    types = {fact.id: fact.type for fact in reversed(facts) if fact.type}
    named = [
        fact._replace(type=types[fact.id])
        for fact in facts
        if fact.prior
        and (fact.name or fact.alias)
        and fact.id in types
        and not fact.flags & (IS_HANDLE | IS_HINT | IS_TICKER)
    ]
    named.sort(key=lambda fact: fact.prior)
    holders = {}
    for type in ("PER", "ORG"):
        own = [fact for fact in named if fact.type == type]
        names = [fact.name or fact.alias for fact in own]
        for spelt in (cores(names, type), names):
            for key, fact in zip(keys(spelt), own, strict=True):
                if (type, key) not in holders or holders[type, key].prior <= fact.prior:
                    holders[type, key] = fact
    return holders


def _surname(name: str) -> str:
    return re.sub(r",? Jr\.$", "", name).split()[-1]


def _people(holders: dict[tuple[str, int], Fact]) -> Iterator[Fact]:
    counts, spellings = _counted()
    names = {key: spellings[key] for type, key in counts if type == "PER" and _FULL_NAME.fullmatch(spellings[key])}
    bearers: dict[str, Counter[str]] = defaultdict(Counter)
    for key, name in names.items():
        count, known = counts["PER", key], holders.get(("PER", key))
        id = known.id if known else id_of_name(name)
        is_named_in_vain = (
            known and known.prior < _OBSCURE and count >= _LEAST_FOR_ENTRY and is_shared_surname(_surname(name))
        )
        if is_named_in_vain or (not known and count >= _LEAST_FOR_ENTRY and not is_common(name.split()[0], 1000)):
            yield Fact(id := id_of_name(name), name, "PER", prior=PRIOR_PER_ARTICLE * count)
        elif known and known.prior >= _OBSCURE / 4:
            yield Fact(id, alias=name, prior=known.prior + PRIOR_PER_ARTICLE * count)
        bearers[_surname(name)][id] += count
    for surname, counted in bearers.items():
        for id, count in counted.items():
            if count >= _LEAST_FOR_SURNAME and len(surname) > 2 and not is_common(surname, 3000):
                share = (count / (counted.total() + 2)) ** 2 / (10 if is_shared_surname(surname) else 1)
                yield Fact(id, alias=surname, prior=PRIOR_PER_ARTICLE * count * share)


def _groups(holders: dict[tuple[str, int], Fact]) -> Iterator[Fact]:
    counts, spellings = _counted()
    seen = [
        (fact, spellings[key], counts[type, key])
        for (type, key), fact in holders.items()
        if type == "ORG" and counts[type, key]
    ]
    in_full: Counter[str] = Counter()
    for fact, name, count in seen:
        in_full[fact.id] += count * (" " in name or (fact.name == name and not name.isupper()))
    for fact, name, count in seen:
        # A short name may be another's, so it counts only as far as the full one bears it out.
        count = min(count, 3 * in_full[fact.id])
        if count >= 2 and not is_common(name) and (fact.prior >= _OBSCURE / 4 or fact.flags & IS_ACRONYM):
            yield Fact(fact.id, alias=name, prior=fact.prior + PRIOR_PER_ARTICLE * count / 3, flags=fact.flags)


def learned(facts: Sequence[Fact]) -> list[Fact]:
    holders = _holders(facts)
    return [*_people(holders), *_groups(holders)]
