"""Files and folders through Hadoop's file systems, so that `s3a://` and `hdfs://` work as local paths do."""

import functools
import re
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from py4j.protocol import Py4JJavaError
from pyspark.sql import SparkSession

from tagmill.spark.jars import add_s3_jars
from tagmill.spark.java import driver_object

# An object appears only when its upload completes, and a rename would be a copy.
_ATOMIC_CREATE = {"s3", "s3a", "gs"}


class FileInfo(NamedTuple):
    path: str  # With its scheme.
    size: int
    modified: int  # Milliseconds since the epoch.


def qualify(spark: SparkSession, path: str) -> str:
    """The absolute form of `path`, with its scheme."""
    system, location = _open(spark, path)
    return system.makeQualified(location).toString()


def exists(spark: SparkSession, path: str) -> bool:
    system, location = _open(spark, path)
    return system.exists(location)


def delete(spark: SparkSession, path: str) -> None:
    """Remove a file, or a folder and all that it holds. A missing path is no error."""
    system, location = _open(spark, path)
    if not system.delete(location, True) and system.exists(location):
        raise OSError(f"Could not delete {path}")


def delete_with_checksum(spark: SparkSession, path: str) -> None:
    """For a file that Spark wrote, which on a local disk has a checksum beside it."""
    if path.startswith("file:"):
        delete(spark, "{}/.{}.crc".format(*path.rsplit("/", 1)))
    delete(spark, path)


def delete_partials(spark: SparkSession, folder: str) -> None:
    """What a killed `write_bytes` has left."""
    for name in list_names(spark, folder):
        if name.startswith(".") and name.endswith(".partial"):
            delete(spark, f"{folder}/{name}")


def make_folder(spark: SparkSession, path: str) -> None:
    system, location = _open(spark, path)
    system.mkdirs(location)


def escape_glob(path: str) -> str:
    """A pattern that matches `path` alone. Spark's readers take every path as a pattern."""
    return re.sub(r"[][{}*?\\]", r"\\\g<0>", path)


def checksum(spark: SparkSession, path: str) -> str:
    """The SHA-256 of a file's content, which is streamed inside the JVM."""
    system, location = _open(spark, path)
    stream = system.open(location)
    try:
        return spark._jvm.org.apache.commons.codec.digest.DigestUtils.sha256Hex(stream)  # type: ignore[union-attr]
    finally:
        stream.close()


def read_bytes(spark: SparkSession, path: str) -> bytes:
    system, location = _open(spark, path)
    try:
        source = system.open(location)
    except Py4JJavaError:  # To ask beforehand would be two more requests for every file.
        if not system.exists(location):
            raise FileNotFoundError(f"No such file: {path}") from None
        if system.getFileStatus(location).isDirectory():
            raise IsADirectoryError(f"{path} is a folder, not a file") from None
        source = system.open(location)
    with _spool() as spool:
        _copy(spark, source, java_class(spark, "java.io.FileOutputStream")(str(spool)))
        return spool.read_bytes()


def read_start(spark: SparkSession, path: str, size: int) -> bytes:
    """At most `size` bytes."""
    system, location = _open(spark, path)
    stream = system.open(location)
    try:
        return bytes(stream.readNBytes(size))
    finally:
        stream.close()


@contextmanager
def local_copy(spark: SparkSession, path: str) -> Iterator[str]:
    """A file on this machine with the same content, which never passes through Python's memory."""
    system, location = _open(spark, path)
    if system.getUri().getScheme() == "file":
        yield system.makeQualified(location).toUri().getPath()
        return
    with _spool() as spool:
        _copy(spark, system.open(location), java_class(spark, "java.io.FileOutputStream")(str(spool)))
        yield str(spool)


def write_bytes(spark: SparkSession, path: str, data: bytes) -> None:
    """Write or replace a file, and make its folders. A reader sees the old content or the new, never a part."""
    with _spool() as spool:
        spool.write_bytes(data)
        upload(spark, str(spool), path)


def creates_atomically(spark: SparkSession, path: str) -> bool:
    return _open(spark, path)[0].getUri().getScheme() in _ATOMIC_CREATE


