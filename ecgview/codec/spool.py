"""Finished blocks, parked until the index that goes before them is known."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_BYTES_IN_MEMORY = 1 << 23


class BlockSpool:
    """Blocks by number. Storing a number again replaces its block."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[int, tuple[int, int]] = {}

    @property
    def sizes(self) -> list[int]:
        return [self._places[number][1] for number in range(len(self._places))]

    def store(self, number: int, content: bytes) -> None:
        self._places[number] = self._file.seek(0, 2), len(content)
        self._file.write(content)

    def __iter__(self) -> Iterator[bytes]:
        for number in range(len(self._places)):
            offset, size = self._places[number]
            self._file.seek(offset)
            yield self._file.read(size)


@contextmanager
def block_spool(folder: Path | None) -> Iterator[BlockSpool]:
    """A spool that moves from memory to an unnamed file in `folder` as it grows."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(folder) if folder else None) as file:
        yield BlockSpool(file)
