"""Storage through Hadoop's file systems, with the credentials of a classic session."""

import functools
import io
from typing import Any, BinaryIO

from pyspark.sql import Column, SparkSession

from tagmill.spark.files.store import FileInfo
from tagmill.spark.jars import add_s3_jars
from tagmill.spark.java import driver_object, java_class, storage_function


class HadoopStore:
    """Bytes cross to the JVM as local files. Py4J would send them as text, slowly, and fails at a few hundred MB."""

    def __init__(self, spark: SparkSession, root: str) -> None:
        if root.startswith("s3a:"):
            add_s3_jars(spark)
        self._spark, self._path = spark, java_class(spark, "org.apache.hadoop.fs.Path")
        self.system = self._path(f"{root}/").getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())

    def qualify(self, path: str) -> str:
        return self.system.makeQualified(self._path(path)).toString()

    def exists(self, path: str) -> bool:
        return self.system.exists(self._path(path))

    def entries(self, path: str) -> list[FileInfo]:
        listed = driver_object(self._spark._jvm, "files/Listing").entries(self.system, self._path(path)).split("\0")
        return list(map(FileInfo, listed[0::3], map(int, listed[1::3]), map(int, listed[2::3])))

    def open(self, path: str) -> BinaryIO:
        location = self._path(path)
        return io.BufferedReader(_Stream(self.system.getFileStatus(location).getLen(), self.system.open(location)))

    def download(self, path: str, local: str) -> None:
        self._copy(self.system.open(self._path(path)), java_class(self._spark, "java.io.FileOutputStream")(local))

    def upload(self, local: str, path: str) -> None:
        source = java_class(self._spark, "java.io.FileInputStream")(local)
        self._copy(source, self.system.create(self._path(path), True))

    def _copy(self, source: Any, target: Any) -> None:
        java_class(self._spark, "org.apache.hadoop.io.IOUtils").copyBytes(source, target, 1 << 20, True)

    def make_folder(self, path: str) -> None:
        self.system.mkdirs(self._path(path))

    def replace(self, path: str, to: str) -> None:
        if self.exists(to):  # Only FileContext can rename over a file, but not every scheme has one.
            rename = java_class(self._spark, "org.apache.hadoop.fs.Options$Rename")
            options = self._spark.sparkContext._gateway.new_array(rename, 1)  # type: ignore[union-attr]
            options[0] = rename.OVERWRITE
            contexts = java_class(self._spark, "org.apache.hadoop.fs.FileContext")
            context = contexts.getFileContext(self.system.getUri(), self.system.getConf())
            context.rename(self._path(path), self._path(to), options)
        elif not self.system.rename(self._path(path), self._path(to)):
            if not (self.exists(to) and self.exists(path)):
                raise OSError(f"Could not move {path} to {to}")
            self.replace(path, to)  # Another writer came first.

    def delete(self, path: str) -> None:
        if not self.system.delete(self._path(path), True) and self.exists(path):
            raise OSError(f"Could not delete {path}")


hadoop_store = functools.lru_cache(maxsize=64)(HadoopStore)


@functools.lru_cache(maxsize=8)
def working_folder(spark: SparkSession) -> str:
    """Return the folder on the default file system against which Spark resolves a relative path."""
    return hadoop_store(spark, "").system.getWorkingDirectory().toString()


def read_range(spark: SparkSession, path: Column, offset: Column, length: Column) -> Column:
    """Read ranges of files on the executors.

    Spark's own sources give either whole files, which do not fit in memory, or decoded lines, which hide a cut-off
    gzip file and break UTF-16. With exact bytes, the readers see what they see without Spark.
    """
    return storage_function(spark, "files/RangeReader", "BinaryType")(path, offset, length)


class _Stream(io.RawIOBase):
    def __init__(self, size: int, stream: Any) -> None:
        self._stream, self._size, self._at = stream, size, 0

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
        if not self.closed:
            self._stream.close()
        super().close()
