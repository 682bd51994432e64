"""The real operator against stand-ins for Spark's client and the API server. Kubernetes itself is not run."""

import json
import os
import signal
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.nights import DAYS, Airflow, Pipeline


@pytest.fixture
def api(tmp_path):
    """Deleting a pod ends its driver."""

    class Handler(BaseHTTPRequestHandler):
        def do_DELETE(self):
            server.deleted.append(self.path.partition("?")[0])
            (pid,) = tmp_path.glob("pods/*/pid")
            os.kill(int(pid.read_text()), signal.SIGKILL)
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(b"{}")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.deleted = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def pipeline(tmp_path):
    made = Pipeline(tmp_path)
    text = made.conf.read_text()
    for name in ("raw/", "train.", "dev."):
        text = text.replace(f'"{name}', f'"{tmp_path}/{name}')
    made.conf.write_text(f'out = "{made.out.as_uri()}"\n{text}')  # With a scheme, receipts are read through Hadoop.
    made.set_spark({"spark.submit.deployMode": "cluster"})
    made.deliver_sample(DAYS[0])
    return made


@pytest.fixture
def airflow(pipeline, api, tmp_path):
    for name in ("bin", "pods"):
        (tmp_path / name).mkdir()
    stand_in = tmp_path / "bin" / "spark-submit"
    stand_in.write_text(f"#!{sys.executable}\n{Path(__file__).with_name('kubernetes_submit.py').read_text()}")
    stand_in.chmod(0o755)
    url = f"http://127.0.0.1:{api.server_port}"
    kubeconfig = {
        "clusters": [{"name": "test", "cluster": {"server": url}}],
        "contexts": [{"name": "test", "context": {"cluster": "test"}}],
        "current-context": "test",
    }
    (tmp_path / "kubeconfig").write_text(json.dumps(kubeconfig))
    return Airflow(
        pipeline,
        f"k8s://{url}",
        {"namespace": "nights"},
        PATH=f"{stand_in.parent}{os.pathsep}{os.environ['PATH']}",
        PODS=str(tmp_path / "pods"),
        AIRFLOW__KUBERNETES_EXECUTOR__IN_CLUSTER="False",
        AIRFLOW__KUBERNETES_EXECUTOR__CONFIG_FILE=str(tmp_path / "kubeconfig"),
    )


def use_job(airflow, script):
    (airflow.folder / "stage.py").write_text(script)
    airflow.environment["TAGMILL_JOBS"] = str(airflow.folder)


def test_a_task_ends_as_its_driver_did_although_spark_submit_exits_with_0(pipeline, airflow):
    assert airflow.attempt("normalize", DAYS[0])[0] == "success: []"
    assert pipeline.result(DAYS[0], "normalize")["sources"]["tweets"]["staged"] == 12

    refused, _ = airflow.attempt("publish", DAYS[0])
    assert refused.startswith("AirflowFailException: The stage gate_mentions has not succeeded")

    use_job(airflow, "raise ConnectionError('the storage is down')")
    assert airflow.attempt("tag", DAYS[0])[0].startswith("AirflowException: Cannot execute")

    use_job(airflow, "")
    assert airflow.attempt("tag", DAYS[0])[0].startswith("AirflowException: The job left no receipt")


def test_a_timeout_deletes_the_drivers_pod(airflow, api):
    use_job(airflow, "import time\ntime.sleep(120)")
    assert airflow.attempt("tag", DAYS[0], timeout=10)[0] == "a timeout"
    assert api.deleted == ["/api/v1/namespaces/nights/pods/tagmill-0a1b2c3d-driver"]
