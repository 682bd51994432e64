"""Sentences in packs: rows of Arrow bytes, which Spark moves whole where it would copy lists token by token.

Each sentence has a `position`: its part's number << 32, plus its number in that part from 0.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from tagmill.corpus.schema import SENTENCES
from tagmill.spark.versions import from_arrow_schema, to_arrow

PACKS = pa.schema([("first", pa.int64()), ("sentences", pa.binary())])
"""`first` is the least position inside. A row whose `sentences` is null holds none."""
POSITIONED = SENTENCES.append(pa.field("position", pa.int64()))
PACK_SIZE = 10_000
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)  # Cheaper than one copy through the JVM.


class Ranks(NamedTuple):
    """Between a sentence's position and its rank, which is its number in all the data, with no sorting."""

    parts: np.ndarray  # sorted
    firsts: np.ndarray  # the rank of each one's first sentence

    @classmethod
    def of_parts(cls, sizes: Mapping[int, int]) -> "Ranks":
        parts = sorted(sizes)
        return cls(np.array(parts, np.int64), np.cumsum([0, *(sizes[part] for part in parts[:-1])]))

    def rank(self, positions: np.ndarray) -> np.ndarray:
        return self.firsts[np.searchsorted(self.parts, positions >> 32)] + (positions & 0xFFFFFFFF)

    def position(self, rank: int) -> int:
        at = np.searchsorted(self.firsts, rank, "right") - 1
        return int((self.parts[at] << 32) + rank - self.firsts[at])


def pack(sentences: pa.RecordBatch) -> pa.RecordBatch:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, sentences.schema, options=_COMPRESSED) as writer:
        writer.write_batch(sentences)
    return pa.record_batch([[pc.min(sentences["position"]).as_py()], [sink.getvalue().to_pybytes()]], schema=PACKS)


def unpack(data: bytes | pa.Buffer) -> pa.RecordBatch:
    return pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_next_batch()


def unpack_all(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (unpack(data.as_buffer()) for batch in batches for data in batch["sentences"] if data.is_valid)


def packed(sentences: DataFrame) -> DataFrame:
    return sentences.mapInArrow(lambda batches: (pack(each) for each in batches if len(each)), from_arrow_schema(PACKS))


def unpacked(packs: DataFrame) -> DataFrame:
    return packs.mapInArrow(unpack_all, from_arrow_schema(POSITIONED))


def _in_order(sentences: pa.Table) -> pa.Table:
    return sentences.sort_by("position").select(SENTENCES.names).cast(SENTENCES)


def collect_sentences(sentences: DataFrame) -> pa.Table:
    return _in_order(to_arrow(sentences))


def sentences_of(packs: pa.Table) -> pa.Table:
    return _in_order(pa.Table.from_batches(unpack_all(packs.to_batches())))


def collect_packs(packs: DataFrame) -> pa.Table:
    return sentences_of(to_arrow(packs))
