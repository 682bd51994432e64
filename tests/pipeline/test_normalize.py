import json

import pyarrow.dataset

from tagmill.cli.main import main


def test_rejects_are_stored_and_too_many_stop_the_job(spark, tmp_path, capsys):
    raw, corpus = tmp_path / "raw.jsonl", tmp_path / "corpus"
    raw.write_text('{"id": 1, "text": "a"}\n{"id": 1, "text": "a"}\n{"id": 2, "te\n{"id": 3, "text": "b"}\n')
    assert main(["normalize", str(raw), "--out", str(corpus)]) == 2
    assert "raw.jsonl:3" in capsys.readouterr().err and not list(corpus.glob("source=*"))

    for _ in range(2):
        assert main(["normalize", str(raw), "--out", str(corpus), "--max-reject-share", "0.5"]) == 0
    assert "4 records = 2 documents + 1 duplicates + 0 filtered + 0 notices + 1 rejects" in capsys.readouterr().out
    assert sorted(pyarrow.dataset.dataset(corpus).to_table()["id"].to_pylist()) == ["1", "3"]
    assert spark.read.parquet(f"{corpus}/_rejects").select("position", "raw").collect() == [(3, '{"id": 2, "te')]
    assert spark.read.parquet(f"{corpus}/_counts").select("records", "rejects").collect() == [(4, 1)]


def test_records_are_matched_also_when_too_many_meet_a_document_to_broadcast(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("tagmill.spark.broadcasting._MOST_COLLECTED", 1)
    raw, corpus = tmp_path / "raw.jsonl", tmp_path / "corpus"
    for texts in ({"a": "kept", "b": "wrong", "c": "left"}, {"a": "kept", "b": "corrected", "d": "new"}):
        raw.write_text("".join(json.dumps({"id": id, "text": text}) + "\n" for id, text in texts.items()))
        assert main(["normalize", str(raw), "--out", str(corpus)]) == 0
    stored = pyarrow.dataset.dataset(corpus).to_table().sort_by("id").to_pydict()
    assert (stored["id"], stored["text"]) == (list("abcd"), ["kept", "corrected", "left", "new"])


def test_a_configured_sources_error_names_the_key_and_not_the_flag(spark, tmp_path, capsys):
    (tmp_path / "posts.csv").write_text("id,text\n1,Oslo\n")
    (tmp_path / "a.toml").write_text('[sources.posts]\npaths = "posts.csv"\ntext_column = "body"')
    assert main(["run", str(tmp_path / "a.toml")]) == 2
    said = capsys.readouterr().err
    assert "In [sources.posts]" in said and "with text_column." in said
