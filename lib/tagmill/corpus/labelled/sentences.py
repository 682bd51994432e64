"""What a reader of labelled data is given and hands back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from tagmill.corpus.decoding import decode, detect_encoding, read_text, to_utf8
from tagmill.corpus.labelled.schemes import Span
from tagmill.text.versions import TOKENIZER


@dataclass
class LabelledInput:
    data: bytes  # decompressed
    file: str
    task: str | None = None
    label_map: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    companion: "LabelledInput | None" = None  # a file beside it that it needs
    tokenizer: int = TOKENIZER

    @cached_property
    def head(self) -> str:
        """The start of the text, for detection, whatever its bytes are."""
        start = self.data[: 1 << 20]
        return b"".join(to_utf8(iter([start]), detect_encoding(start, self.encoding))).decode(errors="replace")

    def text(self) -> str:
        return read_text(iter([self.data]), self.file, self.encoding)

    def exact_text(self) -> str:
        """With its line ends as they are, for offsets to count."""
        return decode(b"".join(to_utf8(iter([self.data]), detect_encoding(self.data, self.encoding)))) or self.text()


class Mark(NamedTuple):
    """A span of characters as a file gives it."""

    start: int
    end: int
    type: str
    quoted: str | None = None  # the text that the file says it covers
    line: int = 0  # if it has a line of its own


class MarkedText(NamedTuple):
    line: int
    text: str
    marks: list[Mark]


@dataclass(slots=True)
class Sentence:
    tokens: list[str]
    spans: list[Span]
    document: int  # its number in the file
    line: int
    labels: list[str] | None = None  # as written, in a file with a label for each token


@dataclass
class LabelledFile:
    format: str
    sentences: list[Sentence]
    task: str = "entities"
    tokenized: bool = False  # by our tokenizer, so that there is nothing to bring to its form
    table: pa.Table | None = None  # in place of `sentences`
    repairs: Counter[str] = field(default_factory=Counter)
    types: set[str] = field(default_factory=set)  # as written, before any mapping
    file: str = ""
    is_document: bool = False  # the format has a file for each document, so a folder of them is one corpus
