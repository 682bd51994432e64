import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from recipes.default_kb import more_notables, notables, places, priors, translations
from recipes.default_kb.items import items_by_id
from recipes.default_kb.tables import is_common, keys
from tagmill.link.building import build_kb
from tagmill.link.file import EMBEDDED, write_kb
from tagmill.link.genders import genders_of
from tagmill.link.kb import IS_COUNTY, IS_LEADER, IS_LEGISLATOR, IS_WOMAN, KnowledgeBase
from tagmill.link.names import read_names
from tagmill.link.sources.facts import Fact, table_of
from tagmill.link.vocabulary import FEMININE, PERSON

# The first source that describes an entity gives it its name and type.
SOURCES = (
    notables.known_names,
    *(places.countries, places.regions, places.counties, places.cities, places.features),
    *(notables.politicians, notables.popular, notables.parties),
    *(notables.institutions, notables.brands, notables.clubs, more_notables.newspapers),
)

_SIDES = ("north", "south", "east", "west", "northern", "southern", "eastern", "western", "central", "gulf")
_PARTS = ("", " district", " province", " region", " coast", " east", " west", "-east", "-west", "-eastern", "-western")
VAGUE_PLACES = {side + part for side in _SIDES for part in _PARTS}


def _discounted(fact: Fact) -> Fact:
    """There are towns called Union and firms called Title, but that is seldom what the word means."""
    word = (fact.alias or fact.name or "").lower().removeprefix("the ")
    is_word = is_common(word, 3000) or is_common(word.removesuffix("s"), 3000) or (len(word) < 3 and fact.type == "LOC")
    is_vague = fact.prior and ((is_word and fact.prior < 1e6) or word in VAGUE_PLACES)
    return fact._replace(prior=fact.prior / 1000) if is_vague and not fact.flags else fact


def _require_known_ids_to_agree() -> None:
    """Refuse an id of known_names.csv if Wikidata's tables have it under no name of that row."""
    items, names = items_by_id(), {}
    for fact in notables.known_names():
        names.setdefault(fact.id, []).append(fact.name or fact.alias or "")
    wrong = [id for id, own in names.items() if id in items and not set(keys(own)) & set(keys(items[id].names))]
    if wrong:
        raise SystemExit("\n".join(f"{id} is {items[id].names[0]}, not {names[id][0]}." for id in wrong))


def all_facts() -> list[Fact]:
    facts = [fact for source in SOURCES for fact in source()]
    facts += more_notables.wikidata_items({fact.id for fact in facts if fact.name})
    facts += list(more_notables.firms(facts))
    facts = list(map(_discounted, facts))
    facts += priors.learned(facts)
    highest = {fact.id: fact.prior for fact in sorted(facts, key=lambda fact: fact.prior or 0) if fact.prior}
    types = {fact.id: fact.type for fact in reversed(facts) if fact.type}
    highest = {id: prior for id, prior in highest.items() if id in types}
    return [
        *facts,
        *translations.countries(highest),
        *translations.cities(highest),
        *translations.notables(highest, types),
    ]


def _flag(kb: KnowledgeBase) -> None:
    """Give all of an entity's aliases the flags that a title or a word beside a mention agrees with."""
    flags = np.zeros(len(kb.entities), np.uint16)

    def mark(ids: Sequence[str], flag: int) -> None:
        rows = kb.rows_of(pa.array(ids))
        flags[rows[rows >= 0]] |= flag

    is_woman = genders_of(read_names(kb.names.to_arrow(), PERSON)) == FEMININE
    flags[is_woman & (kb.entities["kind"] == PERSON)] = IS_WOMAN
    mark([id for id, item in items_by_id().items() if re.search("actress|First Lady", item.description)], IS_WOMAN)
    mark(notables.leaders(), IS_LEADER)
    mark(notables.legislators(), IS_LEGISLATOR)
    mark([fact.id for fact in places.counties() if fact.name], IS_COUNTY)
    kb.aliases["flags"] |= flags[kb.aliases["entity"]]


if __name__ == "__main__":
    _require_known_ids_to_agree()
    kb = build_kb(table_of(all_facts()))
    _flag(kb)
    write_kb(kb, EMBEDDED)
    print(f"{len(kb.entities):,} entities, {len(kb.aliases):,} aliases, {EMBEDDED.stat().st_size:,} bytes")
