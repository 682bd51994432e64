import csv
import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import tagmill
from tagmill.cli.main import main
from tagmill.cli.output import highlight
from tagmill.cli.result_files import names_a_file
from tagmill.corpus.labelled.reading import read_labelled

TEXT = "🙂 Zoë Berg flew to Oslo"
ENTITIES = [("Zoë Berg", "PER"), ("Oslo", "LOC")]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tag")
    (folder / "train").write_text(
        "🙂\tO\nZoë\tB-PER\nBerg\tI-PER\nflew\tO\nto\tO\nOslo\tB-LOC\n\nIt\tO\nrains\tO\n\n" * 10
    )
    tagmill.train([folder / "train"]).save(folder / "model")
    return str(folder / "model")


@pytest.fixture
def tag(model, tmp_path, capfd):
    def tag(content, *flags):
        (tmp_path / "input").write_text(content)
        return main(["tag", str(tmp_path / "input"), "--model", model, *flags]), *capfd.readouterr()

    return tag


def test_one_json_line_a_document_and_the_account(tag, tmp_path):
    content = json.dumps({"id": 7, "text": TEXT}) + '\n{"id": 8, "text\n{"id": 9, "text": "It\\u2028rains"}\n'
    status, out, err = tag(content, "--rejects", str(tmp_path / "rejects"))
    first, second = map(json.loads, out.splitlines())
    assert (status, first["id"], first["text"], second["entities"]) == (0, "7", TEXT, [])
    assert [(TEXT[each["start"] : each["end"]], each["type"]) for each in first["entities"]] == ENTITIES
    assert list(first["entities"][0]) == ["text", "type", "start", "end", "confidence"]
    assert "input:2: rejected" in err and "3 records = 2 documents" in err
    assert json.loads((tmp_path / "rejects").read_text())["raw"] == '{"id": 8, "text'


@pytest.mark.parametrize("form", ["jsonl", "conll", "spans", "doccano"])
def test_predictions_read_back_as_labelled_data(tag, tmp_path, form):
    (tmp_path / "predicted").write_text(tag(f"{TEXT}\nIt rains\n", "--output-format", form)[1])
    assert read_labelled([tmp_path / "predicted"]).select(["tokens", "spans"]).to_pylist() == [
        {
            "tokens": TEXT.split(),
            "spans": [{"start": 1, "end": 3, "type": "PER"}, {"start": 5, "end": 6, "type": "LOC"}],
        },
        {"tokens": ["It", "rains"], "spans": []},
    ]


def test_doccano_counts_an_emoji_twice(tag):
    assert json.loads(tag(TEXT, "--output-format", "doccano")[1])["label"] == [[3, 11, "PER"], [20, 24, "LOC"]]


POSTS = "\n".join(
    json.dumps({"id": chain[-1], "text": TEXT, "created_at": "2025-02-03", "edit_history_tweet_ids": chain})
    for chain in (["1"], ["1", "2"], ["3", "4"])
)
POSTS += '\n{"delete": {"status": {"id_str": "3"}}}'
MENTION = {
    "doc_id": "2",
    "source": "tweets",
    "date": "2025-02-03",
    "start_char": "19",
    "end_char": "23",
    "text": "Oslo",
}


@pytest.mark.parametrize("name", ["new/out.csv", "out.PARQUET"])
def test_out_writes_a_file_of_mentions_without_the_deleted(tag, tmp_path, name):
    assert tag(POSTS, "--out", str(out := tmp_path / name))[:2] == (0, "")
    rows = list(csv.DictReader(out.read_text().splitlines())) if ".csv" in name else pq.read_table(out).to_pylist()
    assert [(row["text"], row["type"]) for row in rows] == ENTITIES
    assert {key: str(rows[1][key]) for key in MENTION} == MENTION


def test_a_watch_list_reaches_every_format(tag, tmp_path):
    (tmp_path / "watch.csv").write_text("id,name,type\nw:1,flew,VERB")
    watch = ("--watch", str(tmp_path / "watch.csv"))
    for form, expected in {"jsonl": '"found_by":"list"', "conll": "flew\tB-VERB", "doccano": '[12,16,"VERB"]'}.items():
        assert expected in tag(TEXT, *watch, "--output-format", form)[1]
    assert all("w:1" in tag(TEXT, *watch, "--output-format", form)[1] for form in ("spans", "highlight"))
    for name in ("out.csv", "out.parquet"):
        tag(TEXT, *watch, "--out", str(out := tmp_path / name))
        rows = csv.DictReader(out.read_text().splitlines()) if ".csv" in name else pq.read_table(out).to_pylist()
        assert [row["found_by"] for row in rows] == ["model", "list", "model"]


