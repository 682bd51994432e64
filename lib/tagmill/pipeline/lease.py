"""An advisory lease, which lets one job at a time do work that a second would only repeat.

A job puts a claim in a folder, goes ahead if it then sees no other, and renews the claim while it works. A claim that
stops changing is taken for a killed job's, so a job that merely pauses can lose its lease without knowing. Nothing may
depend on a lease for its correctness: the tables rely on Delta's commits alone.
"""

import logging
import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tagmill.spark import files

log = logging.getLogger(__name__)

LEASE_SECONDS = 60.0


@contextmanager
def holding_lease(spark: SparkSession, folder: str, lease: float = LEASE_SECONDS) -> Iterator[None]:
    name = uuid.uuid4().hex
    claim = f"{folder}/{name}"
    released = threading.Event()

    def renew() -> None:
        while not released.wait(lease / 6):
            try:
                files.write_bytes(spark, claim, b"")
            except Exception as error:  # The next renewal may get through, well within the lease.
                log.warning("Could not renew %s: %s", claim, error)

    renewer = threading.Thread(target=renew, daemon=True)
    try:
        _acquire(spark, folder, name, lease)
        renewer.start()
        yield
    finally:
        released.set()
        if renewer.is_alive():
            renewer.join()
        files.delete(spark, claim)


def _acquire(spark: SparkSession, folder: str, name: str, lease: float) -> None:
    first_seen: dict[files.FileInfo, float] = {}
    while True:
        files.write_bytes(spark, f"{folder}/{name}", b"")
        others = [claim for claim in files.list_files(spark, folder) if not claim.path.endswith(name)]
        if not others:
            return
        files.delete(spark, f"{folder}/{name}")
        if not first_seen:
            log.info("Waiting for another run (%s). A killed one's claim lapses in %d s.", folder, lease)
        for claim in others:
            if time.monotonic() - first_seen.setdefault(claim, time.monotonic()) > lease:
                files.delete(spark, claim.path)
        time.sleep(random.uniform(0.5, 1.5) * lease / 60)
