"""A model's own labels, for the types that a corpus leaves out and for text that has none."""

import numpy as np
import pyarrow as pa

from tagmill.corpus.labelled.sentence_table import with_column
from tagmill.corpus.schema import SPAN
from tagmill.evaluate.scores import unlabelled_types
from tagmill.model.model import Model
from tagmill.model.parts.finder import build_finder, tokens_of


def self_labelled(model: Model, sentences: pa.Table, threshold: float) -> pa.Table:
    tokens = tokens_of(sentences)
    spans = build_finder(model)(tokens)
    bounds = np.searchsorted(spans.starts, tokens.sentences)
    rows = np.repeat(np.arange(len(sentences)), np.diff(bounds))
    origins = tokens.sentences[rows]
    columns = [spans.starts - origins, spans.ends - origins, np.array(model.types)[spans.types]]
    found = pa.StructArray.from_arrays(columns, SPAN.names).cast(SPAN)
    labelled = with_column(sentences, "spans", pa.ListArray.from_arrays(bounds.astype(np.int32), found))
    kept = (np.diff(bounds) > 0) | (threshold == 0)
    kept[rows[model.confidences(spans.margins) < threshold]] = False
    return with_column(labelled, "types", [None] * len(labelled)).filter(kept)


def completed(model: Model, labels: pa.Table) -> pa.Table:
    """With the model's own entities of the types that the labels leave out, or it would file all its doubts there."""
    unlabelled, rows = unlabelled_types(labels, model.types), labels["spans"].to_pylist()
    for spans, guesses, is_open in zip(
        rows, self_labelled(model, labels, 0)["spans"].to_pylist(), unlabelled, strict=True
    ):
        taken = {token for span in spans for token in range(span["start"], span["end"])}
        wanted = (guess for guess in guesses if is_open[model.types.index(guess["type"])])
        spans += [guess for guess in wanted if taken.isdisjoint(range(guess["start"], guess["end"]))]
        spans.sort(key=lambda span: span["start"])
    return with_column(with_column(labels, "spans", rows), "types", [None] * len(rows))


def rehearsed(model: Model, sentences: pa.Table) -> pa.Table:
    """Complete the sentences that leave out one of the model's types, unless they have a teacher's soft labels."""
    is_open = unlabelled_types(sentences, model.types).any(axis=1) & np.asarray(sentences["probabilities"].is_null())
    if not is_open.any():
        return sentences
    labelled = sentences.filter(is_open)
    types = [sorted({*own, *model.types}) for own in labelled["types"].to_pylist()]
    return pa.concat_tables([sentences.filter(~is_open), with_column(completed(model, labelled), "types", types)])
