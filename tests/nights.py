"""A small pipeline in a folder, fed one day of the demo's sample at a time."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import DeltaTable

from tagmill.spark.session import SMALL_DATA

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

    def poison_labels(self):
        swapped = {"PER": "LOC", "LOC": "ORG", "ORG": "PER"}
        rows = [
            row | {"label": [[start, end, swapped[kind]] for start, end, kind in row["label"]]}
            for row in records("train.jsonl")
        ]
        (self.folder / "train.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))

    def rows(self, table):
        """Read by delta-rs, which shares no code with the writer."""
        found = pa.table(DeltaTable(self.out / table).scan()).to_pylist()
        return sorted(found, key=lambda row: [str(value) for value in row.values()])

    def table_versions(self):
        return [DeltaTable(self.out / table).version() for table in ("mentions", "entities_daily")]

    def note(self, day, stage):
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

    def __init__(self, pipeline):
        self.bin = CHECKOUT / ".venv-airflow" / "bin"
        if not (self.bin / "airflow").exists():
            pytest.skip("needs Airflow's environment: make .venv-airflow/installed")
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith(_OWN)} | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYSPARK_PYTHON": sys.executable,
            "TAGMILL_CONF": str(pipeline.conf),
            "AIRFLOW_HOME": str(pipeline.folder / "airflow"),
            "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
            "AIRFLOW__CORE__DAGS_FOLDER": str(CHECKOUT / "airflow_dags"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__METRICS__OTEL_ON": "False",
            "AIRFLOW__METRICS__STATSD_ON": "False",
            "AIRFLOW__TRACES__OTEL_ON": "False",
            "AIRFLOW__SENTRY__SENTRY_ON": "False",
            "OPENLINEAGE_DISABLED": "true",
            "OTEL_SDK_DISABLED": "true",
        }
        self.folder = pipeline.folder
        migrated = self.run("db", "migrate")
        assert migrated.returncode == 0, migrated.stdout

    def run(self, *arguments):
        return subprocess.run(
            [self.bin / "airflow", *arguments],
            env=self.environment,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1200,
        )
