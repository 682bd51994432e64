"""Read raw files in this process, as a stream of batches without duplicates."""

import hashlib
import os
from collections.abc import Iterator, Sequence

import numpy as np

from tagmill.corpus.counts import require_sound
from tagmill.corpus.documents.reader import Batch, FileReader
from tagmill.corpus.files import display_name, find_files, is_delta_table, open_file, read_blocks
from tagmill.corpus.options import ReadOptions

CLASH_DIGITS = 8


def read_documents(
    inputs: Sequence[str | os.PathLike[str]], options: ReadOptions | None = None, strict: bool = True
) -> Iterator[Batch]:
    """Every file yields at least one batch, and its last batch's `counts` are final. "-" is standard input.

    If `strict`, a file that gave no document or stopped early is an error, once all the files have been read.
    """
    ids, versions, tallies = _Seen(), _Seen(), []
    for path in find_files(inputs):
        reader = FileReader(display_name(path), options or ReadOptions())
        for batch in _read_file(path, reader):
            if not batch.from_corpus:
                _drop_duplicates(batch, ids, versions)
            yield batch
        tallies.append(reader.counts)
        yield Batch(reader.file, reader.counts)
    require_sound(tallies if strict else ())


def _read_file(path: str, reader: FileReader) -> Iterator[Batch]:
    if is_delta_table(path):
        from tagmill.corpus.documents.formats.tables import read_delta

        reader.counts.format = "delta"
        yield from reader.account(read_delta(path, reader.options), ordered=False)
        return
    with open_file(path) as stream:
        yield from reader.read(read_blocks(stream), stream, os.fstat(stream.fileno()).st_size)


def _drop_duplicates(batch: Batch, ids: "_Seen", versions: "_Seen") -> None:
    """Within one day, a post is known by its id. Other ids may be mere row numbers, so the text must match too."""
    documents = batch.documents
    keys = [hash((each.id, each.date)) for each in documents]
    new_id = ids.add(keys)
    pairs = zip(keys, documents, strict=True)
    new = versions.add([hash((key, each.text)) if each.handles is None else key for key, each in pairs])
    for index in np.flatnonzero(new & ~new_id):
        digest = hashlib.sha1(documents[index].text.encode(), usedforsecurity=False).hexdigest()
        documents[index].id = f"{documents[index].id}~{digest[:CLASH_DIGITS]}"
    batch.documents = [document for document, keep in zip(documents, new.tolist(), strict=True) if keep]
    duplicates = len(documents) - len(batch.documents)
    batch.counts.documents -= duplicates
    batch.counts.duplicates += duplicates


class _Seen:
    """A set of 64-bit hashes at 8 bytes each: sorted runs, merged whenever two are of a size."""

    def __init__(self) -> None:
        self._runs: list[np.ndarray] = []

    def add(self, hashes: list[int]) -> np.ndarray:
        """Whether each is met here for the first time."""
        unique, first = np.unique(np.array(hashes, np.int64), return_index=True)
        for run in self._runs:
            unseen = run.take(run.searchsorted(unique), mode="clip") != unique
            unique, first = unique[unseen], first[unseen]
        while self._runs and len(self._runs[-1]) <= len(unique):
            unique = np.concatenate([self._runs.pop(), unique])
            unique.sort(kind="stable")
        if len(unique):
            self._runs.append(unique)
        new = np.zeros(len(hashes), bool)
        new[first] = True
        return new
