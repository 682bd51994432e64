from itertools import chain

from faker.providers.lorem.en_US import Provider as Words

from recipes.default_kb import notables, places
from tagmill.link.building import build_kb
from tagmill.link.file import EMBEDDED, write_kb
from tagmill.link.sources.facts import Fact, table_of

# The first source that describes an entity gives it its name and type.
SOURCES = (
    notables.known_names,
    *(places.countries, places.regions, places.counties, places.cities, places.features),
    *(notables.politicians, notables.popular, notables.parties),
    *(notables.institutions, notables.brands, notables.clubs),
)

COMMON_WORDS = {*Words.word_list, *chain.from_iterable(Words.parts_of_speech.values())}
_SIDES = ("north", "south", "east", "west", "northern", "southern", "eastern", "western", "central", "gulf")
_PARTS = ("", " district", " province", " region", " coast", " east", " west", "-east", "-west", "-eastern", "-western")
VAGUE_PLACES = {side + part for side in _SIDES for part in _PARTS}


def _discounted(fact: Fact) -> Fact:
    """There are towns called Union and firms called Title, but that is seldom what the word means."""
    word = (fact.alias or fact.name or "").lower().removeprefix("the ")
    is_word = word in COMMON_WORDS or word.removesuffix("s") in COMMON_WORDS or (len(word) < 3 and fact.type == "LOC")
    is_common = fact.prior and ((is_word and fact.prior < 1e6) or word in VAGUE_PLACES)
    return fact._replace(prior=fact.prior / 1000) if is_common and not fact.flags else fact


if __name__ == "__main__":
    kb = build_kb(table_of(_discounted(fact) for source in SOURCES for fact in source()))
    write_kb(kb, EMBEDDED)
    print(f"{len(kb.entities):,} entities, {len(kb.aliases):,} aliases, {EMBEDDED.stat().st_size:,} bytes")
