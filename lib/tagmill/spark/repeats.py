"""Find the few rows that may share a key, without sorting or shuffling the others."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.spark.broadcasting import broadcast_if_small
from tagmill.spark.workers import settle

_RANGE_BITS = 8


def maybe_repeated(rows: DataFrame, key: Sequence[str]) -> DataFrame | None:
    """Select the rows whose key has the hash of another's, or give None if there are none."""
    hashed = F.xxhash64(*key)
    runs = rows.select(hashed).mapInArrow(_in_ranges, "range int, hashes binary")
    repeated = broadcast_if_small(runs.repartition("range").mapInArrow(_repeated, "repeated bigint"))
    return repeated and rows.join(repeated.rows, hashed == F.col("repeated"), "semi")


def _in_ranges(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Pack a task's hashes as one binary value for each range, so that the shuffle has few rows."""
    hashes = np.sort(
        np.concatenate([np.zeros(0, np.uint64), *(np.asarray(each[0]).view(np.uint64) for each in batches)])
    )
    ranges, starts = np.unique(hashes >> np.uint64(64 - _RANGE_BITS), return_index=True)
    runs = [run.tobytes() for run in np.split(hashes, starts)[1:]]
    yield pa.record_batch({"range": pa.array(ranges, pa.int32()), "hashes": pa.array(runs, pa.binary())})
    settle()


def _repeated(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    hashes = np.sort(np.frombuffer(b"".join(run for each in batches for run in each["hashes"].to_pylist()), np.int64))
    yield pa.record_batch({"repeated": np.unique(hashes[1:][hashes[1:] == hashes[:-1]])})
