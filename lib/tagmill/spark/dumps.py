"""Parse the dumps of GeoNames, Wikidata and Wikipedia on Spark. The driver gets only the facts that it keeps."""

import uuid
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tagmill.corpus.files import compression_of
from tagmill.errors import TagmillError
from tagmill.link.sources.dumps import Format, parse_records
from tagmill.link.sources.facts import SCHEMA
from tagmill.link.sources.reading import START_BYTES, Sources, dump_format
from tagmill.spark import files
from tagmill.spark.versions import from_arrow_schema

_READ_BY_HADOOP = {".gz": b"\x1f\x8b", ".bz2": b"BZh"}
_BATCH_RECORDS = 200
"""One record of Wikidata may take megabytes."""


def facts_in(records: DataFrame, format: Format, file: str) -> DataFrame:
    """Parse a column of a dump's records into facts, with the links of each anchor summed."""
    narrow = pa.schema([field.with_type(pa.string()) if field.type == pa.large_string() else field for field in SCHEMA])

    def parse(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        texts = (
            text
            for batch in batches
            for start in range(0, len(batch), _BATCH_RECORDS)
            for text in batch.column(0).slice(start, _BATCH_RECORDS).to_pylist()
        )
        for facts in parse_records(format, texts, file, False):
            yield from facts.cast(narrow).to_batches()

    facts = records.mapInArrow(parse, from_arrow_schema(narrow))
    if not format.has_anchors:
        return facts
    return facts.groupBy(*(name for name in SCHEMA.names if name != "links")).agg(F.sum("links").alias("links"))


def _read_dump(spark: SparkSession, path: str, format: Format, beside: str) -> Iterator[pa.Table]:
    """Bring a dump's facts to the driver through Parquet files, since Spark limits what a driver may collect."""
    records = spark.read.text(files.escape_glob(path), lineSep=format.separator)
    staging = files.qualify(spark, f"{beside}.{uuid.uuid4().hex}.partial")
    try:
        facts_in(records, format, path).write.parquet(staging)
        for part in files.list_files(spark, staging):
            with files.local_copy(spark, part.path) as copy:
                yield pq.read_table(copy).select(SCHEMA.names).cast(SCHEMA)
    except Exception as error:
        _, marker, message = str(error).rpartition("tagmill.errors.TagmillError: ")
        if marker:
            raise TagmillError(message.partition("\n")[0]) from None
        raise
    finally:
        files.delete(spark, staging)


def _hadoop_reads(path: str, start: bytes) -> bool:
    """Tell whether Hadoop, which goes by a file's name, will decompress it rightly."""
    suffix = next((suffix for suffix in _READ_BY_HADOOP if path.endswith(suffix)), None)
    return start.startswith(_READ_BY_HADOOP[suffix]) if suffix else compression_of(start) is None


def gather_sources(spark: SparkSession, inputs: Sequence[str], out: str) -> Sources:
    """Read dumps on Spark, and tables, archives and knowledge bases on the driver. Work files go beside `out`."""
    sources = Sources()
    for given in inputs:
        if not (found := files.list_files(spark, given)):
            raise TagmillError(f"No file matches {given}. Check the path.")
        for path in (each.path for each in found):
            start = files.read_start(spark, path, START_BYTES)
            if _hadoop_reads(path, start) and (format := dump_format(start)):
                sources.add_dump(format, path, _read_dump(spark, path, format, out))
            else:
                with files.local_copy(spark, path) as copy:
                    sources.add_file(copy, path)
    return sources
