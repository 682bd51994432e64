"""Storage through `pyarrow.fs`, in any process: local paths, and under Spark Connect every other scheme too."""

import functools
import re
import shutil
from contextlib import suppress
from typing import BinaryIO

import pyarrow as pa
from pyarrow.fs import FileSelector, FileSystem, FileType

from tagmill.errors import TagmillError
from tagmill.spark.files.store import FOLDER, VOLUMES, FileInfo


class ArrowStore:
    def __init__(self, root: str) -> None:
        # pyarrow knows only one of Hadoop's names for S3. It takes credentials from the environment.
        uri = re.sub("^s3[an]:", "s3:", root) + ("/" if "//" in root else "///")
        try:
            self._system, base = FileSystem.from_uri("file:///Volumes" if root == VOLUMES else uri)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise TagmillError(
                f"Under Spark Connect, files are reached through pyarrow, which cannot open {root} ({error}). "
                "Use s3a://, gs://, abfss://, hdfs://, or a folder that the client and the cluster share."
            ) from None
        self._root, self._base = root, base.rstrip("/")

    def _inner(self, path: str) -> str:
        return self._base + path.removeprefix(self._root)

    def exists(self, path: str) -> bool:
        return self._system.get_file_info(self._inner(path)).type != FileType.NotFound

    def entries(self, path: str) -> list[FileInfo]:
        found = [self._system.get_file_info(self._inner(path))]
        if found[0].type == FileType.Directory:
            found = self._system.get_file_info(FileSelector(self._inner(path), allow_not_found=True))
        return [
            FileInfo(
                self._root + each.path.removeprefix(self._base),
                FOLDER if each.type == FileType.Directory else each.size or 0,
                (each.mtime_ns or 0) // 1_000_000,
            )
            for each in found
            if each.type != FileType.NotFound
        ]

    def open(self, path: str) -> BinaryIO:
        return self._system.open_input_file(self._inner(path))

    def download(self, path: str, local: str) -> None:
        with self.open(path) as source, open(local, "wb") as target:
            shutil.copyfileobj(source, target, 8 << 20)

    def upload(self, local: str, path: str) -> None:
        with open(local, "rb") as source, self._system.open_output_stream(self._inner(path), None) as target:
            shutil.copyfileobj(source, target, 8 << 20)

    def make_folder(self, path: str) -> None:
        self._system.create_dir(self._inner(path))

    def replace(self, path: str, to: str) -> None:
        self._system.move(self._inner(path), self._inner(to))

    def delete(self, path: str) -> None:
        is_folder = self._system.get_file_info(inner := self._inner(path)).type == FileType.Directory
        with suppress(FileNotFoundError, NotADirectoryError):
            self._system.delete_dir(inner) if is_folder else self._system.delete_file(inner)


arrow_store = functools.lru_cache(maxsize=64)(ArrowStore)
