"""Bring a linker to Spark's workers, link stored mentions again, and describe the entities that they name."""

import os
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import FloatType, StringType

from tagmill.errors import TagmillError
from tagmill.link.file import EMBEDDED, read_kb
from tagmill.link.linker import Linker
from tagmill.link.overrides import parse_overrides
from tagmill.link.settings import LinkSettings
from tagmill.link.watch.table import parse_watch_list
from tagmill.spark import files
from tagmill.spark.groups import map_groups
from tagmill.spark.shipping import ship_file, shipped_path

_DOCUMENT = ("source", "date", "doc_id")
_DESCRIPTION = "name string, type string, country string, latitude double, longitude double, first date, last date"
_MOST_LOADED = 2

_loaded: dict[str, Linker] = {}


class ShippedLinker:
    """A linker on its way to the Python workers. Spark copies its file once to each machine, and the workers map it."""

    def __init__(self, spark: SparkSession, linker: Linker) -> None:
        self.id, self._overrides, self.watch = linker.id, linker.overrides, linker.watch
        # Every worker has the embedded knowledge base already.
        is_embedded, name = linker.kb.path == os.path.abspath(EMBEDDED), f"tagmill-{linker.kb.checksum[:16]}.kb"
        self._file = None if is_embedded else ship_file(spark, name, lambda to: to.write_bytes(linker.kb.content))

    def linker(self) -> Linker:
        if self.id not in _loaded:
            while len(_loaded) >= _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
            linker = Linker(read_kb(self._file and shipped_path(self._file)), self._overrides, self.watch)
            if linker.id != self.id:
                raise TagmillError("The workers link differently from the driver. Give both one version of tagmill.")
            _loaded[self.id] = linker
        return _loaded[self.id]


LinkLike = bool | str | os.PathLike[str] | LinkSettings | Linker | ShippedLinker | None


def _read_linker(spark: SparkSession, settings: LinkSettings) -> Linker:
    for path, what in ((settings.kb, "knowledge base"), (settings.overrides, "file of overrides")):
        if path and not files.exists(spark, path):
            raise TagmillError(f"There is no {what} at {path}. Check the path.")
    overrides = parse_overrides(files.read_bytes(spark, path), path) if (path := settings.overrides) else ()
    if not settings.kb:
        return Linker(read_kb(), overrides)
    with files.local_copy(spark, settings.kb) as copy:
        return Linker(read_kb(copy, settings.kb), overrides)


def open_linker(
    spark: SparkSession, link: LinkLike = True, watch: str | os.PathLike[str] | None = None
) -> ShippedLinker:
    """Load a linker and a watch list from any storage, and send them to the workers. True is the embedded base."""
    if isinstance(link, ShippedLinker):
        return link
    if not isinstance(link, Linker | LinkSettings):
        link = LinkSettings(kb=None if link is None or isinstance(link, bool) else os.fspath(link))
    linker = link if isinstance(link, Linker) else _read_linker(spark, link)
    if watch is not None:
        if not files.exists(spark, path := os.fspath(watch)):
            raise TagmillError(f"There is no watch list at {path}. Check the path.")
        linker = Linker(linker.kb, linker.overrides, parse_watch_list(files.read_bytes(spark, path), path))
    return ShippedLinker(spark, linker)


