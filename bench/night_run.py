"""One night from raw JSON, under whichever release runs this file. It prints each stage's seconds as JSON."""

import datetime
import json
import sys
import tempfile
import time

from tagmill.pipeline.config import parse_config
from tagmill.pipeline.run import STAGES
from tagmill.pipeline.state import Run
from tagmill.spark.session import session


def night(raw: str) -> dict[str, float]:
    spark, seconds = session("local[2]", settings={"spark.driver.memory": "4g"}), {}
    with tempfile.TemporaryDirectory() as out:
        run = Run(spark, parse_config({"sources": {"tweets": {"paths": [raw]}}}, out), datetime.date(2024, 1, 1))
        for stage in STAGES:
            if stage.__name__ != "teach":
                started = time.perf_counter()
                stage(run)
                seconds[stage.__name__] = round(time.perf_counter() - started, 2)
    return seconds


if __name__ == "__main__":
    for path in sys.argv[1:]:
        print(json.dumps(night(path)), flush=True)
