"""Train once on a new cluster, under whichever release runs this file, and print what each round cost as JSON."""

import contextlib
import json
import logging
import pkgutil
import sys
import time
from collections import Counter

import psutil

from tagmill.learn.settings import TrainSettings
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


def main(trainer: str, labelled: str, executors: str, shards: str, epochs: str) -> None:
    memory = {"spark.driver.memory": "1g", "spark.executor.memory": "4g"}
    spark = session(f"local-cluster[{executors},1,4096]", settings=memory)
    log = logging.getLogger("tagmill.learn")
    log.setLevel(logging.DEBUG)
    log.addHandler(rounds := Rounds())
    started = time.time()
    model = pkgutil.resolve_name(trainer)(spark, [labelled], TrainSettings(shards=int(shards), epochs=int(epochs)))
    found = {"seconds": time.time() - started, "ends": rounds.ends, "worker": rounds.worker, "rows": len(model.keys)}
    spark.stop()
    found["sent"] = [point["bytes_sent"] for point in model.info["curve"]]
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
