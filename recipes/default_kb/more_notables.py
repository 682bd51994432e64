"""The people, organisations, sites and works of X-FACTR and FB15k, newspapers, and listed firms with their tickers."""

import csv
import functools
import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import yaml

from recipes.default_kb.items import LANGUAGES, Item, items_by_id
from recipes.default_kb.notables import country_in, group, is_shared_surname, person, seniority
from recipes.default_kb.places import SETTLEMENT, largest_namesake
from recipes.default_kb.tables import WORLD, aliases, cores, id_of_name, is_common, keys
from tagmill.link.kb import IS_ACRONYM, IS_NATIONAL, IS_TICKER
from tagmill.link.sources.facts import Fact, page_id

_WORDS = {
    "PER": """actor, actress, singer, songwriter, musician, composer, writer, author, novelist, director, producer,
        politician, comedian, screenwriter, rapper, poet, player, footballer, cinematographer, philosopher,
        journalist""",
    "ORG": r"""business, enterprise, company, corporation, conglomerate, manufacturer, developer, publisher, airline,
        bank, label, organi[sz]ation, agency, party, club, team, franchise, league, university, college, school,
        institut\w+, academy, society, band, (musical|girl|rock|pop) (group|duo|ensemble), orchestra, newspaper,
        magazine, network, channel, broadcaster, studio(?! album), (television|radio) station, governing body,
        legislature, parliament, senate, ministry, court, armed forces, army, navy, air force, military unit, union,
        association(?! football (stadium|league season)), athletic conference, website, retail\w*, chain, exchange,
        museum""",
    "LOC": """river, mountain, range, island, archipelago, peninsula, lake, bay, sea, desert, valley, park, airport,
        stadium, arena, venue, castle, palace, bridge, skyscraper, square, cathedral, region, historical country,
        empire, neighborhood, area of, attraction""",
    "MISC": """film, series, sitcom, program, video game, award, prize, war, battle, treaty, operating system,
        software, festival, sporting event, championship, tournament, religion, console, automobile model""",
}
_TYPES = {type: r"\b({})\b(?! building)".format(re.sub(r",\s+", "|", words)) for type, words in _WORDS.items()}
_AREA = r"\b(district|province|territory|borough|state|department|country|administrative)\b"
_NATIONAL = r"ministry|legislature|parliament|senate|court|party|agency|army|navy"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_LEAST_RENOWN = {"PER": 0, "ORG": 0, "LOC": 1, "MISC": 4}
_NO_NAMES = (
    r"fictional|character|season|category|genre|position|office|profession|occupation|name\b|Wikimedia|ethnic|letter"
)


def _type_of(item: Item) -> str | None:
    if "human" in item.classes:
        return "PER"
    # The first noun of a description says what the thing is, and the rest what it belongs to.
    said = "; ".join(item.classes) or re.split(r" (?:by|in|from|of|for|based|directed) ", item.description)[0]
    if re.search(_NO_NAMES, said) or item.names[0].islower():
        return None
    if re.search(f"{SETTLEMENT}|{_AREA}", said):
        return "LOC" if item.renown >= 7 else None
    kinds = ["ORG", "LOC", "MISC"] if item.classes else ["PER", "ORG", "LOC", "MISC"]
    return next((kind for kind in kinds if re.search(_TYPES[kind], said)), "MISC" if item.renown >= 7 else None)


def _usable(name: str) -> bool:
    return name[0] == name[0].upper() and not re.search(r"[(/:@]|\.(com|org|net)", name) and len(name) < 60


@functools.cache
def _surnames() -> Counter[str]:
    return Counter(item.names[0].split()[-1] for item in items_by_id().values() if "human" in item.classes)


def _distinctiveness(name: str, type: str, renown: int) -> float:
    """Nothing else is called "Cathedral of Notre-Dame", but many are called "Home Office" or "James Murphy"."""
    words = name.split()
    if type == "PER":
        is_usual = is_shared_surname(words[-1]) or _surnames()[words[-1]] >= 5
        return (0.1 if renown < 6 else 0.4) if is_shared_surname(words[0]) and is_usual else 2
    rare = [
        word for word in words if not (is_common(word, 30_000) or is_shared_surname(word) or largest_namesake(word))
    ]
    return 4 if rare or len(words) > 2 else 1.5 if len(words) == 2 else 0.5


def _stands_apart(item: Item, name: str, is_town: bool) -> bool:
    """Leave out what may be a town that GeoNames has too, since this entry would lack its coordinates."""
    if is_town:
        return not largest_namesake(name)
    return " " in name or (item.renown >= 6 and largest_namesake(name) < 1000)


