"""Inputs of any size, made from the real tweets, in which new words keep arriving."""

import datetime
import gzip
import itertools
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import tagmill
from bench.corpora import raw_tweets
from tagmill.corpus.schema import CORPUS, SENTENCES, SPAN
from tagmill.text.tokens import tokenize

_BATCH = 125_000


def tweets(count: int) -> Iterator[pa.Array]:
    """Half of one tweet and half of another. A third get a fresh handle, a third a link, a tenth a hashtag."""
    words = [tweet.split() for tweet in raw_tweets()]
    heads = pa.array([" ".join(each[: len(each) // 2]) for each in words])
    tails = pa.array([" ".join(each[len(each) // 2 :]) for each in words])
    rng = np.random.default_rng(0)

    def fresh(prefix: str, share: float, size: int) -> pa.Array:
        letters = pa.array(
            rng.integers(97, 123, (size, 8), np.uint8).view("S8").ravel(), mask=rng.random(size) >= share
        )
        return pc.binary_join_element_wise(prefix, letters.cast(pa.string()), "")

    for done in range(0, count, _BATCH):
        size = min(_BATCH, count - done)
        halves = [half.take(rng.integers(len(words), size=size)) for half in (heads, tails)]
        parts = [fresh("@", 1 / 3, size), *halves, fresh("#", 0.1, size), fresh("https://t.co/", 1 / 3, size)]
        yield pc.binary_join_element_wise(*parts, " ", null_handling="skip")


def write_corpus(folder: Path, count: int) -> str:
    day = folder / "source=tweets" / f"date={datetime.date(2024, 1, 1)}"
    day.mkdir(parents=True)
    for number, texts in enumerate(tweets(count)):
        columns = {
            field.name: pa.nulls(len(texts), field.type) for field in CORPUS if field.name not in ("source", "date")
        }
        ids = pa.array(np.arange(len(texts)) + number * _BATCH + 10**18).cast(pa.string())
        pq.write_table(pa.table(columns | {"id": ids, "text": texts}), day / f"part-{number:05}.parquet")
    return str(folder)


def write_json(folder: Path, count: int, files: int = 1, suffix: str = ".jsonl") -> str:
    """An id, a time and a text on each line."""
    folder.mkdir(parents=True)
    texts = (text for batch in tweets(count) for text in batch.to_pylist())
    records = (
        {"id": str(10**18 + at), "created_at": "2024-01-01T12:00:00Z", "text": text} for at, text in enumerate(texts)
    )
    for number in range(files):
        with (gzip.open if suffix.endswith(".gz") else open)(folder / f"{number:05}{suffix}", "wt") as file:
            file.writelines(json.dumps(record) + "\n" for record in itertools.islice(records, count // files))
    return str(folder)


def write_stream(folder: Path, count: int) -> str:
    """As the streaming API gives tweets: one in a hundred comes twice, and one in a thousand is deleted."""
    folder.mkdir(parents=True)
    with open(folder / "stream.jsonl", "w") as file:
        for at, text in enumerate(text for batch in tweets(count) for text in batch.to_pylist()):
            tweet = {"id_str": str(10**18 + at), "created_at": "Mon Jan 01 12:00:00 +0000 2024", "text": text}
            file.write(
                (json.dumps(tweet | {"user": {"screen_name": f"user{at % 9973}"}}) + "\n") * (1 + (at % 100 == 1))
            )
            if at % 1000 == 0:
                file.write(json.dumps({"delete": {"status": {"id_str": tweet["id_str"]}}}) + "\n")
    return str(folder)


def write_labelled(folder: Path, tokens: int) -> str:
    """At least so many tokens, model-labelled by the starter model."""
    folder.mkdir(parents=True)
    tagger = tagmill.load()
    for number, texts in enumerate(tweets(tokens)):
        if tokens <= 0:
            break
        split = tokenize(texts[: min(len(texts) // 2, tokens // 15 + 1)])
        tokens -= len(split.starts)
        spans, size = tagger.find(split), len(split.sentences) - 1
        origins = split.sentences[np.searchsorted(split.sentences, spans.starts, "right") - 1]
        fields = [pa.array(side - origins, pa.int32()) for side in (spans.starts, spans.ends)]
        labels = pa.StructArray.from_arrays(
            [*fields, pa.array(tagger.model.types).take(spans.types)], fields=list(SPAN)
        )
        columns = [
            pa.ListArray.from_arrays(split.sentences, pa.array(split.words())),
            pa.ListArray.from_arrays(np.searchsorted(spans.starts, split.sentences), labels),
            *(pa.nulls(size, field.type) for field in list(SENTENCES)[2:]),
        ]
        pq.write_table(pa.table(columns, schema=SENTENCES), folder / f"part-{number:05}.parquet")
    return str(folder)
