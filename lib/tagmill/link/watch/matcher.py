"""Apply a watch list to the entities that the tagger found: the step between tagging and linking."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagmill.link.claims import LISTED, NO_CLAIM, SAME_AS, STRENGTHS, STRONG, WEAK
from tagmill.link.columns import PUBLIC_ID, classify, integers, numbers, substrings, type_index
from tagmill.link.genders import genders_of
from tagmill.link.kb import DEGREE, ENTITY, NOWHERE, KnowledgeBase, kind_of
from tagmill.link.names import INCORPORATED, JUNIOR, TITLED, plain_buffers, read_names, role_index
from tagmill.link.passages import Passages
from tagmill.link.rows import refuse
from tagmill.link.vocabulary import ANY, MASCULINE, PLACE
from tagmill.link.watch.matching import find_hits
from tagmill.link.watch.overlaps import Hits, Tagged, settle
from tagmill.link.watch.pieces import AT
from tagmill.link.watch.table import UNTYPED, WatchList
from tagmill.link.watch.terms import compile_terms, mark_placelike
from tagmill.text.keys import build_index
from tagmill.text.plain import plain_text, stored_spans
from tagmill.text.tokens import point_offsets, string_buffers

LinkAlone = Callable[[pa.Array, pa.Array], np.ndarray]
"""From names and their types to the rows that the knowledge base gives each when it stands alone, or -1."""


class Matched(NamedTuple):
    documents: np.ndarray  # [documents + 1]
    found: pa.StructArray
    passages: Passages
    claims: np.ndarray
    is_added: np.ndarray


class Matcher:
    """Holds a list in the form that kernels read, for one knowledge base."""

    def __init__(self, watch: WatchList, kb: KnowledgeBase, link_alone: LinkAlone) -> None:
        self._kb, count = kb, len(watch.entities)
        self.ids, self.names, self.types, self.countries = (
            watch.entities[name].combine_chunks().cast(pa.string()) for name in ("id", "name", "type", "country")
        )
        self.taken = taken_over(watch, kb)
        """From a row of the knowledge base to the list's row that takes its place."""
        encoded = self.types.dictionary_encode()
        self._type_index = type_index(encoded.dictionary.to_pylist())
        self.listed = listed = np.zeros(count, LISTED)
        listed["type"] = encoded.indices.fill_null(-1).to_numpy()
        listed["kind"] = np.array([*map(kind_of, encoded.dictionary.to_pylist()), ANY])[listed["type"]]
        read = read_names(self.names, listed["kind"])
        listed["is_man"], listed["is_junior"] = genders_of(read) == MASCULINE, read["marks"] & JUNIOR != 0
        listed["twin"] = link_alone(self.names, self.types)
        listed["twin"][list(self.taken.values())] = list(self.taken)
        has_twin = listed["twin"] >= 0
        listed["is_local"] = (listed["kind"] == PLACE) | (listed["type"] < 0)
        listed["is_local"][has_twin] |= (kb.entities["kind"][listed["twin"][has_twin]] == PLACE) & (
            listed["kind"][has_twin] == ANY
        )
        self._terms = compile_terms(_with_cores(watch.terms, listed["kind"]), count)
        mark_placelike(self._terms, listed, kb.catalogue)
        names = self._terms.terms[self._terms.terms["role"] <= WEAK]
        listed["has_handles"][names["owner"][names["sign"] == AT]] = True
        names = names[names["sign"] == 0]
        self.index = build_index(np.ascontiguousarray(names["key"]))
        """From a name's key to its entity's row."""
        is_used = self.index[:, 0] != 0
        self.index[is_used, 1] = names["owner"][self.index[is_used, 1]]
        self.entities = _placed(watch, kb, self.taken)

    def claims(self, documents: np.ndarray, found: pa.StructArray, passages: Passages) -> np.ndarray:
        """Return the list's claim on each of the mentions, which stay as they are."""
        return self._settle(documents, found, passages)[0].claims

    def match(self, documents: np.ndarray, found: pa.StructArray, passages: Passages) -> Matched:
        """Add the listed names to the model's mentions. A mention that is added has its entity's type."""
        _, merged, documents = self._settle(documents, found, passages)
        spans, claims = np.stack([merged["start"], merged["end"]], axis=1), np.ascontiguousarray(merged["claim"])
        points, is_added = point_offsets(passages.data, passages.offsets, documents, spans), merged["mention"] < 0
        kept = numbers(merged["mention"], ~is_added)
        columns = {
            "text": substrings(passages.data, spans),
            "type": self.retyped(found.field("type").take(kept), np.where(is_added, claims // STRENGTHS, -1)),
            "start": numbers(points[:, 0]),
            "end": numbers(points[:, 1]),
        }
        columns |= {each.name: found.field(each.name).take(kept) for each in found.type if each.name not in columns}
        if "confidence" in columns:
            columns["confidence"] = columns["confidence"].fill_null(1.0)
        mentions = pa.StructArray.from_arrays(
            [columns[field.name].cast(field.type) for field in found.type], fields=list(found.type)
        )
        return Matched(documents, mentions, passages._replace(spans=spans), claims, is_added)

    def retyped(self, types: pa.Array, rows: np.ndarray) -> pa.Array:
        """Give the listed type to each mention that has a row of the list."""
        listed = self.types.take(numbers(rows, (rows >= 0) & (rows < len(self.listed))))
        return pc.coalesce(listed.cast(types.type), types, pa.scalar(UNTYPED, types.type))

    def _settle(
        self, documents: np.ndarray, found: pa.StructArray, passages: Passages
    ) -> tuple[Tagged, np.ndarray, np.ndarray]:
        plain = plain_text(passages.data, passages.offsets)
        hits, groups = find_hits(plain.data, plain.offsets, self._terms, self.listed, self._kb.catalogue)
        if len(plain.edits):  # Hits overlap, so their starts and their ends are each put in order by themselves.
            by_end = np.argsort(hits["end"], kind="stable")
            hits["start"] = stored_spans(plain.edits, hits["start"][:, None] + [0, 0])[:, 0]
            hits["end"][by_end] = stored_spans(plain.edits, hits["end"][by_end, None] - [1, 0])[:, 1]
        confidences = np.ones(len(found))
        if found.type.get_field_index("confidence") >= 0:
            confidences = np.array(found.field("confidence").fill_null(1.0), np.float64)
        kinds, types = classify(*string_buffers(found.field("type")), self._type_index)
        tagged = Tagged(documents, passages, kinds, types, confidences, role_index(), np.full(len(found), NO_CLAIM))
        seen = np.zeros(len(self._terms.phrase_roles), np.int64)
        merged, documents = settle(Hits(groups, hits, self._terms, self.listed, seen), tagged)
        return tagged, merged, documents


def _with_cores(terms: pa.Table, kinds: np.ndarray) -> pa.Table:
    """Add what is left of each name without its title or legal form. If that is one word, it is a weak alias."""
    names = terms.filter(pc.equal(terms["role"], STRONG))
    read = read_names(names["text"], kinds[names["entity"].to_numpy()])
    has_core = (read["spelt"] != read["whole"]) & (read["marks"] & (INCORPORATED | TITLED) == INCORPORATED)
    has_core |= (read["spelt"] != read["whole"]) & (read["words"] > 1)
    cores = names.filter(has_core)
    texts = substrings(plain_buffers(names["text"])[0], np.stack([read["start"], read["end"]], axis=1)[has_core])
    cores = cores.set_column(1, "role", pa.array(np.where(read["words"][has_core] > 1, STRONG, WEAK)))
    cores = cores.set_column(2, "text", texts.cast(pa.large_string()))
    # What the row itself says of such a name holds.
    stated = pc.less_equal(terms["role"], WEAK)
    pairs = read_names(terms["text"].filter(stated))["whole"] ^ integers(
        terms["entity"].filter(stated).combine_chunks()
    )
    is_new = ~np.isin(read["spelt"][has_core] ^ cores["entity"].to_numpy(), pairs)
    return pa.concat_tables([terms, cores.filter(is_new)])


def taken_over(watch: WatchList, kb: KnowledgeBase) -> dict[int, int]:
    """Map the rows of `same_as`, and of an entity's own id, to its row. Refuse a `same_as` that cannot be right."""
    stated = watch.terms.filter(pc.equal(watch.terms["role"], SAME_AS))
    own = kb.rows_of(watch.entities["id"])
    taken, faults = {int(own[row]): int(row) for row in np.flatnonzero(own >= 0)}, []
    ids, rows = stated["text"].to_pylist(), stated["entity"].to_pylist()
    for id, row, known in zip(ids, rows, kb.rows_of(stated["text"]).tolist(), strict=True):
        if known < 0 and not re.fullmatch(PUBLIC_ID, id):
            faults.append(f"{watch.where(row)}: the knowledge base has no id '{id}'. Give same_as one such as Q312.")
        elif known >= 0 and taken.setdefault(known, row) != row:
            faults.append(f"{watch.where(taken[known])} and {watch.where(row)} are both {id}. Join them in one row.")
    refuse(faults)
    return taken


def _placed(watch: WatchList, kb: KnowledgeBase, taken: dict[int, int]) -> np.ndarray:
    """Make an ENTITY for each row: the one that it takes over, with the coordinates that the row gives."""
    entities = np.zeros(len(watch.entities), ENTITY)
    entities["latitude"] = NOWHERE
    entities[list(taken.values())] = kb.entities[list(taken)]
    for field in ("latitude", "longitude"):
        degrees = watch.entities[field].to_numpy()
        entities[field][~np.isnan(degrees)] = np.round(DEGREE * degrees[~np.isnan(degrees)])
    return entities
