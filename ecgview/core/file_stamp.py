"""Telling whether a file is still the one that was read."""

from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """`state` is the file's size, time of change and number, or empty if it was not there."""

    path: Path
    state: tuple[int, ...]

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        try:
            status = path.stat()
        except OSError:
            return cls(path, ())
        return cls(path, (status.st_size, status.st_mtime_ns, status.st_ino))

    def holds(self) -> bool:
        return bool(self.state) and self == Stamp.of(self.path)
