"""Files and folders on any storage, so that `s3a://` and `hdfs://` work as local paths do.

Local paths need no JVM. Other schemes go through Hadoop in a classic session, and through pyarrow under Spark Connect.
A path without a scheme is on Hadoop's default file system, or under Connect on the client's disk.
"""

import hashlib
import os
import posixpath
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
from pyspark.sql import SparkSession

from tagmill.spark.files.arrow import arrow_store
from tagmill.spark.files.hadoop import hadoop_store, working_folder
from tagmill.spark.files.store import FOLDER, OBJECT_STORES, FileInfo, Store, split_root
from tagmill.spark.versions import is_classic


def qualify(spark: SparkSession, path: str) -> str:
    """Return the absolute form of `path`, with its scheme, as Hadoop spells it."""
    return _locate(spark, path)[1]


def _locate(spark: SparkSession, path: str) -> tuple[Store, str]:
    root, rest = split_root(str(path))
    if not root:
        root, folder = split_root(working_folder(spark)) if is_classic(spark) else ("file:", os.getcwd())
        rest = posixpath.join(folder, rest)
        if "DATABRICKS_RUNTIME_VERSION" in os.environ and rest.startswith("/Volumes/"):
            root, rest = split_root(f"dbfs:{rest}")
    path = root + posixpath.normpath("/" + rest.lstrip("/"))
    if root == "file:" or not is_classic(spark):
        return arrow_store(root), path
    return (store := hadoop_store(spark, root)), store.qualify(path)


def exists(spark: SparkSession, path: str) -> bool:
    store, path = _locate(spark, path)
    return store.exists(path)


def stat(spark: SparkSession, path: str) -> FileInfo | None:
    """Describe a file. A folder or a missing path gives None."""
    store, path = _locate(spark, path)
    return next((each for each in store.entries(path) if each.path == path), None)


def delete(spark: SparkSession, path: str) -> None:
    """Remove a file, or a folder and all that it holds. A missing path is no error."""
    store, path = _locate(spark, path)
    store.delete(path)


def delete_with_checksum(spark: SparkSession, path: str) -> None:
    """Remove a file that Spark wrote, which on a local disk has a checksum beside it."""
    if path.startswith("file:"):
        delete(spark, "{}/.{}.crc".format(*path.rsplit("/", 1)))
    delete(spark, path)


def delete_partials(spark: SparkSession, folder: str) -> None:
    """Remove what a killed `write_bytes` has left in a folder."""
    for name in list_names(spark, folder):
        if name.startswith(".") and name.endswith(".partial"):
            delete(spark, f"{folder}/{name}")


def make_folder(spark: SparkSession, path: str) -> None:
    store, path = _locate(spark, path)
    store.make_folder(path)


def move(spark: SparkSession, path: str, to: str) -> None:
    """Rename a file within one file system, and make its new folders."""
    store, to = _locate(spark, to)
    store.make_folder(_parent(to))
    store.replace(qualify(spark, path), to)


def _parent(path: str) -> str:
    root, rest = split_root(path)
    return root + posixpath.dirname(rest)


def open_file(spark: SparkSession, path: str) -> BinaryIO:
    """Open a file to read parts of it."""
    store, path = _locate(spark, path)
    return store.open(path)


def read_start(spark: SparkSession, path: str, size: int) -> bytes:
    """Read at most `size` bytes."""
    with open_file(spark, path) as stream:
        return stream.read(size)


@contextmanager
def local_copy(spark: SparkSession, path: str) -> Iterator[str]:
    """Give a file on this machine with the same content, which never passes through memory whole."""
    store, path = _locate(spark, path)
    if path.startswith("file:"):
        yield path.removeprefix("file:")
        return
    with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
        try:
            store.download(path, f"{folder}/copy")
        except Exception:  # To ask beforehand would be two more requests for every file.
            if not store.exists(path):
                raise FileNotFoundError(f"No such file: {path}") from None
            if not stat(spark, path):
                raise IsADirectoryError(f"{path} is a folder, not a file") from None
            store.download(path, f"{folder}/copy")  # It has just been written.
        yield f"{folder}/copy"


