import datetime
import json
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

from tagmill.cli.main import main
from tests.delta_rs import read_delta
from tests.stories import prose

DAYS = [datetime.date(2025, 3, day) for day in (1, 2)]
ENTITIES = {"Q90": ("Paris", "LOC"), "Q6279": ("Joe Biden", "PER")}
IDS = ["acme", "bolt", "paris"]


@pytest.fixture
def out(tmp_path):
    """The second day is five times the first. Paris is in half of each day's documents, and Biden rises."""
    documents = [(DAYS[0], at) for at in range(10)] + [(DAYS[1], at) for at in range(50)]
    mentions = [(day, at, "Paris", "Q90") for day, at in documents if at % 2]
    mentions += [
        (day, at, "Biden" if at else "Joe Biden", "Q6279") for day, at in documents if at < (1, 20)[day.day - 1]
    ]
    counts = {(day, id): sum((m[0], m[3]) == (day, id) for m in mentions) for day in DAYS for id in ENTITIES}
    tables = {
        "corpus": [{"date": day, "id": str(at)} for day, at in documents],
        "mentions": [
            {"date": day, "doc_id": str(at), "text": text, "name": text.lower(), "entity_id": id}
            for day, at, text, id in mentions
        ],
        "entity_days": [
            {"date": day, "entity_id": id, "mentions": n, "documents": n} for (day, id), n in counts.items()
        ],
    }
    for name, rows in tables.items():
        table = pa.Table.from_pylist([row | {"source": "news"} for row in rows])
        write_deltalake(tmp_path / "out" / name, table, partition_by=["source", "date"])
    rows = [{"entity_id": id, "name": name, "type": kind} for id, (name, kind) in ENTITIES.items()]
    write_deltalake(tmp_path / "out" / "entities", pa.Table.from_pylist(rows))
    return tmp_path / "out"


def top(capsys, *arguments):
    assert main(["top", *map(str, arguments), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_the_most_mentioned_are_printed_with_no_spark(out):
    (out.parent / "tagmill.toml").write_text('[sources.news]\npaths = ["raw"]')
    script = "import sys; from tagmill.cli.main import main; main(['top']); assert 'pyspark' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", script], cwd=out.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        "entity_id  name       type  mentions  documents  stories",
        "Q90        Paris      LOC         30         30       30",
        "Q6279      Joe Biden  PER         21         21       21",
    ]


def test_flags_narrow_the_answer(out, capsys):
    assert [row["name"] for row in top(capsys, out, "--type", "per")] == ["Joe Biden"]
    assert [row["mentions"] for row in top(capsys, out / "mentions", "--through", DAYS[0], "--count", 1)] == [5]
    assert top(capsys, out, "--source", "tweets") == top(capsys, out, "--type", "ORG") == []


def test_a_large_day_is_no_rise(out, capsys):
    (rising,) = top(capsys, out, "--rising")
    assert (rising["name"], rising["share"], rising["usual_share"]) == ("Joe Biden", 0.4, 0.1)
    assert top(capsys, out, "--rising", "--through", DAYS[0]) == []
    shutil.rmtree(out / "corpus")  # as after `tag --out`
    assert [(row["name"], row["share"]) for row in top(capsys, out, "--rising")] == [("Joe Biden", 20 / 35)]


@pytest.mark.parametrize("asked", ["Q6279", "biden", "JOE BIDEN"])
def test_one_entitys_days_and_spellings(out, capsys, asked):
    (found,) = top(capsys, out, "--entity", asked)
    assert [(day["date"], day["mentions"]) for day in found["days"]] == [("2025-03-01", 1), ("2025-03-02", 20)]
    assert found["spellings"] == [{"spelling": "Biden", "mentions": 19}, {"spelling": "Joe Biden", "mentions": 2}]


def test_what_is_missing_is_named(out, capsys):
    assert main(["top", str(out), "--entity", "Oslo"]) == 2
    assert "No entity has the name or id 'Oslo'" in capsys.readouterr().err
    (out / "watch.csv").write_text("id,name\nQ90,Paris\n")
    assert main(["top", str(out), "--watch", str(out / "watch.csv"), "--source", "new"]) == 2
    assert "Did you mean 'news'?" in capsys.readouterr().err
    next((out / "entities").glob("*.parquet")).unlink()
    assert main(["top", str(out)]) == 2
    assert "A table could not be read" in capsys.readouterr().err
    shutil.rmtree(out / "entity_days")  # as an earlier release left it
    assert main(["top", str(out)]) == 2
    assert "tagmill relink" in capsys.readouterr().err


