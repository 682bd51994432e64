"""The readers of raw documents. "Adding a reader" in docs/input-formats.md says what each module provides."""

import functools
import importlib
from types import ModuleType

# Each module of documents/formats, with its values of --format, in the order in which they are offered a file.
READERS = {
    "archive": (),
    "excel": ("excel",),
    "word": ("word", "pdf"),
    "tables": ("parquet", "delta", "orc", "arrow"),
    "databases": ("avro", "sqlite"),
    "warc": ("warc",),
    "no_text": (),
    "events": ("events",),
    "json_records": ("jsonl", "json"),
    "feeds": ("feed",),
    "newswire": ("nitf", "newsml"),
    "gigaword": ("gigaword",),
    "factiva": ("factiva",),
    "nexis": ("nexis",),
    "telegram": ("telegram",),
    "html": ("html",),
    "any_xml": ("xml",),
    "conll": ("conll",),
    "delimited": ("csv", "tsv"),
    "near_json": (),
    "plain": ("lines", "article"),
}
FORMATS = tuple(name for names in READERS.values() for name in names)


@functools.cache
def reader_of(name: str) -> ModuleType:
    """By the name of a format or of a module. Imported on first use, which keeps `--help` quick."""
    module = next((module for module, names in READERS.items() if name in names), name)
    return importlib.import_module(f"tagmill.corpus.documents.formats.{module}")
