"""Check a watch list for names that will count too much or too little."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from tagmill.link.claims import CONTEXT, SAME_AS, STRONG, WEAK
from tagmill.link.file import read_kb
from tagmill.link.kb import KnowledgeBase, kind_of
from tagmill.link.vocabulary import ANY
from tagmill.link.watch.matcher import taken_over
from tagmill.link.watch.pieces import AT
from tagmill.link.watch.table import WatchList
from tagmill.link.watch.terms import common_words, read_terms

_SHORTEST = 3


class Audit(NamedTuple):
    summary: str
    warnings: list[str]


class _Term(NamedTuple):
    row: int
    role: int
    text: str
    key: int
    sign: int


def audit_watch_list(watch: WatchList, kb: KnowledgeBase | None = None) -> Audit:
    """Sum up a list, and warn of its doubtful names in the order of its lines. `kb` defaults to the embedded one."""
    kb = kb or read_kb()
    read = read_terms(watch.terms["text"])[0]
    columns = [watch.terms[name].to_pylist() for name in ("entity", "role", "text")]
    terms = list(map(_Term, *columns, read["key"].tolist(), read["sign"].tolist()))
    weak = {(term.row, term.key, term.sign) for term in terms if term.role == WEAK}
    names = {
        (term.row, term.key, term.sign): term
        for term in reversed(terms)
        if term.role == (WEAK if (term.row, term.key, term.sign) in weak else STRONG)
    }
    ordered = sorted(names.values())
    found = [*_common(ordered), *_shared(watch, ordered), *_never_counted(watch, terms), *_unknown(watch, terms, kb)]
    warnings = [f"{watch.where(row)}: {message}" for row, message in sorted(found, key=lambda each: each[0])]
    if watch.unread:
        warnings.insert(0, f"{watch.file}: these columns are not read: {', '.join(watch.unread)}.")
    handles = sum(term.sign == AT for term in ordered)
    counts = f"{len(watch.entities):,} entities, {len(ordered) - handles:,} names, {handles:,} handles"
    return Audit(f"{counts}; types {', '.join(watch.types) or 'none'}", warnings)


def _common(names: list[_Term]) -> Iterator[tuple[int, str]]:
    words, remedy = set(common_words().tolist()), "and will count where it means something else. Make it a weak alias."
    for term in names:
        if term.role == STRONG and not term.sign:
            if term.key in words and " " not in term.text:
                yield term.row, f"'{term.text}' is a common word, {remedy}"
            elif len(term.text) < _SHORTEST and term.text.isascii():
                yield term.row, f"'{term.text}' is very short, {remedy}"


def _shared(watch: WatchList, names: list[_Term]) -> Iterator[tuple[int, str]]:
    sharing = defaultdict(list)
    for term in names:
        sharing[term.key, term.sign].append(term)
    for first, *others in sharing.values():
        for term in others:
            other = f"{watch.entities['name'][first.row]} ({watch.unit} {watch.numbers[first.row]})"
            yield (
                term.row,
                f"'{term.text}' is also a name of {other}. Context, type and then prior decide between them.",
            )


def _never_counted(watch: WatchList, terms: list[_Term]) -> Iterator[tuple[int, str]]:
    with_context = {term.row for term in terms if term.role == CONTEXT}
    for row in sorted({term.row for term in terms if term.role == WEAK} - with_context):
        type = watch.entities["type"][row].as_py()
        if type and kind_of(type) == ANY:
            yield row, f"the weak aliases count only with a model that has the type {type}. Give words of context."


def _unknown(watch: WatchList, terms: list[_Term], kb: KnowledgeBase) -> Iterator[tuple[int, str]]:
    taken_over(watch, kb)
    stated = [term for term in terms if term.role == SAME_AS]
    rows = kb.rows_of(watch.terms["text"].filter(pc.equal(watch.terms["role"], SAME_AS)))
    for at in np.flatnonzero(rows < 0):
        yield stated[at].row, f"the knowledge base has no {stated[at].text}, so same_as takes nothing over."
