"""tagmill's DAGs for Airflow 3.3 or later. Each task submits jobs/stage.py; nothing here imports tagmill or Spark.

TAGMILL_CONF names the configuration file and TAGMILL_JOBS the folder of scripts. By default they are this checkout's.
"""

import datetime
import json
import os
import re
import subprocess
import tempfile
import time
import tomllib
import uuid
from pathlib import Path
from typing import Any

try:
    from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
    from airflow.sdk import DAG, Asset, BaseHook, CronDataIntervalTimetable, Param, chain, task
    from airflow.sdk.exceptions import AirflowException, AirflowFailException, AirflowRescheduleException
except ImportError as error:
    raise ImportError(
        "tagmill's DAGs need Airflow 3.3 or later and its Spark provider 6.3 or later: see requirements.txt beside "
        "them. On an older Airflow, schedule `tagmill run CONF --date {{ ds }}` as one task."
    ) from error

CHECKOUT = Path(__file__).resolve().parents[1]
CONF = Path(os.environ.get("TAGMILL_CONF") or CHECKOUT / "conf" / "tagmill.toml").absolute()
JOBS = Path(os.environ.get("TAGMILL_JOBS") or CHECKOUT / "jobs").absolute()

CONFIG = tomllib.loads(CONF.read_text(encoding="utf-8-sig"))
SETTINGS = {
    "start_date": datetime.date(2025, 1, 1),
    "hour": 0,
    "connection": "spark_default",
    "retries": 2,
    "timeout_hours": 4,
    "wait_hours": 6,
} | CONFIG.get("airflow", {})

NIGHTLY_STAGES = (
    "normalize",
    "gate_corpus",
    "triggers",
    *(["teach"] if "label" in CONFIG else []),
    "train",
    "adapt",
    "evaluate",
    "promote",
    "tag",
    "gate_mentions",
    "publish",
    "report",
)
TABLES = ("mentions", "entities_daily", "entities", "entity_days")
# A run that is triggered with no logical date has no interval.
DAY_THAT_ENDED = "{{ params.date or (dag_run.data_interval_start or dag_run.run_after - macros.timedelta(1)) | ds }}"
# For a job that failed before it could write a receipt, in client mode, on Kubernetes and on YARN.
EXITED_WITH_2 = re.compile(r"Error code is: 2\.|spark exit code is: 2\b|User application exited with status 2\b")


