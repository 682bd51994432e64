"""The words beside a mention, the choice between people, and inflected names."""

import random

import pyarrow as pa
import pytest

import tagmill
from tagmill.link.building import build_kb
from tagmill.link.kb import COUNTRY, IS_LEADER, IS_TICKER, IS_WOMAN, REGION
from tagmill.link.passages import locate
from tagmill.link.sources.facts import Fact, table_of
from tests.link import small

FACTS = [
    Fact("father", "Tom Orlan", "PER", prior=5e7),
    Fact("father", alias="Orlan", share=0.5),
    Fact("son", "Tom Orlan Jr.", "PER", prior=1e5),
    Fact("poet", "Anna Vesk", "PER", prior=1e6),
    *(Fact("poet", alias=name, share=0.5) for name in ("Vesk", "Анна Веска")),
    Fact("land", "Zembla", "LOC", "DE", None, COUNTRY, 1.0, 1.0, 5e7),
    *(Fact("land", alias=name) for name in ("Земблия", "زمبلا")),
    Fact("city", "Onhava", "LOC", "US", "US.A", 0, 1.0, 1.0, 1e8),
    Fact("state", "Onhava", "LOC", "US", "US.B", REGION, 2.0, 2.0, 1e7),
    Fact("other state", "Yeslove", "LOC", "US", "US.C", REGION, 3.0, 3.0, 1e7),
    Fact("other state", alias="Yes.", prior=1e5),
    Fact("port", "Kobalt", "LOC", "US", "US.B", 0, 2.0, 2.0, 1e6),
    Fact("village", "Kobalt", "LOC", "US", "US.C", 0, 3.0, 3.0, 1e4),
    Fact("spa", "Kobalt", "LOC", "DE", "DE.1", 0, 4.0, 4.0, 5e5),
    Fact("firm", "Orbix", "ORG", prior=1e5),
    Fact("firm", alias="ORBX", prior=5e4, flags=IS_TICKER),
    Fact("firm", alias="ORBIX", prior=5e4, flags=IS_TICKER),
]


@pytest.fixture(scope="module")
def links():
    kb = build_kb(table_of(FACTS))
    for id, flag in (("father", IS_LEADER), ("poet", IS_WOMAN)):
        kb.aliases["flags"][kb.aliases["entity"] == kb.rows_of(pa.array([id]))[0]] |= flag
    for array in (kb.aliases, kb.buckets, kb.entities):
        array.flags.writeable = False  # as in a file, which spares compiling the kernels again
    return lambda marked, language=None: tagmill.Linker(kb).link(*small.marked(marked), language)


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("[Ivo Orlan PER] left. President [Orlan PER] stayed.", "father"),
        ("President [Ivo Orlan PER] left. President [Orlan PER] stayed.", "Ivo Orlan"),
        ("[Ivo Orlan PER] met the president. [Orlan PER] left.", "Ivo Orlan"),
        ("[Tom Orlan Jr. PER] met [Tom Orlan PER]", "father"),
        ("[Tom Orlan Jr. PER] met [Orlan PER]", "father"),
        ("[Tom Orlan PER], Jr. left", "son"),
        ("[Tom Orlan Jr. PER] and [Tom Orlan PER] met. [Orlan PER] Jr. left", "son"),
        ("[John Roe PER] met [Mary Roe PER]. Mrs. [Roe PER] left", "Mary Roe"),
        ("[Mary Roe PER] met [John Roe PER]. [Mr. Roe PER] left", "John Roe"),
        ("[Mary Roe PER] met [John Roe PER]. [J. Roe PER] left", "John Roe"),
        ("Mrs. [Orlan PER]", "Orlan"),
        ("Ms. [Vesk PER]", "poet"),
        ("Anna K. [Vesk PER]", "poet"),
        ("[Ida van der Roe PER] won. [Van der Roe PER] left", "Ida van der Roe"),
        ("[Onhava LOC]", "city"),
        *((text, "state") for text in ("[Onhava LOC] state", "[Onhava LOC] Gov. Roe", "the governor of [Onhava LOC]")),
        *((text, "state") for text in ("[Kobalt LOC], [Onhava LOC]", "[Yeslove LOC] and [Onhava LOC]")),
        ("[Kobalt LOC], Yes., voted", "village"),
        *((f"[{name} LOC]", "land") for name in ("Zemblas", "d'Zembla", "Zembla'da", "Земблией", "بزمبلا", "زَمبْلا")),
        ("[Анной Веской PER]", "poet"),
        ("[Jane Roden PER] sprach. [Rodens PER] Rede", "Jane Roden"),
        ("[Jane Roden PER] met the [Rodens PER]", "Rodens"),
        ("[Orlans PER]", "Orlans"),
        *((f"[{name} ORG]", "firm") for name in ("$ORBX", "ORBX", "$ORBIX")),
        ("[Orbx ORG]", "Orbx"),
    ],
)
def test_the_last_name_is_read_with_what_stands_beside_it(links, marked, expected):
    link = links(marked)[-1]
    assert (link.entity_id if link.confidence else link.name) == expected


