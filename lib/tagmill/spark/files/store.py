"""What a storage back end does. Its methods take paths with their scheme, as `qualify` gives them."""

import re
from typing import BinaryIO, NamedTuple, Protocol

FOLDER = -1
VOLUMES = "dbfs:/Volumes"
"""What Spark on Databricks calls the folder that Python there knows as /Volumes."""
OBJECT_STORES = ("s3:", "s3a:", "gs:")
"""An object appears there only when its upload completes, and a rename would be a copy."""


class FileInfo(NamedTuple):
    path: str  # With its scheme.
    size: int  # FOLDER for a folder.
    modified: int  # Milliseconds since the epoch.


class Store(Protocol):
    def exists(self, path: str) -> bool: ...
    def entries(self, path: str) -> list[FileInfo]:
        """List what is directly inside a folder. A file lists as itself, and a missing path as nothing."""

    def open(self, path: str) -> BinaryIO: ...
    def download(self, path: str, local: str) -> None: ...
    def upload(self, local: str, path: str) -> None: ...
    def make_folder(self, path: str) -> None: ...
    def replace(self, path: str, to: str) -> None: ...
    def delete(self, path: str) -> None: ...


def split_root(path: str) -> tuple[str, str]:
    """Split a path after its scheme and authority, such as `s3a://bucket` or `file:`. A bare path has no root."""
    root = re.match(rf"{VOLUMES}(?=/)|\w{{2,}}:(//[^/]*)?|", path)[0]  # type: ignore[index]
    return root.removesuffix("//"), path[len(root) :]
