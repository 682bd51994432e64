import datetime

import pyarrow.dataset

from tagmill.pipeline.config import load_config
from tagmill.pipeline.forget import forget_ids
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tests.delta_rs import read_delta
from tests.faults.world import files_holding
from tests.pipeline.life import CORRECTED, DAYS, DELETED, FORGOTTEN, TWEETS, write_configuration

TABLES = ("corpus", "mentions", "entities", "entity_days", "entities_daily", "triggers")


def rows(table, *left_out):
    return sorted(map(str, table.drop_columns([name for name in left_out if name in table.column_names]).to_pylist()))


def test_a_client_with_no_jvm_makes_the_tables_of_a_classic_run_and_a_stream_misses_no_row(
    thin_client, spark, tmp_path
):
    for name in ("classic", "connect"):
        (tmp_path / name).mkdir()
    thin_client("-m", "tests.pipeline.life", tmp_path / "connect")
    config = load_config(write_configuration(tmp_path / "classic"))
    for day in DAYS:
        run_stages(run := Run(spark, config, datetime.date.fromisoformat(day)), STAGES[:-1])
    forget_ids(run, [FORGOTTEN])

    out = tmp_path / "connect" / "out"
    for name in TABLES:
        assert rows(read_delta(out / name), "file") == rows(read_delta(tmp_path / "classic/out" / name), "file") != []
    stored = pyarrow.dataset.dataset(out / "corpus").to_table()["id"].to_pylist()
    assert sorted(stored) == sorted({each["id_str"] for each in TWEETS[:24]} - {DELETED, FORGOTTEN})
    assert files_holding(out, [TWEETS[2]["text"], TWEETS[13]["text"]]) == []

    def of_unchanged(mentions):
        changed = (CORRECTED, DELETED, FORGOTTEN)
        return sorted((row["doc_id"], row["text"]) for row in mentions.to_pylist() if row["doc_id"] not in changed)

    streamed = pyarrow.dataset.dataset(tmp_path / "connect" / "streamed").to_table()
    assert of_unchanged(streamed) == of_unchanged(read_delta(out / "mentions"))
    assert [row["text"] for row in read_delta(out / "mentions").to_pylist() if row["doc_id"] == CORRECTED] == ["London"]
