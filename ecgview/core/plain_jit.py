"""Kernels through plain `numba.jit`, for versions of Numba that `kernel_compiler` is not tested with.

Numba's cache misses a change to another file, trusts damaged files, and fails where it cannot save.
So each release has a folder, and in it each kernel and signature has one with a checksum.
"""

import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ecgview.core import compilation

_CHECKSUM = "checksum"
_UNUSED_SECONDS = 90 * 24 * 3600  # after which a release is taken to be uninstalled
_one_thread = threading.RLock()


def compiled(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    """`function` as a kernel with Numba's `options`. Every one may allocate: no public option forbids it."""
    kernel: Any = numba.jit(**options)(function)
    kernel.compile = partial(_load_or_compile, kernel, kernel.compile)
    return kernel


def _load_or_compile(kernel: Any, numba_compile: Callable[[Any], Any], signature: Any) -> Any:
    with _one_thread, ExitStack() as stack:
        if signature in kernel.signatures:
            return numba_compile(signature)
        folder = _release_folder() / _digest((kernel.py_func.__module__, kernel.__name__, str(signature)))
        if not _is_whole(folder):
            stack.enter_context(compilation.turn_to_compile(compilation.cache_folder() / folder.name))
            if not _is_whole(folder):
                shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            _cache_in(folder, kernel)
        with suppress(OSError):  # Numba keeps a kernel that it fails to save
            numba_compile(signature)
            if not _is_whole(folder):
                (folder / _CHECKSUM).write_bytes(_checksum(folder))
        return numba_compile(signature)


def _cache_in(folder: Path, kernel: Any) -> None:
    # Numba's own test of a folder can hang on Windows, and if it fails, Numba picks one for all releases.
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _CHECKSUM).touch()
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        kernel.enable_caching()
    finally:
        settings.CACHE_DIR = usual


@cache
def _release_folder() -> Path:
    """Named after the source, not its version number, so that an edit never runs old code either."""
    sources = [_digest(file.read_bytes()) for file in sorted(Path(__file__).parents[1].rglob("*.py"))]
    switches = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    release = __file__, sources, switches, sys.version, numba.__version__, np.__version__
    folder = compilation.cache_folder() / f"release-{_digest(release)}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for other in folder.parent.glob("release-*"):
            if other.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                shutil.rmtree(other)
    return folder


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _checksum(folder: Path) -> bytes:
    return _digest([(file.name, file.read_bytes()) for file in sorted(folder.glob("*/*"))]).encode()


def _digest(description: object) -> str:
    """Short, since Windows allows 260 characters in a path."""
    return hashlib.sha256(repr(description).encode()).hexdigest()[:12]
