"""What earlier releases stored must still open. Never remake these files: add a folder for a new format."""

import datetime
import json
import re
import shutil
from pathlib import Path

import pyarrow.dataset
import pyarrow.parquet
import pytest
from deltalake import DeltaTable

import tagmill
from tagmill.cli.main import main
from tagmill.pipeline.compact import compact
from tagmill.pipeline.config import load_config
from tagmill.pipeline.gate_mentions import gate_mentions
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tagmill.spark.inputs.documents import read_corpus
from tagmill.warehouse.entities import EntityTables
from tagmill.warehouse.registry import Registry
from tests.delta_rs import read_delta
from tests.faults.world import files_holding

RELEASED = Path(__file__).parent / "released"
RELEASES = sorted(RELEASED.iterdir())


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
    assert len(pyarrow.parquet.read_table(config.tables.corpus)) == rows["corpus"] + 1
    now = read_delta(stored / "mentions")
    old = [row for row in now.select(first.schema.names).to_pylist() if row["source"] != "new"]
    assert sorted(map(str, old)) == sorted(map(str, first.to_pylist()))
    assert [row["entity_id"] for row in now.to_pylist() if row["source"] == "new"] == ["Q90"]
    assert read_delta(stored / "mentions", version=version).num_rows == rows["mentions"]
    assert [each.status for each in Registry(spark, config.tables.registry).versions()] == ["retired", "current"]

    assert main(["relink", str(stored / "a.toml")]) == 0
    assert sum(read_delta(stored / "entity_days")["mentions"].to_pylist()) == now.num_rows


def test_a_knowledge_base_links_as_it_did():
    linker = tagmill.load_linker(RELEASED / "format-2" / "own.kb")
    found = [tagmill.Entity("Northwind", "ORG", 0, 9, 1.0), tagmill.Entity("Lisboa", "LOC", 13, 19, 1.0)]
    assert [link.entity_id for link in linker.link("Northwind in Lisboa", found)] == ["c:1", "c:2"]


def test_runs_of_format_2_that_failed_half_way_go_on_and_what_it_forgot_is_erased(spark, tmp_path):
    shutil.unpack_archive(RELEASED / "format-2" / "warehouse.zip", tmp_path)
    shutil.copy(RELEASED / "format-2" / "plain.tagmill", tmp_path)
    for result in tmp_path.glob("runs/*/*.json"):  # They name the model's file by its whole path.
        result.write_text(re.sub(r'"[^"]*/models/', f'"{tmp_path}/models/', result.read_text()))
    config = load_config(tmp_path / "tagmill.toml")
    tagged, parsed = (Run(spark, config, datetime.date(2025, 3, day)) for day in (3, 4))
    tagged.registry.edit(lambda versions: setattr(versions[0], "path", str(next(tmp_path.glob("models/*.tagmill")))))

    run_stages(tagged, STAGES[STAGES.index(gate_mentions) :])
    run_stages(parsed, STAGES[1:-1])
    compact(parsed)

    tagger, documents = tagmill.load(tmp_path / "plain.tagmill"), read_delta(tmp_path / "corpus").to_pylist()
    assert len(documents) == 36 + 6 - 2 == pyarrow.dataset.dataset(tmp_path / "corpus").count_rows()
    expected = sorted((row["id"], entity.text) for row in documents for entity in tagger.tag(row["text"]))
    assert sorted((row["doc_id"], row["text"]) for row in read_delta(tmp_path / "mentions").to_pylist()) == expected
    assert sum(read_delta(tmp_path / "entity_days")["mentions"].to_pylist()) == len(expected)
    assert files_holding(tmp_path, ["Good morning from"]) == ["raw/2025-03-01/tweets.jsonl"]