@pytest.fixture
def brief(tmp_path):
    """Eight days of two sources. On the last, Acme has 8 news stories, and Bolt one wire story and one viral post."""
    draw, documents = random.Random(0), []

    def add(day, source, entities, text=None, outlet="Herald", **more):
        row = {"source": source, "date": datetime.date(2025, 3, day), "id": str(len(documents)), "lang": "en-GB"}
        row |= {"text": text or prose(draw, 60), "metadata": [("outlet", outlet)] if source == "news" else None}
        documents.append((row | {"is_retweet": False, "repost_of": ""} | more, entities))

    for day in range(1, 9):
        for source in ("news", "posts"):
            add(day, source, ["acme"])
            for at in range(30):
                add(day, source, ["paris"] * (at < 10), outlet=("Herald", "L'Écho")[at % 2], lang=("en", "fr")[at % 2])
    wire = prose(draw, 200)
    for at in range(7):
        add(8, "news", ["acme", "paris"][: 1 + (at < 2)], outlet="L'Écho", lang="fr")
        add(8, "news", ["bolt"], f"By {prose(draw, 2)}. {wire}")
    for _ in range(200):
        add(8, "posts", ["bolt"], "RT @ana: Bolt", is_retweet=True, repost_of="gone")
    add(20, "posts", ["bolt"])  # dated after the last run

    mentions = [
        {"source": row["source"], "date": row["date"], "doc_id": row["id"], "entity_id": id, "text": id, "name": id}
        for row, ids in documents
        for id in ids
    ]
    counts = Counter((row["date"], row["source"], row["entity_id"]) for row in mentions)
    days = [
        {"date": date, "source": source, "entity_id": id, "mentions": count, "documents": count}
        | {"stories": None if date.day < 3 else 1 if id == "bolt" else count}  # The first days are of an older release.
        for (date, source, id), count in counts.items()
    ]
    corpus = pa.Table.from_pylist(
        [row | {"repost_of": row["repost_of"] or None, "metadata": None} for row, _ in documents]
    )
    metadata = pa.array([row["metadata"] for row, _ in documents], pa.map_(pa.string(), pa.string()))
    out = tmp_path / "out"
    for name, rows, partitions in [
        ("corpus", corpus.drop_columns("metadata").append_column("metadata", metadata), ["source", "date"]),
        ("mentions", pa.Table.from_pylist(mentions), ["source", "date"]),
        ("entity_days", pa.Table.from_pylist(days), ["date"]),
        ("entities", pa.table({"entity_id": IDS, "name": [*map(str.title, IDS)], "type": ["ORG", "ORG", "LOC"]}), None),
    ]:
        write_deltalake(out / name, rows, partition_by=partitions)
    for day, note in (("08", "publish.json"), ("21", "normalize.json")):
        (out / f"runs/2025-03-{day}").mkdir(parents=True)
        (out / f"runs/2025-03-{day}" / note).write_text("{}")
    (tmp_path / "watch.csv").write_text("id,name,type\nbolt,Bolt,ORG\nacme,Acme,\nzed,Zed,DRUG\n")
    (tmp_path / "tagmill.toml").write_text('[sources.news]\npaths = ["raw"]\n[watch]\nlist = "watch.csv"')
    return tmp_path


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_only_many_stories_are_a_spike_and_the_quiet_are_listed_too(brief, capsys):
    rows = top(capsys, brief / "out", "--watch", brief / "watch.csv")
    assert columns(rows, "name", "type", "source", "stories", "spike") == [
        ("Acme", "ORG", "news", 8, True),
        ("Bolt", "ORG", "news", 1, False),
        ("Zed", "DRUG", "news", 0, False),
        ("Bolt", "ORG", "posts", 1, False),
        ("Acme", "ORG", "posts", 1, False),
        ("Zed", "DRUG", "posts", 0, False),
    ]
    assert (rows[0]["date"], rows[0]["expected"], rows[4]["expected"]) == ("2025-03-08", round(45 / 31, 2), 1)
    assert columns(rows[0]["days"], "stories", "spike") == [(1, False)] * 6 + [(8, True)]
    (first,) = top(
        capsys,
        brief / "out",
        "--watch",
        brief / "watch.csv",
        "--through",
        DAYS[0],
        "--source",
        "news",
        "--type",
        "drug",
    )
    assert first["days"] == [{"date": "2025-03-01", "stories": 0, "expected": None, "rise": None, "spike": False}]


