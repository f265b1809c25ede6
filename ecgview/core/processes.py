"""This program again, in other processes: for work that Python's lock would keep on one core.

`multiprocessing` would run the caller's script again, which few scripts, notebooks or frozen programs expect.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from ecgview.core.progress import Progress
from ecgview.errors import Cancelled

Result = TypeVar("Result")

WORKER_FLAG = "--worker"
is_own_program = False  # set by the `ecgview` command

_GREETING = b"ecgview worker\n"
_REPORT_SECONDS, _PATIENCE_SECONDS = 0.1, 1.0


def start(
    words: Sequence[str], variables: Mapping[str, str], *, is_urgent: bool = True, **options: Any
) -> subprocess.Popen[bytes]:
    """The `ecgview` command with these words, and no console. `options` are those of `subprocess.Popen`."""
    command, environment = [sys.executable], os.environ | variables
    if not getattr(sys, "frozen", False):
        # It must find the modules that this process found, and none in the current folder.
        command += ["-P", "-m", "ecgview"]
        environment["PYTHONPATH"] = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[2])])
    if sys.platform == "win32":
        priority = 0 if is_urgent else subprocess.BELOW_NORMAL_PRIORITY_CLASS
        options["creationflags"] = subprocess.CREATE_NO_WINDOW | priority
    process = subprocess.Popen([*command, *words], env=environment, **options)
    if sys.platform != "win32" and not is_urgent:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, min(os.nice(0) + 10, 19))
    return process


def can_start() -> bool:
    """Not in another's frozen program, or one that embeds Python: `start` would run that program again."""
    if getattr(sys, "frozen", False):
        return is_own_program
    return Path(sys.executable or "").name.lower().startswith("python")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_size() -> int:
    """The machine's memory in bytes, or its container's if that is less."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size first, and the memory's second
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            size = min(size, int(Path("/sys/fs/cgroup", limit).read_bytes()))
    return size


class WorkerLost(Exception):
    """The process could not be started or be given its task, or has ended."""


class Worker:
    """A process that does one task at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._has_greeted = False

    def _start(self) -> subprocess.Popen[bytes]:
        if not self._process:
            pipe, group = subprocess.PIPE, None if sys.platform == "win32" else 0  # Ctrl-C is for the caller
            self._process = start(
                [WORKER_FLAG], {}, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, process_group=group
            )
            self._has_greeted = False
        return self._process

    def run(self, task: Callable[[Progress], Result], progress: Progress) -> Result:
        """The result of a task that can be pickled. If `progress` raises, the worker is closed."""
        try:
            is_finished, value = self._exchange(task)
            while not is_finished:
                progress(value)
                is_finished, value = self._exchange()
        except BaseException:
            self.close()
            raise
        result: Result = value
        return result

    def kill(self) -> None:
        """From another thread, so that `run` raises `WorkerLost`."""
        if process := self._process:
            process.kill()

    def close(self) -> None:
        """With its pipes closed, it abandons its task and tidies up. It is killed if that takes long."""
        process, self._process = self._process, None
        if process:
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE_SECONDS)
            process.kill()
            process.wait()

    def _exchange(self, task: object = None) -> tuple[bool, Any]:
        try:
            process = self._start()
            assert process.stdin and process.stdout
            if task:
                _send(process.stdin, task)
            while not self._has_greeted and (line := process.stdout.readline()):
                self._has_greeted = line.endswith(_GREETING)  # something else may print as Python starts
            message: tuple[bool, Any] = pickle.load(process.stdout)
        except Exception as error:
            raise WorkerLost from error
        return message


def serve() -> None:
    """A worker's life: tasks from standard input, and their progress and results to standard output."""
    tasks, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError, OSError, Cancelled):
        answers.write(_GREETING)
        answers.flush()
        while True:
            _send(answers, (True, _reporting(pickle.load(tasks), answers)))
    os._exit(0)  # unloading Numba and SciPy would only keep the caller waiting


def _reporting(task: Callable[[Progress], Result], answers: IO[bytes]) -> Result:
    """Reports go at a steady pace, so that the caller can cancel even while a kernel is compiled."""
    latest, over = 0.0, threading.Event()

    def progress(share: float) -> None:
        nonlocal latest
        latest = share
        if over.is_set():
            raise Cancelled("cancelled")

    def report() -> None:
        with suppress(OSError):  # the caller has closed the pipe, or has died
            while not over.wait(_REPORT_SECONDS):
                _send(answers, (False, latest))
        over.set()

    reporter = threading.Thread(target=report)
    reporter.start()
    try:
        return task(progress)
    finally:
        over.set()
        reporter.join()


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
