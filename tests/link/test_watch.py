import pickle
import random
import re

import pyarrow as pa
import pytest

import tagmill
from tagmill.link.watch.audit import audit_watch_list
from tagmill.link.watch.matching import find_hits
from tagmill.link.watch.table import is_watch_list, parse_watch_list, read_watch_list
from tagmill.model.tagger import ENTITY
from tagmill.text.tokens import as_strings, split_words, string_buffers
from tests.link import plain, small

LIST = """id,name,type,aliases,handles,weak_aliases,context,exclude,same_as,lat,lon
w:1,Orbix Aerospace Inc.,ORG,Orbix|900 Neo|$ORBX,https://x.com/orbix_hq,,,Orbix Prize,,1.5,2.5
w:2,Ilse Varga,PER,Varga,,,,,,,
w:3,Zolpimab,DRUG,ZX-17|佐匹单抗,,,,,,,
w:4,Apple,ORG,,,Apple,iphone|Tim Cook,Big Apple,Q312,,
w:5,Texas Air,ORG,Texas,,,,,,,
w:6,World Health Organization,ORG,,,WHO,vaccine,,,,
w:7,Joe Biden,PER,Biden,,,,,,,
w:8,Shell,,C#|Bré & Sons|Hilton,,,,,,,
"""


def load(kb, rows=LIST, overrides=()):
    return tagmill.Linker(tagmill.load_linker(kb).kb, overrides, parse_watch_list(rows.encode(), "watch.csv"))


@pytest.fixture(scope="module")
def watched(small_kb):
    return load(small_kb)


def arrow(*marked):
    texts, lists = zip(*map(small.marked, marked), strict=True)
    return pa.array([[each._asdict() for each in found] for found in lists], pa.list_(ENTITY)), pa.array(texts)


def listed(linker, marked):
    found = linker.link_arrow(*arrow(marked)).to_pylist()[0]
    return [f"{each['text']}={each['entity_id'][2:]}" for each in found if (each["entity_id"] or "").startswith("w:")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("orbix, ORBIX's and anti-𝗢𝗿𝗯𝗶𝘅 🦜 **Órbix**", ["orbix=1", "ORBIX=1", "𝗢𝗿𝗯𝗶𝘅=1", "Órbix=1"]),
        ("orbixes, or bix, orbix.com, a@orbix.org, https://a.b/orbix, @orbix, @orbix_hq2, @orbixhq, ORBX", []),
        ("@Orbix_HQ $ORBX $orbx @zolpimab", ["@Orbix_HQ=1", "$ORBX=1", "$orbx=1", "@zolpimab=3"]),
        (
            "#BoycottOrbix #orbix2024 #stoporbix #no_orbix #morbix",
            ["#BoycottOrbix=1", "#orbix2024=1", "#stoporbix=1", "#no_orbix=1"],
        ),
        ("#OrbixVsZolpimab #Orbix900Neo", ["Orbix=1", "Zolpimab=3", "#Orbix900Neo=1"]),
        ("zx17, ZX 17, zx-17, 900. Neo, 900\nNeo", ["zx17=3", "ZX 17=3", "zx-17=3"]),
        ("他用佐匹单抗治疗", ["佐匹单抗=3"]),
        ("she'll use C, C# at bre and sons or Bré &amp; Sons", ["C#=8", "bre and sons=8", "Bré &amp; Sons=8"]),
        ("The [Orbix 900 Neo MISC] and the [Orbix Lite MISC]", ["Orbix 900 Neo=1", "Orbix=1"]),
        ("[Orbix Aerospace ORG] won the [Orbix ORG] Prize #OrbixPrize", ["Orbix Aerospace=1"]),
        ("[Anna Varga PER] spoke. [Varga PER] left.", []),
        ("[Dr. Ilse K. Varga PER] spoke. Varga left.", ["Dr. Ilse K. Varga=2", "Varga=2"]),
        ("[Ilse Varga PER] spoke. [Ilse PER] left. [Thanks Varga PER?]", ["Ilse Varga=2", "Ilse=2", "Varga=2"]),
        ("The [Orbix Valley LOC], paris hilton and #ParisHilton", []),
        ("[Texas LOC] flooded. [Texas ORG] lost my bag. [Orbix LOC] too.", ["Texas=5", "Orbix=1"]),
        ("An apple, [Apple MISC] and #pineapple", []),
        ("[Apple ORG] and [Apple Inc. ORG]", ["Apple=4", "Apple Inc.=4"]),
        ("apple made the iPhone in the Big [Apple ORG]", ["apple=4"]),
        ("Mrs. [Biden PER], Ms. [Varga PER], [Joe Biden PER] III", ["Varga=2"]),
        ("The [Orbix Plaza Hotel LOC] is not [Varga Tower LOC]", ["Orbix=1"]),
        ("who says WHO has a vaccine", ["WHO=6"]),
        ("[President Joe R. Biden PER]", ["President Joe R. Biden=7"]),
    ],
)
def test_what_counts_as_a_listed_name(watched, text, expected):
    assert listed(watched, text) == expected