def relinked(mentions: DataFrame, link: LinkLike, corpus: DataFrame | None = None) -> DataFrame:
    """Give `mentions`, which must hold whole documents, the entity_id and link_confidence that tagging would.

    The linker reads the words beside a mention in `corpus`, and does without them for a document that is not there.
    """
    shipped = open_linker(mentions.sparkSession, link)
    new = {"entity_id": StringType(), "link_confidence": FloatType()}
    read = {"start_char": "start", "end_char": "end", "text": "text", "type": "type", "confidence": "confidence"}
    others = [name for name in mentions.columns if name not in (*_DOCUMENT, *read, *new)]
    mention = F.struct(
        *(F.col(name).alias(field) for name, field in read.items()),
        *(F.lit(None).cast(kind).alias(name) for name, kind in new.items()),
        *(F.col(name).alias(f"other{at}") for at, name in enumerate(others)),
    )
    documents = mentions.groupBy(*_DOCUMENT).agg(F.sort_array(F.collect_list(mention)).alias("found"))
    if corpus is None:
        documents = documents.withColumns(dict.fromkeys(("text", "lang"), F.lit(None).cast("string")))
    else:
        texts = corpus.select("source", "date", F.col("id").alias("doc_id"), "text", "lang")
        documents = documents.join(texts, list(_DOCUMENT), "left")

    def link_batches(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        linker = shipped.linker()
        for batch in batches:
            kind = batch.schema.field("found").type
            linked = linker.relink_arrow(batch["found"], batch["text"], batch["lang"])
            columns = [linked.values.field(field.name) for field in kind.value_type]
            found = pa.StructArray.from_arrays(columns, fields=list(kind.value_type))
            yield batch.select(_DOCUMENT).append_column("found", pa.ListArray.from_arrays(linked.offsets, found))

    fields = read | {name: name for name in new} | {name: f"other{at}" for at, name in enumerate(others)}
    linked = documents.mapInArrow(link_batches, documents.drop("text", "lang").schema)
    rows = linked.select(*_DOCUMENT, F.explode("found").alias("found"))
    names = dict.fromkeys([*mentions.columns, *new])
    return rows.select(*(F.col("found")[fields[name]].alias(name) if name in fields else name for name in names))


def describe_entities(spellings: DataFrame, link: LinkLike) -> DataFrame:
    """Make one row for each entity_id: its name, type, country, latitude, longitude, and first and last date.

    `spellings` has rows that add up to the `mentions` of each date, entity_id, text and type. What the knowledge base
    does not say comes from those alone: the commonest full spelling, and type.
    """
    shipped = open_linker(spellings.sparkSession, link)

    def describe(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
        for rows in tables:
            yield from _best_descriptions(shipped.linker(), rows).to_batches()

    return map_groups(spellings, "entity_id", describe, f"entity_id string, {_DESCRIPTION}")


def _best_descriptions(linker: Linker, spellings: pa.Table) -> pa.Table:
    summed = spellings.group_by(["entity_id", "text", "type"], use_threads=False).aggregate(
        [("mentions", "sum"), ("date", "min"), ("date", "max")]
    )
    ids, texts, types = (summed[name].combine_chunks() for name in ("entity_id", "text", "type"))
    rows = pa.table(linker.describe(ids, texts, types))
    is_tag = pc.is_in(pc.utf8_slice_codeunits(rows["name"], 0, 1), pa.array(["#", "@"]))
    is_plain = pc.and_not(pc.not_equal(rows["name"], pc.utf8_lower(rows["name"])), is_tag)
    for name, column in {"entity_id": ids, "count": summed["mentions_sum"], "is_plain": is_plain}.items():
        rows = rows.append_column(name, column)
    numbers = ids.dictionary_encode().indices
    rows = rows.append_column("entity", numbers)

    def best(*keys: str) -> pa.Table:
        """Take each entity's row with the greatest keys. The last breaks ties, so that every run gives the same."""
        ordered = rows.sort_by([("entity", "ascending"), *((key, "descending") for key in keys)])
        return ordered.take(np.flatnonzero(np.diff(ordered["entity"], prepend=-1)))

    dates = summed.append_column("entity", numbers).group_by("entity", use_threads=False)
    bounds = dates.aggregate([("date_min", "min"), ("date_max", "max")]).sort_by("entity")
    named = best("is_full", "is_plain", "count", "name")
    columns = {name: named[name] for name in ("entity_id", "name", "type", "country", "latitude", "longitude")}
    columns |= {"type": best("count", "type")["type"], "first": bounds["date_min_min"], "last": bounds["date_max_max"]}
    return pa.table(columns)
