"""Give a document's mentions their entities."""

import hashlib
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from tagmill.link.claims import LISTED, NO_CLAIM
from tagmill.link.columns import Labels, classify, coordinates, integers, numbers, spell, substrings, type_index
from tagmill.link.cues import read_cues
from tagmill.link.documents import NO_ENTITY, Links, Mentions, Rules, link_documents
from tagmill.link.file import read_kb
from tagmill.link.genders import gender_index
from tagmill.link.kb import ENTITY, KnowledgeBase, strings_of
from tagmill.link.languages import GRAMMARS, language_numbers, spoken_in
from tagmill.link.names import SAME, plain_buffers, read_names, role_index
from tagmill.link.overrides import Listed, Override, compile_overrides, read_overrides
from tagmill.link.passages import Passages, locate
from tagmill.link.weights import WEIGHTS
from tagmill.text.tokens import as_strings, string_buffers

if TYPE_CHECKING:
    from tagmill.link.watch.matcher import Matcher
    from tagmill.link.watch.table import WatchList
    from tagmill.model.tagger import Entity

RULES_VERSION = 2
"""Part of a linker's id. Raise it with any change to the rules that the weights do not show."""

LINK_FIELDS = [
    pa.field("entity_id", pa.string()),
    pa.field("entity", pa.string()),
    pa.field("link_confidence", pa.float32()),
    pa.field("latitude", pa.float64()),
    pa.field("longitude", pa.float64()),
]
FOUND_BY = pa.field("found_by", pa.string())


class Link(NamedTuple):
    """An unlinked name has a `name:` id and confidence 0. What an override calls no entity has None throughout."""

    entity_id: str | None
    name: str | None
    confidence: float | None
    latitude: float | None
    longitude: float | None


class _Batch(NamedTuple):
    documents: np.ndarray  # [documents + 1]: where each one's mentions start
    found: pa.StructArray
    passages: Passages
    is_whole: bool  # every text holds its mentions