def test_a_mention_gets_the_listed_type_and_says_who_found_it(watched):
    found = watched.link_arrow(*arrow("🦜 [Zolpimab PER] in [Paris LOC], zx17, shell, [Shell ORG], orbix"))
    fields = ("type", "start", "end", "entity", "found_by", "confidence", "latitude")
    assert [tuple(map(each.get, fields)) for each in found.to_pylist()[0]] == [
        ("DRUG", 2, 10, "Zolpimab", "model", 0.875, None),
        ("LOC", 14, 19, "Paris", "model", 0.875, 48.85),
        ("DRUG", 21, 25, "Zolpimab", "list", 1.0, None),
        ("MISC", 27, 32, "Shell", "list", 1.0, None),
        ("ORG", 34, 39, "Shell", "model", 0.875, None),
        ("ORG", 41, 46, "Orbix Aerospace Inc.", "list", 1.0, 1.5),
    ]
    assert watched.watch.types == ("DRUG", "MISC", "ORG", "PER")
    text = "zx17 from orbix"
    assert [link.entity_id for link in watched.link(text, watched.match(text, []))] == ["w:3", "w:1"]
    with pytest.raises(ValueError, match="needs the texts"):
        watched.link_arrow(arrow(text)[0])


def test_stored_mentions_keep_their_ids_with_or_without_their_texts(watched):
    entities, texts = arrow("apple's iphone", "", "The [Orbix 900 Neo MISC] #BoycottOrbix", "[Anna Varga PER], Varga")
    stored = watched.link_arrow(entities, texts)
    for known in (texts, None, pa.array([texts[0].as_py(), None, None, "another text"])):
        assert watched.relink_arrow(stored, known).flatten().flatten()[:5] == stored.flatten().flatten()[:5]
        assert watched.relink_arrow(stored, known).values.field("entity_id") == stored.values.field("entity_id")
    assert watched.link_arrow(entities.slice(2), texts.slice(2)) == stored.slice(2)
    assert watched.link_arrow(entities.slice(0, 0), texts.slice(0, 0)).to_pylist() == []


def test_a_linker_carries_its_list(watched, linker, small_kb):
    copy = pickle.loads(pickle.dumps(watched))
    assert copy.id == watched.id and listed(copy, "orbix") == ["orbix=1"]
    assert len({linker.id, watched.id, load(small_kb, LIST.replace("vaccine", "virus")).id}) == 3
    described = watched.describe(pa.array(["w:4", "w:1", "w:8", "Q90"]), pa.array(["x"] * 4), pa.array(["PER"] * 4))
    assert [tuple(row.values())[:4] for row in described.to_pylist()] == [
        ("Apple", "ORG", "US", None),
        ("Orbix Aerospace Inc.", "ORG", None, 1.5),
        ("Shell", "PER", None, None),
        ("Paris", "LOC", "FR", 48.85),
    ]
    assert listed(load(small_kb, "id,name\n"), "orbix") == []


def test_overrides_correct_the_list_and_may_name_its_entities(small_kb, tmp_path):
    (tmp_path / "watch.csv").write_text(LIST)
    (tmp_path / "overrides.csv").write_text(
        "action,subject,target\nlink,Fruit Co,Q312\nmerge,Zolpimab,w:1\nignore,w:2,"
    )
    both = tagmill.load_linker(small_kb, tmp_path / "overrides.csv", tmp_path / "watch.csv")
    assert listed(both, "[Fruit Co ORG], zx17, Varga") == ["Fruit Co=4", "zx17=1"]


def test_context_then_type_then_prior_decide_a_shared_name(small_kb):
    shared = load(small_kb, "id,name,type,prior,context\nw:1,Vega,ORG,1,rocket\nw:2,Vega,PER,2,\nw:3,Vega,CAR,3,")
    texts = ("[Vega PER] rocket", "[Vega PER]", "Vega")
    assert [listed(shared, text) for text in texts] == [["Vega=1"], ["Vega=2"], ["Vega=3"]]