def test_a_language_speaks_for_its_countries_and_its_endings(links):
    assert [links("[Kobalt LOC]", code)[0].entity_id for code in ("en", "und", "de", "DE-at")] == ["port"] * 2 + [
        "spa"
    ] * 2
    assert [links("[Orlans PER]", code)[0].entity_id == "father" for code in ("de", "en")] == [True, False]
    assert links("[Toma Orlana PER]", "pl")[0].entity_id == "father"


def test_a_toss_up_between_people_lowers_the_confidence(links):
    assert links("[Tom Orlan PER] left. [Orlan PER] said so")[-1].confidence > 0.95
    assert links("[Tom Orlan Jr. PER] left. [Orlan PER] said so")[-1].confidence < 0.85


@pytest.mark.parametrize(
    ("marked", "is_one"),
    [
        ("[Zemblan MISC] | [Zemblans MISC]", True),
        ("[Adrian PER] | [Adrians PER]", False),
        ("[Навальный PER] | [Навального PER]", True),
        ("[مُحَمَّد PER] | [محمد PER]", True),
        ("[John A. Roe PER] | [John Roe PER]", True),
    ],
)
def test_the_forms_of_an_unknown_name_have_one_id_in_any_document(links, marked, is_one):
    assert (len({links(text)[0].entity_id for text in marked.split(" | ")}) == 1) == is_one


def test_two_full_names_never_join(links):
    for marked in ("[John A. Roe PER] met [John B. Roe PER]", "[John Roe Jr. PER] met [John Roe PER]"):
        assert len({link.entity_id for link in links(marked)}) == 2


def test_each_mention_is_located_in_its_text_or_in_a_stand_in():
    rng, texts, names, starts, counts = random.Random(0), [], [], [], [0]
    for _ in range(200):
        text = "".join(rng.choices("aaaaaaaab é東🦜", k=rng.randint(1, 90)))
        own = sorted(rng.choices(range(len(text)), k=rng.randint(0, 4)))
        names, starts = names + [text[start : start + 3] for start in own], starts + own
        texts.append(rng.choice([text, text, None, text[::-1]]))
        counts.append(len(names))
    arrays = (pa.array(each).to_numpy(zero_copy_only=False, writable=True) for each in (counts, starts))
    (data, offsets, spans), is_whole = locate(pa.array(texts), next(arrays), pa.array(names), next(arrays))
    assert [data[start:end].tobytes().decode() for start, end in spans] == names and not is_whole
    for at, text in enumerate(texts):
        own = range(counts[at], counts[at + 1])
        if all((text or "").startswith(names[each], starts[each]) for each in own):
            assert data[offsets[at] : offsets[at + 1]].tobytes().decode() == (text or "")
