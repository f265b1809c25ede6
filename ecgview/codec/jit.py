"""The one way that loops are compiled."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop that releases the GIL and is cached on disk where a folder allows it."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no arrays, and so skips reference counting on every call."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A `lean_kernel` that is copied into its callers: for the small steps of an inner loop."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **flags: bool) -> Function:
    # Numba's cache misses edits to callees in other files, so their fingerprint goes into its key.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    if numba.config.BOUNDSCHECK:
        function.__qualname__ += "_checked"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", **flags}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


@cache
def _fingerprint(module_name: str) -> int:
    """A checksum of a module's source and that of every module whose kernels it imports."""
    module = sys.modules[module_name]
    checksum = zlib.crc32(Path(str(module.__file__)).read_bytes())
    callees = {value.__module__ for value in vars(module).values() if numba.extending.is_jitted(value)}
    for callee in sorted(callees - {module_name}):
        checksum = zlib.crc32(_fingerprint(callee).to_bytes(4), checksum)
    return checksum
