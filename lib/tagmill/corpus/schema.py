"""The Arrow schemas of documents, counts and labelled sentences."""

import pyarrow as pa

from tagmill.corpus.counts import OUTCOMES


def _column(name: str, kind: pa.DataType, comment: str) -> pa.Field:
    return pa.field(name, kind, metadata={"comment": comment})


# A new column goes at the end. The readers fill it from the Document's field of the same name, or else with nulls.
CORPUS = pa.schema(
    [
        _column("id", pa.string(), "Unique within a source and day"),
        _column("source", pa.string(), "Such as tweets or news"),
        _column("date", pa.date32(), "The document's day, in UTC"),
        _column("created_at", pa.timestamp("us", tz="UTC"), "Null if the record gave no time"),
        _column("lang", pa.string(), "The language that the record states"),
        _column("text", pa.string(), "What mentions' offsets point into"),
        _column("file", pa.string(), "The raw file that it was read from"),
        _column("author", pa.string(), "As the record gives it"),
        _column("handles", pa.list_(pa.string()), "The accounts that a post mentions; null for all but posts"),
        _column("hashtags", pa.list_(pa.string()), "A post's hashtags"),
        _column("is_retweet", pa.bool_(), "Null if the record is not a post and does not say"),
        _column("metadata", pa.map_(pa.string(), pa.string()), "The columns that the source's `keep` names"),
        _column("repost_of", pa.string(), "The id of the post that a plain retweet repeats, if the record gives it"),
        _column("detected_lang", pa.string(), "The language that the text seems to be in, or und"),
    ]
)
REQUIRED_COLUMNS = frozenset(CORPUS.names[:11])
"""The columns that every release has stored. An older corpus lacks the others."""

COUNTS = pa.schema(
    [("file", pa.string()), ("format", pa.string()), ("records", pa.int64())]
    + [(outcome, pa.int64()) for outcome in OUTCOMES]
)

SPAN = pa.struct([("start", pa.int32()), ("end", pa.int32()), ("type", pa.string())])
PROBABILITY = pa.struct(
    [("token", pa.int32()), ("type", pa.string()), ("begin", pa.float32()), ("inside", pa.float32())]
)
"""How likely a token is to begin an entity of a type, and to continue one. What its entries leave over is O."""
SENTENCES = pa.schema(
    [
        ("tokens", pa.list_(pa.string())),
        ("spans", pa.list_(SPAN)),
        ("document", pa.string()),
        ("source", pa.string()),
        ("weight", pa.float32()),
        ("types", pa.list_(pa.string())),
        ("probabilities", pa.list_(PROBABILITY)),  # A teacher's soft labels. Null, or missing from a file: none.
    ]
)
