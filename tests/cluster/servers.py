"""A standalone Spark cluster and HDFS, on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import tarfile
import time
from pathlib import Path

import pyspark

from tests.nights import CHECKOUT

SPARK_HOME = Path(pyspark.__file__).parent
DIST = CHECKOUT / "dist"
_QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


def wait_until(condition, process, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process.poll() is None, f"ended too soon:\n{process.log.read_text()[-4000:]}"
        assert time.monotonic() < deadline, f"timed out:\n{process.log.read_text()[-4000:]}"
        time.sleep(0.02)


def kill(process):
    """The process and all that it started."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Processes(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.count = folder, 0
        # Neither this interpreter nor the checkout is within reach of what is started here.
        kept = {key: os.environ[key] for key in ("PATH", "HOME", "JAVA_HOME", "LANG") if key in os.environ}
        self.environment = kept | {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": "127.0.0.1"}

    def start(self, name, command, **environment):
        self.count += 1
        log = self.folder / f"{self.count}-{name}.log"
        with log.open("w") as stream:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=self.environment | environment,
                stdout=stream,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        process.log = log
        self.callback(kill, process)
        return process


class Standalone:
    """A master and two workers of one core. Jobs get tagmill only from the archive that `make dist` builds."""

    def __init__(self, processes):
        self.processes = processes
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.url = f"spark://127.0.0.1:{port}"
        master = self._daemon("master.Master", "--port", port)
        self.workers = [
            self._daemon("worker.Worker", "--cores", 1, "--memory", "1g", "--work-dir", f"worker{number}", self.url)
            for number in (1, 2)
        ]
        with tarfile.open(DIST / "environment.tar.gz") as archive:
            archive.extractall(processes.folder / "driver", filter="fully_trusted")
        wait_until(lambda: master.log.read_text().count("Registering worker") == 2, master)

    def _daemon(self, name, *arguments):
        command = [SPARK_HOME / "bin" / "spark-class", f"org.apache.spark.deploy.{name}"]
        return self.processes.start(
            name,
            [*command, "--host", "127.0.0.1", "--webui-port", 0, *arguments],
            SPARK_DAEMON_JAVA_OPTS=f"{_QUICK_JVM} -Dspark.master.rest.enabled=false",
        )

    def submit(self, job, *arguments):
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.driver.extraJavaOptions": _QUICK_JVM,
            "spark.executor.extraJavaOptions": _QUICK_JVM,
            "spark.scheduler.minRegisteredResourcesRatio": 1,
            "spark.cores.max": 2,
            "spark.pyspark.python": "./environment/bin/python",
            "spark.pyspark.driver.python": self.processes.folder / "driver" / "bin" / "python",
        }
        command = [SPARK_HOME / "bin" / "spark-submit", "--master", self.url]
        command += ["--archives", f"{DIST}/environment.tar.gz#environment"]
        command += ["--jars", ",".join(map(str, sorted((DIST / "jars").glob("*.jar"))))]
        command += [f"--conf={key}={value}" for key, value in settings.items()]
        return self.processes.start(job, [*command, CHECKOUT / "jobs" / f"{job}.py", *arguments])

    def finish(self, driver):
        assert driver.wait(timeout=600) == 0, driver.log.read_text()[-6000:]
        return driver.log.read_text()

    def kill_executors(self):
        """Those that run now, so that the one with the task at hand is among them. The workers start new ones."""
        children = [
            int(child)
            for worker in self.workers
            for listed in Path(f"/proc/{worker.pid}/task").glob("*/children")
            for child in listed.read_text().split()
        ]
        assert children, "no executor is running"
        for child in children:
            os.kill(child, signal.SIGKILL)


def start_hdfs(processes):
    """The address of Hadoop's mini-cluster, in the version that Spark's own Hadoop client has."""
    version = next(SPARK_HOME.glob("jars/hadoop-client-api-*.jar")).stem.rpartition("-")[2]
    jars, address = processes.folder / "jars", processes.folder / "address"
    artifact = f"org.apache.hadoop:hadoop-client-minicluster:{version}"
    fetch = ["mvn", "--quiet", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={jars}"]
    subprocess.run(fetch, cwd=processes.folder, check=True)
    source = Path(__file__).with_name("MiniHdfs.java")
    command = ["java", *_QUICK_JVM.split(), "-cp", f"{SPARK_HOME}/jars/*:{jars}/*", source, "hdfs", address]
    server = processes.start("hdfs", command)
    wait_until(lambda: address.exists() and address.read_text(), server)
    return address.read_text()