class Linker:
    """Links with one knowledge base. The result depends only on one document, never on the batch."""

    def __init__(self, kb: KnowledgeBase, overrides: Sequence[Override] = (), watch: "WatchList | None" = None) -> None:
        self.kb, self.overrides, self.watch, self.weights = kb, tuple(overrides), watch, WEIGHTS
        self.fields = [*LINK_FIELDS, FOUND_BY] if watch else LINK_FIELDS
        meaning = [(each.action, each.subject, each.target) for each in overrides]
        described = repr((RULES_VERSION, WEIGHTS.fit.tolist(), WEIGHTS[1:], kb.checksum, meaning))
        self.id = hashlib.sha256((described + (watch.checksum if watch else "")).encode()).hexdigest()[:12]
        self._types = type_index(kb.types)
        nothing = np.zeros((4, 2), np.int64)
        self._rules = Rules(
            roles=role_index(),
            genders=gender_index(),
            forced=nothing,
            replaced=nothing,
            pinned=nothing,
            listed_names=nothing,
            listed=np.zeros(0, LISTED),
            spoken=spoken_in(kb.countries),
            grammars=GRAMMARS,
        )
        self._matcher: Matcher | None = None
        self._listed, listed, names = np.zeros(0, ENTITY), Listed(as_strings([]), {}), as_strings([])
        if watch:
            # Imported here, since Arrow's functions for tables take longer to load than the rest of the linker.
            from tagmill.link.watch import matcher

            self._matcher = own = matcher.Matcher(watch, kb, self._rows_alone)
            self._rules = self._rules._replace(listed_names=own.index, listed=own.listed)
            taken = {known: len(kb.entities) + row for known, row in own.taken.items()}
            self._listed, listed, names = (
                own.entities,
                Listed(own.ids.cast(names.type), taken),
                own.names.cast(names.type),
            )

        def code_alone(name: str) -> int:
            code = int(self._link_alone(as_strings([name]), as_strings([""])).codes[0])
            return listed.taken.get(code, code)

        compiled = compile_overrides(self.overrides, kb, listed, code_alone)
        self._rules = self._rules._replace(forced=compiled.forced, replaced=compiled.replaced, pinned=compiled.pinned)
        self._ids = Labels(kb.ids, strings_of(pa.concat_arrays([listed.ids, as_strings(compiled.ids)])))
        self._names = Labels(kb.names, strings_of(pa.concat_arrays([names, as_strings(compiled.names)])))

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return _reopen, (self.kb.path, self.overrides, self.watch)

    def __repr__(self) -> str:
        listed = f", {len(self._listed):,} watched" if self.watch else ""
        return f"<Linker {self.id}: {len(self.kb.entities):,} entities, {len(self.kb.aliases):,} aliases{listed}>"

    def match(self, text: str, entities: Sequence[Sequence]) -> "list[Entity]":
        """Apply the watch list to the entities that `Tagger.tag` found in `text`, and return all that result."""
        from tagmill.model.highlight import TaggedText
        from tagmill.model.tagger import Entity

        found = self.link_arrow(_as_list(sorted(entities, key=_span)), _as_text(text)).to_pylist()[0]
        matched = [Entity(text[each["start"] : each["end"]], *map(each.get, Entity._fields[1:])) for each in found]
        return TaggedText(matched, text or "")

    def link(self, text: str, entities: Sequence[Sequence], language: str | None = None) -> list[Link]:
        """Return a link for each of the entities found in `text`. A type of "" may link to any type."""
        texts, order = _as_text(text), sorted(range(len(entities or ())), key=lambda at: _span(entities[at]))
        linked = self.relink_arrow(_as_list([entities[at] for at in order]), texts, as_strings([language])).values
        links = zip(*(linked.field(field.name).to_pylist() for field in LINK_FIELDS), strict=True)
        return [Link(*link) for _, link in sorted(zip(order, links, strict=True))]

    def link_arrow(
        self, entities: pa.ListArray, texts: pa.Array | None = None, languages: pa.Array | None = None
    ) -> pa.ListArray:
        """Add `fields` to what `Tagger.tag_arrow` gave, after applying the watch list if there is one.

        `texts` are those that were tagged, and `languages` their codes. Both make links better, and a list needs texts.
        """
        if not self._matcher:
            return self.relink_arrow(entities, texts, languages)
        batch = _batch(entities, texts)
        if texts is None or not batch.is_whole:
            raise ValueError(
                "A linker with a watch list needs the texts that were tagged: link_arrow(entities, texts)."
            )
        documents, found, passages, claims, is_added = self._matcher.match(*batch[:3])
        mentions = self._mentions(_Batch(documents, found, passages, True), languages, claims)
        links = link_documents(self.kb, self.weights, self._rules, mentions)
        columns = self._columns(mentions, links)
        columns["type"] = self._matcher.retyped(found.field("type"), links.codes - len(self.kb.entities))
        columns["found_by"] = as_strings(["model", "list"]).cast(pa.string()).take(numbers(is_added.view(np.int8)))
        return _with_columns(documents, found, columns, self.fields)

    def relink_arrow(
        self, entities: pa.ListArray, texts: pa.Array | None = None, languages: pa.Array | None = None
    ) -> pa.ListArray:
        """Link mentions as they stand, such as stored ones. A watch list gives its ids, but adds and retypes nothing.

        A document whose text is null, or is not the one that was tagged, is linked by its mentions alone.
        """
        batch = _batch(entities, texts)
        mentions = self._mentions(batch, languages)
        columns = self._columns(mentions, link_documents(self.kb, self.weights, self._rules, mentions))
        return _with_columns(batch.documents, batch.found, columns, LINK_FIELDS)

    def describe(self, ids: pa.Array, texts: pa.Array, types: pa.Array) -> pa.RecordBatch:
        """Say what each mention, given by its entity's id, its text and its type, can tell about that entity.

        `is_full` is false where the name is only a short form of the one that the id was made from.
        """
        import pyarrow.compute as pc

        count, data = len(self.kb.entities), plain_buffers(texts)[0]
        names = read_names(texts, classify(*string_buffers(types), self._types)[0])
        cores, spans = np.ascontiguousarray(names["forms"][:, SAME]), np.stack([names["start"], names["end"]], axis=1)
        added = pc.index_in(ids, self._ids.added.to_arrow().cast(ids.type)).fill_null(-1).to_numpy().astype(np.int64)
        rows, is_listed = self.kb.rows_of(ids), (added >= 0) & (added < len(self._listed))
        codes = np.where(added >= 0, count + added, np.where(rows >= 0, rows, cores))
        known = np.zeros(len(rows), ENTITY)
        known[rows >= 0], known[is_listed] = self.kb.entities[rows[rows >= 0]], self._listed[added[is_listed]]

        def stated(names: Sequence[str], field: str) -> pa.Array:
            values = pa.array(names, pa.string()).take(numbers(known[field], known[field] > 0))
            if not self.watch:
                return values
            own = self.watch.entities[field].combine_chunks().take(numbers(added, is_listed))
            return pc.coalesce(own.cast(pa.string()), values)

        own_ids = spell(self._ids, cores, data, spans, True)
        latitude, longitude = coordinates(self.kb.entities, self._listed, codes)
        return pa.record_batch(
            {
                "name": spell(self._names, codes, data, spans, False),
                "type": pc.coalesce(stated(self.kb.types, "type"), types.cast(pa.string())),
                "country": stated(self.kb.countries, "country"),
                "latitude": latitude,
                "longitude": longitude,
                "is_full": pc.equal(own_ids, ids.cast(pa.string())),
            }
        )

    def _mentions(self, batch: _Batch, languages: pa.Array | None, claims: np.ndarray | None = None) -> Mentions:
        found = batch.found
        if claims is None:
            claims = self._matcher.claims(*batch[:3]) if self._matcher else np.full(len(found), NO_CLAIM)
        kinds, numbered = classify(*string_buffers(found.field("type")), self._types)
        offsets = integers(found.field("start")), integers(found.field("end"))
        cues, spans = read_cues(batch.passages, batch.documents, kinds, self._rules.roles)
        names, spoken = substrings(batch.passages.data, spans), language_numbers(languages, len(batch.documents) - 1)
        return Mentions(batch.documents, *plain_buffers(names), kinds, numbered, *offsets, claims, cues, spoken)

    def _columns(self, mentions: Mentions, links: Links) -> dict[str, pa.Array]:
        codes, confidences, spans = links
        columns = [
            spell(self._ids, codes, mentions.data, spans, True),
            spell(self._names, codes, mentions.data, spans, False),
            numbers(confidences, codes != NO_ENTITY),
            *coordinates(self.kb.entities, self._listed, codes),
        ]
        return {field.name: column for field, column in zip(LINK_FIELDS, columns, strict=True)}

    def _link_alone(self, names: pa.Array, types: pa.Array) -> Links:
        zeros = numbers(np.zeros(len(names), np.int32))
        found = pa.StructArray.from_arrays([names, types, zeros, zeros], ["text", "type", "start", "end"])
        batch = _batch(pa.ListArray.from_arrays(numbers(np.arange(len(names) + 1, dtype=np.int32)), found), None)
        return link_documents(self.kb, self.weights, self._rules, self._mentions(batch, None))

    def _rows_alone(self, names: pa.Array, types: pa.Array) -> np.ndarray:
        codes = self._link_alone(names, types).codes
        return np.where(codes < len(self.kb.entities), codes, -1)


