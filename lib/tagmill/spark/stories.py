"""Group the documents of each source and day into stories on Spark."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.stories.grouping import STEPS, Step
from tagmill.corpus.stories.sketches import Documents, sketch
from tagmill.spark.workers import settle
from tagmill.text.tokens import string_buffers

# Rows cross the shuffle as one binary value for each range of their first number, which the JVM moves unread. A range
# is the most that a worker must hold at once: 5 MB of a day with 500 million tweets, plus the copies of one text.
_RANGES = 1 << 14
_PACKED = "range int, rows binary"
_BYTES_AT_ONCE = 32 << 20

Batches = Iterator[pa.RecordBatch]


def with_stories(rows: DataFrame, corpus: DataFrame, id_column: str = "doc_id") -> DataFrame:
    """Add `story`, a number that is the same for a document, its reposts and its near copies in a source and day.

    `rows` name their documents by `source`, `date` and `id_column`. `corpus` holds all the documents of their days.
    """
    copies = _find_stories(corpus)
    joined = rows.withColumn("document", _key(id_column)).join(copies.hint("shuffle_hash"), "document", "left")
    return joined.select(*rows.columns, F.coalesce("story", "document").alias("story"))


def _key(id: str | Column) -> Column:
    return F.xxhash64("source", "date", id)


def _find_stories(corpus: DataFrame) -> DataFrame:
    original = F.coalesce("repost_of", "id") if "repost_of" in corpus.columns else "id"
    columns = _key("id"), _key(original), F.xxhash64("source", "date"), F.col("text")
    rows = corpus.select(*columns).toDF(*Documents._fields).mapInArrow(_sketch_batches, _PACKED)
    for step in STEPS[:-1]:
        rows = _by_range(rows).mapInArrow(partial(_apply, step), _PACKED)
    return _by_range(rows).mapInArrow(partial(_apply_last, STEPS[-1]), "document long, story long")


def _by_range(rows: DataFrame) -> DataFrame:
    return rows.repartition("range").sortWithinPartitions("range")


def _sketch_batches(batches: Batches) -> Batches:
    yield from _pack(sketch(Documents(*batch.columns)) for batch in batches)
    settle()


def _apply(step: Step, batches: Batches) -> Batches:
    yield from _pack(map(step.apply, _unpack(batches, step.width)))
    settle()


def _apply_last(step: Step, batches: Batches) -> Batches:
    for pairs in map(step.apply, _unpack(batches, step.width)):
        yield pa.record_batch(list(pairs.view(np.int64).T), names=["document", "story"])


def _pack(parts: Iterable[np.ndarray]) -> Batches:
    held, size = [], 0
    for part in filter(len, parts):
        held.append(part)
        if (size := size + part.nbytes) >= _BYTES_AT_ONCE:
            yield _in_ranges(np.concatenate(held))
            held, size = [], 0
    if held:
        yield _in_ranges(np.concatenate(held))


def _in_ranges(rows: np.ndarray) -> pa.RecordBatch:
    ranges = (rows[:, 0] >> np.uint64(32)).astype(np.uint16) % _RANGES
    counts = np.bincount(ranges)
    used = np.flatnonzero(counts)
    offsets = np.append(0, np.cumsum(counts[used]) * rows[0].nbytes).astype(np.int32)
    data = rows.take(np.argsort(ranges, kind="stable"), axis=0)
    packed = pa.Array.from_buffers(pa.binary(), len(used), [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    return pa.record_batch({"range": pa.array(used, pa.int32()), "rows": packed})


def _unpack(batches: Batches, width: int) -> Iterator[np.ndarray]:
    """Yield the rows of whole ranges, from batches that are sorted by range."""
    held: list[np.ndarray] = []
    for batch in filter(len, batches):
        ranges, (data, offsets) = np.asarray(batch["range"]), string_buffers(batch["rows"])
        last = offsets[np.searchsorted(ranges, ranges[-1])]
        if last > offsets[0]:
            yield np.concatenate([*held, data[offsets[0] : last]]).view(np.uint64).reshape(-1, width)
            held = []
        held.append(data[last : offsets[-1]])
    if held:
        yield np.concatenate(held).view(np.uint64).reshape(-1, width)
