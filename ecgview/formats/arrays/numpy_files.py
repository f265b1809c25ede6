"""NumPy's .npy and .npz. Pickles are never loaded, and only the part that is asked for is read."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as
from ecgview.formats.arrays import ArrayFormat
from ecgview.formats.arrays.variables import MOST_BYTES, Variables

_MOST_UNPACKED = 1 << 34
_PIECE_BYTES = 1 << 23


class _Stored:
    """`numpy.load` cannot read a part of an .npz, nor tell an array's shape without loading it."""

    def __init__(self, opened: Callable[[], IO[bytes]], size: int, place: int = 0) -> None:
        with opened() as stream:
            stream.seek(place)
            header = (
                npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            )
            self.shape, self._is_fortran, self.dtype = header(stream)
            self._opened, self._start = opened, stream.tell()
        if min(self.shape, default=0) < 0:
            raise ValueError("its shape is negative")
        self.end = size if self.dtype.hasobject else self._start + math.prod(self.shape) * self.dtype.itemsize
        if self.end > size:
            raise UnreadableFile("it is cut short: an array holds fewer values than its header says")

    def __getitem__(self, spans: tuple[slice, ...]) -> np.ndarray:
        order = -1 if self._is_fortran else 1
        (outer, *inner), (_, *slab) = spans[::order] or (slice(0, 1),), self.shape[::order] or (1,)
        size = math.prod(slab) * self.dtype.itemsize
        if size > MOST_BYTES:
            raise UnreadableFile(f"a layer of its array is over the limit of {MOST_BYTES >> 20} MB")
        found = np.empty([span.stop - span.start for span in (outer, *inner)], self.dtype)
        with self._opened() as stream:
            stream.seek(self._start + outer.start * size)
            for start in range(0, len(found), step := _PIECE_BYTES // size + 1):
                piece = found[start : start + step]
                piece[:] = np.frombuffer(stream.read(len(piece) * size), self.dtype).reshape(
                    len(piece), *slab
                )[:, *inner]
        return found.T if self._is_fortran else found


@contextmanager
def _opened(path: Path) -> Iterator[Variables]:
    variables = Variables()

    def add(name: str, opened: Callable[[], IO[bytes]], size: int, place: int = 0) -> int:
        stored = _Stored(opened, size, place)
        variables.add(name, None if stored.dtype.hasobject else stored)
        return stored.end

    with path.open("rb") as stream, failing_as("it is no sound NumPy file"):
        end = 0  # `numpy.save` into an open file adds one array after another
        while stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            name = f"array_{variables.count + 1}" if end else "array"
            stream.seek(end := add(name, lambda: path.open("rb"), path.stat().st_size, end))
    if end:
        yield variables
        return
    with failing_as("it is no sound NumPy file"):
        archive = zipfile.ZipFile(path)
    with archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
            raise UnreadableFile(f"its arrays are over the limit of {_MOST_UNPACKED >> 30} GB")
        with failing_as("it is no sound NumPy file"):
            for member in archive.infolist():
                add(member.filename.removesuffix(".npy"), partial(archive.open, member), member.file_size)
        yield variables


_FORMAT = ArrayFormat(_opened)
read, column_names, preview = _FORMAT.read, _FORMAT.column_names, _FORMAT.preview
why_no_recording = _FORMAT.why_no_recording
