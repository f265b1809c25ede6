"""HDF5, and MATLAB 7.3, which is HDF5. Nothing outside the file is ever opened."""

import atexit
import faulthandler
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ecgview.core import processes
from ecgview.core.progress import Progress, silent
from ecgview.errors import EcgviewError, UnreadableFile
from ecgview.formats.access import failing_as
from ecgview.formats.arrays import ArrayFormat
from ecgview.formats.arrays.variables import MOST_BYTES, MOST_LETTERS, MOST_VARIABLES, Variables, texts_of

PATIENCE_SECONDS = 15  # and one more for each MB, up to 300

_DEEPEST = 32
_MOST_TEXTS = 1024
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, h5py.h5z.FILTER_LZF}  # for any other, HDF5 would look for a plug-in


@contextmanager
def opened(path: Path) -> Iterator[Variables]:
    """The HDF5 library may crash or loop for ever on a damaged file, so another process tries it first."""
    worker, lock = _scout(os.getpid())
    seconds = PATIENCE_SECONDS + min(path.stat().st_size / 1e6, 300)
    with lock, suppress(processes.WorkerLost):  # where no process starts, the file is trusted
        if processes.can_start() and worker.run(_is_ready, silent):
            timer = threading.Timer(seconds, worker.kill)
            timer.start()
            try:
                worker.run(partial(_try, path.absolute(), 2 * seconds), silent)
            except processes.WorkerLost:
                raise UnreadableFile(
                    "it is no sound HDF5 file: the HDF5 library hangs or fails on it"
                ) from None
            finally:
                timer.cancel()
    with _opened(path) as variables:
        yield variables


@cache
def _scout(pid: int) -> tuple[processes.Worker, threading.Lock]:
    """One for each process, since a fork must not share its parent's."""
    worker = processes.Worker()
    atexit.register(worker.close)
    return worker, threading.Lock()


def _is_ready(progress: Progress) -> bool:
    """Being in this module, it makes the worker load h5py before the clock starts."""
    return True


def _try(path: Path, seconds: float, progress: Progress) -> None:
    """It ends by itself in case the caller has died. Only a kill is sure: on Windows, an exit can hang."""
    faulthandler.dump_traceback_later(seconds, exit=True)  # it needs no lock of Python's
    with suppress(EcgviewError), _opened(path):
        pass
    faulthandler.cancel_dump_traceback_later()


@contextmanager
def _opened(path: Path) -> Iterator[Variables]:
    with failing_as("it is no sound HDF5 file"):
        file = h5py.File(path, "r", locking=False)
    with file:
        with failing_as("it is no sound HDF5 file"), path.open("rb") as stream:
            walk = _Walk(file, is_matlab=stream.read(6) == b"MATLAB")
            walk.visit("", file, ())
        yield walk.variables


class _Walk:
    def __init__(self, file: h5py.File, *, is_matlab: bool) -> None:
        self.variables, self._file, self._is_matlab, self._visits = Variables(), file, is_matlab, 0

    def visit(self, name: str, node: Any, above: tuple[Any, ...]) -> None:
        self._visits += 1
        if self._visits > 2 * MOST_VARIABLES:
            raise ValueError(f"it has over {MOST_VARIABLES:,} variables")
        if len(above) > _DEEPEST or node.id in above:
            return
        for key in () if self._is_matlab else node.attrs:
            self._attribute(f"{name}.{key}".removeprefix("."), node, key)
        if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
            self.variables.add(name, None)
        elif isinstance(node, h5py.Group):
            for key in node:
                inner = f"{name}{'.' if self._is_matlab else '/'}{key}" if name else key
                # A soft link may lead on through an external one, and its target is found where it lies.
                link = node.get(key, getlink=True)
                if isinstance(link, h5py.ExternalLink):
                    self.variables.add(f"{inner} (in another file)", None)
                elif isinstance(link, h5py.HardLink) and not (self._is_matlab and key.startswith("#")):
                    self.visit(inner, node[key], (*above, node.id))
        elif isinstance(node, h5py.Dataset) and node.shape is not None and "MATLAB_empty" not in node.attrs:
            self._dataset(name, node, (*above, node.id))

    def _attribute(self, name: str, node: Any, key: str) -> None:
        try:
            value = np.asarray(node.attrs[key])
        except (OSError, TypeError):  # of a type that NumPy lacks
            return
        if value.dtype.kind in "OSU":
            self.variables.add(name, texts_of(value))
        elif value.dtype.kind in "biuf":
            self.variables.add(name, value)

    def _dataset(self, name: str, node: h5py.Dataset, above: tuple[Any, ...]) -> None:
        add, plan = self.variables.add, node.id.get_create_plist()
        kind = texts_of(node.attrs.get("MATLAB_class", ""))[0]
        if plan.get_external_count() or plan.get_layout() == h5py.h5d.VIRTUAL:
            add(f"{name} (in another file)", None)
        elif {plan.get_filter(at)[0] for at in range(plan.get_nfilters())} - _BUILT_IN_FILTERS:
            add(f"{name} (compressed by a plug-in)", None)
        elif node.chunks and np.prod(node.chunks, dtype=float) * node.dtype.itemsize > MOST_BYTES:
            add(f"{name} (in chunks of over {MOST_BYTES >> 20} MB)", None)
        elif self._is_matlab and h5py.check_ref_dtype(node.dtype) and node.size <= MOST_VARIABLES:
            owner, _, member = name.rpartition(".")
            for index, reference in enumerate(np.ravel(node[()]), 1):
                inner = f"{name}{{{index}}}" if kind == "cell" else f"{owner}({index}).{member}"
                self.visit(inner, self._file[reference], above)
        elif kind == "char" and node.size <= MOST_LETTERS:
            rows = np.atleast_2d(node[()]).T.astype("<u2")
            add(name, [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in rows])
        elif (
            h5py.check_string_dtype(node.dtype)
            and node.size <= _MOST_TEXTS
            and node.nbytes <= 4 * MOST_LETTERS
        ):
            add(name, texts_of(node[()]))
        else:
            is_complex = self._is_matlab and node.dtype.names
            add(name, None if is_complex or kind == "char" else node, is_reversed=self._is_matlab)


_FORMAT = ArrayFormat(opened)
read, column_names, preview = _FORMAT.read, _FORMAT.column_names, _FORMAT.preview
why_no_recording = _FORMAT.why_no_recording
