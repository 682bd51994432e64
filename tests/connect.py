"""A Spark Connect server on loopback, and a client that has no JVM. As a script, it builds the client's environment."""

import os
import socket
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import contextmanager
from pathlib import Path

import pyspark

ROOT = Path(__file__).resolve().parents[1]
CLIENT = ROOT / ".venv-client"


def client_python():
    """Make an environment with pyspark-client in place of pyspark and py4j, and links to all our other packages."""
    own = Path(sysconfig.get_path("purelib"))
    packages = sorted(str(each) for each in own.iterdir() if each.name != "__pycache__")
    stamp = CLIENT / "installed"
    if not stamp.exists() or stamp.read_text().splitlines() != packages:
        venv.create(CLIENT, clear=True, symlinks=True)
        site = CLIENT / own.relative_to(sys.prefix)
        install = ["install", "--quiet", "--disable-pip-version-check", "--no-deps", "--target", site]
        subprocess.run([sys.executable, "-m", "pip", *install, f"pyspark-client=={pyspark.__version__}"], check=True)
        for each in map(Path, packages):
            if not each.name.startswith(("pyspark", "py4j", "delta_spark")) and each.name != "delta":
                (site / each.name).symlink_to(each)
        (CLIENT / "share").symlink_to(Path(sys.prefix, "share"))  # The compiled kernels.
    stamp.write_text("\n".join(packages))
    return CLIENT / "bin" / "python"


def run_client(url, *arguments, cwd=None, env=None, check=True):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    settings = {"SPARK_REMOTE": url, "PYTHONPATH": path, "no_proxy": "127.0.0.1", "PATH": str(CLIENT / "bin")}
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("JAVA_", "SPARK_", "PYSPARK_"))}
    command = [client_python(), *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd or ROOT, env=inherited | settings | (env or {}), capture_output=True, text=True, timeout=1800
    )
    assert not (check and done.returncode), done.stdout[-2000:] + done.stderr[-6000:]
    return done


@contextmanager
def serve(folder):
    """Run a server with Delta and none of the launcher's settings, as a platform would, and give its URL."""
    from tagmill.spark.jars import delta_jars
    from tagmill.spark.session import SMALL_DATA

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = SMALL_DATA | {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "2g",
        "spark.driver.extraClassPath": os.pathsep.join(map(str, delta_jars())),
        "spark.ui.enabled": "false",
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": "2",
    }
    home = Path(pyspark.__file__).parent
    command = [home / "bin" / "spark-submit", "--master", "local[2]"]
    command += [f"--conf={key}={value}" for key, value in settings.items()]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(home)}
    log = folder / "server.log"
    with log.open("w") as out, subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=out) as server:
        try:
            while not _is_listening(port):
                assert server.poll() is None, log.read_text()[-4000:]
                time.sleep(0.2)
            yield f"sc://127.0.0.1:{port}"
        finally:
            server.terminate()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


if __name__ == "__main__":
    client_python()
