"""The readers of labelled files. "Adding a format" in docs/labelled-data.md says what each module provides."""

import importlib
from types import ModuleType

# Each module, with the values of --format that it reads, in the order in which they are offered a file.
READERS = {
    "parquet": ("parquet", "arrow"),
    "docbin": ("spacy",),
    "brat": ("brat",),
    "webanno": ("webanno",),
    "spacy_pairs": ("json", "jsonl"),
    "docred": ("json", "jsonl"),
    "json_records": ("json", "jsonl"),
    "csv_records": ("csv",),
    "conll": ("conll", "conllu"),
}
LABELLED_FORMATS = tuple(dict.fromkeys(name for names in READERS.values() for name in names))


def readers(format: str | None) -> list[ModuleType]:
    return [importlib.import_module(f"{__name__}.{name}") for name in READERS if format in (None, *READERS[name])]
