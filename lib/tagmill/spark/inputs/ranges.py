"""Bring the bytes of files on any Hadoop file system to Python, a range at a time.

Spark's own sources give either whole files, which do not fit in memory, or decoded lines, which hide a cut-off
gzip file and break UTF-16. So a small Java function reads ranges, compiled here by the compiler that Spark uses for
its own generated code. The readers then see the same bytes as they do without Spark.
"""

import io
from typing import Any, BinaryIO

from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as F

from tagmill.spark.java import storage_function


def is_local(path: str) -> bool:
    """Of a path as `list_inputs` gives it. Hadoop too takes such a path to be on each machine's own disk."""
    return path.startswith("/")


def read_range(spark: SparkSession, path: str, offset: str, length: str) -> Column:
    """The bytes that three columns name, read on the executors with the session's Hadoop settings."""
    return storage_function(spark, "inputs/RangeReader", "BinaryType")(F.col(path), F.col(offset), F.col(length))


class _HadoopFile(io.RawIOBase):
    def __init__(self, spark: SparkSession, path: str, size: int) -> None:
        location = spark._jvm.org.apache.hadoop.fs.Path(path)  # type: ignore[union-attr]
        self._stream = location.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf()).open(location)
        self._size, self._at = size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        if self._at >= self._size:
            return 0
        self._stream.seek(self._at)
        data = self._stream.readNBytes(len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed and hasattr(self, "_stream"):
            self._stream.close()
        super().close()


def open_on_driver(spark: SparkSession, path: str, size: int) -> BinaryIO:
    """For a look at a file's head and at the places where it will be cut."""
    return open(path, "rb") if is_local(path) else io.BufferedReader(_HadoopFile(spark, path, size))
