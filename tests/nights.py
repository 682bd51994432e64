"""A small pipeline in a folder, fed one day of the demo's sample at a time."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from deltalake import DeltaTable

from tagmill.spark import files
from tagmill.spark.session import SMALL_DATA
from tests.delta_rs import read_delta

CHECKOUT = Path(__file__).resolve().parents[1]
SAMPLE = CHECKOUT / "lib" / "tagmill" / "pipeline" / "sample"
DAYS = ("2025-03-01", "2025-03-02", "2025-03-03")

# With no cached bytecode, each task would spend longer on imports than on its work.
_OWN = ("AIRFLOW", "PYTHONDONTWRITEBYTECODE")

CONFIGURATION = """
[sources.tweets]
paths = ["raw/{date}/tweets*"]
[sources.news]
paths = ["raw/{date}/news*"]
[[labelled]]
path = "train.jsonl"
[[dev]]
path = "dev.jsonl"
[adapt]
source = "news"
target = "tweets"
[airflow]
retries = 0
"""


def records(name):
    return [json.loads(line) for line in (SAMPLE / name).read_text().splitlines()]


class Pipeline:
    def __init__(self, folder, train="epochs = 3"):
        self.folder, self.out, self.conf = folder, folder / "out", folder / "tagmill.toml"
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("train.jsonl", "dev.jsonl"):
            shutil.copy(SAMPLE / name, folder)
        settings = "\n".join(f'"{key}" = "{value}"' for key, value in SMALL_DATA.items())
        self.conf.write_text(f"{CONFIGURATION}[train]\n{train}\n[spark]\n{settings}\n")

    def deliver(self, day, name, rows):
        path = self.folder / "raw" / day / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join((row if isinstance(row, str) else json.dumps(row)) + "\n" for row in rows))

    def deliver_sample(self, day):
        place = DAYS.index(day)
        self.deliver(day, "tweets.jsonl", records("tweets.jsonl")[12 * place : 12 * place + 12])
        self.deliver(day, "news.jsonl", records("news.jsonl")[2 * place : 2 * place + 2])

    def move_to(self, spark, url, **settings):
        """Put the inputs there, and make every path of the configuration lie there. Call it again for later files."""
        for path in [*self.folder.glob("*.jsonl"), *self.folder.glob("*.txt"), *self.folder.glob("raw/*/*")]:
            files.write_bytes(spark, f"{url}/{path.relative_to(self.folder)}", path.read_bytes())
            path.unlink()
        if url not in (text := self.conf.read_text()):
            moved = re.sub(r'"(?=raw/|train\.|dev\.|cities\.)', f'"{url}/', text)
            self.conf.write_text(f'out = "{url}/out"\n{moved}')
            self.set_spark(settings)

    def set_spark(self, settings):
        with self.conf.open("a") as stream:
            stream.writelines(f'"{key}" = "{value}"\n' for key, value in settings.items())

    def poison_labels(self):
        swapped = {"PER": "LOC", "LOC": "ORG", "ORG": "PER"}
        rows = [
            row | {"label": [[start, end, swapped[kind]] for start, end, kind in row["label"]]}
            for row in records("train.jsonl")
        ]
        (self.folder / "train.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))

    def rows(self, table):
        found = read_delta(self.out / table).to_pylist()
        return sorted(found, key=lambda row: [str(value) for value in row.values()])

    def table_versions(self):
        return [DeltaTable(self.out / table).version() for table in ("mentions", "entities_daily")]

    def result(self, day, stage):
        return json.loads((self.out / "runs" / day / f"{stage}.json").read_text())

    def recounted(self):
        """What entities_daily should hold, worked out from the mentions in plain Python."""
        groups = {}
        for row in self.rows("mentions"):
            groups.setdefault((row["date"], row["name"], row["type"]), []).append((row["source"], row["doc_id"]))
        return sorted((*key, len(found), len(set(found))) for key, found in groups.items())

    def daily(self):
        columns = ("date", "name", "type", "mentions", "documents")
        return sorted(tuple(row[name] for name in columns) for row in self.rows("entities_daily"))


class Airflow:
    """Airflow's command line, in its own environment and with its own database."""

    def __init__(self, pipeline, master="local[2]", extra=None, **environment):
        self.bin = CHECKOUT / ".venv-airflow" / "bin"
        if not (self.bin / "airflow").exists():
            pytest.skip("needs Airflow's environment: make .venv-airflow/installed")
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith(_OWN)} | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYSPARK_PYTHON": sys.executable,
            "TAGMILL_CONF": str(pipeline.conf),
            "AIRFLOW_HOME": str(pipeline.folder / "airflow"),
            "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": master, "extra": extra or {}}),
            "AIRFLOW__CORE__DAGS_FOLDER": str(CHECKOUT / "airflow_dags"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__METRICS__OTEL_ON": "False",
            "AIRFLOW__METRICS__STATSD_ON": "False",
            "AIRFLOW__TRACES__OTEL_ON": "False",
            "AIRFLOW__SENTRY__SENTRY_ON": "False",
            "OPENLINEAGE_DISABLED": "true",
            "OTEL_SDK_DISABLED": "true",
        }
        self.environment |= environment
        self.folder = pipeline.folder
        migrated = self.run("db", "migrate")
        assert migrated.returncode == 0, migrated.stdout

    def tasks(self):
        """From each task that was started to its latest state and number of tries."""
        with closing(sqlite3.connect(self.folder / "airflow" / "airflow.db")) as database:
            rows = database.execute(
                "SELECT task_id, state, try_number FROM task_instance WHERE try_number > 0 ORDER BY start_date"
            )
            return {task: (state, tries) for task, state, tries in rows}

    def attempt(self, stage, day, timeout=600):
        """Run one task's operator once, as a worker would. Returns how it ended, and its log."""
        script = Path(__file__).with_name("airflow_dags") / "attempt.py"
        done = self._call("python", script, stage, day, str(timeout))
        assert done.returncode == 0, done.stdout[-6000:]
        return done.stdout.rpartition("ended with ")[2].strip(), done.stdout

    def run(self, *arguments):
        return self._call("airflow", *arguments)

    def _call(self, program, *arguments):
        return subprocess.run(
            [self.bin / program, *arguments],
            env=self.environment,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1200,
        )