def read_bytes(spark: SparkSession, path: str) -> bytes:
    with local_copy(spark, path) as copy:
        return Path(copy).read_bytes()


def checksum(spark: SparkSession, path: str) -> str:
    """Compute the SHA-256 of a file's content."""
    with local_copy(spark, path) as copy, open(copy, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_bytes(spark: SparkSession, path: str, data: bytes) -> None:
    """Write or replace a file, and make its folders. A reader sees the old content or the new, never a part."""
    with tempfile.NamedTemporaryFile(prefix="tagmill-") as spool:
        spool.write(data)
        spool.flush()
        upload(spark, spool.name, path)


def upload(spark: SparkSession, local: str, path: str) -> None:
    """Do as `write_bytes` does, with the content of a file on this machine."""
    store, path = _locate(spark, path)
    if path.startswith(OBJECT_STORES):
        return store.upload(local, path)
    store.make_folder(_parent(path))
    partial = posixpath.join(_parent(path), f".{uuid.uuid4().hex}.partial")
    try:
        store.upload(local, partial)
        return store.replace(partial, path)
    except Exception:
        with suppress(Exception):
            store.delete(partial)
        raise


def read_parquet(spark: SparkSession, path: str) -> pa.Table:
    """Read one small file on the driver."""
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(read_bytes(spark, path))).read()


def write_parquet(spark: SparkSession, path: str, table: pa.Table) -> None:
    import pyarrow.parquet as pq

    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    write_bytes(spark, path, sink.getvalue().to_pybytes())


def escape_glob(path: str) -> str:
    """Make a pattern that matches `path` alone. Spark's readers take every path as a pattern."""
    return re.sub(r"[][{}*?\\]", r"\\\g<0>", path)


def list_names(spark: SparkSession, folder: str) -> list[str]:
    """List the names of the files and folders directly inside `folder`, sorted; none if it is missing."""
    store, folder = _locate(spark, folder)
    return sorted(posixpath.basename(each.path) for each in store.entries(folder))


def list_files(spark: SparkSession, pattern: str, is_pattern: bool = True) -> list[FileInfo]:
    """List every file at or under a path or glob, sorted. Inside folders, names starting `.` or `_` are left out."""
    store, pattern = _locate(spark, pattern)
    found = set(_walk(store, pattern))
    if not found and is_pattern and escape_glob(pattern) != pattern:
        for each in _expand_braces(pattern):
            root, rest = split_root(each)
            found.update(_glob(store, f"{root}/", rest.strip("/").split("/")))
    return sorted(found)


def _walk(store: Store, path: str) -> Iterator[FileInfo]:
    for each in store.entries(path):
        if each.path == path or not posixpath.basename(each.path).startswith((".", "_")):
            yield from _walk(store, each.path) if each.size == FOLDER else [each]


def _expand_braces(pattern: str) -> list[str]:
    if not (found := re.search(r"(?<!\\)\{([^{}]*)\}", pattern)):
        return [pattern]
    before, after = pattern[: found.start()], pattern[found.end() :]
    return [each for choice in found[1].split(",") for each in _expand_braces(before + choice + after)]


def _glob(store: Store, path: str, names: list[str]) -> Iterator[FileInfo]:
    """Match Hadoop's globs: `*`, `?`, `[a-c]`, `[^a]`, and a backslash before a character that stands for itself."""
    if not names:
        yield from _walk(store, path)
    elif escape_glob(names[0]) == names[0]:
        yield from _glob(store, posixpath.join(path, names[0]), names[1:])
    else:
        wanted = re.sub(r"\\(.)|\[\^", lambda found: f"[{found[1]}]" if found[1] else "[!", names[0])
        for each in store.entries(path):
            if each.path != path and fnmatchcase(posixpath.basename(each.path), wanted):
                if each.size == FOLDER:
                    yield from _glob(store, each.path, names[1:])
                elif len(names) == 1:
                    yield each
