"""Read labelled files of any format into one table of sentences."""

import contextlib
import itertools
import logging
import math
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, ClassVar

import pyarrow as pa

from tagmill.corpus.archives import archive_kind, members
from tagmill.corpus.arrow_files import arrow_format
from tagmill.corpus.decoding import Content
from tagmill.corpus.files import (
    BLOCK_BYTES,
    MEMBER_SEPARATOR,
    DamagedFile,
    Expansion,
    decompress,
    display_name,
    find_files,
    is_delta_table,
    open_file,
    peek,
    read_blocks,
)
from tagmill.corpus.labelled.alignment import align
from tagmill.corpus.labelled.companions import with_companions
from tagmill.corpus.labelled.formats import LABELLED_FORMATS, readers
from tagmill.corpus.labelled.schemes import lookalikes
from tagmill.corpus.labelled.sentence_table import from_sentences, relabel, types_in, weigh
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput
from tagmill.corpus.options import check_encoding
from tagmill.corpus.records import Member
from tagmill.errors import TagmillError, unknown
from tagmill.text.versions import FIRST_TOKENIZER, TOKENIZER

log = logging.getLogger(__name__)

TASKS = ("entities", "token")
_TRIED = 10  # of an archive's members


@dataclass(frozen=True)
class LabelledSource:
    """A file, folder or glob of labelled data, and how to read its labels."""

    path: str | os.PathLike[str]
    labels: Mapping[str, str] = field(default_factory=dict)  # from a type to another, or to "O"
    weight: float = 1.0
    handles: bool = True  # whether a handle can be an entity
    types: tuple[str, ...] | None = None  # that it labels at all, after mapping; None: all of the model's
    format: str | None = None
    encoding: str | None = None
    _tokenizer: ClassVar[int] = TOKENIZER

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", os.fspath(self.path))
        object.__setattr__(self, "labels", dict(self.labels))
        if self.types is not None:
            object.__setattr__(self, "types", tuple(self.types))
        if not (math.isfinite(self.weight) and self.weight > 0):
            raise TagmillError(f"The weight of {self.path} is {self.weight}. Give a number above 0.")
        if self.format is not None and self.format not in LABELLED_FORMATS:
            raise unknown("format of labelled data", self.format, LABELLED_FORMATS)
        check_encoding(self.encoding)


Sources = Sequence[LabelledSource | str | os.PathLike[str]]


def as_sources(sources: Sources) -> list[LabelledSource]:
    given = [sources] if isinstance(sources, str | os.PathLike | LabelledSource) else sources
    return [source if isinstance(source, LabelledSource) else LabelledSource(source) for source in given]


class _ForFirstTokenizer(LabelledSource):
    _tokenizer = FIRST_TOKENIZER


def for_tokenizer(sources: Sources, tokenizer: int) -> list[LabelledSource]:
    """Have the sources read into the tokens of a model with this tokenizer."""
    kind = _ForFirstTokenizer if tokenizer == FIRST_TOKENIZER else LabelledSource
    return [kind(**vars(source)) for source in as_sources(sources)]


def read_labelled(sources: Sources, task: str | None = None) -> pa.Table:
    """One row a sentence, in file order, with the schema SENTENCES.

    The task is "entities" or "token" (a label for each token, such as its part of speech). Left out, it is told
    from the labels. `task_of` gives it back.
    """
    tables, tasks = [], {}
    for source in as_sources(sources):
        for path, companion in with_companions(find_files([source.path]), os.path.isfile):
            table, found = read_local(path, companion, source, task)
            for repair, count in found.repairs.items():
                log.log(logging.INFO if found.tokenized else logging.DEBUG, "%s: %d %s", path, count, repair)
            if table.num_rows:
                tables.append(table)
                tasks[found.task] = path
    if not tables:
        raise no_sentences(sources)
    sentences = pa.concat_tables(tables).replace_schema_metadata({"task": only_task(tasks)})
    for warning in lookalikes(types_in(sentences)):
        log.warning("Warning: %s.", warning)
    return sentences


def task_of(sentences: pa.Table) -> str:
    return (sentences.schema.metadata or {}).get(b"task", b"entities").decode()


def no_sentences(sources: Sources) -> TagmillError:
    paths = ", ".join(str(source.path) for source in as_sources(sources)) or "an empty list of files"
    return TagmillError(f"There are no labelled sentences in {paths}. Give a file with at least one.")


def only_task(files_by_task: Mapping[str, str]) -> str:
    if len(files_by_task) > 1:
        raise TagmillError(
            f"{files_by_task['entities']} labels entities, but {files_by_task['token']} labels every token, "
            "as parts of speech do. Give files of one kind."
        )
    return next(iter(files_by_task))


