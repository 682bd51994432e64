"""Give workers all the rows that share a value together, many values at a time."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

Work = Callable[[Iterator[pa.Table]], Iterator[pa.RecordBatch]]


def map_groups(rows: DataFrame, key: str, work: Work, ddl: str) -> DataFrame:
    """Give `work` a task's rows as tables, with all the rows of one `key` in the same table."""
    # Spark sorts numbers several times as fast as ids, most of which begin alike.
    grouped = rows.withColumn("group", F.xxhash64(key)).repartition("group").sortWithinPartitions("group")
    return grouped.mapInArrow(lambda batches: work(_whole_groups(batches)), ddl)


def _whole_groups(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    held: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        groups = np.asarray(batch["group"])
        if last := int(np.searchsorted(groups, groups[-1])):
            yield pa.Table.from_batches([*held, batch[:last]])
            held = []
        held.append(batch[last:])
    if held:
        yield pa.Table.from_batches(held)
