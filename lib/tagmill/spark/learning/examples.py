"""Turn a DataFrame of texts and their character spans into labelled sentences."""

from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, StringType, StructType

from tagmill.corpus.labelled import offsets
from tagmill.corpus.labelled.sentence_table import from_sentences
from tagmill.corpus.labelled.sentences import Mark, MarkedText
from tagmill.corpus.schema import SENTENCES
from tagmill.errors import TagmillError, unknown
from tagmill.spark.versions import from_arrow_schema

_SOURCE = "DataFrame"
_SPAN = {"start": "int", "end": "int", "type": "string"}


def column_of(df: DataFrame, name: str) -> Column:
    if name.lower() not in map(str.lower, df.columns):
        raise unknown("column", name, df.columns)
    return F.col("`" + name.replace("`", "``") + "`")


def to_sentences(df: DataFrame, text_column: str, label_column: str) -> DataFrame:
    """Tokenise the rows into SENTENCES and `position`. A row whose text or labels are null is left out."""
    rows = df.select(column_of(df, text_column).alias("text"), column_of(df, label_column).alias("spans"))
    text_type, spans_type = (field.dataType for field in rows.schema)
    span_type = spans_type.elementType if isinstance(spans_type, ArrayType) else None
    if not isinstance(text_type, StringType):
        raise TagmillError(f"Column '{text_column}' holds {text_type.simpleString()}. Give a column of strings.")
    if not isinstance(span_type, StructType) or not {"start", "end", "type"} <= set(span_type.names):
        raise TagmillError(
            f"Column '{label_column}' holds {spans_type.simpleString()}. "
            "Give array<struct<start:int,end:int,type:string>>, with offsets in characters."
        )

    def is_faulty(span: Column) -> Column:
        in_text = (span["start"] >= 0) & (span["start"] <= span["end"]) & (span["end"] <= F.length("text"))
        return ~F.coalesce(in_text & span["type"].isNotNull(), F.lit(False))

    rows = rows.dropna()
    if faulty := rows.select("text", F.filter("spans", is_faulty).alias("spans")).where(F.size("spans") > 0).first():
        raise TagmillError(
            f"In column '{label_column}', {faulty.spans[0]} has no type or lies outside its text, "
            f"which begins {faulty.text[:60]!r}. Mend or remove that row."
        )
    spans = F.transform("spans", lambda span: F.struct(*(span[key].cast(_SPAN[key]).alias(key) for key in _SPAN)))
    records = rows.select("text", spans.alias("spans"))
    sentences = records.mapInArrow(_read, from_arrow_schema(SENTENCES))
    return sentences.withColumn("position", F.monotonically_increasing_id())


def _read(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        texts = [
            MarkedText(number, row["text"], [Mark(**span) for span in row["spans"]])
            for number, row in enumerate(batch.to_pylist(), 1)
        ]
        yield from from_sentences(offsets.to_sentences(texts, Counter()), _SOURCE).to_batches()
