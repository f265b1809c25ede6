"""Where compiled kernels are kept, whose turn it is to compile one, and a count that shows the wait."""

import errno
import os
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ecgview.errors import Cancelled

KERNEL_SUFFIX, COMPLETE_SUFFIX, LOCK = ".nbc", ".complete", "lock"
FOLDER_VARIABLE = "ECGVIEW_KERNEL_FOLDER"  # tells a worker of `precompile` where to save
SHIPPED = Path(__file__).parents[1] / "kernels"  # in a bundle: a folder for each processor

_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
# LLVM's names for the processors that kernels are shipped for, best first, with what each must have.
PROCESSORS = {
    "x86-64-v3": (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
    "x86-64-v2": _V2,
    "generic": (),
}
_LONGEST_WAIT, _POLL = 30.0, 0.02  # seconds; the other process may be suspended or starved


class _Tally:
    def __init__(self) -> None:
        self.running = 0
        self.finished = 0
        self.abandoned = threading.Event()
        self.on_start: Callable[[], None] | None = None

    def start(self) -> None:
        self.running += 1
        self.stop_if_abandoned()  # the only moment at which a compilation can be stopped
        if self.on_start:
            self.on_start()

    def end(self) -> None:
        self.running -= 1
        self.finished += 1

    def stop_if_abandoned(self) -> None:
        if self.abandoned.is_set():
            raise Cancelled("cancelled")


tally = _Tally()


@contextmanager
def abandoned() -> Iterator[None]:
    """Meanwhile, a job that would compile another kernel is cancelled instead."""
    tally.abandoned.set()
    try:
        yield
    finally:
        tally.abandoned.clear()


@cache
def watch() -> None:
    """Keep `tally` from now on. Call it just before the codec is used: it imports Numba, which is slow."""
    import numba  # noqa: F401  # by itself first: two threads that begin with a submodule can each get half
    from numba.core import event

    class Listener(event.Listener):
        # Numba holds its compiler lock around both calls.
        def on_start(self, _: Any) -> None:
            tally.start()

        def on_end(self, _: Any) -> None:
            tally.end()

    event.register("numba:compile", Listener())


def cache_folder() -> Path:
    """Where kernels are saved: under `NUMBA_CACHE_DIR` if that is set, else in the user's cache."""
    if exact := os.environ.get(FOLDER_VARIABLE):
        return Path(exact)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "ecgview", "kernels")
    import platformdirs  # `ecgview --help` loads this module

    return platformdirs.user_cache_path("ecgview", False) / "kernels"


@cache
def shipped_processors() -> tuple[str, ...]:
    """Those with shipped kernels that this one can run, best first. None if `NUMBA_CPU_NAME` names one."""
    shipped = [name for name in PROCESSORS if (SHIPPED / name).is_dir()]
    if not shipped or os.environ.get("NUMBA_CPU_NAME"):
        return ()
    from llvmlite.binding import get_host_cpu_features

    features: dict[str, bool] = {}
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        features = get_host_cpu_features()
    return tuple(name for name in shipped if all(map(features.get, PROCESSORS[name])))


@contextmanager
def turn_to_compile(path: Path) -> Iterator[None]:
    """Wait while another process compiles the kernel for this file, then keep the others waiting.

    Each kernel has one byte of a lock file, which the system frees if its holder dies.
    Where nothing can be locked, nobody waits.
    """
    with ExitStack() as stack:
        stack.callback(tally.end)
        tally.start()
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((path.parent / LOCK).open("ab", buffering=0))
            file.seek(zlib.crc32(path.name.encode()) >> 2)
            patience = time.monotonic() + _LONGEST_WAIT
            while not _lock_one_byte(file.fileno()) and time.monotonic() < patience:
                tally.stop_if_abandoned()
                time.sleep(_POLL)
        yield


def _lock_one_byte(descriptor: int) -> bool:
    """At the file's position, until it is closed. False if another process holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            os.lockf(descriptor, os.F_TLOCK, 1)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            raise
        return False
    return True
