"""Labelled files that need a second file: brat's text needs its .ann, and numbered tags the list of their names."""

import functools
import os
from collections.abc import Callable, Sequence

from tagmill.corpus.labelled.tags import NAME_FILES

_SETTINGS = ("annotation.conf", "visual.conf", "tools.conf", "kb_shortcuts.conf")  # brat's
_SAVED = ("state.json", "dataset_info.json", "dataset_dict.json")  # beside the tables of Hugging Face's save_to_disk


def with_companions(paths: Sequence[str], exists: Callable[[str], bool]) -> list[tuple[str, str | None]]:
    """The files to read, each with its companion if it has one. Either half of brat's pair stands for both."""
    listed, has_tables = set(paths), any(path.endswith(".arrow") for path in paths)
    is_there = functools.cache(lambda path: path in listed or exists(path))
    found: dict[str, str | None] = {}
    for path in paths:
        (stem, suffix), name = os.path.splitext(path), os.path.basename(path)
        if suffix in (".txt", ".ann") and is_there(f"{stem}.txt") and is_there(f"{stem}.ann"):
            found[f"{stem}.txt"] = f"{stem}.ann"
        elif name not in (_SETTINGS + _SAVED if has_tables else _SETTINGS) or len(paths) == 1:
            names = (path.removesuffix(name) + each for each in NAME_FILES if name not in NAME_FILES)
            found[path] = next((each for each in names if is_there(each)), None)
    companions = set(found.values())
    return [(path, companion) for path, companion in found.items() if path not in companions]
