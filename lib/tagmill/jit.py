"""Decorators for numba kernels, and the per-machine cache of their compiled code.

numba's own cache is keyed by a file's path and ignores the functions that a kernel calls. Ours is keyed by the
source of the kernel's module and of all that it imports from tagmill, so it is never stale, serves every copy of the
package (each Spark application unpacks its own) and needs no write access to the install.
"""

import functools
import hashlib
import logging
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_features
from numba.core import caching
from numba.core.runtime import rtsys
from numba.extending import register_jitable

log = logging.getLogger(__name__)

INSTALLED = Path(sys.prefix, "share", "tagmill")
"""Where `python -m tagmill.cli.precompile` leaves kernels. They travel with a packed environment."""
_IS_ARM = platform.machine().lower() in ("aarch64", "arm64")
PORTABLE_CPU = "generic" if _IS_ARM else "x86-64-v3"
"""What installed kernels are compiled for. Every 64-bit Arm processor has the vector instructions that they need."""
_PORTABLE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_IMPORTED = re.compile(rb"^from tagmill\.([\w.]+) import", re.MULTILINE)


@functools.cache
def _source_digest(module: str) -> str:
    source = resources.files("tagmill").joinpath(module.replace(".", "/") + ".py").read_bytes()
    imported = "".join(_source_digest(name.decode()) for name in _IMPORTED.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """The first usable of NUMBA_CACHE_DIR, the user's cache folder and a private temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in (Path(chosen or home, "tagmill"), Path(tempfile.gettempdir(), f"tagmill-{user}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code: never load it from a folder that someone else made for us.
            if folder.lstat().st_uid == user and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None


@functools.cache
def runs_portable_code() -> bool:
    if _IS_ARM:
        return True
    try:
        features = get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some other processors.
        return False
    return all(features.get(name) for name in _PORTABLE_FEATURES)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._digest = _source_digest(function.cached_with.removeprefix("tagmill."))
        self._line = function.__code__.co_firstlineno
        self.subfolder = f"numba-{numba.__version__}{'-checked' if numba.config.BOUNDSCHECK else ''}/{self._digest}"

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/{self.subfolder}"

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [_Locator]


class _Cache(caching.FunctionCache):
    _impl_class: Any = _CacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it needs to compile, which takes longer than the rest of start-up.
        rtsys.initialize(target_context)
        found = self._load_overload(sig, target_context) or self._load_installed(sig, target_context)
        if found is None:
            _compiling.begin()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        _compiling.end()
        super().save_overload(sig, data)

    def _load_installed(self, sig: Any, target_context: Any) -> Any:
        if not runs_portable_code():
            return None
        locator = self._impl.locator
        stored = caching.IndexDataCacheFile(
            str(INSTALLED / locator.subfolder), self._impl.filename_base, locator.get_source_stamp()
        )
        signature, (triple, *_), code = self._index_key(sig, target_context.codegen())
        data = stored.load((signature, (triple, PORTABLE_CPU, ""), code))
        return data and self._impl.rebuild(target_context, data)


class _Compiling:
    """Says once that kernels are being compiled, and on a terminal counts them. One kernel's callees nest in it."""

    def __init__(self) -> None:
        self._depth = self._done = 0
        self._bar: Any = None

    def begin(self) -> None:
        if not self._depth:
            from tagmill.progress import progress

            if not self._done:
                log.info("Compiling kernels for this machine, which can take a minute. They are kept for later runs.")
            self._bar = progress(None, "Compiling", "kernels")
            self._bar.update(self._done)
        self._depth += 1

    def end(self) -> None:
        self._depth, self._done = self._depth - 1, self._done + 1
        self._bar.update()
        if not self._depth:
            self._bar.close()


_compiling = _Compiling()


def _decorator(**options: Any) -> Callable[..., Any]:
    def decorate(function: Any, cached_with: str | None = None) -> Any:
        """`cached_with` names a module that imports the kernel's own, and whose kernels it calls."""
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        function.cached_with = module = cached_with or function.__module__
        if module.startswith("tagmill.") and module in sys.modules and cache_folder() and compiled is not function:
            compiled._cache = _Cache(function)
        return compiled

    return decorate


kernel = _decorator(_nrt=True)
"""A kernel that may allocate arrays."""

leaf = _decorator(_nrt=False)
"""A kernel that allocates and returns no array, and so skips reference counting, which costs more than its work."""

inline: Callable[[Callable[..., Any]], Any] = register_jitable(_nrt=False, forceinline=True, error_model="numpy")
"""A small leaf, compiled into its callers and so needing no entry point of its own. From Python it runs as Python."""
