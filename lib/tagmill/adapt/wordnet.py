"""WordNet's supersenses, its lexicographer files, as gazetteers: the lower half of Ciaramita and Chapelle's table 1."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from tagmill.errors import TagmillError
from tagmill.lexicon.files import read_lines


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    if not path.is_file():
        raise TagmillError(f"There is no {path}. Give WordNet's `dict` folder, such as Debian's /usr/share/wordnet.")
    # The licence's lines start with a space.
    return ((number, line.partition("|")[0].split()) for number, line in read_lines(path) if line[0] != " ")


def read_supersenses(folder: str) -> dict[str, list[str]]:
    """Lemmas by their most frequent supersense, their two most frequent, and how many they have. Nouns come first."""
    senses: dict[str, list[str]] = defaultdict(list)
    for part in ("noun", "verb"):
        index = Path(folder, f"index.{part}")
        supersense = {fields[0]: fields[1] for _, fields in _records(Path(folder, f"data.{part}")) if len(fields) > 1}
        for number, fields in _records(index):
            try:
                senses[fields[0].replace("_", " ")] += [supersense[offset] for offset in fields[-int(fields[2]) :]]
            except (IndexError, KeyError, ValueError):
                raise TagmillError(f"{index}, line {number}: not an entry of this WordNet. Copy it again.") from None
    lists = defaultdict(list)
    for lemma, found in senses.items():
        distinct = list(dict.fromkeys(found))
        for name in (f"first {distinct[0]}", f"pair {' '.join(distinct[:2])}", f"count {len(distinct)}"):
            lists[f"supersense {name}"].append(lemma)
    return dict(lists)
