import datetime
import json
import subprocess
import sys
import time

import pytest

from tagmill.cli.configured import run_job
from tagmill.errors import TagmillError
from tests.nights import CHECKOUT, DAYS, Pipeline, records


@pytest.fixture
def attempt(spark, tmp_path, monkeypatch):
    """Runs a job that only notes its day, and gives its receipt."""
    monkeypatch.setattr(type(spark), "stop", lambda _: None)

    def note(run):
        if run.date > datetime.date(2030, 1, 1):
            raise TagmillError("Too late.")
        run.save_result("normalize", {})

    def submit(day, wait_seconds):
        arguments = [str(tmp_path / "tagmill.toml"), "--date", day, f"--receipt={tmp_path}/receipt"]
        run_job(note, arguments=[*arguments, f"--wait-until={time.time() + wait_seconds}"])
        return tuple(json.loads((tmp_path / "receipt").read_text()).values())

    return submit


def test_a_day_waits_for_each_source_and_then_runs_with_what_it_has(attempt, tmp_path):
    pipeline = Pipeline(tmp_path)
    pipeline.deliver(DAYS[0], "tweets.jsonl", records("tweets.jsonl")[:1])
    missing = [f"news has no file for {DAYS[0]}: nothing matches {tmp_path}/raw/{DAYS[0]}/news*."]

    assert attempt(DAYS[0], 600) == ("waiting", missing) and not pipeline.out.exists()
    assert attempt(DAYS[0], -1) == ("done", missing) and pipeline.result(DAYS[0], "normalize") == {}
    pipeline.deliver_sample(DAYS[0])
    assert attempt(DAYS[0], 600) == ("done", [])


def test_a_day_that_was_never_run_is_reported_until_it_is(attempt, tmp_path):
    pipeline = Pipeline(tmp_path)
    for day in DAYS:
        pipeline.deliver_sample(day)
    said = [attempt(DAYS[at], -1)[1] for at in (0, 2, 1, 2)]
    assert said == [[], [f"There was no run for {DAYS[1]}."], [], []]


def test_an_error_that_the_user_must_fix_is_in_the_receipt(attempt, tmp_path):
    Pipeline(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        attempt("2031-01-01", -1)
    assert json.loads((tmp_path / "receipt").read_text()) == {"outcome": "refused", "messages": ["Too late."]}


def test_a_driver_ends_itself_at_its_deadline():
    job = "import time; from tagmill.cli.attempt import end_at; end_at(time.time() + 0.1); time.sleep(600)"
    done = subprocess.run([sys.executable, "-c", job], cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 1 and "past its deadline" in done.stderr