def test_the_hits_are_those_of_a_search_over_all_runs_of_tokens(small_kb):
    rng = random.Random(0)
    words = ["ka", "Lo", "MIß", "né", "kalo", "7", "ру", "東", "京", "miss", "Abcdefgh", "abcdefghijk"]
    names = list(
        {
            plain.letters(name): name for name in (" ".join(rng.choices(words, k=rng.randint(1, 3))) for _ in range(60))
        }.values()
    )
    matcher = load(small_kb, "\n".join(["id,name", *(f"w:{at},{name}" for at, name in enumerate(names))]))._matcher
    gaps = [" "] * 6 + ["", "  ", ", ", "\n\n", " 🦜 ", " http://a.io/"]
    texts = ["".join(rng.choice(words) + rng.choice(gaps) for _ in range(rng.randint(0, 12))) for _ in range(400)]
    data, offsets = string_buffers(as_strings(texts))
    hits, groups = find_hits(data, offsets, matcher._terms, matcher.listed, matcher._kb.catalogue)

    def breaks(text):
        return {len(plain.letters(text[: space.start()])) for space in re.finditer(" +", text)}

    for at, (text, tokens) in enumerate(zip(texts, split_words(texts), strict=True)):
        expected = {
            (len(text[:start].encode()), len(text[:end].encode()), row)
            for start, _ in tokens
            for _, end in tokens
            if re.fullmatch(r"\w([\w ]*\w)?", text[start:end])
            for row, name in enumerate(names)
            if plain.letters(text[start:end]) == plain.letters(name) and breaks(text[start:end]) <= breaks(name)
        }
        own = hits[groups[at] : groups[at + 1]]
        owners = matcher._terms.terms["owner"][own["term"]]
        assert set(zip(own["start"] - offsets[at], own["end"] - offsets[at], owners, strict=True)) == expected, text
    assert len(hits) > 300


def test_mentions_never_overlap_and_keep_to_their_offsets(watched):
    rng = random.Random(1)
    words = ["Orbix", "900 Neo", "#OrbixVsZolpimab", "Ilse", "Varga", "&amp;", "𝗢𝗿𝗯𝗶𝘅", "Apple", "Big", "iphone", "🦜"]

    def phrase():
        text = " ".join(rng.choices(words, k=rng.randint(1, 3)))
        return rng.choice([text, f"[{text} {rng.choice(['PER', 'ORG', 'LOC?'])}]"])

    entities, texts = arrow(*(" ".join(phrase() for _ in range(rng.randint(0, 6))) for _ in range(300)))
    for text, found in zip(texts.to_pylist(), watched.link_arrow(entities, texts).to_pylist(), strict=True):
        edges = [each[side] for each in found for side in ("start", "end")]
        assert edges == sorted(edges) and all(text[each["start"] : each["end"]] == each["text"] for each in found)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".5", ",5").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: f"Our watch list, by name,,\n,,\n\n{text}".replace("w:3", ",,,\n\nw:3").encode(),
        lambda text: f"sep=;\n{text.replace(',', ';')}".encode(),
        lambda text: (text.replace("1.5,2.5", '"1,5","2,5"') + text.partition("\n")[0]).encode(),
    ],
)
def test_a_list_means_the_same_however_it_was_saved(saved, watched):
    assert parse_watch_list(saved(LIST), "saved.csv").checksum == watched.watch.checksum
    assert is_watch_list(saved(LIST))


def test_documents_are_not_taken_for_a_list():
    assert not any(map(is_watch_list, [b"id,name,text\n1,A,Hi\n", b'{"id": 1, "name": "A"}\n', b"", b"\xff\0\x81"]))
    assert is_watch_list("id;name\n1;Bré".encode("cp1252"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,A,,\n2,,,", "watch.csv, line 3: the name is empty"),
        ("1,A,B|?!,", "line 2: '\\?!' has no letter"),
        ("1,A,,\n1,B,,", "Two entries have the id 1"),
        ("1,A,,Apple", "line 2: the knowledge base has no id 'Apple'"),
        ("1,A,,Q90\n2,B,,geonames:2988507", "line 2 and .*line 3 are both"),
        ('1,"A,,', "line 2: a quoted value is not closed"),
    ],
)
def test_a_malformed_row_is_reported_with_its_line(small_kb, rows, message):
    with pytest.raises(tagmill.TagmillError, match=message):
        load(small_kb, f"id,name,aliases,same_as\n{rows}")


def test_the_audit_warns_of_names_that_count_too_much_or_never(tmp_path, linker):
    (tmp_path / "w.csv").write_text(
        "id,name,type,aliases,weak_aliases,same_as,notes\n1,Target,ORG,Orbix|GX,,,\n2,Apple,FRUIT,orbix,Apple,Q5,"
    )
    audit = audit_watch_list(read_watch_list(tmp_path / "w.csv"), linker.kb)
    assert audit.summary == "2 entities, 5 names, 0 handles; types FRUIT, ORG"
    starts = [": these columns are not read: notes", ", line 2: 'GX' is very short", ", line 2: 'Target' is a common"]
    starts += [", line 3: 'orbix' is also a name of Target", ", line 3: the weak aliases", ", line 3: the knowledge"]
    assert len(audit.warnings) == len(starts)
    assert all(f"w.csv{start}" in warning for start, warning in zip(starts, audit.warnings, strict=True))