def read_local(
    path: str, companion: str | None, source: LabelledSource, task: str | None = None
) -> tuple[pa.Table, LabelledFile]:
    beside = (display_name(companion), Path(companion).read_bytes()) if companion else None
    with open_file(path) as stream:
        return read_file(read_blocks(stream), display_name(path), source, task, beside)


def read_file(
    blocks: Iterator[bytes],
    file: str,
    source: LabelledSource,
    task: str | None = None,
    companion: tuple[str, bytes] | None = None,
) -> tuple[pa.Table, LabelledFile]:
    """One file's sentences, and what was found in it. Spark's executors call this too."""
    if task is not None and task not in TASKS:
        raise unknown("task", task, TASKS)
    try:
        head, blocks = peek(decompress(blocks))
        if kind := archive_kind(head):
            return _read_archive(_members(blocks, file, kind), file, source, task)
        given = LabelledInput(b"".join(blocks), file, task, source.labels, source.encoding, tokenizer=source._tokenizer)
    except DamagedFile as damage:
        raise TagmillError(f"{file}: {damage}.") from None
    if companion:
        given.companion = LabelledInput(companion[1], companion[0], encoding=source.encoding)
    offered = readers(source.format)
    found = next((reader for reader in offered if reader.detect(given)), offered[-1]).read(given)
    if found.task == "entities" and not found.tokenized:
        align(found.sentences, found.repairs, given.tokenizer)
    table = from_sentences(found.sentences, file) if found.table is None else found.table
    found.file, found.types = file, types_in(table)
    return weigh(relabel(table, source.labels, source.types, source.handles), source.weight), found


def _members(blocks: Iterator[bytes], file: str, kind: str, stream: BinaryIO | None = None) -> Iterator[Member]:
    expansion = Expansion()
    content = Content(expansion.packed_in(blocks, 0), file, stream, expansion)
    for member in filter(None, members(content, kind)):
        yield Member(f"{file}{MEMBER_SEPARATOR}{member.name}", expansion.unpacked_in(decompress(member.blocks)))
    if content.damage:
        raise content.damage


def _read_archive(
    found: Iterator[Member], file: str, source: LabelledSource, task: str | None
) -> tuple[pa.Table, LabelledFile]:
    """Read the members as a folder's files, but pass over those without labels, such as a README."""
    data = {member.name: b"".join(member.blocks) for member in found}
    listed = with_companions(sorted(data), data.__contains__)
    parts = [
        read_file(iter([data[name]]), name, source, task, (companion, data[companion]) if companion else None)
        for name, companion in listed
        if _has_labels(data[name][:BLOCK_BYTES], name, source.encoding, companion) or arrow_format(data[name])
    ]
    if not parts:
        raise TagmillError(f"{file} is an archive, and none of its files looks like labelled data.")
    table, summed = joined(parts)
    summed.file, summed.task = file, only_task({each.task: each.file for _, each in parts})
    summed.repairs["files left out because they hold no labels"] = len(listed) - len(parts)
    return table, summed


def joined(parts: Sequence[tuple[pa.Table, LabelledFile]]) -> tuple[pa.Table, LabelledFile]:
    """Make one corpus of several files."""
    found = LabelledFile(", ".join(dict.fromkeys(each.format for _, each in parts)), [], tokenized=True)
    for _, each in parts:
        found.repairs += each.repairs
        found.types |= each.types
    return pa.concat_tables(table for table, _ in parts), found


def looks_labelled(path: str, encoding: str | None, companion: str | None = None) -> bool:
    """From the head alone, since a raw file may be far too large to try as labelled data."""
    if is_delta_table(path) or not os.path.isfile(path):
        return False
    with open_file(path) as stream, contextlib.suppress(DamagedFile):
        head, blocks = peek(decompress(read_blocks(stream)))
        if not (kind := archive_kind(head)):
            return _has_labels(head, path, encoding, companion)
        first = itertools.islice(_members(blocks, path, kind, stream if zipfile.is_zipfile(path) else None), _TRIED)
        return any(_has_labels(peek(member.blocks)[0], member.name, encoding, None) for member in first)
    return False


def _has_labels(data: bytes, file: str, encoding: str | None, companion: str | None) -> bool:
    head = LabelledInput(data, file, encoding=encoding, companion=LabelledInput(b"", companion) if companion else None)
    reader = next(reader for reader in readers(None) if reader.detect(head))
    return not hasattr(reader, "has_labels") or reader.has_labels(head)