def _facts(item: Item, type: str, is_known: bool) -> Iterator[Fact]:
    prior, country = 4000 * 1.25**item.renown, country_in(item.description)
    name, *others = dict.fromkeys(cores([name for name in item.names if _usable(name)] or item.names[:1], type))
    prior *= _distinctiveness(name, type, item.renown)
    title = re.sub(r" \(.*\)$", "", item.page)
    longer = [each for each in others if " " in each.removeprefix("The ") and "," not in each][: 2 + item.renown]
    words = [each for each in others if re.fullmatch(r"[A-Z]\w*[a-z]\w*", each) and not is_common(each)]
    said = " ".join(item.classes) or item.description
    is_town = bool(re.search(f"{SETTLEMENT}|{_AREA}", said))
    if type == "PER":
        if not is_known and (" " in name or item.renown >= 8):
            yield from person(item.id, [name], country, prior, has_short_names=item.renown >= 8)
        spelt_out = [name.translate(_UMLAUTS)] * (item.renown > 2)
        yield from aliases(item.id, [title] * (" " in title) + longer + spelt_out, prior / 2)
    elif type == "ORG":
        is_band = re.search("band|group|duo", said)
        is_national = re.search(_NATIONAL, " ".join(item.classes)) and not re.search(r" of (the )?[A-Z]\w+$", name)
        prior *= 0.1 if is_national or (is_band and " " not in name.removeprefix("The ")) else 1.5
        if not is_known:
            yield from group(item.id, name, type, country, prior)
        elif not is_national:
            yield from aliases(item.id, [name], prior)
        yield from aliases(
            item.id, cores([title], type) * bool(title) + longer, prior / 2, IS_NATIONAL * bool(is_national)
        )
        yield from aliases(
            item.id, [each for each in others if re.fullmatch("[A-Z]{3,6}", each)], prior / 2, IS_ACRONYM
        )
        yield from aliases(item.id, words, prior / 5)
        if "team" in said and (nickname := re.fullmatch(r"[A-Z].+? ((?:[A-Z]\w+ )?[A-Z]\w+)(?: football)?", name)):
            yield from aliases(item.id, [name.removesuffix(" football"), nickname[1]], prior / 5)
    elif is_known or _stands_apart(item, name, is_town):
        prior *= 4 if type == "LOC" and not is_town and len(item.foreign) == len(LANGUAGES) else 1
        if not is_known:
            yield Fact(item.id, name, type, prior=prior if " " in name else prior / 2)
        if not is_town:
            short = [each for each in words if each in name.split()]
            yield from aliases(item.id, [*longer[:4], *short, *[f"{name} River"] * (said == "river")], prior / 2)
    if item.page:
        yield Fact(item.id, same=page_id(item.page))


def wikidata_items(known: set[str]) -> Iterator[Fact]:
    """`known` has the ids that other tables describe, which only gain aliases."""
    for item in items_by_id().values():
        type = _type_of(item)
        is_obscure = not item.renown and int(item.id[1:]) > 7_000_000 and type == "PER"
        if type and item.renown >= _LEAST_RENOWN[type] and not is_obscure:
            yield from _facts(item, type, item.id in known)


def newspapers() -> Iterator[Fact]:
    with gzip.open(WORLD / "wiki-media-cred" / "wikipedia-us-newspapers.tsv.gz", "rt", encoding="utf-8") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            name = row["WP-title"]
            is_own_page = name.replace(" ", "_") == (row["path"] or "").removeprefix("/wiki/")
            if re.fullmatch(r"Q\d+", row["qid"] or "") and is_own_page and " " in name.removeprefix("The "):
                yield Fact(row["qid"], name, "ORG", "US", prior=10_000 * seniority(row["qid"]))


@functools.cache
def _listed_firms() -> list[tuple[list[str], str | None]]:
    """Return each firm's names, and its ticker if it is listed in the United States."""
    with gzip.open(WORLD / "companies" / "sp500.csv.gz", "rt", encoding="utf-8") as stream:
        firms = [([re.sub(r" \(.*\)", "", row["Security"])], row["Symbol"]) for row in csv.DictReader(stream)]
    with gzip.open(WORLD / "companies" / "stocks.yaml.gz", "rt", encoding="utf-8") as stream:
        for firm in yaml.load(stream, yaml.BaseLoader)["companies"]:
            symbols = [each.get("google", "") for each in firm.get("symbols") or ()]
            ticker = next((each.partition(":")[2] for each in symbols if re.match("NASDAQ:|NYSE:", each)), None)
            firms.append(([firm["name"], *(firm.get("akas") or ())], ticker))
    return firms


def firms(facts: Sequence[Fact]) -> Iterator[Fact]:
    """The lists of firms have no ids, so a firm is the organisation that is best known by one of its names."""
    groups = {fact.id for fact in facts if fact.type == "ORG"}
    named = [
        fact for fact in facts if fact.id in groups and (fact.name or fact.alias) and fact.prior and not fact.flags
    ]
    holders = defaultdict(list)
    for fact, key in zip(named, keys(cores([fact.name or fact.alias for fact in named], "ORG")), strict=True):
        holders[key].append((fact.prior, fact.id))
    for names, ticker in _listed_firms():
        names = cores(names, "ORG")
        id = next((max(holders[key])[1] for key in keys(names) if holders[key]), None)
        if not id:
            yield Fact(id := id_of_name(names[0]), names[0], "ORG", prior=50_000)
            holders[keys(names)[0]].append((0, id))
        yield from aliases(id, names[:1], 100_000)
        yield from aliases(id, [ticker] * bool(ticker), 50_000, IS_TICKER)
