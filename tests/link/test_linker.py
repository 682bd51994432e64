import pickle
import random
import re
from collections import defaultdict

import pyarrow as pa
import pytest

import tagmill
from tagmill.link.file import EMBEDDED
from tagmill.link.kb import COUNTRY, IS_DEMONYM, IS_HINT, IS_NATIONAL, REGION
from tagmill.link.sources.facts import Fact
from tagmill.model.tagger import ENTITY
from tests.link import plain, small


def linked(linker, *mentions):
    """An id, or for an unlinked mention the name that its id was made from."""
    return [link.entity_id if link.confidence else link.name for link in linker.link("", small.entities(*mentions))]


@pytest.mark.parametrize(
    ("mentions", "expected"),
    [
        (["Roe", "Sen. Jane Q. Roe", "Ms. Roe", "Jane", "#janeroe"], ["Jane Q. Roe"] * 5),
        (["Acme Rocket Works Inc.", "Acme", "ARW", "Acme Rocket"], ["Acme Rocket Works"] * 4),
        (["Bank of Zembla", "BOZ", "Zembla"], ["Bank of Zembla", "Bank of Zembla", "Zembla"]),
        (["Jane Roe", "John Roe", "John Roe", "Roe"], ["Jane Roe", "John Roe", "John Roe", "John Roe"]),
        (["Hunter Biden", "Joseph", "Joe Biden", "Biden"], ["Hunter Biden", "Joseph", "Q6279", "Q6279"]),
        (["Biden", "Hunter Biden"], ["Q6279", "Hunter Biden"]),
        (["Jill Biden", "Biden"], ["Jill Biden"] * 2),
        (["Mrs. Biden"], ["Biden"]),
        ([("Paris Hilton", "PER"), ("Paris", "LOC"), ("Paris", "PER")], ["Q47899", "Q90", "Q47899"]),
        (["Texas Rockets Inc", "Texas", "Upper Sandusky", "US"], ["Texas Rockets", "Q1439", "Upper Sandusky", "Q30"]),
        (["Western Hat Office,", "WHO"], ["Western Hat Office"] * 2),
        ([("Zembla County", "LOC"), ("Zembla", "LOC")], ["Zembla County", "Zembla"]),
    ],
)
def test_a_short_name_joins_the_fuller_one_that_it_stands_for(linker, mentions, expected):
    assert linked(linker, *mentions) == expected


@pytest.mark.parametrize(
    ("mentions", "expected"),
    [
        (["Paris"], "Q90"),
        (["Paris,", "Texas"], "Q830149"),
        (["Paris", "Texas"], "Q830149"),
        (["Paris, Texas"], "Q830149"),
        (["Paris", "Texas", "France", "Nigeria", "Joe Biden"], "Q90"),
        (["Springfield"], "Springfield"),
        (["Springfield", "Illinois"], "geonames:1"),
        (["Lamar County"], "Lamar County"),
        ([("Senate", "ORG"), "Joe Biden"], "Q66096"),
        ([("Senate", "ORG"), "Nigeria"], "Senate"),
        ([("u.s.", "ORG")], "Q30"),
        ([("American", "MISC")], "Q30"),
        ([("#joebiden", "person")], "Q6279"),
        (["@potus46"], "Q6279"),
        (["Potus46"], "Potus46"),
        (["WHO"], "Q7817"),
        (["Who"], "Who"),
        (["Apple"], "Q312"),
        ([("Apple", "PER")], "Apple"),
    ],
)
def test_priors_types_and_other_names_decide_and_doubt_gives_no_link(linker, mentions, expected):
    assert linked(linker, *mentions)[0] == expected


def test_the_ranking_equals_its_plain_version(tmp_path):
    rng = random.Random(0)
    names, facts, aliases = [f"Name{letter}" for letter in "abcdefghijkl"], [], defaultdict(list)
    for at in range(60):
        kind, country = rng.choice(["LOC", "LOC", "LOC", "PER", "ORG"]), rng.choice(["US", "FR", None])
        level = rng.choice([0, 0, REGION, COUNTRY]) if kind == "LOC" and country else 0
        region = f"{country}.{rng.randint(1, 3)}" if kind == "LOC" and country and level != COUNTRY else None
        fact = Fact(f"Q{at}", f"Entity{at}", kind, country, region, level, prior=1.0)
        name, prior = rng.choice(names), 10 ** rng.uniform(2, 7)
        flags = rng.choice([0, 0, 0, IS_NATIONAL, IS_DEMONYM, IS_HINT])
        facts += [fact, Fact(fact.id, alias=name, prior=prior, flags=flags)]
        aliases[name].append((fact, prior, flags))
    linker, links = tagmill.load_linker(small.write(tmp_path / "random.kb", facts)), 0
    for _ in range(300):
        chosen = rng.sample(names, rng.randint(2, 6))
        mentions = small.entities(*((name + rng.choice(["", ","]), rng.choice(["", "LOC", "PER"])) for name in chosen))
        for link, (id, confidence) in zip(linker.link("", mentions), plain.rank(mentions, aliases), strict=True):
            links += id is not None
            assert link.confidence == pytest.approx(confidence, abs=1e-4)
            assert link.entity_id == id or (id is None and link.entity_id.startswith("name:"))
    assert 300 < links < 1000


