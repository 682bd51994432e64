"""List the members of zip and tar archives, for raw text and labelled data alike."""

import re
import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO

from tagmill.corpus.decoding import Content
from tagmill.corpus.files import BLOCK_BYTES, DamagedFile, as_damage, as_stream, is_clutter
from tagmill.corpus.records import Member

# An Office file is a zip too.
OFFICE = re.compile(rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/|word/|customXml/|mimetype)", re.DOTALL)
_TAR = re.compile(rb".{257}ustar[\0 ]", re.DOTALL)
_X_POSTS = re.compile(r"(^|/)data/((community-|note-)?tweets?(-part\d+)?\.js|js/tweets/\w+\.js)$")
X_NOTES = re.compile(r"(^|/)data/note-tweets?(-part\d+)?\.js$")
_NO_TEXT = re.compile(
    r"\.(jpe?g|png|gif|webp|svg|ico|bmp|tiff?|heic|mp[34]|m4[av]|mov|webm|og[ag]|wav|tgs|css|ttf|woff2?|dtd|xsd|xsl)$"
    r"|(^|/)(actor|likes|bookmarks)\.json$|(^|/)js/script\.js$",  # of Mastodon's and Telegram's exports
    re.IGNORECASE,
)


def archive_kind(head: bytes) -> str | None:
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not OFFICE.match(head)
    return "zip" if is_zip else "tar" if _TAR.match(head) else None


def members(content: Content, kind: str) -> Iterator[Member | None]:
    """Yield each file, or None for a picture or another that holds no text."""
    return _zip_members(content) if kind == "zip" else _tar_members(content)


def _is_clutter(name: str) -> bool:
    return any(is_clutter(part) for part in name.split("/") if part not in (".", ".."))


def _zip_members(content: Content) -> Iterator[Member | None]:
    """In name order, as in a folder. Of X's account archive, only the posts: the rest is private."""
    with content.seekable() as stream:
        with as_damage("the zip archive"):
            archive = zipfile.ZipFile(stream)
        infos = [info for info in archive.infolist() if info.filename[-1:] != "/" and not _is_clutter(info.filename)]
        infos = [info for info in infos if _X_POSTS.search(info.filename)] or infos
        content.expansion.add(sum(info.file_size for info in infos))
        for info in sorted(infos, key=lambda info: (not X_NOTES.search(info.filename), info.filename)):
            yield None if _NO_TEXT.search(info.filename) else Member(_valid(info.filename), _zipped(archive, info))


def _zipped(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    if info.flag_bits & 1:
        raise DamagedFile("it is encrypted; unpack the archive with its password")
    with as_damage("the zip archive"), archive.open(info) as member:
        yield from _blocks(member, "the zip archive")


def _tar_members(content: Content) -> Iterator[Member | None]:
    """In the archive's own order, since it is read as a stream."""
    stream = as_stream(content.blocks())
    with as_damage("the tar archive"):
        archive = tarfile.open(fileobj=stream, mode="r|", tarinfo=_Header)  # noqa: SIM115
    while True:
        with as_damage("the tar archive"):
            info = archive.next()
        if info is None:
            break
        archive.members.clear()  # type: ignore[attr-defined]
        content.expansion.add(info.size + tarfile.BLOCKSIZE)
        if info.isfile() and not _is_clutter(info.name):
            blocks = _blocks(archive.extractfile(info), "the tar archive")  # type: ignore[arg-type]
            yield None if _NO_TEXT.search(info.name) else Member(_valid(info.name.removeprefix("./")), blocks)
    while block := stream.read(BLOCK_BYTES):
        if block.strip(b"\0"):
            raise DamagedFile("the tar archive has bytes after its end; if archives were joined, give each alone")


class _Header(tarfile.TarInfo):
    """tarfile takes a header that is missing or damaged for the archive's end."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> "_Header":
        try:
            header = super().frombuf(buf, encoding, errors)
        except tarfile.HeaderError as error:
            if buf == bytes(tarfile.BLOCKSIZE):
                raise
            raise ValueError(str(error)) from None
        if header.size < 0 or (header.type in b"LKxgX" and header.size > BLOCK_BYTES):
            raise ValueError("a header has an impossible size")
        return header


def _blocks(member: IO[bytes], what: str) -> Iterator[bytes]:
    with as_damage(what):
        yield from iter(lambda: member.read(BLOCK_BYTES), b"")


def _valid(name: str) -> str:
    return name.encode(errors="surrogateescape").decode(errors="replace")
