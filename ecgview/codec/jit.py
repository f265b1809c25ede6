"""The one way that loops are compiled."""

import inspect
import os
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


def inner_kernel(function: Function) -> Function:
    """A `lean_kernel` that only kernels may call. With no entry from Python it compiles much sooner."""
    return _jitted(function, _nrt=False, no_cpython_wrapper=True)


def step_kernel(function: Function) -> Function:
    """An `inner_kernel` that is copied into its callers."""
    return _jitted(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _jitted(function: Function, **flags: Any) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **flags}
    return cast(Function, numba.njit(**options)(function))


def _compiled(function: Function, **flags: bool) -> Function:
    # Numba's cache misses edits to callees in other files, so their fingerprint goes into its key.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    if os.environ.get("NUMBA_BOUNDSCHECK") == "1":
        function.__qualname__ += "_checked"
    try:
        return _jitted(function, cache=True, **flags)
    except RuntimeError:  # no cache folder is writable
        return _jitted(function, **flags)


@cache
def _fingerprint(module_name: str) -> int:
    """A checksum of a module's source and that of every stage or method module whose functions it imports."""
    module = sys.modules[module_name]
    checksum = zlib.crc32(Path(str(module.__file__)).read_bytes())
    functions = (v for v in vars(module).values() if numba.extending.is_jitted(v) or inspect.isfunction(v))
    for callee in sorted({function.__module__ for function in functions} - {module_name}):
        if callee.startswith(("ecgview.codec.stages.", "ecgview.codec.methods.")):
            checksum = zlib.crc32(_fingerprint(callee).to_bytes(4), checksum)
    return checksum
