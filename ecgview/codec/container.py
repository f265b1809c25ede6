"""The sections of an .ecgz file and the checksums that guard them. See docs/format.md."""

import io
import os
import threading
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from enum import IntEnum
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import FORMAT_VERSION
from ecgview.codec.header import Header, read_header, write_header
from ecgview.core.atomic import unnamed_file
from ecgview.errors import DamagedFile, Problem, UnreadableFile

MAGIC = b"ECGZ"
MOST_BLOCK_BYTES = 2**25
MOST_SECTION_BYTES = 2**27 + 1  # of any but the remainder, since they are held in memory

_MOST_HEAD_BYTES = 2**24
_CHECKSUM_BYTES = 4
_FOOTER_BYTES = 4
_SPOOLED_IN_MEMORY = 1 << 23  # bytes
_PIECE_BYTES = 1 << 20
_SECTION_SEED = 1  # the head's checksum starts from 0, and that of block b from b + 2


class Section(IntEnum):
    """What a file may hold besides its blocks. Files store these numbers."""

    DETAILS = 1
    LOSSES = 2
    ORIGINALS = 3
    REMAINDER = 4


# The remainder is a file, which is streamed, and it alone follows the blocks.
Sections = Mapping[Section, bytes | BinaryIO]

_TITLES = {
    Section.DETAILS: "its comments and annotations fail their checksum",
    Section.LOSSES: "its list of earlier losses fails its checksum",
    Section.ORIGINALS: "its list of original files fails its checksum",
    Section.REMAINDER: "the remainder of its original files fails its checksum",
}


def sealed(content: bytes, section_number: int = 0) -> bytes:
    """`content` and its CRC-32, started from the section's number so that swapped sections show."""
    return content + zlib.crc32(content, section_number).to_bytes(_CHECKSUM_BYTES, "little")


def file_size(header: Header, sections: Sections, block_sizes: Sequence[int]) -> int:
    """The size of the file that `write_container` makes from these sections, and blocks of these sizes."""
    head = _head(header, sections, block_sizes)
    sizes = (*map(_size, sections.values()), *block_sizes)
    return len(head) + sum(size + _CHECKSUM_BYTES for size in sizes) + len(_tail(header, head))


def write_container(
    out: BinaryIO, header: Header, sections: Sections, block_sizes: Sequence[int], blocks: Iterable[bytes]
) -> None:
    head = _head(header, sections, block_sizes)
    out.write(head)
    for kind in sorted(sections.keys() - {Section.REMAINDER}):
        _write_section(out, sections[kind])
    for number, block in enumerate(blocks):
        out.write(sealed(block, number + 2))
    if Section.REMAINDER in sections:
        _write_section(out, sections[Section.REMAINDER])
    out.write(_tail(header, head))


def _size(section: bytes | BinaryIO) -> int:
    return len(section) if isinstance(section, bytes) else section.seek(0, os.SEEK_END)


def _write_section(out: BinaryIO, section: bytes | BinaryIO) -> None:
    source, checksum = io.BytesIO(section) if isinstance(section, bytes) else section, _SECTION_SEED
    source.seek(0)
    for piece in iter(partial(source.read, _PIECE_BYTES), b""):
        out.write(piece)
        checksum = zlib.crc32(piece, checksum)
    out.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))


def _head(header: Header, sections: Sections, block_sizes: Sequence[int]) -> bytes:
    fields = ByteWriter()
    write_header(fields, header)
    fields.unsigned(len(sections))
    for kind in sorted(sections):
        fields.unsigned(kind)
        fields.unsigned(_size(sections[kind]))
    for size in block_sizes:
        fields.unsigned(size)
    head = ByteWriter(MAGIC)
    head.append(FORMAT_VERSION)
    head.chunk(bytes(fields))
    return sealed(bytes(head))


def _tail(header: Header, head: bytes) -> bytes:
    """A file of several blocks repeats its head, so that one damaged spot cannot cost them all."""
    return head + len(head).to_bytes(_FOOTER_BYTES, "little") if header.block_count > 1 else b""