def upload(spark: SparkSession, local: str, path: str) -> None:
    """`write_bytes` with the content of a file on this machine."""
    system, location = _open(spark, path)
    scheme = system.getUri().getScheme()
    if scheme in _ATOMIC_CREATE:
        _create(spark, system, location, local)
        return
    hadoop = spark._jvm.org.apache.hadoop.fs  # type: ignore[union-attr]
    partial = hadoop.Path(system.makeQualified(location).getParent(), f".{uuid.uuid4().hex}.partial")
    _create(spark, system, partial, local)
    if scheme == "file":
        if not system.rename(partial, location):
            system.delete(partial, False)
            raise OSError(f"Could not write {path}")
    else:
        overwrite = spark.sparkContext._gateway.new_array(hadoop.Options.Rename, 1)  # type: ignore[union-attr]
        overwrite[0] = hadoop.Options.Rename.OVERWRITE
        hadoop.FileContext.getFileContext(system.getUri(), system.getConf()).rename(partial, location, overwrite)


def read_parquet(spark: SparkSession, path: str) -> pa.Table:
    """One small file, on the driver."""
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(read_bytes(spark, path))).read()


def write_parquet(spark: SparkSession, path: str, table: pa.Table) -> None:
    import pyarrow.parquet as pq

    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    write_bytes(spark, path, sink.getvalue().to_pybytes())


def move(spark: SparkSession, path: str, to: str) -> None:
    """Rename a file or folder to a path that does not exist yet, within one file system."""
    system, location = _open(spark, path)
    target = java_class(spark, "org.apache.hadoop.fs.Path")(to)
    system.mkdirs(system.makeQualified(target).getParent())
    if not system.rename(location, target):
        raise OSError(f"Could not move {path} to {to}")


def list_files(spark: SparkSession, pattern: str, is_pattern: bool = True) -> list[FileInfo]:
    """Every file at or under a path or glob, sorted. Inside folders, names that start with `.` or `_` are left out."""
    return _list(spark, [pattern], is_pattern)


def list_under(spark: SparkSession, folders: Sequence[str]) -> list[FileInfo]:
    """`list_files` for many folders of one file system."""
    return _list(spark, folders, False) if folders else []


def list_names(spark: SparkSession, folder: str) -> list[str]:
    """The names of the files and folders directly inside `folder`, sorted; none if it is missing."""
    return sorted(_listing(spark).names(*_open(spark, folder)).split("\0")[:-1])


def _list(spark: SparkSession, roots: Sequence[str], are_patterns: bool) -> list[FileInfo]:
    listed = _listing(spark).files(_open(spark, roots[0])[0], "\0".join(map(str, roots)), are_patterns).split("\0")
    return sorted(map(FileInfo, listed[0::3], map(int, listed[1::3]), map(int, listed[2::3])))


def _listing(spark: SparkSession) -> Any:
    return driver_object(spark._jvm, "Listing")


@functools.lru_cache(maxsize=64)
def java_class(spark: SparkSession, name: str) -> Any:
    """Py4J would ask the JVM about each part of the name, each time."""
    return getattr(spark._jvm, name)


def scala_sequence(spark: SparkSession, values: Sequence[Any]) -> Any:
    return java_class(spark, "org.apache.spark.api.python.PythonUtils").toSeq(values)


def _open(spark: SparkSession, path: str) -> tuple[Any, Any]:
    root = re.match(r"\w{2,}:(//[^/]*)?|", str(path))[0]  # type: ignore[index]
    return _file_system(spark, root), java_class(spark, "org.apache.hadoop.fs.Path")(str(path))


@functools.lru_cache(maxsize=64)
def _file_system(spark: SparkSession, root: str) -> Any:
    if root.startswith("s3a:"):
        add_s3_jars(spark)
    location = java_class(spark, "org.apache.hadoop.fs.Path")(f"{root}/")
    system = location.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
    # No .crc side files: they go stale when anything but Hadoop replaces the file.
    return system.getRawFileSystem() if system.getUri().getScheme() == "file" else system


@contextmanager
def _spool() -> Iterator[Path]:
    """Bytes reach the JVM through a file. Py4J would send them as text, slowly, and fails at a few hundred MB."""
    with tempfile.TemporaryDirectory(prefix="tagmill-") as folder:
        yield Path(folder, "bytes")


def _copy(spark: SparkSession, source: Any, target: Any) -> None:
    """Closes both streams."""
    java_class(spark, "org.apache.hadoop.io.IOUtils").copyBytes(source, target, 1 << 20, True)


def _create(spark: SparkSession, system: Any, location: Any, local: str) -> None:
    target = system.create(location, True)
    _copy(spark, java_class(spark, "java.io.FileInputStream")(local), target)