class TagmillOperator(SparkSubmitOperator):
    """Succeeds only if the job has left a receipt. A crash or an outage is retried; bad data or settings are not.

    spark-submit's exit code is not enough: on Kubernetes it is 0 after any failure, and on YARN it is 1.
    """

    def __init__(self, *, waits: bool = False, **settings: Any) -> None:
        # Every stage is safe to run twice, so a retry submits it afresh instead of looking for the old driver.
        super().__init__(**{"durable": False} | settings)
        self.waits = waits

    def execute(self, context: Any) -> list[str]:
        """Returns what the job says of empty and missed days."""
        with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
            receipt = f"{self._move_into_cluster() or folder}/receipt.json"
            self.application_args = [*(self.application_args or []), "--receipt", receipt, *self._times()]
            try:
                super().execute(context)
            except AirflowException as error:
                said = self._read(receipt)
                if said.get("outcome") == "refused" or EXITED_WITH_2.search(str(error)):
                    raise AirflowFailException(" ".join(said.get("messages", [])) or str(error)) from None
                raise
            said = self._read(receipt)
        if said.get("outcome") == "refused":
            raise AirflowFailException(" ".join(said["messages"]))
        if said.get("outcome") == "waiting":
            raise AirflowRescheduleException(datetime.datetime.now(datetime.UTC) + self._until_next_look())
        if said.get("outcome") != "done":
            raise AirflowException(
                f"The job left no receipt at {receipt}, so it did not finish. See the driver's log. "
                "If it did finish, give this Airflow worker access to that path."
            )
        return said["messages"]

    def on_kill(self) -> None:
        if self._hook is None:
            return
        if self._hook._is_yarn_cluster_mode and not self._hook._yarn_track_via_rm_api:
            # The hook would call `yarn`, which a worker that has only Spark lacks.
            application, self._hook._yarn_application_id = self._hook._yarn_application_id, None
            if application:
                self._hadoop("org.apache.hadoop.yarn.client.cli.ApplicationCLI", "application", "-kill", application)
        # The hook's own request to delete the pod has an argument that newer Kubernetes clients refuse.
        pod, self._hook._kubernetes_driver_pod = self._hook._kubernetes_driver_pod, None
        self._hook.on_kill()
        if pod:
            from airflow.providers.cncf.kubernetes import kube_client

            try:
                kube_client.get_kube_client().delete_namespaced_pod(pod, self._hook._connection["namespace"])
            except kube_client.ApiException as error:
                self.log.warning("The driver's pod %s could not be deleted: %s", pod, error)

    def _move_into_cluster(self) -> str | None:
        """If the driver runs inside the cluster, ship it the configuration, and return a folder that both reach."""
        self.conf = dict(self.conf or {})
        try:
            connection = BaseHook.get_connection(self._conn_id)
            from_connection = connection.extra_dejson.get("deploy-mode")
        except AirflowException:
            from_connection = None
        self._deploy_mode = self._deploy_mode or self.conf.get("spark.submit.deployMode") or from_connection
        if self._deploy_mode != "cluster":
            return None
        if not re.match(r"/|\w{2,}:/", out := CONFIG.get("out", "out")):
            raise AirflowFailException(
                f"In {CONF}, `out` is {out}, which would lie in the driver's own container. In cluster mode, "
                "give every path in full, such as hdfs:///tagmill/out."
            )
        folder = f"{out.rstrip('/')}/attempts/{datetime.date.today()}/{uuid.uuid4().hex}"
        self.conf.setdefault("spark.yarn.maxAppAttempts", "1")  # Or YARN would retry what Airflow must not.
        self.conf.setdefault("spark.kubernetes.file.upload.path", folder)
        self.files = ",".join(filter(None, [str(CONF), self.files or self.conf.get("spark.files")]))
        self.application_args = [CONF.name if each == str(CONF) else each for each in self.application_args or []]
        return folder

    def _times(self) -> list[str]:
        times = [f"--deadline={time.time() + self.execution_timeout.total_seconds()}"] if self.execution_timeout else []
        return [*times, f"--wait-until={self._last_look().timestamp()}"] if self.waits else times

    def _last_look(self) -> datetime.datetime:
        """Counted from when the day's run was due, so that a backfill never waits."""
        arguments = list(self.application_args or [])
        day = datetime.datetime.fromisoformat(arguments[arguments.index("--date") + 1]).replace(tzinfo=datetime.UTC)
        return day + datetime.timedelta(days=1, hours=SETTINGS["hour"] + SETTINGS["wait_hours"])

    def _until_next_look(self) -> datetime.timedelta:
        return min(datetime.timedelta(minutes=15), self._last_look() - datetime.datetime.now(datetime.UTC))

    def _read(self, receipt: str) -> dict[str, Any]:
        if receipt.startswith("/"):
            text = Path(receipt).read_text() if os.path.exists(receipt) else ""
        else:
            text = self._hadoop("org.apache.hadoop.fs.FsShell", "-cat", receipt)
        found = re.search(r'^\{"outcome".*\}$', text, re.MULTILINE)
        return json.loads(found[0]) if found else {}

    def _hadoop(self, tool: str, *arguments: str) -> str:
        """Run one of Hadoop's commands from Spark's own jars, with the job's file systems and credentials."""
        settings = self.conf or {}
        binary = self._hook.spark_binary if self._hook else None
        command = [binary or "spark-submit", "--master", "local", "--deploy-mode", "client", "--class", tool]
        command += [f"--conf={key}={value}" for key, value in settings.items() if key.startswith("spark.jars")]
        command += ["spark-internal"]
        command += [
            f"-D{key.removeprefix('spark.hadoop.')}={value}"
            for key, value in settings.items()
            if key.startswith("spark.hadoop.")
        ]
        with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
            # FsShell stops if any of these files is missing. Empty ones go last, so that the worker's own win.
            for name in ("core", "hdfs", "hdfs-rbf", "mapred", "yarn"):
                for kind in ("default", "site"):
                    Path(folder, f"{name}-{kind}.xml").write_text("<configuration/>")
            last = os.pathsep.join(filter(None, [os.environ.get("SPARK_DIST_CLASSPATH"), folder]))
            environment = os.environ | {"SPARK_DIST_CLASSPATH": last}
            done = subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=600, env=environment)
        if done.returncode:
            self.log.warning("%s: %s", " ".join(arguments), re.sub(r"\n\s+at .*", "", done.stderr)[-2000:])
        return done.stdout


