"""Train once on a new cluster, and print what each round cost as JSON."""

import contextlib
import json
import logging
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from typing import Any

import psutil

from tagmill.learn.optimise import mixing
from tagmill.learn.settings import TrainSettings
from tagmill.spark.learning.training import train_on_spark
from tagmill.spark.session import session


class Rounds(logging.Handler):
    """Notes the wall clock and each kind of process's CPU seconds whenever a round ends."""

    def __init__(self) -> None:
        super().__init__()
        self.ends: list[dict[str, float]] = []
        self.worker = 0

    def emit(self, record: logging.LogRecord) -> None:
        if not record.msg.startswith("Round"):
            return
        used = Counter(wall=time.time(), driver=time.process_time())
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if child.name() == "java":
                    used["executors" if "Executor" in " ".join(child.cmdline()) else "driver"] += sum(
                        child.cpu_times()[:2]
                    )
                else:
                    self.worker = max(self.worker, child.memory_info().rss >> 20)
        self.ends.append(used)


def timed_pass(record: str, *given: Any) -> Any:
    """In a worker, `shard_pass`. It adds the CPU seconds of the pass itself to the file `record`."""
    plain = mixing.run_pass

    def timed(*arguments: Any) -> Any:
        started, found = time.process_time(), plain(*arguments)
        with open(record, "a") as file:
            print(time.process_time() - started, file=file)
        return found

    mixing.run_pass = timed
    try:
        return mixing.shard_pass(*(timed if each is plain else each for each in given))
    finally:
        mixing.run_pass = plain


def main(labelled: str, executors: str, shards: str, epochs: str) -> None:
    memory = {"spark.driver.memory": "1g", "spark.executor.memory": "4g"}
    spark = session(f"local-cluster[{executors},1,4096]", settings=memory)
    log = logging.getLogger("tagmill.learn")
    log.setLevel(logging.DEBUG)
    log.addHandler(rounds := Rounds())
    settings, started = TrainSettings(shards=int(shards), epochs=int(epochs)), time.time()
    with tempfile.NamedTemporaryFile("r") as record:
        mixing.shard_pass = partial(timed_pass, record.name)
        model = train_on_spark(spark, [labelled], settings)
        found = {"seconds": time.time() - started, "passes": list(map(float, record))}
    found |= {"ends": rounds.ends, "worker": rounds.worker, "rows": len(model.keys)}
    spark.stop()
    found["sent"] = [point["bytes_sent"] for point in model.info["curve"]]
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
