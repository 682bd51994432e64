"""Download openly licensed corpora, and keep a file only if its checksum is right."""

import hashlib
import http.client
import logging
import tomllib
import urllib.parse
import urllib.request
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from tagmill.corpus.files import write_whole
from tagmill.errors import TagmillError

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 60
_MOST_BYTES = 64 << 20


class PublicCorpus(NamedTuple):
    about: str
    credit: str
    licence: str
    files: dict[str, dict[str, str]]  # by name: url, sha256


def catalogue() -> dict[str, PublicCorpus]:
    listed = tomllib.loads(resources.files("tagmill.corpus").joinpath("public.toml").read_text("utf-8"))
    return {name: PublicCorpus(**fields) for name, fields in listed.items()}


def fetch(corpus: PublicCorpus, folder: Path, mirror: str | None = None) -> list[Path]:
    """`mirror` takes the place of each address's scheme and host. A file that is there already is never replaced."""
    for name, file in corpus.files.items():
        path = folder / name
        if not path.exists():
            url = mirror.rstrip("/") + urllib.parse.urlsplit(file["url"]).path if mirror else file["url"]
            write_whole(path, _download(url, file["sha256"]))
        elif hashlib.sha256(path.read_bytes()).hexdigest() != file["sha256"]:
            raise TagmillError(f"{path} exists and is not the published file. Move it, or give another --out.")
    return [folder / name for name in corpus.files]


def _download(url: str, checksum: str) -> bytes:
    log.info("Downloading %s", url)
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            data = response.read(_MOST_BYTES)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise TagmillError(f"Could not download {url} ({error}). Check the network, or give --mirror.") from None
    if hashlib.sha256(data).hexdigest() != checksum:
        raise TagmillError(f"{url} gave a file with the wrong checksum, which was not kept. Check any proxy or mirror.")
    return data
