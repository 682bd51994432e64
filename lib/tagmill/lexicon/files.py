"""Read gazetteers, word clusters and capitalisation rates."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from tagmill.corpus.decoding import read_text
from tagmill.corpus.files import decompress, find_files, open_file, read_blocks
from tagmill.errors import TagmillError

CLUSTER_PREFIXES = (2, 4, 8, 12)
_BITS = re.compile("[01]+")
_LIST_SUFFIX = re.compile(r"(\.(txt|lst))?(\.(gz|bz2|zstd?|xz))?$", re.IGNORECASE)


def read_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """Numbered lines that are not blank, in any of the encodings and compressions that corpora come in."""
    with open_file(str(path)) as stream:
        text = read_text(decompress(read_blocks(stream)), str(path), None)
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def _entries(path: str | Path) -> list[str]:
    # GATE appends features to an entry after a tab or as &name=value.
    return [re.split(r"\t|[&:;]\w+=", line.strip())[0] for _, line in read_lines(path)]


def _gate_lists(index: Path) -> Iterator[tuple[str, list[str]]]:
    for number, line in read_lines(index):
        file, *kinds = line.strip().split(":")
        if not (index.parent / file).is_file():
            raise TagmillError(f"{index}, line {number}: there is no list '{file}' beside it. Add it or drop the line.")
        yield ":".join(filter(None, kinds[:2])) or Path(file).stem, _entries(index.parent / file)


def read_lists(paths: Iterable[str]) -> dict[str, list[str]]:
    """Entries by list name. A path is a file with one entry a line, a folder or glob of them, or GATE's `lists.def`.

    A plain list is named by its file, and one of GATE's by its `major:minor` type.
    """
    lists: dict[str, list[str]] = defaultdict(list)
    for path in paths:
        index = Path(path) if path.endswith(".def") else Path(path, "lists.def")
        if index.is_file():
            found = list(_gate_lists(index))
        else:
            found = [(_LIST_SUFFIX.sub("", Path(file).name), _entries(file)) for file in find_files([path])]
        for name, entries in found:
            lists[name] += entries
    return dict(lists)


def _fields(line: str) -> list[str]:
    """Between tabs, a word may hold spaces."""
    cells = [cell.strip() for cell in line.split("\t")]
    return cells if len(cells) == 3 and all(cells) else line.split()


def read_clusters(path: str) -> dict[str, list[str]]:
    """Words by cluster prefix, from lines of `bits word count`, or of `word number` with the lowest bit first."""
    rows = [(number, _fields(line)) for number, line in read_lines(path)]
    # By the majority, so that an error names the odd line.
    bits_first = 2 * sum(_BITS.fullmatch(fields[0]) is not None for _, fields in rows) > len(rows)
    words = defaultdict(list)
    for number, fields in rows:
        if len(fields) == 1 and fields[0].isdecimal():
            continue  # the empty word
        if len(fields) < 2 or not (_BITS.fullmatch(fields[0]) if bits_first else fields[1].isdecimal()):
            raise TagmillError(f"{path}, line {number}: expected `bits word count` or `word number`. Mend the line.")
        word, bits = (fields[1], fields[0]) if bits_first else (fields[0], f"{int(fields[1]):012b}"[::-1])
        for length in CLUSTER_PREFIXES:
            words[f"{length}:{bits[:length]}"].append(word)
    return dict(words)


def read_capitals(path: str) -> dict[str, list[str]]:
    """Words by how often they are capitalised, in six bands, from lines of `word rate`."""
    words = defaultdict(list)
    for number, line in read_lines(path):
        try:
            word, rate = _fields(line)[:2]
            if not 0 <= float(rate) <= 1:
                raise ValueError
            words[f"{round(float(rate) * 5) * 20}%"].append(word)
        except ValueError:
            raise TagmillError(f"{path}, line {number}: expected a word and a rate from 0 to 1. Mend it.") from None
    return dict(words)
