import datetime
from dataclasses import replace

import pytest

from tagmill.pipeline.config import parse_config
from tagmill.pipeline.gate_corpus import gate_corpus
from tagmill.pipeline.normalize import normalize
from tagmill.pipeline.state import Run
from tagmill.pipeline.triggers import triggers
from tagmill.spark.triggers import WordCounter


@pytest.mark.parametrize(("word", "count"), [("mayor", 2), ("judge", 1)], ids=["the same list", "another list"])
def test_words_counted_while_staging_serve_unless_the_lists_have_changed(spark, tmp_path, monkeypatch, word, count):
    (tmp_path / "news.txt").write_text("The mayor met a judge\nMayor Ito spoke\n")
    (tmp_path / "tweets.txt").write_text("nothing to count\n")
    (tmp_path / "PER.txt").write_text("mayor\n")
    sources = {name: {"paths": f"{name}.txt"} for name in ("news", "tweets")}
    adapt = {"source": "news", "target": "tweets", "triggers": ["PER.txt"]}
    config = parse_config({"sources": sources, "adapt": adapt}, str(tmp_path))
    run = Run(spark, config, datetime.date(2025, 3, 1))
    normalize(run)
    gate_corpus(run)
    (tmp_path / "PER.txt").write_text(f"{word}\n")
    if word == "mayor":
        monkeypatch.delattr(WordCounter, "in_corpus")
    triggers(run := replace(run))
    assert run.triggers.table.read().select("word", "count", "tokens").collect() == [(word, count, 8)]