def test_a_documents_links_do_not_depend_on_its_batch(linker):
    rng = random.Random(1)
    texts = [fact.name or fact.alias or "" for fact in small.FACTS] + ["Jane Roe", "Roe", "JR", "Roe Inc", "Zoë 🦜"]
    sizes = [0, 1, 2, 5, 40] * 30 + [3000]
    documents = [
        small.entities(*((rng.choice(texts), rng.choice(["", "LOC", "PER", "ORG"])) for _ in range(size)))
        for size in sizes
    ]
    batch = pa.array([[each._asdict() for each in document] for document in documents], pa.list_(ENTITY))
    columns = ("entity_id", "entity", "link_confidence", "latitude", "longitude")
    together = linker.link_arrow(batch.slice(3)).to_pylist()
    for document, found in zip(documents[3:], together, strict=True):
        assert linker.link("", document[::-1])[::-1] == [tuple(map(each.get, columns)) for each in found]
        assert [each["text"] for each in found] == [each.text for each in document]
    assert linker.link_arrow(batch.slice(0, 0)).to_pylist() == []


def test_an_unlinked_name_has_the_same_id_everywhere(linker):
    expected = tagmill.Link("name:4a5a9d7297a6cac8", "Jane Roe", 0.0, None, None)
    for each in (linker, pickle.loads(pickle.dumps(linker)), tagmill.load_linker()):
        assert each.link("", small.entities("Roe", "Dr. Jane Roe")) == [expected] * 2


def test_the_embedded_knowledge_base_knows_the_news():
    linker = tagmill.load_linker()
    assert EMBEDDED.stat().st_size <= 20_000_000
    for id, spellings in {
        "Q6279": ["Biden", "Joe Biden", "Joseph R. Biden", "President Biden", "#joebiden"],
        "Q30": ["U.S.", "United States", "US", "America", "USA", "the United States of America"],
        "Q1065": ["United Nations", "U.N."],
        "Q84": ["London", "LONDON"],
    }.items():
        assert [linked(linker, spelling) for spelling in spellings] == [[id]] * len(spellings)
    assert linked(linker, "Joe Biden", "Paris", "U.S.", "London", "Moscow")[1:] == ["Q90", "Q30", "Q84", "Q649"]
    assert [linked(linker, *pair)[0] for pair in (("Vienna", "Chicago"), ("Paris", "Houston"))] == ["Q1741", "Q90"]
    (france,), (texas, _) = (linker.link("", small.entities(*each)) for each in (["Paris"], ["Paris,", "Texas"]))
    assert (france.entity_id, round(france.latitude), round(france.longitude)) == ("Q90", 49, 2)
    assert (texas.entity_id, round(texas.latitude), round(texas.longitude)) == ("Q830149", 34, -96)


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("[Malia Obama PER] waved. President [Obama PER] did not.", "Q76"),
        ("[Bill Gates PER] and [Joe Biden PER] met Mrs. [Gates PER].", "name:"),
        ("Snow fell on [New York LOC] and [Vermont LOC]", ("Q1384", "Q16551")),
        ("the state of [Washington LOC]", "Q1223"),
        ("[Birmingham LOC], Ala., voted", "Q79867"),
        ("[Rapides Parish LOC]", "name:"),
        *((f"[{name} LOC]", "Q142") for name in ("Frankreich", "Francia", "Францией", "Fransa'nın", "وفرنسا", "法国")),
        ("[Владимиром Путиным PER]", "Q7747"),
        ("[$MSFT ORG]", "Q2283"),
    ],
)
def test_the_embedded_knowledge_base_reads_titles_regions_and_other_languages(marked, expected):
    expected = (expected,) if isinstance(expected, str) else expected
    links = tagmill.load_linker().link(*small.marked(marked))[-len(expected) :]
    assert tuple(re.sub("(?<=name:).*", "", link.entity_id) for link in links) == expected
