"""What `tagmill check` says about labelled data: what was found, and what looks wrong."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pyarrow as pa

from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.corpus.labelled.schemes import detect_scheme, lookalikes
from tagmill.corpus.labelled.sentences import LabelledFile

RARE_BELOW = 10
_SHORTEST_OVERLAP = 4  # tokens: "Thank you ." is in any two corpora


class Corpus(NamedTuple):
    table: pa.Table
    found: LabelledFile


def type_counts(table: pa.Table) -> Counter[str]:
    return Counter(span["type"] for spans in table["spans"].to_pylist() for span in spans)


def describe(corpus: Corpus) -> Iterator[str]:
    table, found = corpus
    scheme = _scheme(found)
    yield f"{found.format}, {scheme[0]} labels" if scheme else found.format
    tokens = sum(map(len, table["tokens"].to_pylist()))
    yield f"{len(table):,} sentences, {tokens:,} tokens, {len(table['document'].unique()):,} documents"
    counts = type_counts(table)
    listed = ", ".join(f"{kind} {count:,}" for kind, count in counts.most_common())
    yield f"{counts.total():,} {'entities' if found.task == 'entities' else 'token labels'}: {listed or 'none'}"
    yield from (f"{count:,} {repair}" for repair, count in found.repairs.items() if count)
    yield from (f"warning: {warning}." for warning in _own_warnings(table, found))


def _scheme(found: LabelledFile) -> tuple[str, list[int]] | None:
    labels = [sentence.labels for sentence in found.sentences if sentence.labels is not None]
    return detect_scheme(labels) if labels and found.task == "entities" else None


def _own_warnings(table: pa.Table, found: LabelledFile) -> Iterator[str]:
    counts = type_counts(table)
    if not counts:
        yield "nothing is labelled"
    if rare := [f"{kind} ({count})" for kind, count in sorted(counts.items()) if count < RARE_BELOW]:
        yield f"rare labels, under {RARE_BELOW} examples: {', '.join(rare)}. Add more, or merge them with --label-map"
    yield from lookalikes(counts)
    if (scheme := _scheme(found)) and scheme[1]:
        lines = ", ".join(str(found.sentences[index].line) for index in list(dict.fromkeys(scheme[1]))[:5])
        yield (
            f"{len(scheme[1])} illegal {scheme[0]} sequences, first in the sentences at lines {lines}. "
            "A label that cannot continue an entity is read as starting one"
        )


def warnings_across(corpora: Mapping[str, Corpus], source: LabelledSource) -> Iterator[str]:
    yield from _overlap_warnings({file: each.table for file, each in corpora.items()})
    yield from _type_warnings({file: each.table for file, each in corpora.items() if each.found.task == "entities"})
    yield from _unused_mappings(source, [each.found for each in corpora.values()])


def _unused_mappings(source: LabelledSource, files: list[LabelledFile]) -> Iterator[str]:
    seen = {kind for found in files for kind in found.types}
    if files and (unused := [label for label in source.labels if label not in seen and not label.isdigit()]):
        yield f"--label-map names {', '.join(unused)}, which no file has. The labels are {', '.join(sorted(seen))}"


def _overlap_warnings(tables: Mapping[str, pa.Table]) -> Iterator[str]:
    """Sentences that two files share flatter any score on one after training on the other."""
    sentences = {
        file: {
            " ".join(tokens).casefold() for tokens in table["tokens"].to_pylist() if len(tokens) >= _SHORTEST_OVERLAP
        }
        for file, table in tables.items()
    }
    for one, other in itertools.combinations(sentences, 2):
        if shared := sentences[one] & sentences[other]:
            smaller = min(len(sentences[one]), len(sentences[other]))
            yield (
                f"{one} and {other} overlap: {len(shared):,} sentences ({len(shared) / smaller:.1%} of the smaller) "
                f"are in both, such as {min(shared)[:60]!r}"
            )


def _type_warnings(tables: Mapping[str, pa.Table]) -> Iterator[str]:
    types = {file: set(type_counts(table)) for file, table in tables.items()}
    for file, own in types.items():
        if own and (missing := set().union(*types.values()) - own):
            yield (
                f"{file} has no {', '.join(sorted(missing))}, which other files label. If it leaves them unlabelled, "
                "give it `types` in the configuration; if it names them otherwise, map its labels"
            )
