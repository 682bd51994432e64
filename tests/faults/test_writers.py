"""The worst moments for a writer, on an object store."""

import datetime

import pyarrow.dataset

from tagmill.corpus.options import ReadOptions
from tagmill.pipeline.direct import normalize_inputs
from tagmill.pipeline.gate_mentions import gate_mentions
from tagmill.pipeline.normalize import normalize
from tagmill.pipeline.publish import publish
from tagmill.pipeline.run import STAGES
from tests.delta_rs import read_delta
from tests.faults.store import Driver
from tests.faults.world import FIRST_DAY, World

COMMIT = r".*_delta_log/\d+\.json"


def test_a_stale_writer_is_refused_and_a_killed_one_is_cleared_up_after(spark, tmp_path):
    a, b, corpus = Driver(spark, "a"), Driver(spark, "b"), tmp_path / "corpus"
    expected = {}

    def add(driver, texts):
        expected.update(texts)
        raw = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        raw.write_text("id,text\n" + "".join(f"{id},{text}\n" for id, text in texts.items()))
        options = ReadOptions(date=datetime.date(2025, 3, 1))
        return lambda: normalize_inputs(driver.spark, [str(raw)], driver.path(corpus), options, 0)

    def as_plain_parquet():
        return sorted(zip(*pyarrow.dataset.dataset(corpus).to_table(["id", "text"]).to_pydict().values(), strict=True))

    add(a, {f"d{number}": "first" for number in range(1000)})()
    # It has seen that its version is free, and has only to write the commit.
    with a.paused(add(a, {"d1": "corrected by a"}), f"PUT {COMMIT}") as stale:
        add(b, {"d2": "corrected by b"})()
    stale.result()
    assert a.struck and as_plain_parquet() == sorted(expected.items())

    a.kill(add(a, {"d3": "corrected and committed"}), f"STORED {COMMIT}")
    assert read_delta(corpus).num_rows == 1000 < len(as_plain_parquet())
    add(b, {"d1000": "new"})()
    assert as_plain_parquet() == sorted(expected.items())


def test_two_runs_of_a_day_and_a_forget_between_them_do_no_harm(spark, tmp_path):
    world = World(spark, tmp_path)
    forgotten, _ = world.deliver_tweets(FIRST_DAY, [FIRST_DAY] * 2)
    first, second = world.run(world.a, name="scheduled"), world.run(world.b, name="manual")
    until_publish = [stage for stage in STAGES[: STAGES.index(gate_mentions) + 1] if stage.wanted(first.config)]
    for stage in until_publish:
        stage(first)
    world.deliver_tweets(FIRST_DAY, [FIRST_DAY])
    normalize(second)

    world.keys[forgotten.secret] = ("tweets", FIRST_DAY, forgotten.id)
    with world.a.paused(lambda: publish(first), f"PUT .*/mentions{COMMIT}") as published:
        world.forget(world.b, forgotten)
    published.result()
    assert len({id for (id,) in world.rows("mentions", "doc_id")}) == 1

    for stage in (*until_publish[1:], publish):
        stage(second)
    world.check()
    world.compact(world.a)
    world.check_erased()
