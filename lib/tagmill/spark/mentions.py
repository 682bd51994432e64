"""From documents to one row a mention. A document lies in one batch, so the worker does all that needs it whole."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from tagmill.model.model import Model
from tagmill.spark import parcels
from tagmill.spark.blocks import arrange
from tagmill.spark.linking import LinkLike
from tagmill.spark.tagging import Finder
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
        "first_of_name": pa.bool_(),
        "first_of_entity": pa.bool_(),
    }
)
_MARKS = ["first_of_name", "first_of_entity"]
_READ = ["id", "source", "date", "text"]
_SUMMED_BY = ["date", "source", "entity_id", "name", "type", "text"]

SUMS = (
    "date date, source string, entity_id string, name string, type string, text string, "
    "mentions bigint, first_of_name bigint, first_of_entity bigint"
)
"""Mentions, and those that are a document's first of their name or entity. So distinct documents are a sum too."""


def find_mentions(
    documents: DataFrame, model: Model, min_confidence: float = 0.0, link: LinkLike = True, for_gate: bool = True
) -> DataFrame:
    """Parcels of `mentions` and of their `sums`, whose notes count the mentions by source.

    The mentions have the table's columns, and `for_gate` also `at_offsets`: what the document has at the mention's
    offsets, so that the gate needs no join with the corpus. `documents` may be parcels, unless the model compares
    texts.
    """
    finder, model_id = Finder(documents.sparkSession, model, min_confidence, link), model.id

    def pack(rows: pa.Table) -> pa.RecordBatch:
        mentions = rows.drop_columns(_MARKS).append_column("model", pa.repeat(model_id, len(rows)))
        sources = {each["values"]: each["counts"] for each in rows["source"].value_counts().to_pylist()}
        return parcels.parcel(sources, mentions=mentions, sums=_sums(rows))

    def find(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        found = (flatten(each, finder(each["text"]), for_gate) for each in parcels.opened(batches, _READ))
        return parcels.packed(pack, found)

    texts = arrange(parcels.narrowed(documents, _READ), "text", model)
    return texts.mapInArrow(find, from_arrow_schema(parcels.schema_of("mentions", "sums")))


def _sums(rows: pa.Table) -> pa.Table:
    summed = rows.group_by(_SUMMED_BY, use_threads=False).aggregate(
        [([], "count_all"), *((mark, "sum") for mark in _MARKS)]
    )
    counts = {"mentions": summed["count_all"]} | {mark: summed[f"{mark}_sum"].cast(pa.int64()) for mark in _MARKS}
    return pa.table({name: summed[name] for name in _SUMMED_BY} | counts)


def flatten(documents: pa.RecordBatch, found: pa.ListArray, for_gate: bool = True) -> pa.RecordBatch:
    mentions, owners = pa.RecordBatch.from_struct_array(found.flatten()), np.asarray(pc.list_parent_indices(found))
    columns = {name: pa.nulls(len(mentions)) for name in ("entity_id", "link_confidence")}
    columns |= dict(zip(mentions.schema.names, mentions.columns, strict=True))
    names, starts, ends = normal_names(mentions["text"]), mentions["start"], mentions["end"]
    columns |= {
        "doc_id": documents["id"].take(owners),
        "source": documents["source"].take(owners),
        "date": documents["date"].take(owners),
        "start_char": starts,
        "end_char": ends,
        "name": names,
        "first_of_name": _is_first(owners, names, mentions["type"]),
        "first_of_entity": _is_first(owners, columns["entity_id"]),
    }
    rows = pa.record_batch([columns[each.name].cast(each.type) for each in _FOUND], schema=_FOUND)
    if not for_gate:
        return rows
    quoted = at_offsets(documents["text"], owners, np.asarray(starts), np.asarray(ends))
    return rows.append_column("at_offsets", quoted.cast(pa.string()))


def at_offsets(texts: pa.Array, owners: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> pa.Array:
    """texts[owner][start:end] for spans in order. It checks the kernels' count of code points, so it calls none."""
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


def _is_first(owners: np.ndarray, *columns: pa.Array) -> pa.Array:
    keys = owners.astype(np.int64)
    for column in columns:
        encoded = column.cast(pa.string()).dictionary_encode("encode")
        keys = keys * len(encoded.dictionary) + np.asarray(encoded.indices)
    is_first = np.zeros(len(keys), bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return pa.array(is_first)
