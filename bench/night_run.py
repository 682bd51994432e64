"""Nights from raw JSON, under whichever release runs this file. For each path on its input, it prints the seconds."""

import datetime
import json
import sys
import tempfile
import time
from unittest import mock

from tagmill.pipeline.config import parse_config
from tagmill.pipeline.run import STAGES
from tagmill.pipeline.state import Run
from tagmill.spark.session import session


def night(raw: str, source: dict | None = None, **settings: dict) -> dict[str, float]:
    spark, seconds = session("local[2]", settings={"spark.driver.memory": "4g"}), {}
    with tempfile.TemporaryDirectory() as out:
        run = Run(
            spark,
            parse_config({"sources": {"tweets": {"paths": [raw], **(source or {})}}, **settings}, out),
            datetime.date(2024, 1, 1),
        )
        for stage in STAGES:
            if stage.__name__ != "teach":  # With no labels, `train` only finds the starter.
                started = time.perf_counter()
                stage(run)
                seconds[stage.__name__] = round(time.perf_counter() - started, 2)
    return seconds


def with_a_brief(raw: str) -> dict[str, float]:
    return night(raw, {"keep": ["user.screen_name"]}, watch={"list": f"{raw}.csv"})


def without_stories(raw: str) -> dict[str, float]:
    """No setting turns them off."""
    with mock.patch(
        "tagmill.warehouse.entities.with_stories", lambda rows, _: rows.selectExpr("*", "bigint(NULL) story")
    ):
        return night(raw)


def only_parse(raw: str) -> dict[str, float]:
    spark, started = session(), time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        spark.read.json(raw, "id string, id_str string, created_at string, text string").write.parquet(f"{out}/parsed")
        return {"parse": time.perf_counter() - started}


if __name__ == "__main__":
    for line in sys.stdin:
        work, path = json.loads(line)
        print(json.dumps(globals()[work](path)), flush=True)
