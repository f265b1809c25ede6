"""Compiled kernels on disk, each named by a digest of all that went into it.

Numba's own cache looks at the kernel's file alone, so it runs old code after a change to an imported
function or constant, and it stops at a damaged file.
"""

import hashlib
import inspect
import os
import pickle
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import get_process_triple
from numba.core import compiler, serialize, sigutils, types
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from ecgview.core import compilation

_COMPILER = "ecgview.core.kernel_compiler"
_OURS = (compilation.KERNEL_SUFFIX, compilation.COMPLETE_SUFFIX, ".part")
_CHECKSUM_BYTES = 32
_UNUSED_SECONDS = 90 * 24 * 3600  # after which a kernel is taken to belong to an older release
_PLAIN_DATA = (bool, int, float, complex, str, bytes, np.generic, np.ndarray, tuple, type(None))


class KernelCache(NullCache):
    """Stands in for a dispatcher's cache. A file that is missing, damaged or unsavable is a miss."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._pickled: bytes | None = None

    @contextmanager
    def claim(self, signature: Any) -> Iterator[None]:
        """Look for the kernel. If it has to be compiled, other processes wait for this one to do it."""
        with ExitStack() as stack:
            self._pickled = self._find(signature)
            if self._pickled is None:
                stack.enter_context(compilation.turn_to_compile(self._own_path(signature)))
                self._pickled = self._find(signature)
            if self._pickled is None:
                self._kernel.targetctx.refresh()
            yield

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        pickled, self._pickled = self._pickled, None
        if pickled is None:
            return None
        rtsys.initialize(target_context)  # all that machine code needs; `refresh` would load the compiler
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        path, pickled = self._own_path(signature), serialize.dumps(compiled._reduce())
        # Not `tempfile`, which on Windows retries a denied access for hours.
        scratch = path.with_name(f"{secrets.token_hex(8)}.part")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            _remove_unused(path.parent)
            try:
                scratch.write_bytes(_checksum(path, pickled) + pickled)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def _find(self, signature: Any) -> bytes | None:
        own = self._own_path(signature)
        if (pickled := _read(own)) is not None:
            with suppress(OSError):
                os.utime(own)
            return pickled
        for processor in compilation.shipped_processors():
            name = self._name(signature, processor, "")
            if (pickled := _read(compilation.SHIPPED / processor / name)) is not None:
                return pickled
        return None

    def _own_path(self, signature: Any) -> Path:
        _, processor, features = self._kernel.targetctx.codegen().magic_tuple()
        return compilation.cache_folder() / self._name(signature, processor, features)

    def _name(self, signature: Any, processor: str, features: str) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        tools = (
            sys.version,
            numba.__version__,
            llvmlite.__version__,
            np.__version__,
            _module_digest(_COMPILER),
        )
        switches = [repr(getattr(numba.config, name)) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        # Not LLVM's whole triple, which on macOS holds the system's version.
        machine = sys.platform, get_process_triple().partition("-")[0], processor, features
        key = tools, switches, machine, fingerprint(self._kernel), [*map(_describe_type, arguments)]
        return f"{self._kernel.__name__[:24]}-{_digest(key)[:32]}{compilation.KERNEL_SUFFIX}"


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return pickled if checksum == _checksum(path, pickled) else None


@cache
def fingerprint(kernel: Dispatcher) -> str:
    """A digest of a kernel's options and code, and of every function, class and constant that it names.

    Args:
        kernel: A function decorated by `jit.kernel`. Kernels do not call themselves.

    Returns:
        Hexadecimal text that is the same wherever the package lies, and whatever its comments say.
    """
    options = sorted(kernel.targetoptions.items())
    return _digest((options, _describe_function(kernel.py_func)))


def _describe_function(function: Callable[..., Any]) -> object:
    names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return (
        function.__module__,
        function.__qualname__,
        _describe_code(function.__code__, function.__doc__),
        _describe((function.__defaults__, *enclosed), names),
        [
            (name, _describe(function.__globals__[name], names))
            for name in names
            if name in function.__globals__
        ],
    )


def _describe(value: Any, names: list[str]) -> object:
    """`names` are all that the kernel uses, and so include any attribute that it takes from `value`."""
    if isinstance(value, Dispatcher):
        return fingerprint(value)
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", ()), [_describe(each, names) for each in value]
    if isinstance(value, _PLAIN_DATA):
        return type(value).__name__, repr(value)
    if isinstance(value, ModuleType):
        members = vars(value) if _is_ours(value.__name__) else {}
        return value.__name__, [(name, _describe(members[name], names)) for name in names if name in members]
    home = getattr(value, "__module__", None) or ""
    if inspect.isclass(value) and issubclass(value, tuple):
        defaults = tuple(getattr(value, "_field_defaults", {}).values())
        return home, value.__qualname__, getattr(value, "_fields", ()), _describe(defaults, names)
    return home, getattr(value, "__name__", None) or repr(value), _is_ours(home) and _module_digest(home)


def _describe_type(kind: Any) -> object:
    """Numba's name for a named tuple leaves out its fields, though compiled code depends on their order."""
    if isinstance(kind, types.BaseTuple):
        members: Any = kind
        return _describe(getattr(kind, "instance_class", None), []), [*map(_describe_type, members)]
    return _describe(type(kind), []), str(kind)


@cache
def _module_digest(name: str) -> str:
    """All of a module that extends the compiler: no name leads from a function to the code it emits."""
    module = sys.modules[name]
    code = module.__spec__.loader.get_code(name)  # type: ignore[union-attr]
    constants = [
        (key, _describe(value, []))
        for key, value in vars(module).items()
        if isinstance(value, _PLAIN_DATA) and not key.startswith("__")
    ]
    helpers = sorted(
        {value.__module__ for value in vars(module).values() if inspect.isfunction(value)} - {name}
    )
    return _digest(
        (_describe_code(code), constants, [_module_digest(each) for each in helpers if _is_ours(each)])
    )


def _describe_code(code: CodeType, docstring: str | None = None) -> object:
    constants = [
        _describe_code(each) if isinstance(each, CodeType) else _stable(each)
        for each in code.co_consts
        if docstring is None or each != docstring
    ]
    variables = code.co_argcount, code.co_varnames, code.co_freevars, code.co_names
    return code.co_code, code.co_exceptiontable, variables, constants


def _stable(constant: object) -> str:
    """A set's order differs from run to run."""
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] == __name__.partition(".")[0]


def _digest(description: object) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


def _checksum(path: Path, pickled: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + pickled).digest()


@cache
def _remove_unused(folder: Path) -> None:
    for file in folder.iterdir():
        with suppress(OSError):
            if file.suffix in _OURS and file.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                file.unlink()
