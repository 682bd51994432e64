"""The names of countries, large cities, and well-known people and bodies in the starter model's other languages."""

import difflib
import gzip
import json
import re
import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from recipes.default_kb.items import items_by_id
from recipes.default_kb.places import LARGE_CITY, largest_namesake, town_id, towns
from recipes.default_kb.tables import WORLD, is_common, rows
from tagmill.link.sources.facts import Fact

_NATURAL_EARTH = ("AR", "DE", "ES", "FR", "HI", "ID", "IT", "JA", "NL", "PL", "PT", "RU", "SV", "TR", "ZH")
_OTHER_SCRIPTS = re.compile(
    r"[А-Яа-яЁё \-]{3,}|[\u0621-\u0652 ]{3,}|[\u0900-\u097f ]{3,}|[\u3040-\u30ff\u4e00-\u9fff·=]{2,}"
)
_LATIN = re.compile(r"[A-ZÀ-Þİ][a-zß-ž]{3,}([ '’-]\w+){0,4}")
_WELL_KNOWN = 100_000


def _named(id: str, names: set[str], prior: float, latin_prior: float) -> Iterator[Fact]:
    """A name in Latin script may be something else in English, so it has a prior of its own."""
    for name in sorted(names):
        if _OTHER_SCRIPTS.fullmatch(name):
            yield Fact(id, alias=name, prior=prior)
        elif _LATIN.fullmatch(name) and max(name) < "\u0180" and not is_common(name):
            yield Fact(
                id,
                alias=name,
                prior=min(latin_prior, 20_000) if largest_namesake(name) > latin_prior / 10 else latin_prior,
            )


def _natural_earth() -> Iterator[dict[str, str]]:
    """Read the rows of a dBase file: a header, 32 bytes for each column, and records of a fixed width."""
    data = gzip.decompress((WORLD / "natural-earth" / "ne_50m_admin_0_countries.dbf.gz").read_bytes())
    count, start, width = struct.unpack_from("<IHH", data, 4)
    columns = {data[at : at + 11].rstrip(b"\0").decode(): data[at + 16] for at in range(32, start - 1, 32)}
    record = struct.Struct("x" + "".join(f"{size}s" for size in columns.values()))
    for values in record.iter_unpack(data[start : start + count * width]):
        yield {name: value.decode(errors="ignore").strip("\0 ") for name, value in zip(columns, values, strict=True)}


def _polish_cases(name: str) -> set[str]:
    """The linker cuts the endings of masculine names, but those of feminine ones replace the last letter."""
    stem = name[:-1]
    return {stem + "i", stem + "y", stem + "ę", re.sub("kie$", "ce", stem + "ie")} if name.endswith("a") else set()


def _alike(names: Iterable[str], known: Iterable[str]) -> set[str]:
    """Lists of other names also hold parts, nicknames and slips, so one in Latin script must resemble a sure one."""
    known = list(known)
    return {
        name
        for name in names
        if max(name) > "\u0400" or (not largest_namesake(name) and difflib.get_close_matches(name, known, 1, 0.65))
    }


def countries(priors: Mapping[str, float]) -> Iterator[Fact]:
    sure: dict[str, set[str]] = {}
    for row in _natural_earth():
        if prior := priors.get(id := row["WIKIDATAID"]):
            sure[id] = {row[f"NAME_{language}"] for language in _NATURAL_EARTH}
            yield from _named(id, sure[id], prior / 2, prior / 3)
            yield from _named(id, _polish_cases(row["NAME_PL"]), 0, 20_000)
    with gzip.open(WORLD / "territories" / "data.jsonl.gz", "rt", encoding="utf-8") as stream:
        for territory in map(json.loads, stream):
            if territory["is_country"] and (prior := priors.get(id := territory["qid"])):
                names = {*territory.get("names_strong", ()), *territory.get("names_weak", ())}
                yield from _named(id, _alike(names, sure.get(id, [territory["name"]])), prior / 10, 5000)


def cities(priors: Mapping[str, float]) -> Iterator[Fact]:
    for number, town in towns().items():
        prior = priors.get(id := town_id(number), 0)
        if max(town["population"], prior / 4) >= 2 * LARGE_CITY:
            item = items_by_id().get(id)
            sure = [town["name"], *(name for names in (item.foreign.values() if item else ()) for name in names)]
            names = _alike(
                (name for name in town["alternatenames"] if name and (not name.isascii() or " " in name)), sure
            )
            yield from _named(id, names, prior / 2, min(prior / 20, 100_000))


def _person_names(names: set[str]) -> tuple[set[str], set[str]]:
    """Return full names and surnames. Russian labels are written "Surname, Name Patronymic"."""
    turned = {
        f"{given.split()[0]} {surname}" for name in names for surname, _, given in [name.partition(", ")] if given
    }
    full = {name for name in names if re.search("[ ・·]", name) and "," not in name} | turned
    surnames = {re.split("[ ・·]", name)[-1] for name in (*turned, *(name for name in full if " " not in name))}
    whole = {name for name in names if re.fullmatch("[\u4e00-\u9fff]{3,4}", name)}
    return full | whole, {name for name in surnames if not name.isascii()}


def notables(priors: Mapping[str, float], types: Mapping[str, str]) -> Iterator[Fact]:
    codes = {row[column] for row in rows("country-codes") for column in ("iso3", "fifa", "ioc")}
    for id, item in items_by_id().items():
        prior = priors.get(id, 0)
        if prior < _WELL_KNOWN * (1 if types.get(id) == "PER" else 5):
            continue
        names = {name for listed in item.foreign.values() for name in listed} - set(item.names[:1])
        # What a place is called at home, as Roma is, is among its English aliases too.
        shared = Counter(name for listed in item.foreign.values() for name in listed)
        names -= {name for name in item.names if types[id] != "LOC" or shared[name] < 2}
        if types[id] == "PER":
            full, surnames = _person_names(names)
            yield from _named(id, {name for name in full if max(name) > "\u0400" or prior > 1e6}, prior, prior / 10)
            yield from _named(id, surnames, prior / 15, 0)
        else:
            yield from _named(id, names, prior / 2, prior / 10)
            acronyms = [name for name in sorted(names) if re.fullmatch(r"([A-Z][. ]*){3,5}", name) and prior >= 1e7]
            yield from (Fact(id, alias=name, prior=500_000) for name in acronyms if name not in codes)