class Container:
    """An .ecgz file, on disk or in memory, whose head is sound. Sections are checked as they are read.

    With `salvage`, a wrong length or one damaged copy of the head is noted in `faults` and not raised.
    """

    def __init__(self, source: bytes | Path, *, salvage: bool = False) -> None:
        self._source = source
        self.name = source.name if isinstance(source, Path) else "the data"
        self.faults: list[str] = []
        self._cut_remainder = ""
        with self._open() as stream:
            self.size = stream.seek(0, os.SEEK_END)
        try:
            head = self._sound_head()
            self._parse(head)
        except DamagedFile as error:
            raise self.damage(str(error)) from None
        self._check_end(head)
        if self.faults and not salvage:
            raise self.damage(self.faults[0], salvageable=True)

    @property
    def cr(self) -> float:
        return self.header.length * sum(lead.resolution for lead in self.header.leads) / (8 * self.size)

    def section(self, kind: Section) -> bytes:
        """Empty if the file has none."""
        return b"".join(self.pieces(kind))

    def pieces(self, kind: Section) -> Iterator[bytes]:
        """A section, in pieces that fit in memory. Its checksum is tested after the last."""
        if kind in self.section_sizes:
            place = self._starts[kind], self.section_sizes[kind]
            yield from self._pieces(
                *place, _SECTION_SEED, _TITLES[kind], salvageable=kind < Section.ORIGINALS
            )

    def test_originals(self) -> None:
        """Raise if what restores the original files is cut or altered. That costs no samples."""
        if self._cut_remainder:
            raise self.damage(self._cut_remainder)
        for kind in (Section.ORIGINALS, Section.REMAINDER):
            deque(self.pieces(kind), maxlen=0)

    def block(self, number: int) -> bytes:
        failure = f"{self.describe_block(number)} fails its checksum"
        return b"".join(self._pieces(self._offsets[number], self.block_sizes[number], number + 2, failure))

    def describe_block(self, number: int) -> str:
        start, stop = (sample / self.header.rate for sample in self.header.block_span(number))
        return f"block {number + 1} of {self.header.block_count} ({start:.0f} s to {stop:.0f} s)"

    def damage(self, cause: str, *, salvageable: bool = False) -> DamagedFile:
        message = f"{self.name} is damaged: {cause}"
        restores = salvageable and Section.REMAINDER in self.section_sizes
        if restores or (salvageable and self.header.block_count > 1):
            more = "; restore has that option too" if restores else ""
            message = Problem(message, "{salvage} recovers the sound blocks" + more, salvage=True)
        return DamagedFile(message)

    def _sound_head(self) -> bytes:
        try:
            return self._head_at(0)
        except UnreadableFile as error:
            with suppress(UnreadableFile):
                head_size = int.from_bytes(self._read(self.size - _FOOTER_BYTES, _FOOTER_BYTES), "little")
                spare = self._head_at(self.size - _FOOTER_BYTES - head_size)
                self.faults.append("its header is altered, though the copy at its end is sound")
                return spare
            raise error

    def _head_at(self, offset: int) -> bytes:
        start = ByteReader(self._read(offset, len(MAGIC) + 6))
        if not MAGIC.startswith(start.take(min(len(MAGIC), start.remaining))):
            raise UnreadableFile(f"{self.name} is not an .ecgz file")
        if start.remaining < 2:
            raise DamagedFile("it is cut short within its header")
        version, fields_size = start.take(1)[0], start.unsigned(_MOST_HEAD_BYTES)
        head_size = start.position + fields_size + _CHECKSUM_BYTES
        head = self._read(offset, head_size)
        if len(head) < head_size:
            raise DamagedFile("it is cut short within its header")
        # Every version keeps this framing, so a newer file can be told from a flipped bit.
        if sealed(head[:-_CHECKSUM_BYTES]) != head:
            newer = f", or it has a newer format version ({version})" if version > FORMAT_VERSION else ""
            raise DamagedFile(f"its header fails its checksum{newer}")
        if version > FORMAT_VERSION:
            raise UnreadableFile(
                f"{self.name} has format version {version}, newer than this ecgview reads "
                f"({FORMAT_VERSION}): update ecgview"
            )
        if version < 1:
            raise DamagedFile("its format version is 0")
        return head

    def _parse(self, head: bytes) -> None:
        self.version = head[len(MAGIC)]
        fields = ByteReader(ByteReader(head[len(MAGIC) + 1 :]).chunk())
        self.header = read_header(fields, self.version)
        self.section_sizes = self._read_sections(fields)
        self.block_sizes = [fields.unsigned(MOST_BLOCK_BYTES) for _ in range(self.header.block_count)]
        if fields.remaining or not all(self.block_sizes):
            raise DamagedFile("its index does not match its header")
        self._starts, position = {}, len(head)
        for kind in sorted(self.section_sizes.keys() - {Section.REMAINDER}):
            self._starts[kind] = position
            position += self.section_sizes[kind] + _CHECKSUM_BYTES
        self._offsets = list(
            accumulate((size + _CHECKSUM_BYTES for size in self.block_sizes), initial=position)
        )
        self._starts[Section.REMAINDER] = self._end = self._offsets[-1]
        if Section.REMAINDER in self.section_sizes:
            self._end += self.section_sizes[Section.REMAINDER] + _CHECKSUM_BYTES

    def _read_sections(self, fields: ByteReader) -> dict[Section, int]:
        if self.version < 3:
            size = 0 if self.header.settings.signal_only else fields.unsigned(MOST_SECTION_BYTES)
            return {Section.DETAILS: size} if size else {}
        sizes: dict[Section, int] = {}
        for _ in range(fields.unsigned(len(Section))):
            kind = fields.unsigned(max(Section))
            if kind <= max(sizes, default=0):
                raise DamagedFile("its sections are out of order")
            sizes[Section(kind)] = fields.unsigned(2**62 if kind == Section.REMAINDER else MOST_SECTION_BYTES)
        return sizes

    def _check_end(self, head: bytes) -> None:
        tail = _tail(self.header, head)
        expected = self._end + len(tail)
        if self._starts[Section.REMAINDER] <= self.size < self._end:
            self._cut_remainder = (
                f"the remainder of its original files is cut short by {self._end - self.size:,} bytes"
            )
        elif self.size < expected:
            self.faults.append(f"it is cut short, at {self.size:,} of {expected:,} bytes")
        elif self.size > expected:
            self.faults.append(f"it has {self.size:,} bytes where {expected:,} belong")
        elif self._read(self._end, len(tail)) != tail:
            self.faults.append("the copy of its header is altered")

    def _pieces(
        self, offset: int, size: int, checksum: int, failure: str, *, salvageable: bool = True
    ) -> Iterator[bytes]:
        with self._open() as stream:
            stream.seek(min(offset, self.size))
            while piece := stream.read(min(size, _PIECE_BYTES)):
                size, checksum = size - len(piece), zlib.crc32(piece, checksum)
                yield piece
            if size or stream.read(_CHECKSUM_BYTES) != checksum.to_bytes(_CHECKSUM_BYTES, "little"):
                raise self.damage(failure, salvageable=salvageable)

    def _read(self, offset: int, size: int) -> bytes:
        if not 0 <= offset < self.size:
            return b""
        with self._open() as stream:
            stream.seek(offset)
            return stream.read(min(size, self.size - offset))

    def _open(self) -> BinaryIO:
        if isinstance(self._source, bytes):
            return io.BytesIO(self._source)
        try:
            return self._source.open("rb")
        except OSError as error:
            raise UnreadableFile(f"cannot read {self._source}: {error.strerror}") from error


class BlockSpool:
    """Finished blocks, parked until the index that goes before them is known. A block can be replaced."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: BinaryIO = io.BytesIO()
        self._places: dict[int, tuple[int, int]] = {}
        self._lock = threading.Lock()

    @property
    def sizes(self) -> list[int]:
        return [self._places[number][1] for number in range(len(self._places))]

    def store(self, number: int, content: bytes) -> None:
        self._places[number] = self._file.seek(0, 2), len(content)
        self._file.write(content)
        if isinstance(self._file, io.BytesIO) and self._file.tell() > _SPOOLED_IN_MEMORY:
            held, self._file = self._file, unnamed_file(self._folder)
            self._file.write(held.getbuffer())

    def close(self) -> None:
        self._file.close()

    def load(self, number: int) -> bytes:
        """Several threads may call it, while none stores."""
        offset, size = self._places[number]
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)

    def __iter__(self) -> Iterator[bytes]:
        return map(self.load, range(len(self._places)))


def block_spool(folder: Path | None) -> closing[BlockSpool]:
    """A spool that moves from memory to an unnamed file in `folder` as it grows."""
    return closing(BlockSpool(folder))
