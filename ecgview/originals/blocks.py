"""Decoded blocks for files that go through the record more than once, as lead after lead does."""

import zlib
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgview.codec.header import Header
from ecgview.core.arrays import Samples
from ecgview.core.atomic import unnamed_file
from ecgview.core.progress import Progress
from ecgview.core.record import Record

_BLOCKS_HELD = 4


class Blocks:
    """`record` reads through this. A block that has to be decoded again is then kept in an unnamed file."""

    def __init__(self, decoded: Record, header: Header, folder: Path | None) -> None:
        self._decoded, self._header, self._folder = decoded, header, folder
        self._held: OrderedDict[int, Samples] = OrderedDict()
        self._checksums: dict[int, bytes] = {}
        self._places: dict[int, int] = {}
        self._file: BinaryIO | None = None

    @property
    def record(self) -> Record:
        """Not kept here: that cycle would hold the blocks of hundreds of files until Python collects it."""
        return replace(self._decoded, reader=self._read)

    def checksum(self, progress: Progress) -> int:
        """That of `Header.checksum`. It decodes whichever blocks have not been read."""
        count = self._header.block_count
        for number in range(count):
            progress(number / count)
            if number not in self._checksums:
                self._block(number)
        return zlib.crc32(b"".join(self._checksums[number] for number in range(count)))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _read(self, start: int, stop: int, leads: Sequence[int]) -> Samples:
        parts = []
        for number in range(self._header.block_at(start), self._header.block_at(stop - 1) + 1):
            first = self._header.block_span(number)[0]
            parts.append(self._block(number)[list(leads), max(start - first, 0) : stop - first])
        return np.hstack(parts)

    def _block(self, number: int) -> Samples:
        if number not in self._held:
            self._held[number] = self._load(number)
            if len(self._held) > _BLOCKS_HELD:
                self._held.popitem(last=False)
        return self._held[number]

    def _load(self, number: int) -> Samples:
        start, stop = self._header.block_span(number)
        if self._file and number in self._places:
            self._file.seek(self._places[number])
            content = self._file.read(4 * (stop - start) * len(self._header.leads))
            return np.frombuffer(content, "<i4").reshape(-1, stop - start)
        block = np.ascontiguousarray(self._decoded.samples(start, stop), "<i4")
        if number in self._checksums:
            self._file = self._file or unnamed_file(self._folder)
            self._places[number] = self._file.seek(0, 2)
            self._file.write(block.data)
        self._checksums[number] = zlib.crc32(block.data).to_bytes(4, "little")
        return block


def kept_blocks(decoded: Record, header: Header, folder: Path | None = None) -> closing[Blocks]:
    return closing(Blocks(decoded, header, folder))