def _span(entity: Sequence) -> tuple[int, int]:
    return entity[2], entity[3]


def _as_text(text: str | None) -> pa.Array:
    if not isinstance(text, str | None):
        raise TypeError(f"link takes one string, not {type(text).__name__}. For many, use link_arrow.")
    return as_strings([text])


def _as_list(entities: Sequence[Sequence]) -> pa.ListArray:
    columns = {
        "text": as_strings([each[0] for each in entities]),
        "type": as_strings([each[1] for each in entities]),
        "start": numbers(np.array([each[2] for each in entities], np.int64)),
        "end": numbers(np.array([each[3] for each in entities], np.int64)),
        "confidence": numbers(np.array([each[4] if len(each) > 4 else 1.0 for each in entities], np.float64)),
    }
    found = pa.StructArray.from_arrays(list(columns.values()), list(columns))
    return pa.ListArray.from_arrays(numbers(np.array([0, len(entities)], np.int32)), found)


def _batch(entities: pa.ListArray, texts: pa.Array | None) -> _Batch:
    if isinstance(entities, pa.ChunkedArray):
        entities = entities.combine_chunks()
    documents = integers(entities.offsets) if len(entities) else np.zeros(1, np.int64)
    found = entities.values.slice(documents[0], documents[-1] - documents[0])
    documents -= documents[0]
    return _Batch(documents, found, *locate(texts, documents, found.field("text"), integers(found.field("start"))))


def _with_columns(
    documents: np.ndarray, found: pa.StructArray, columns: dict[str, pa.Array], added: Sequence[pa.Field]
) -> pa.ListArray:
    fields = [*(field for field in found.type if field.name not in {each.name for each in added}), *added]
    arrays = [columns[field.name] if field.name in columns else found.field(field.name) for field in fields]
    return pa.ListArray.from_arrays(
        numbers(documents.astype(np.int32)), pa.StructArray.from_arrays(arrays, fields=fields)
    )


def _reopen(path: str, overrides: Sequence[Override], watch: "WatchList | None" = None) -> Linker:
    return Linker(read_kb(path), overrides, watch)


def load_linker(
    path: str | os.PathLike[str] | None = None,
    overrides: str | os.PathLike[str] | None = None,
    watch: str | os.PathLike[str] | None = None,
) -> Linker:
    """Open a file that `tagmill kb` wrote, by default the embedded one, with CSV files of overrides and of names."""
    listed = None
    if watch is not None:
        from tagmill.link.watch.table import read_watch_list

        listed = read_watch_list(watch)
    return Linker(read_kb(path), () if overrides is None else read_overrides(overrides), listed)
