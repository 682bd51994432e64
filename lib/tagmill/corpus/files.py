"""Find the files behind paths, folders and globs, read each as blocks of decompressed bytes, and write one whole."""

import bz2
import errno
import glob
import gzip
import io
import itertools
import lzma
import os
import re
import select
import sys
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from tagmill.errors import TagmillError

STDIN = "-"
MEMBER_SEPARATOR = "!/"  # between an archive's name and a member's
BLOCK_BYTES = 1 << 20
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 128 << 20
_MARKUP = re.compile(rb"(\xef\xbb\xbf)?\s*<([?!]|rss|feed|DOC|html)")
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
}
_CLUTTER = re.compile(
    r"[._]|~\$|(thumbs\.db|desktop\.ini)$|.*(\.crc|\._copying_|_\$folder\$|~|\.\w+-(wal|shm|journal))$", re.IGNORECASE
)


class DamagedFile(Exception):
    """The rest of a file cannot be read. All that came before the damage has been yielded."""


def raise_if_storage_failed(error: Exception) -> None:
    """Libraries raise OSError for bad data too, but with no number. A failing disk is worth a retry, not a reject."""
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # EINVAL: a seek to a wild offset
        raise error


@contextmanager
def as_damage(what: str) -> Iterator[None]:
    """Around a library's reading of a file. On damaged data they raise errors of every kind."""
    try:
        yield
    except DamagedFile:
        raise
    except Exception as error:
        raise_if_storage_failed(error)
        raise DamagedFile(f"{what} is cut off or damaged ({str(error)[:200]}); fetch it again") from None


class Expansion:
    """Bounds what one input may unpack to, over all the archives within it."""

    def __init__(self) -> None:
        self._packed = self._unpacked = 0

    def packed_in(self, blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
        self._packed, read = size, 0
        for block in blocks:
            read += len(block)
            self._packed = max(size, read)  # a pipe has no size
            yield block
        if read < size:
            raise DamagedFile("the file became shorter while it was read; read it again once nothing writes to it")

    def unpacked_in(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            self.add(len(block))
            yield block

    def add(self, size: int) -> None:
        self._unpacked += size
        self.check(self._unpacked)

    @property
    def limit(self) -> int:
        return max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self._packed)

    def check(self, size: int) -> None:
        if size > self.limit:
            raise DamagedFile(
                f"it unpacks to more than the limit of {MAX_EXPANSION} times its size; if you trust it, unpack it first"
            )


def is_clutter(name: str) -> bool:
    """Whether a name met in a folder is a tool's by-product, such as _SUCCESS or .DS_Store."""
    return _CLUTTER.match(name) is not None


def is_delta_table(path: str) -> bool:
    return os.path.isdir(os.path.join(path, "_delta_log"))


def find_files(inputs: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Each file once, in the order given and by name within a folder or glob. A Delta table counts as a file."""
    found: dict[str, str] = {}
    for given in inputs:
        for path in [STDIN] if given == STDIN else _expand(os.fspath(given)):
            found.setdefault(os.path.abspath(path), path)
    return list(found.values())


def _expand(given: str) -> list[str]:
    path = os.path.expanduser(re.sub(r"^file:(//)?(?=/)", "", given))
    if os.path.exists(path):
        return sorted(_walk(path))
    if re.match(r"\w+://", path):
        raise TagmillError(f"{given} is not a local path, so only Spark can read it. Use --out or --master.")
    matches = glob.glob(path, recursive=True)
    if not matches:
        raise TagmillError(f"No file matches {given}. Check the path.")
    # Only the names that a wildcard stands for can be clutter: the rest the user has spelt out.
    spelt_out = set(path.split(os.sep))
    kept = [match for match in matches if not any(map(is_clutter, set(match.split(os.sep)) - spelt_out - {""}))]
    return sorted({file for match in kept for file in _walk(match)})


def _walk(path: str) -> Iterator[str]:
    if not os.path.isdir(path) or is_delta_table(path):
        yield path
        return
    for name in os.listdir(path):
        if not is_clutter(name):
            yield from _walk(os.path.join(path, name))


def display_name(path: str) -> str:
    """The path as valid Unicode, whatever the locale and the bytes of its name."""
    return "<stdin>" if path == STDIN else path.encode(errors="surrogateescape").decode(errors="replace")


def open_file(path: str) -> BinaryIO:
    return open(sys.stdin.fileno(), "rb", closefd=False) if path == STDIN else open(path, "rb")


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """A reader sees the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes) -> None:
    with writing_whole(path) as stream:
        stream.write(data)


def read_blocks(stream: BinaryIO) -> Iterator[bytes]:
    """A pipe's blocks end where its writer pauses, so that a live stream is answered line by line."""
    if stream.seekable():
        yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
        return
    descriptor = stream.fileno()
    while block := os.read(descriptor, BLOCK_BYTES):
        while len(block) < BLOCK_BYTES and select.select([descriptor], [], [], 0.02)[0]:
            if not (more := os.read(descriptor, BLOCK_BYTES)):
                yield block
                return
            block += more
        yield block


def peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The start of the bytes, with a whole line if there is one near, and all the blocks again."""
    head = b""
    try:
        for block in blocks:
            head += block
            has_line = b"\n" in block and head.strip() not in (b"", b"[", b"{")
            if len(head) >= BLOCK_BYTES or (has_line and not _MARKUP.match(head)):
                break
    except DamagedFile as damage:
        blocks = _failing(damage)
    return head[:BLOCK_BYTES], itertools.chain([head], blocks)


def _failing(damage: DamagedFile) -> Iterator[bytes]:
    yield from ()
    raise damage


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _COMPRESSIONS.items() if magic.match(head)), None)


def decompress(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The content of the blocks, compressed or not. Raises DamagedFile after yielding all that can be saved."""
    head, blocks = peek(blocks)
    compression = compression_of(head)
    if compression is None:
        yield from blocks
        return
    content, errors = _open_compressed(compression, as_stream(blocks))
    pending = bytearray()
    try:
        while part := content.read1(BLOCK_BYTES):
            pending += part
            if len(pending) >= BLOCK_BYTES:
                yield bytes(pending)
                pending.clear()
    except errors as error:
        raise_if_storage_failed(error)
        yield bytes(pending)
        fault = "cut off" if isinstance(error, EOFError) else f"damaged ({error})"
        raise DamagedFile(f"the {compression} file is {fault} here; fetch it again for the rest") from None
    yield bytes(pending)


def _open_compressed(compression: str, stream: BinaryIO) -> tuple[Any, tuple[type[Exception], ...]]:
    if compression == "gzip":
        return gzip.GzipFile(fileobj=stream), (EOFError, gzip.BadGzipFile, zlib.error)
    if compression == "bz2":
        return bz2.BZ2File(stream), (EOFError, OSError)
    if compression == "xz":
        return lzma.LZMAFile(stream), (EOFError, lzma.LZMAError)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    # Reddit's dumps need the largest window, 2 GB. Memory is taken only as the window fills.
    largest: dict[int, int] = {zstd.DecompressionParameter.window_log_max: 31}
    return zstd.ZstdFile(stream, options=largest), (EOFError, zstd.ZstdError)


class _BlockReader(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


def as_stream(blocks: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(_BlockReader(blocks))
