"""Turn documents into one row a mention. A document lies in one batch, so one worker tags it and links it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.model.model import Model
from tagmill.spark.blocks import arrange
from tagmill.spark.linking import LinkLike
from tagmill.spark.tagging import Finder
from tagmill.spark.versions import from_arrow_schema
from tagmill.text.names import normal_names
from tagmill.text.tokens import string_buffers

_FOUND = pa.schema(
    {
        "doc_id": pa.string(),
        "source": pa.string(),
        "date": pa.date32(),
        "start_char": pa.int32(),
        "end_char": pa.int32(),
        "text": pa.string(),
        "name": pa.string(),
        "type": pa.string(),
        "confidence": pa.float32(),
        "entity_id": pa.string(),
        "link_confidence": pa.float32(),
        "found_by": pa.string(),
    }
)
_READ = ["id", "source", "date", "text", "lang"]


def find_mentions(
    documents: DataFrame, model: Model, min_confidence: float = 0.0, link: LinkLike = True, for_gate: bool = True
) -> DataFrame:
    """Tag and link documents, and give a row for each mention with the columns of the table.

    `for_gate` adds `at_offsets`, which is what the document has at the mention's offsets, so that the gate needs no
    join with the corpus.
    """
    finder = Finder(documents.sparkSession, model, min_confidence, link)
    schema = _FOUND.append(pa.field("at_offsets", pa.string())) if for_gate else _FOUND

    def find(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        return (flatten(batch, finder(batch["text"], batch["lang"]), for_gate) for batch in batches)

    found = arrange(documents.select(_READ), "text", model).mapInArrow(find, from_arrow_schema(schema))
    return found.withColumn("model", F.lit(model.id))


def flatten(documents: pa.RecordBatch, found: pa.ListArray, for_gate: bool = True) -> pa.RecordBatch:
    mentions, owners = pa.RecordBatch.from_struct_array(found.flatten()), np.asarray(pc.list_parent_indices(found))
    columns = {name: pa.nulls(len(mentions)) for name in ("entity_id", "link_confidence")}
    columns["found_by"] = pa.repeat("model", len(mentions))
    columns |= dict(zip(mentions.schema.names, mentions.columns, strict=True))
    names, starts, ends = normal_names(mentions["text"]), mentions["start"], mentions["end"]
    columns |= {
        "doc_id": documents["id"].take(owners),
        "source": documents["source"].take(owners),
        "date": documents["date"].take(owners),
        "start_char": starts,
        "end_char": ends,
        "name": names,
    }
    rows = pa.record_batch([columns[each.name].cast(each.type) for each in _FOUND], schema=_FOUND)
    if not for_gate:
        return rows
    quoted = at_offsets(documents["text"], owners, np.asarray(starts), np.asarray(ends))
    return rows.append_column("at_offsets", quoted.cast(pa.string()))


def at_offsets(texts: pa.Array, owners: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> pa.Array:
    """Take texts[owner][start:end] for spans in order, with no kernel, so as to check their count of code points."""
    data, offsets = string_buffers(texts)
    continuing = np.flatnonzero(data[: offsets[-1]] & 0xC0 == 0x80)  # UTF-8's bytes that begin no code point
    first_points = offsets - np.searchsorted(continuing, offsets)
    points = first_points[owners, None] + np.stack([starts, ends], axis=1)
    places = points + np.searchsorted(continuing - np.arange(len(continuing)), points, "right")
    within = np.clip(places, offsets[owners, None], offsets[owners + 1, None])
    # The spans and the gaps between them, as one array over the texts' own bytes.
    bounds = np.maximum.accumulate(np.append(within, offsets[-1]))
    pieces = pa.Array.from_buffers(pa.large_string(), len(bounds) - 1, [None, pa.py_buffer(bounds), pa.py_buffer(data)])
    return pieces.take(np.arange(0, len(pieces), 2))
