import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tagmill
from tagmill.cli.main import main
from tests.link import dumps, small


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        assert main(["kb", *map(str, arguments), "--out", str(tmp_path / "built.kb")]) == 0
        linker = tagmill.load_linker("built.kb")
        return lambda *mentions: linker.link("", small.entities(*mentions))[0]

    return run


def test_the_users_entries_add_to_the_embedded_ones_and_win(build, tmp_path):
    (tmp_path / "ours.csv").write_text(
        "ID;Name;type;aliases;handles;note\n"
        'c:1;Acme Rockets Inc.;ORG;ARI | Texas;@acme_hq;"two\nlines"\n'
        "c:2;Phoenix Inc.;ORG\n"
        "geonames:2988507;Paris;;City of Light\n",
        "utf-16",
    )
    link = build("ours.csv")
    assert {link(name).entity_id for name in ("Acme Rockets", "ARI", "@Acme_HQ", ("Texas", "ORG"))} == {"c:1"}
    assert link(("Texas", "LOC")).entity_id == "Q1439" and not link(("ARI", "LOC")).entity_id.startswith("c:")
    assert link("City of Light")[::3] == ("Q90", 48.85341)
    assert [link(name).entity_id for name in ("Joe Biden", ("Phoenix", "LOC"), "Phoenix Inc")] == [
        "Q6279",
        "Q16556",
        "c:2",
    ]
    assert not build("ours.csv", "--no-default")("Joe Biden").confidence


def test_a_table_may_have_a_title_row_and_decimal_commas(build, tmp_path):
    rows = (
        "Our sites;;;;\n\nid;name;lat;lon;prior\n1;Bré;48,85;-2,5;0,5\n;;;;\n2;Bré;1;2;1.234,5\n3;Orbix;48,85;-2,5;\n"
    )
    (tmp_path / "ours.csv").write_text(rows, "cp1252")
    link = build("ours.csv", "--no-default")
    assert link("Bré").entity_id == "2" and link("Orbix")[3:] == (48.85, -2.5)


def test_parquet_takes_lists_priors_and_the_users_own_types(build, tmp_path):
    columns = {"id": [1, 2], "name": ["Mercury"] * 2, "type": ["DRUG", "SHIP"], "prior": [9.0, None]}
    columns |= {"aliases": [["Hg"], ["Hg", "Quick"]], "alias_priors": [[1.0], [500.0, 1.0]]}
    pq.write_table(pa.table(columns | {"lat": [None, 1.5], "lon": [None, -2.0]}), tmp_path / "ours")
    link = build("ours", "--no-default")
    assert [link(name).entity_id for name in ("Mercury", ("Mercury", "SHIP"), "Hg")] == ["1", "2", "2"]
    assert link("Quick")[3:] == (1.5, -2.0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            'id,name,lat,lon\n1,"A\nB",1,2\n2,,1,2\n3,C,north,200\n',
            r"line 4: the name is empty.*\n.*line 5: latitude is 'north'",
        ),
        ("id,name,lat,lon\n1,A,1,\n", "line 2: give both latitude and longitude"),
        ("id,name\n1,Acme, Inc.\n", "line 2: more fields"),
        ("id,name,aliases,alias_priors\n1,A,B|C,1\n", "line 2: alias_priors needs one number for each alias"),
        ("id,name\n7,Ann\n8,Bo\n 7,Cy\n", r"id 7: Ann \(ours.csv, line 2\) and Cy \(ours.csv, line 4\)"),
        ("label\nA\n", "has no column `id`"),
        ("", "has no column `id`"),
        (dumps.PLACES[0] + "\n\nnot a place", "line 3: not a record of GeoNames"),
    ],
)
def test_a_malformed_row_is_reported_with_its_line(tmp_path, monkeypatch, capsys, content, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ours.csv").write_text(content)
    assert main(["kb", "ours.csv", "--out", "built.kb"]) == 2
    assert re.search(f"ours.csv.*{message}|{message}", capsys.readouterr().err) and not (tmp_path / "built.kb").exists()


def test_dumps_are_joined_by_their_ids_and_anchors_set_the_priors(build, tmp_path):
    folder = dumps.write(tmp_path / "dumps")
    assert not build(folder / "wikidata.json.gz", "--no-default")("Ada Vane").confidence  # two are as likely
    link = build(folder, "--no-default")
    expected = {
        "Ada Vane": "Q903",
        "A. V. Vane": "Q902",
        "@vanepoems": "Q902",
        "Pale City": "Q904",
        "Kobalt Spa": "Q906",
    }
    assert {name: link(name).entity_id for name in expected} == expected
    assert link(("Onhava", "LOC"))[::3] == ("Q904", 10.5) and link(("Yeslove", "LOC")).entity_id == "geonames:73"
    assert not any(link(name).confidence for name in ("Vane", "12345", "ONH"))
    described = tagmill.load_linker("built.kb").describe(pa.array(["Q902"]), pa.array(["Vane"]), pa.array([""]))
    assert described.select(["name", "type", "country"]).to_pylist() == [
        {"name": "Ada Vane", "type": "PER", "country": "ZB"}
    ]


def test_spark_builds_the_same_from_dumps_and_reports_a_bad_record(spark, build, tmp_path, capsys):
    folder = dumps.write(tmp_path / "dumps")
    build(folder, "--no-default")
    local = (tmp_path / "built.kb").read_bytes()
    (tmp_path / "built.kb").unlink()
    build(folder, "--no-default", "--master", "local[2]")
    assert (tmp_path / "built.kb").read_bytes() == local
    (folder / "places.txt").write_text(dumps.PLACES[0] + "\ncut off")
    assert main(["kb", str(folder / "places.txt"), "--out", str(tmp_path / "no.kb"), "--master", "local[2]"]) == 2
    assert "the record that starts 'cut off': not a record of GeoNames" in capsys.readouterr().err
    assert not list(tmp_path.glob("*.partial"))


def test_real_samples_of_the_dumps_are_read(build, shared_data):
    link = build(shared_data / "kb" / "dumps", "--no-default")
    assert link(("Piotr Dybczyński", "PER")).entity_id == "Q24428251"
    assert link(("Voronezh", "LOC"))[3:] == pytest.approx((51.67, 39.18), abs=0.05)
