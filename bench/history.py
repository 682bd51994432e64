"""A night with 1,000 delete notices, on top of a week of stored days and of a year."""

import datetime
import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa

from bench.jobs import RUNS, alone
from bench.page import spread, table
from bench.streams import tweets
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import PUBLISHED, Run
from tagmill.spark.session import session
from tagmill.warehouse.tombstones import as_tombstones

DAILY, NOTICES = 5_000, 1_000
_FIRST_NIGHT = datetime.date(2025, 1, 1)
_CASES = {"For tweets of the last week": 7, "For tweets of any stored day": 365}


class _Store:
    """Days count from the first night, so those of the history are negative."""

    def __init__(self, folder: Path, days: int) -> None:
        self.folder, self.days, self.night = folder, days, 0
        self._config = parse_config({"sources": {"tweets": {"paths": "raw/{date}"}}}, str(folder))
        self._texts = (text for batch in tweets(DAILY * (days + 20)) for text in batch.to_pylist())
        self._random = np.random.default_rng(0)
        self._deliver(-1, range(-days, 0), [])
        run_stages(self._run(-1))
        # What the other nights would have left: their folders, and their notices.
        for day in range(-days, 0):
            self._run(day).save_result(PUBLISHED, {})
        notices = as_tombstones(
            pa.table({"source": ["tweets"] * (days * NOTICES), "id": list(map(str, range(days * NOTICES)))})
        )
        self._run(0).corpus.tombstones.add(notices, "erased-")

    def time_a_night(self, reach: int) -> float:
        days = self.night - 1 - self._random.integers(min(reach, self.days), size=NOTICES)
        self._deliver(self.night, [self.night], list(map(_id, days, self._random.integers(DAILY, size=NOTICES))))
        self.night += 1
        run_stages(run := self._run(self.night - 1))
        return sum(run.result(stage.name)["seconds"] for stage in STAGES if stage.wanted(run.config))

    def _run(self, day: int) -> Run:
        return Run(session("local[2]"), self._config, _date(day))

    def _deliver(self, night: int, days: Iterable[int], deleted: list[str]) -> None:
        (folder := self.folder / "raw" / str(_date(night))).mkdir(parents=True)
        with open(folder / "tweets.jsonl", "w") as file:
            for day in days:
                created = f"{_date(day):%a %b %d} 12:00:00 +0000 {_date(day).year}"
                for number in range(DAILY):
                    tweet = {"id_str": _id(day, number), "created_at": created, "text": next(self._texts), "user": {}}
                    file.write(json.dumps(tweet) + "\n")
            file.writelines(json.dumps({"delete": {"status": {"id_str": id}}}) + "\n" for id in deleted)


def _date(day: int) -> datetime.date:
    return _FIRST_NIGHT + datetime.timedelta(int(day))


def _id(day: int, number: int) -> str:
    """Ids grow with time, as tweets' do."""
    return str(10**18 + int(day) * DAILY + int(number))


def _measure(folder: Path) -> dict[str, list[list[float]]]:
    stores = [_Store(folder / str(days), days) for days in (7, 365)]
    stores[0].time_a_night(7)  # So that the JVM has compiled what a notice runs.
    return {
        case: list(map(list, zip(*([store.time_a_night(reach) for store in stores] for _ in range(RUNS)), strict=True)))
        for case, reach in _CASES.items()
    }


def history() -> str:
    with tempfile.TemporaryDirectory() as folder:
        found = alone(_measure, Path(folder))
    rows = [
        [case, spread(week, ".1f"), spread(year, ".1f"), f"{median(year) / median(week):.2f}"]
        for case, (week, year) in found.items()
    ]
    return table(["The notices are", "Seconds, with a week stored", "With a year", "Ratio"], rows)
