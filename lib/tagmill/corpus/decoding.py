"""From bytes to lines of text: encodings, line ends and the limit on a record's size."""

import codecs
import io
import itertools
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal, cast

from tagmill.corpus.files import DamagedFile, Expansion
from tagmill.corpus.records import BadRecord
from tagmill.errors import TagmillError

MAX_RECORD_BYTES = 64 << 20
TOO_LONG = f"the record is longer than the limit of {MAX_RECORD_BYTES >> 20} MB"
NOT_DECODABLE = "the bytes are neither UTF-8 nor Windows-1252; name their encoding with --encoding"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_TO_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Another code page read as Windows-1252 gives unassigned bytes, long runs of accents, rare signs inside words, or
# pairs of bytes that happen to be UTF-8 for some far-off letter.
_ACCENTED = "À-ÿŒœŠšŽžŸ"
_SIGNS = "†‡ˆ‰˜¤¦¨¬¯¸¶±÷¼½¾³¹§"
_MOJIBAKE = re.compile(
    rf"[\ufffd\u017f-\u02c5\u02dd-\u1fff\u3000-\ud7ff]|(?!(.)\1\1)[{_ACCENTED}{_SIGNS}‹›‚]{{4}}"
    rf"|[{_ACCENTED}][{_SIGNS}]|[{_SIGNS}][{_ACCENTED}]|([{_ACCENTED}][¡-¿‹‚]){{2}}"
)
_CHARSET = re.compile(rb"""(?:<meta[^>]{0,200}?charset|<\?xml[^>]{0,50}?encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
# As browsers do: pages that name one of these use the letters that Windows added to it.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "iso8859-9": "cp1254"}
_MARK = r"(?:[^\w\0-\u02ff]|[\uff9e\uff9f])"  # every character that may decompose to a combining mark, and some others
_MANY_MARKS = re.compile(rf"(?<!{_MARK}){_MARK}{{100,}}+")


class Overlong(bytes):
    """The first bytes of a line that is over the limit."""


def detect_encoding(head: bytes, given: str | None) -> str:
    """A byte-order mark decides, then the user. "utf-8" stands for Windows-1252 too: see `decode`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2], head[1:2000:2]
    if given:
        name = codecs.lookup(given).name.removesuffix("-sig")
        if name not in ("utf-16", "utf-32"):
            return name
        # With no mark, the zeros tell the byte order.
        is_big = even.count(0) > odd.count(0) if name == "utf-16" else head.startswith(b"\0")
        return f"{name}-be" if is_big else f"{name}-le"
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.05 * len(others):
            return encoding
    return "utf-8"


def declared_encoding(page: bytes, content_type: str = "") -> str | None:
    """None where our default is better: pages that claim Latin-1 are Windows-1252 or, often, UTF-8."""
    in_header, in_page = re.search(r"charset=\W?([\w-]+)", content_type, re.IGNORECASE), _CHARSET.search(page[:4096])
    try:
        name = codecs.lookup(in_header[1] if in_header else in_page[1].decode() if in_page else "utf-8").name
        "a".encode(name)
    except LookupError:
        return None
    return None if name in ("iso8859-1", "cp1252", "ascii") or name.startswith("utf") else _SUPERSETS.get(name, name)


