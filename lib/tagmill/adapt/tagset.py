"""Tagset mapping by co-tagging (section 6.1 of Ciaramita and Chapelle): tag one text with a tagger for each tagset, and

    map(a) = argmax_b count(the first calls a string a, and the second calls it b)

A string that the second leaves wholly outside counts for O, so dates and amounts are dropped with no list of them.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from tagmill.adapt.fine_tuning import fine_tune
from tagmill.adapt.shift import Shift
from tagmill.corpus.labelled.sentence_table import with_column
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.model.model import Model
from tagmill.model.parts.extras import clear_of, owners
from tagmill.model.parts.finder import build_finder, tokens_of

_EPOCHS = 5


def propose_map(theirs: Model, ours: Model, sentences: pa.Table) -> dict[str, str]:
    """From each of their types to one of ours, or to O."""
    tokens, outside = tokens_of(sentences), len(ours.types)
    asked, found = build_finder(theirs)(tokens), build_finder(ours)(tokens)
    owner = owners(found, len(tokens.starts))
    starts, ends, types = (np.append(column, -1)[owner[asked.starts]] for column in found[:3])
    is_same = (starts == asked.starts) & (ends == asked.ends)
    counted = is_same | clear_of(asked, found, len(tokens.starts))
    pairs = np.zeros((len(theirs.types), outside + 1), np.int64)
    np.add.at(pairs, (asked.types[counted], np.where(is_same, types, outside)[counted]), 1)
    # Our tagger misses many names outside its domain, so O must outnumber all the types together, and by half again.
    is_outside = pairs[:, outside] >= 1.5 * pairs[:, :outside].sum(axis=1)
    best = pairs[:, :outside].argmax(axis=1)
    return {name: "O" if is_outside[at] else ours.types[best[at]] for at, name in enumerate(theirs.types)}


def relabelled(sentences: pa.Table, mapping: dict[str, str]) -> pa.Table:
    """They then say nothing about the types that nothing maps to."""
    spans = [
        [span | {"type": mapping[span["type"]]} for span in each if mapping[span["type"]] != "O"]
        for each in sentences["spans"].to_pylist()
    ]
    labelled = sorted(set(mapping.values()) - {"O"})
    return with_column(with_column(sentences, "spans", spans), "types", [labelled] * len(sentences))


def map_tagset(shift: Shift) -> Model:
    """Propose a map from the labels' types to the model's, and fine-tune on the labels so mapped."""
    labels = shift.need_labels()
    theirs = train_model(labels, TrainSettings(epochs=_EPOCHS, seed=shift.settings.seed))
    text = pa.concat_tables([labels, shift.source.sentences, shift.target.sentences])
    mapping = propose_map(theirs, shift.model, text)
    model = fine_tune(replace(shift, labels=relabelled(labels, mapping)))
    return replace(model, info={**model.info, "adaptation": {"label_map": mapping}})
