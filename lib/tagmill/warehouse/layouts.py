"""The columns of the entity tables."""

from tagmill.warehouse.layout import Layout

_DATE = ("date", "The document's day, in UTC")
_NAME = ("string", "Normal form: lower case, single spaces, hashtags and handles split into words")
_ENTITY = ("string", "The entity's id, such as Q90; name: and a hash if the knowledge base does not have it")
_TYPE = ("string", "Entity type, such as PER, LOC or ORG")

MENTIONS = Layout(
    {
        "doc_id": ("string", "The document's id in the corpus, unique within a source and day"),
        "source": ("string", "The document's source, such as tweets or news"),
        "date": _DATE,
        "start_char": ("int", "Offset into the document's text, in Unicode code points from 0"),
        "end_char": ("int", "Offset just past the mention, in Unicode code points"),
        "text": ("string", "The mention as it was written"),
        "name": _NAME,
        "type": _TYPE,
        "confidence": ("float", "The model's confidence, from 0 to 1"),
        "model": ("string", "Id of the model that found the mention"),
        "entity_id": _ENTITY,
        "link_confidence": ("float", "The chance that entity_id is right, from 0 to 1; 0 for an id made from the name"),
        "found_by": ("string", "model, or list if only the watch list found it"),
    },
    partitions=("source", "date"),
    added=("entity_id", "link_confidence", "found_by"),
    indexed=("doc_id",),
    erasable=("text", "name"),
)
ENTITIES_DAILY = Layout(
    {
        "date": _DATE,
        "name": _NAME,
        "type": _TYPE,
        "mentions": ("bigint", "Mentions on this day, in all sources"),
        "documents": ("bigint", "Documents with at least one of those mentions"),
    },
    partitions=("date",),
    indexed=("mentions",),
    erasable=("name",),
)
ENTITY_DAYS = Layout(
    {
        "date": _DATE,
        "source": ("string", "The documents' source"),
        "entity_id": _ENTITY,
        "mentions": ("bigint", "Mentions on this day in this source, under any spelling"),
        "documents": ("bigint", "Documents with at least one of those mentions"),
        "stories": ("bigint", "Those documents, with reposts and near copies counted once"),
    },
    partitions=("date",),
    added=("stories",),
)
ENTITIES = Layout(
    {
        "entity_id": _ENTITY,
        "name": ("string", "The knowledge base's name for it, or else a common spelling"),
        "type": _TYPE,
        "country": ("string", "Two-letter ISO code; null if unknown"),
        "latitude": ("double", "Degrees north; null if unknown"),
        "longitude": ("double", "Degrees east; null if unknown"),
        "first_seen": ("date", "The first day with a mention"),
        "last_seen": ("date", "The last day with a mention"),
    },
    indexed=("last_seen",),
    erasable=("name",),
)
