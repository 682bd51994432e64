"""Tell a file's format from its first bytes. Its name counts only where those leave a doubt."""

import functools
import re
from typing import Any, NamedTuple

from tagmill.corpus.decoding import check_decodable, declared_encoding, detect_encoding, to_utf8
from tagmill.corpus.documents.folders import options_for
from tagmill.corpus.documents.xml_records import root_of
from tagmill.corpus.files import BLOCK_BYTES
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.readers import READERS, reader_of

_SUFFIX = re.compile(r"\.(\w+)(\.(gz|bz2|zstd?|xz))?$", re.I)


class Layout(NamedTuple):
    """What was detected about a file. It is all that a reader needs to start in the middle of one."""

    format: str  # one of FORMATS, a module of READERS that has none, or "empty"
    encoding: str = "utf-8"
    kind: str = ""  # of its records, such as "tweets"
    date_order: str | None = None
    details: Any = None  # the reader's own
    starts_file: bool = True
    ends_file: bool = True


class Head:
    """The start of a decompressed file: `data` as it is, and `text` and `lines` in UTF-8."""

    def __init__(self, data: bytes, file: str, options: ReadOptions) -> None:
        self.data, self.file, self.options = data, file, options
        self.suffix = match[1].lower() if (match := _SUFFIX.search(file)) else ""
        self.encoding = detect_encoding(data, options.encoding)
        self.text = b"".join(to_utf8(iter([data]), self.encoding))
        self.lines = self.text.splitlines()
        if len(data) >= BLOCK_BYTES and len(self.lines) > 1:
            self.lines.pop()

    @functools.cached_property
    def root(self) -> str:
        """The first element, if the text opens with markup."""
        return root_of(self.text)

    def markup_layout(self, format: str, details: Any = None) -> Layout:
        """For HTML and XML, which may declare their encoding."""
        encoding = detect_encoding(self.data, self.options.encoding or declared_encoding(self.data))
        return Layout(format, encoding, details=details)

    def layout(self, format: str, kind: str = "", date_order: str | None = None, details: Any = None) -> Layout:
        """For a format of text."""
        check_decodable(self.text, self.file)
        return Layout(format, self.encoding, kind, self.options.date_order or date_order, details)


def detect(data: bytes, file: str, options: ReadOptions) -> Layout:
    head = Head(data, file, options_for(file, options))
    names = ["archive", options.format] if options.format else READERS
    layouts = (reader_of(name).detect(head) for name in names if head.text.strip())
    return next(filter(None, layouts), Layout("empty"))