@task(retries=0)
def check_days(gaps: list[str]) -> None:
    """Fails after the rest is published, so that one late source does not hold up the others."""
    if gaps:
        raise AirflowFailException(" ".join([*gaps, "Once the files are there, trigger this DAG with that date."]))


def spark_settings(table: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """The [spark] table as flags, since some settings count only when the driver is launched."""
    settings = {}
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):
            settings |= spark_settings(value, f"{name}.")
        else:
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            settings[f"spark.{name.removeprefix('spark.')}"] = text.lower() if isinstance(value, bool) else text
    return settings


def table_asset(name: str) -> Asset:
    tables = CONFIG.get("tables", {})
    location = tables.get(name) or f"{CONFIG.get('out', 'out').rstrip('/')}/{name}"
    if name in TABLES[2:] and name not in tables and "mentions" in tables:  # These two go beside the mentions.
        stem, suffix = re.fullmatch(r"(.*?)(\.delta|\.parquet|)/*", tables["mentions"]).groups()
        is_usual = re.split(r"[./]", stem)[-1] == "mentions"
        location = f"{stem.removesuffix('mentions') if is_usual else stem + '_'}{name}{suffix}"
    is_name = re.fullmatch(r"\w+(\.\w+){1,2}", location) and not location.endswith((".delta", ".parquet"))
    if not is_name and not re.match(r"\w{2,}:/", location):
        location = Path(os.path.normpath(CONF.parent / os.path.expanduser(location))).as_uri()
    return Asset(name=f"tagmill_{name}", uri=location)


def job(stage: str, *arguments: str) -> TagmillOperator:
    return TagmillOperator(
        task_id=stage,
        name=f"tagmill {stage}",
        application=str(JOBS / "stage.py"),
        application_args=[stage, str(CONF), "--run-id={{ run_id }}", *arguments],
        conf=spark_settings(CONFIG.get("spark", {})),
        conn_id=SETTINGS["connection"],
        waits=stage == "normalize" and SETTINGS["wait_hours"] > 0,
        outlets=list(map(table_asset, TABLES)) if stage == "publish" else [],
    )


COMMON: dict[str, Any] = {
    "start_date": datetime.datetime.fromisoformat(str(SETTINGS["start_date"])).replace(tzinfo=datetime.UTC),
    "catchup": False,
    "tags": ["tagmill"],
    "default_args": {
        "retries": SETTINGS["retries"],
        "retry_delay": datetime.timedelta(minutes=5),
        "execution_timeout": datetime.timedelta(hours=SETTINGS["timeout_hours"]),
    },
}

with DAG(
    "tagmill_nightly",
    description="Read the day that ended, retrain, adapt, tag and publish",
    # With "@daily", Airflow 3 would give each run the day that has just begun.
    schedule=CronDataIntervalTimetable(f"0 {SETTINGS['hour']} * * *", timezone="UTC"),
    params={"date": Param(None, type=["null", "string"], format="date", description="Another day to run")},
    max_active_runs=2,
    **COMMON,
):
    jobs = [job(stage, "--date", DAY_THAT_ENDED) for stage in NIGHTLY_STAGES]
    chain(*jobs, check_days(jobs[0].output))

with DAG(
    "tagmill_retag",
    description="Tag a range of days again with a chosen model",
    schedule=None,
    params={
        "first": Param(type="string", format="date", description="The first day"),
        "last": Param(type="string", format="date", description="The last day"),
        "model": Param(None, type=["null", "string", "integer"], description="A version, model id or model file"),
    },
    max_active_runs=1,
    **COMMON,
):
    days = ("--date", "{{ params.first }}", "--through", "{{ params.last }}")
    chain(job("retag", *days, "--model={{ params.model or '' }}"), job("gate_mentions", *days), job("publish", *days))

with DAG(
    "tagmill_compact",
    description="Merge small files, erase what was forgotten, and delete old models",
    schedule="0 12 * * 0",
    max_active_runs=1,
    **COMMON,
):
    job("compact")
