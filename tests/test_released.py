"""What earlier releases stored must still open. Never remake these files: add a folder for a new format."""

import datetime
import json
import shutil
from pathlib import Path

import pytest
from deltalake import DeltaTable

import tagmill
from tagmill.cli.main import main
from tagmill.pipeline.config import load_config
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tagmill.spark.inputs.documents import read_corpus
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.registry import Registry
from tests.delta_rs import read_delta

RELEASES = sorted((Path(__file__).parent / "released").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    """The demo's sample, as that release's pipeline left it."""
    shutil.unpack_archive(request.param / "warehouse.zip", tmp_path)
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_models_tag_as_they_did(stored):
    for name, recorded in json.loads((stored / "tagged.json").read_text("utf-8")).items():
        tagger = tagmill.load(stored / name)
        assert tagger.model.id == recorded["id"]
        for text, entities in recorded["texts"].items():
            assert [list(each) for each in tagger.tag(text)] == [
                [*each[:4], pytest.approx(each[4], abs=1e-4)] for each in entities
            ]


def test_the_corpus_and_tables_open_and_take_new_rows_and_columns(spark, stored):
    rows = json.loads((stored / "rows.json").read_text())
    tables = EntityTables(spark, str(stored / "mentions"), str(stored / "entities_daily"))
    assert read_corpus(spark, [str(stored / "corpus")]).count() == rows["corpus"]
    assert (tables.mentions.read().count(), tables.daily.read().count()) == (rows["mentions"], rows["entities_daily"])
    assert Registry(spark, str(stored / "registry")).versions().current.model == rows["model"]
    first, version = read_delta(stored / "mentions"), DeltaTable(stored / "mentions").version()

    (stored / "new.txt").write_text("We are back in Paris today\n")
    (stored / "a.toml").write_text('out = "."\n[sources.new]\npaths = "new.txt"')
    config = load_config(stored / "a.toml")
    run_stages(Run(spark, config, datetime.date(2025, 3, 4)), STAGES[:-1])

    assert spark.read.parquet(config.tables.corpus).count() == rows["corpus"] + 1
    now = read_delta(stored / "mentions")
    old = [row for row in now.select(first.schema.names).to_pylist() if row["source"] != "new"]
    assert sorted(map(str, old)) == sorted(map(str, first.to_pylist()))
    assert [row["entity_id"] for row in now.to_pylist() if row["source"] == "new"] == ["Q90"]
    assert read_delta(stored / "mentions", version=version).num_rows == rows["mentions"]
    assert [each.status for each in Registry(spark, config.tables.registry).versions()] == ["retired", "current"]

    assert main(["relink", str(stored / "a.toml")]) == 0
    assert sum(read_delta(stored / "entity_days")["mentions"].to_pylist()) == now.num_rows
