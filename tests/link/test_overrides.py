import pyarrow as pa
import pytest

import tagmill
from tagmill.link.columns import name_id
from tagmill.link.names import read_names
from tests.link import small


@pytest.fixture
def corrected(small_kb, tmp_path):
    def load(*rows, header="action,subject,target"):
        (tmp_path / "overrides.csv").write_text("\n".join([header, *rows]), "utf-8-sig")
        return tagmill.load_linker(small_kb, tmp_path / "overrides.csv")

    return load


def test_names_are_linked_merged_and_ignored(corrected, linker):
    roe = linker.link("", small.entities("Jane Roe"))[0].entity_id
    fixed = corrected(
        "link,Paris,Q830149,our readers live in Texas",
        "link,Acme Rockets,Q999",
        "merge,Janet Roe,Jane Roe",
        "merge,J. Rowe,Janet Roe",
        "merge,Q142,Nigeria",
        "",
        "IGNORE,Getty Images",
        "ignore,Q312,",
        header="Action,Subject,Target,note",
    )
    mentions = [
        "#paris",
        "Acme Rockets Inc.",
        "Acme",
        "Janet Roe",
        "J. Rowe",
        "France",
        "Getty Images",
        "Apple",
        "Texas",
    ]
    links = fixed.link("", small.entities(*mentions))
    assert [link[:2] for link in links] == [
        *[
            ("Q830149", "Paris"),
            ("Q999", "Acme Rockets"),
            ("Q999", "Acme Rockets"),
            (roe, "Jane Roe"),
            (roe, "Jane Roe"),
        ],
        *[("Q1033", "Nigeria"), (None, None), (None, None), ("Q1439", "Texas")],
    ]
    assert links[0][2:] == (1.0, 33.66, -95.56) and links[6] == (None,) * 5
    assert fixed.id != linker.id == corrected().id


def test_an_override_of_a_name_id_holds_after_the_name_has_gained_another_id(corrected):
    def id_of(name):
        return name_id(read_names(pa.array([name]))["whole"][0])

    fixed = corrected(
        f"ignore,{id_of('Joe Biden')},", f"merge,{id_of('Zemblans')},Q142", f"ignore,{id_of('Paris')},", "link,Roe,Q30"
    )
    links = fixed.link(*small.marked("[Joe Biden PER], [Zemblans MISC], [Paris LOC] and Dr. [Roe PER]"))
    assert [link.entity_id for link in links] == [None, "Q142", "Q90", "Q30"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            ["link,A,Q1", "lnik,B,Q2", "merge,C"],
            r"line 3: Unknown action 'lnik'. Did you mean 'link'.*\n.*line 4: `merge`",
        ),
        (["link,Paris, Texas,Q1"], "line 2: more fields than the header has"),
        (["link,Paris,Q90", "ignore,PARIS"], "line 2 and .*line 3 disagree about 'PARIS'"),
        (["merge,Q90,Q142", "merge,Q142,Q90"], "line 2 and .*line 3 merge in a circle"),
        (['link,"Paris,Q90'], "line 2: .* quotation marks"),
        (["link,Acme,crm:17"], "line 2: the knowledge base has no id 'crm:17'"),
    ],
)
def test_a_bad_row_is_named_by_its_line(corrected, rows, message):
    with pytest.raises(tagmill.TagmillError, match=message):
        corrected(*rows)
