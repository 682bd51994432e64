"""Have the teacher label the most useful sentences of each pool, a part at a time."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from recipes.starter.pools import POOLS, Sentence, sentences_in
from tagmill.teach.loading import identity
from tagmill.teach.selection import Candidate, most_useful
from tagmill.teach.teacher import Panel, Teacher

PART_TOKENS = 10_000
_SMALL_WORD = 0.15  # What a new word without a capital is worth. Posts and some scripts write names so.


def by_usefulness(pool: Sequence[Sentence]) -> Iterator[Sentence]:
    """Order sentences by their new words, and above all by those that are capitalised more often than not."""
    counts = Counter(word for each in pool for word in each.tokens[1:])

    def worth(word: str) -> float:
        return 1.0 if counts[word] > counts[word.lower()] or word[0] == "#" else _SMALL_WORD

    named = ({word.lower(): worth(word) for word in each.tokens if word.lstrip("#")[:1].isalpha()} for each in pool)
    return (pool[at] for at in most_useful([Candidate(len(x.tokens), y) for x, y in zip(pool, named, strict=True)]))


def parts(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    part, tokens = [], 0
    for sentence in sentences:
        part.append(sentence)
        if (tokens := tokens + len(sentence.tokens)) >= PART_TOKENS:
            yield part
            part, tokens = [], 0
    if part:
        yield part


def waiting_parts(folder: Path) -> list[tuple[Path, list[Sentence]]]:
    """List the parts without a file, with the pools in step, so that what an interrupted run leaves is balanced."""
    tasks = []
    for name, pool in POOLS.items():
        count = pool.thousands * 1000 // PART_TOKENS
        for at, part in enumerate(itertools.islice(parts(by_usefulness(sentences_in(name))), count)):
            tasks.append((at / count, folder / name / f"{at:03}.parquet", part))
    return [(path, part) for _, path, part in sorted(tasks) if not path.exists()]


def label(teacher: Path, tasks: Sequence[tuple[Path, list[Sentence]]], workers: int | None = None) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # A part on each core is faster than all cores on one part.
    panel, credit = Panel([Teacher(str(teacher))]), f"model-labelled by {identity(str(teacher))}"

    def label_part(task: tuple[Path, list[Sentence]]) -> Path:
        path, (tokens, documents, positions) = task[0], zip(*task[1], strict=True)
        table = panel.label_sentences(tokens, documents, credit).append_column("position", pa.array(positions))
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(table, partial := path.with_name(f".{path.name}"), compression="zstd")
        return partial.replace(path)

    with ThreadPool(workers) as threads:
        for path in threads.imap(label_part, tasks):
            print(f"Labelled {path}", flush=True)