def to_utf8(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    if encoding == "utf-8":
        # The second is a mark that was once decoded wrongly.
        yield next(blocks, b"").removeprefix(codecs.BOM_UTF8).removeprefix("ï»¿".encode())
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for block in blocks:
        yield decoder.decode(block).encode()
    yield decoder.decode(b"", final=True).encode()


def decode(data: bytes) -> str | None:
    """UTF-8, with any other byte read as Windows-1252. None if that gives nonsense."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    for run in set(re.findall("[^\0-\x7f]+", text)):
        mended = run.translate(_STRAY_TO_1252)
        if mended != run and _MOJIBAKE.search(mended):
            return None
    return text.translate(_STRAY_TO_1252)


def normalized(form: Literal["NFC", "NFKC"], text: str) -> str:
    """Normalise as `unicodedata` does. It sorts combining marks in quadratic time, so long runs are sorted first."""
    if unicodedata.is_normalized(form, text):
        return text

    def in_order(run: re.Match[str]) -> str:
        parts = "".join(unicodedata.normalize("NFD" if form == "NFC" else "NFKD", each) for each in run[0])
        groups = itertools.groupby(parts, lambda each: not unicodedata.combining(each))
        return "".join("".join(sorted(group, key=unicodedata.combining)) for _, group in groups)

    return unicodedata.normalize(form, _MANY_MARKS.sub(in_order, text))


def check_decodable(head: bytes, file: str) -> None:
    """Refuse a file in another code page whole: some of its lines would pass for Windows-1252."""
    foreign = [(number, line) for number, line in enumerate(head.splitlines(), 1) if not line.isascii()]
    if len(head) > 1 << 16:
        foreign = foreign[:-1]  # it may end inside a character
    bad = [number for number, line in foreign if decode(line) is None]
    if len(bad) > 1 and 2 * len(bad) > len(foreign):
        raise TagmillError(f"{file}, line {bad[0]}: {NOT_DECODABLE}, such as cp1251, gbk or shift_jis.")


def split_lines(blocks: Iterator[bytes]) -> Iterator[list[bytes]]:
    """The lines of each block, without their ends (LF, CRLF or CR). Memory is bounded by the record limit."""
    parts: list[bytes] = []  # of the line that is still open
    size = 0
    after_cr = False

    def close(last: bytes) -> bytes:
        return Overlong(parts[0][:1000]) if size + len(last) > MAX_RECORD_BYTES else b"".join([*parts, last])

    for block in filter(None, blocks):
        lines = _lines_of(block[1:] if after_cr and block[0] == 10 else block)
        after_cr = block[-1] == 13
        rest = b"" if block[-1] in b"\r\n" else lines.pop()
        if lines:
            lines[0] = close(lines[0]) if parts else lines[0]
            parts, size = [], 0
            yield lines
        if rest and size <= MAX_RECORD_BYTES:
            parts.append(rest)
            size += len(rest)
    if parts:
        yield [close(b"")]


def _lines_of(block: bytes) -> list[bytes]:
    """As `splitlines`, which looks at each byte in turn. On long lines, such as a tweet's, memchr is quicker."""
    if b"\r" in block or block.count(b"\n", 0, 4096) > 8:
        return block.splitlines()
    return [line.removesuffix(b"\n") for line in io.BytesIO(block)]


class Content:
    """A file's bytes, up to any damage, which it notes so that a reader can first finish what it has."""

    def __init__(
        self,
        blocks: Iterator[bytes],
        file: str = "",
        stream: BinaryIO | None = None,
        expansion: Expansion | None = None,
    ) -> None:
        self._blocks, self.file, self._stream = blocks, file, stream
        self.expansion = expansion or Expansion()
        self.damage: DamagedFile | None = None
        self._has_failed = False  # just now, so that the last line is cut
        self.lines = 0
        self.cut_line = b""

    def blocks(self) -> Iterator[bytes]:
        return self.until_damage(self._blocks)

    def until_damage(self, parts: Iterator[Any]) -> Iterator[Any]:
        try:
            yield from parts
        except DamagedFile as damage:
            self.damage, self._has_failed = self.damage or damage, True

    def restart(self, blocks: Iterator[bytes]) -> None:
        """Go on with these in place of what is left: the blocks that were looked at, or their text."""
        self._blocks, self._stream, self._has_failed = blocks, None, False

    def numbered_lines(self) -> Iterator[Iterator[tuple[int, bytes]]]:
        return (enumerate(lines, first) for first, lines in self.runs_of_lines())

    def runs_of_lines(self) -> Iterator[tuple[int, list[bytes]]]:
        """Each with the number of its first line."""
        for lines in split_lines(self.blocks()):
            if self._has_failed:
                self.cut_line = lines[0]
                return
            first, self.lines = self.lines + 1, self.lines + len(lines)
            yield first, lines

    @contextmanager
    def seekable(self) -> Iterator[BinaryIO]:
        """For a format that needs its whole file, so damage is raised."""
        if self._stream is not None and self._stream.seekable():
            self._stream.seek(0)
            yield self._stream
            return
        with tempfile.NamedTemporaryFile() as copy:
            for block in self._blocks:
                copy.write(block)
                self.expansion.check(copy.tell())
            copy.seek(0)
            yield cast(BinaryIO, copy)

    def whole(self) -> bytes:
        data = bytearray()
        for block in self.blocks():
            data += block
            if len(data) > MAX_RECORD_BYTES:
                return Overlong(data[:1000])
        return bytes(data)


def text_of(raw: bytes) -> str:
    """One record's text, or the reason to reject it."""
    if isinstance(raw, Overlong):
        raise BadRecord(TOO_LONG)
    if (text := decode(raw)) is None:
        raise BadRecord(NOT_DECODABLE)
    return text


def read_text(blocks: Iterator[bytes], file: str, given_encoding: str | None) -> str:
    """A whole file that must be sound, as labelled data must, with LF for every line end."""
    try:
        data = b"".join(blocks)
    except DamagedFile as damage:
        raise TagmillError(f"{file}: {damage}.") from None
    data = b"".join(to_utf8(iter([data]), detect_encoding(data, given_encoding)))
    text = decode(data)
    if text is None:
        line = next(number for number, line in enumerate(data.splitlines(), 1) if decode(line) is None)
        raise TagmillError(f"{file}, line {line}: {NOT_DECODABLE}.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