def test_the_list_is_the_configurations(brief, capsys):
    assert main(["top", "--watch", str(brief / "tagmill.toml"), "--since", "2025-03-07", "--source", "news"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "name  source  03-07  03-08  expected  spike",
        "Acme  news        1     *8       1.4  spike",
        "Bolt  news        0      1       0.0",
        "Zed   news        0      0       0.0",
    ]
    assert main(["top", "--watch", str(brief / "out")]) == 2
    assert "give --watch FILE" in capsys.readouterr().err


def test_rising_goes_by_stories_within_a_source_on_the_last_runs_day(brief, capsys):
    found = top(capsys, brief / "out", "--rising")
    assert columns(found, "name", "source", "stories", "share", "spike") == [("Acme", "news", 8, 8 / 45, True)]
    assert top(capsys, brief / "out", "--rising", "--source", "posts") == []
    assert top(capsys, brief / "out", "--rising", "--since", "2025-03-09") == []


def test_kept_columns_and_the_language_split_and_narrow_every_answer(brief, capsys):
    def ask(*arguments):
        return top(capsys, brief / "out", *arguments)

    assert columns(ask("--by", "outlet", "--count", 1), "value", "name", "mentions") == [
        ("Herald", "Paris", 40),
        ("L'Écho", "Paris", 42),
        (None, "Bolt", 201),
    ]
    assert columns(ask("--where", "outlet=l'écho", "--type", "org"), "name", "documents") == [("Acme", 7)]
    assert ask("--where", "lang=fr", "--where", "lang=EN")[0]["mentions"] == ask()[0]["mentions"] == 208
    assert ask("--where", "lang=en", "--where", "outlet=L'Écho") == []
    assert columns(ask("--by", "source", "--count", 1), "value", "stories") == [("news", 82), ("posts", 2)]
    assert columns(ask("--rising", "--by", "lang"), "value", "name", "stories") == [("fr", "Acme", 7)]
    assert columns(ask("--watch", brief / "watch.csv", "--by", "outlet"), "value", "name", "stories", "spike") == [
        ("L'Écho", "Acme", 7, True),
        ("Herald", "Bolt", 1, False),
        ("Herald", "Acme", 1, False),
        (None, "Bolt", 1, False),
        (None, "Acme", 1, False),
    ]
    assert main(["top", str(brief / "out"), "--by", "outlets"]) == 2
    assert "Did you mean 'outlet'?" in capsys.readouterr().err


def test_an_entity_is_shown_with_those_that_share_its_documents(brief, capsys):
    (found,) = top(capsys, brief / "out", "--entity", "Acme", "--by", "lang", "--since", "2025-03-08")
    assert found["mentioned_with"] == [{"entity_id": "paris", "name": "Paris", "type": "LOC", "documents": 2}]
    assert columns(found["days"], "value", "stories") == [("en", 2), ("fr", 7)]


def test_tables_that_delta_rs_has_rewritten_give_the_same_answers(brief, capsys):
    questions = [[], ["--rising"], ["--entity", "acme"], ["--type", "ORG", "--where", "lang=fr"]]
    before = [top(capsys, brief / "out", *question) for question in questions]
    for name in ("corpus", "mentions", "entity_days", "entities"):
        DeltaTable(brief / "out" / name).optimize.z_order(["id" if name == "corpus" else "entity_id"])
    assert [top(capsys, brief / "out", *question) for question in questions] == before


def duckdb(capsys, out, query, *more, status=0):
    assert main(["sql", query, "--conf", str(out), "--engine", "duckdb", *more]) == status
    return capsys.readouterr()


def test_duckdb_answers_on_the_same_table_names(brief, capsys):
    query = """SELECT metadata['outlet'] AS outlet, count(*) AS n FROM mentions m JOIN corpus c ON doc_id = id
        WHERE entity_id = 'acme' AND m.source = 'news' GROUP BY 1 ORDER BY 1"""
    assert duckdb(capsys, brief / "out", query).out.splitlines() == ["outlet  n", "Herald  8", "L'Écho  7"]
    lines = duckdb(
        capsys, brief / "out", "SELECT date, metadata FROM corpus, range(2) ORDER BY id", "--json"
    ).out.splitlines()
    assert len(lines) == 2 * 711 and json.loads(lines[0]) == {"date": "2025-03-01", "metadata": {"outlet": "Herald"}}


def test_duckdb_fetches_no_extension_and_its_errors_are_plain(out, capsys):
    assert duckdb(capsys, out, "SELECT current_setting('autoinstall_known_extensions') AS it").out == "it\nfalse\n"
    assert "The tables are mentions, entities" in duckdb(capsys, out, "FROM mention", status=2).err
    assert f"There is no table at {out}/triggers" in duckdb(capsys, out, "FROM triggers", status=2).err
    assert '"nam" not found' in duckdb(capsys, out, "SELECT nam FROM entities", status=2).err
    assert "only comments" in duckdb(capsys, out, "/* nothing */", status=2).err
    assert "Could not convert" in duckdb(capsys, out, "SELECT name::INT FROM entities", status=2).err


def test_the_manuals_queries_run_on_duckdb(out, capsys):
    for name, more in (("corpus", {"text": "I love Paris"}), ("mentions", {"start_char": 7})):
        rows = [row | more for row in read_delta(out / name).to_pylist()]
        write_deltalake(out / name, pa.Table.from_pylist(rows), mode="overwrite", schema_mode="overwrite")
    manual = (Path(__file__).parents[2] / "docs" / "sql.md").read_text("utf-8")
    for query in re.findall(r"(?s)```sql(.*?)```", manual.replace("Lisbon", "Paris").replace("Q597", "Q90")):
        assert len(duckdb(capsys, out, query).out.splitlines()) > 1


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_duckdb_reads_what_earlier_releases_stored(release, tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / release / "warehouse.zip", tmp_path)
    out = next(tmp_path.rglob("entities_daily")).parent
    query = """SELECT bool_and(substring(c.text, start_char + 1, end_char - start_char) = m.text) AS same
        FROM mentions m JOIN corpus c ON (m.source, m.date, doc_id) = (c.source, c.date, id)"""
    assert duckdb(capsys, out, query).out == "same\ntrue\n"