def test_out_jsonl_is_what_standard_output_gets(tag, tmp_path):
    tag(TEXT, "--out", str(tmp_path / "out.jsonl"))
    assert (tmp_path / "out.jsonl").read_text() == tag(TEXT)[1]


def test_spark_writes_the_same_file(spark, tag, tmp_path):
    tag(POSTS, "--link", "--out", str(tmp_path / "here.csv"))
    assert tag(POSTS, "--link", "--out", (tmp_path / "there.csv").as_uri())[0] == 0
    assert (tmp_path / "there.csv").read_text() == (tmp_path / "here.csv").read_text()
    assert "entity_id" in (tmp_path / "here.csv").read_text()


def test_a_failure_leaves_the_old_file(tag, tmp_path):
    (out := tmp_path / "out.csv").write_text("old")
    assert tag('{"text": "Oslo"}\n{"text": \n', "--out", str(out))[0] == 2
    assert (out.read_text(), sorted(path.name for path in tmp_path.iterdir())) == ("old", ["input", "out.csv"])
    assert main(["tag", str(tmp_path), "--out", str(out)]) == 2 and out.read_text() == "old"


def test_a_delta_table_with_a_files_name_stays_a_table(tmp_path):
    (tmp_path / "mentions.parquet/_delta_log").mkdir(parents=True)
    assert not names_a_file(str(tmp_path / "mentions.parquet")) and names_a_file(str(tmp_path / "new.parquet"))


def test_csv_keeps_a_formula_inert(tag, tmp_path):
    tag(json.dumps({"id": "=1+1", "text": TEXT}), "--out", str(tmp_path / "out.csv"))
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("'=1+1,")


def test_a_file_that_gives_nothing_fails_unless_accepted(tag):
    status, _, err = tag('{"text": null}')
    assert status == 2 and "the text is null or empty" in err
    assert tag('{"text": null}', "--max-reject-share", "1")[0] == 0


def test_min_confidence(tag):
    low, high = sorted(each["confidence"] for each in json.loads(tag("Zoë sat in Oslo")[1])["entities"])
    kept = json.loads(tag("Zoë sat in Oslo", "--min-confidence", str((low + high) / 2))[1])["entities"]
    assert [each["confidence"] for each in kept] == [high]


def test_it_fails_when_nothing_can_be_read(tag):
    status, out, err = tag("id,date,text\n1,never,Hi\n")
    assert (status, out) == (2, "") and "'never' is not a date" in err


def test_highlighting_keeps_a_text_from_steering_the_terminal(monkeypatch):
    tagged = [("1", "\x1b[2J Oslo", [{"start": 5, "end": 9, "type": "LOC"}])]
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert highlight(tagged) == b" [2J \x1b[1;32mOslo\x1b[22;2m LOC\x1b[0m\n"
    monkeypatch.setenv("NO_COLOR", "1")
    assert highlight(tagged) == b" [2J [Oslo LOC]\n"


def test_a_live_pipe_is_answered_line_by_line_without_spark(model):
    script = "import sys; from tagmill.cli.main import main; sys.exit(main(sys.argv[1:]) or 'pyspark' in sys.modules)"
    ascii_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", script, "tag", "--model", model]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=ascii_locale) as process:
        for text in (TEXT, "It rains"):
            process.stdin.write(f"{text}\n".encode())
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["text"] == text
    assert process.returncode == 0


def test_starter_names_the_starter_model(tag):
    assert json.loads(tag("Ana works for Google", "--model", "starter")[1])["entities"][-1]["type"] == "ORG"


def test_rejects_are_not_written_over_an_input(tag, tmp_path):
    status, _, err = tag(TEXT, "--rejects", str(tmp_path / "input"))
    assert status == 2 and "would be overwritten" in err and (tmp_path / "input").read_text() == TEXT


def test_kept_columns_and_reposts_are_in_the_results(tmp_path):
    posts = tmp_path / "posts.csv"
    posts.write_text("id,text,type,retweet_id\n1,Angela Merkel spoke,=wire,\n2,RT @bo: Angela Merkel spoke,,1\n")
    for name in ("a.jsonl", "a.csv", "a.parquet"):
        assert main(["tag", str(posts), "--keep", "type,*", "--out", str(tmp_path / name)]) == 0
    first, second = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    assert (first["metadata"], second["repost_of"]) == ({"type": "=wire"}, "1")
    assert "repost_of" not in first and "metadata" not in second
    row = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (row["type"], row["metadata.type"], row["metadata"]) == ("PER", "'=wire", '{"type": "=wire"}')
    assert pq.read_table(tmp_path / "a.parquet")["metadata.type"][0].as_py() == "=wire"
