"""Labelled sentences as an Arrow table: made from a reader's, taken from Parquet, and relabelled."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.corpus.labelled.sentences import Sentence
from tagmill.corpus.schema import PROBABILITY, SENTENCES, SPAN
from tagmill.errors import TagmillError

_HANDLE = r"^@[\pL\pN_]+$"


def from_sentences(sentences: Sequence[Sentence], file: str) -> pa.Table:
    sentences = [sentence for sentence in sentences if sentence.tokens]
    columns = [
        [sentence.tokens for sentence in sentences],
        pa.array([sentence.spans for sentence in sentences], pa.list_(SPAN)),
        [f"{file}#{sentence.document}" for sentence in sentences],
        [file] * len(sentences),
        [1.0] * len(sentences),
        [None] * len(sentences),
        [None] * len(sentences),
    ]
    return pa.table(columns, schema=SENTENCES)


def from_stored(stored: pa.Table, file: str) -> pa.Table:
    """Check a table that has the columns of SENTENCES, and fill in what is null."""
    if "probabilities" not in stored.column_names:
        stored = stored.append_column("probabilities", pa.nulls(len(stored)))
    try:
        columns = {field.name: stored[field.name].cast(field.type).combine_chunks() for field in SENTENCES}
    except pa.ArrowException as error:
        raise TagmillError(
            f"{file} does not hold sentences ({error}). Give columns of these types:\n{SENTENCES}"
        ) from None
    for name in ("tokens", "spans"):
        columns[name] = columns[name].fill_null([])
    rows, (starts, ends, kinds) = (
        np.asarray(pc.list_parent_indices(columns["spans"])),
        columns["spans"].flatten().flatten(),
    )
    starts, ends = np.asarray(starts.fill_null(-1)), np.asarray(ends.fill_null(-1))
    previous_ends = np.where(np.diff(rows, prepend=-1) == 0, np.roll(ends, 1), 0)
    lengths = np.asarray(pc.list_value_length(columns["tokens"]))[rows]
    sound = (previous_ends <= starts) & (starts < ends) & (ends <= lengths) & np.asarray(kinds.is_valid())
    if not sound.all():
        raise TagmillError(
            f"{file}, row {rows[sound.argmin()] + 1}: spans must be in order, apart and within the tokens."
        )
    _check_probabilities(columns["probabilities"], np.asarray(pc.list_value_length(columns["tokens"])), file)
    numbers = pa.array(np.arange(1, len(stored) + 1)).cast(pa.string())
    columns["document"] = pc.coalesce(columns["document"], pc.binary_join_element_wise(file, numbers, "#"))
    columns["source"], columns["weight"] = columns["source"].fill_null(file), columns["weight"].fill_null(1)
    return pa.table(columns, schema=SENTENCES)


def _check_probabilities(lists: pa.ListArray, lengths: np.ndarray, file: str) -> None:
    rows, (tokens, kinds, begin, inside) = np.asarray(pc.list_parent_indices(lists)), lists.flatten().flatten()
    tokens, begin, inside = (np.asarray(each.fill_null(-1)) for each in (tokens, begin, inside))
    sound = (tokens >= 0) & (tokens < lengths[rows]) & (begin >= 0) & (inside >= 0) & (begin + inside <= 1.001)
    if not (sound := sound & np.asarray(kinds.is_valid())).all():
        raise TagmillError(
            f"{file}, row {rows[sound.argmin()] + 1}: probabilities must be from 0 to 1, of a type and of a token."
        )


def types_in(sentences: pa.Table) -> set[str]:
    return set(pc.struct_field(pc.list_flatten(sentences["spans"]), "type").unique().to_pylist())


def relabel(sentences: pa.Table, labels: Mapping[str, str], types: Collection[str] | None, handles: bool) -> pa.Table:
    """Rename types by `labels`. Drop spans that become O, are not among `types` or, unless `handles`, are handles."""
    tokens = sentences["tokens"].combine_chunks()
    if not handles:
        is_word = ~np.asarray(pc.match_substring_regex(tokens.values, _HANDLE).fill_null(False))
        words_before, origins = np.append(0, np.cumsum(is_word)), np.asarray(tokens.offsets)
    columns = {"types": sentences["types"]}
    for column, struct in (("spans", SPAN), ("probabilities", PROBABILITY)):
        lists = sentences[column].combine_chunks()
        rows = np.asarray(pc.list_parent_indices(lists))
        fields = dict(zip(struct.names, lists.flatten().flatten(), strict=True))
        kinds = fields["type"].dictionary_encode()
        names = [labels.get(kind, kind) for kind in kinds.dictionary.to_pylist()]
        fields["type"] = pa.array(names, pa.string()).take(kinds.indices)
        wanted = [not (name == "O" and (labels or types)) and (types is None or name in types) for name in names]
        kept = np.array(wanted, np.bool_)[np.asarray(kinds.indices)]
        if not handles:
            starts = np.asarray(fields[struct.names[0]])
            ends = np.asarray(fields["end"]) if "end" in fields else starts + 1
            kept &= words_before[origins[rows] + ends] > words_before[origins[rows] + starts]
        entries = pa.StructArray.from_arrays(list(fields.values()), fields=list(struct)).filter(kept)
        bounds = np.searchsorted(rows[kept], np.arange(len(lists) + 1))
        columns[column] = pa.ListArray.from_arrays(bounds, entries, mask=lists.is_null() if lists.null_count else None)
    if types is not None:
        columns["types"] = [types] * len(sentences)
    elif sentences["types"].null_count < len(sentences):
        columns["types"] = [
            None if own is None else sorted({labels.get(kind, kind) for kind in own} - {"O"})
            for own in sentences["types"].to_pylist()
        ]
    return pa.table([columns.get(name, sentences[name]) for name in SENTENCES.names], schema=SENTENCES)


def weigh(sentences: pa.Table, weight: float) -> pa.Table:
    weights = pc.multiply(sentences["weight"], pa.scalar(weight, pa.float32()))
    return sentences.set_column(SENTENCES.get_field_index("weight"), SENTENCES.field("weight"), weights)


def with_column(sentences: pa.Table, name: str, values: Any) -> pa.Table:
    if name == "spans":  # A teacher's probabilities are those of the old ones.
        sentences = with_column(sentences, "probabilities", [None] * len(sentences))
    at = sentences.column_names.index(name)
    return sentences.set_column(at, sentences.field(at), [pa.array(values, sentences.field(at).type)])
