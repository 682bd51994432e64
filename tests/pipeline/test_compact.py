import datetime
import os
import time

from tagmill.pipeline.compact import clear_abandoned
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.state import Run


def test_only_a_failed_run_that_has_lain_for_a_week_is_cleared(spark, tmp_path):
    runs = tmp_path / "out" / "runs"
    cleared = {
        "2025-03-01/staged/documents/a": 8,
        "2025-03-01/normalize.json": 8,
        "2025-03-01_to_2025-03-02/staged/a": 8,
    }
    kept = {
        "2025-03-01/published.json": 8,
        "2025-03-02/staged/documents/a": 8,
        "2025-03-02/tag.json": 6,
        "2025-03-03/report.html": 8,
    }
    for name, age in (cleared | kept).items():
        (runs / name).parent.mkdir(parents=True, exist_ok=True)
        (runs / name).touch()
        os.utime(runs / name, (time.time() - age * 24 * 3600,) * 2)
    config = parse_config({"sources": {"tweets": {"paths": "raw"}}}, str(tmp_path))
    clear_abandoned(Run(spark, config, datetime.date(2025, 3, 20)))
    assert {str(path.relative_to(runs)) for path in runs.rglob("*") if path.is_file()} == set(kept)
