"""Cutting a record's samples out of its files, and proving that what is left gives the files back."""

import hashlib
import lzma
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ecgview.codec.container import Container, Section
from ecgview.core.atomic import unnamed_file
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.errors import DamagedFile
from ecgview.formats.access import BinaryFile
from ecgview.formats.detect import is_ecgz
from ecgview.originals.encoder.binary import binary_pieces, plain_pieces
from ecgview.originals.encoder.grids import Grid, edf_grid, searched_grids, wfdb_grids
from ecgview.originals.encoder.matching import Matcher
from ecgview.originals.encoder.text import text_pieces
from ecgview.originals.listing import Original, originals_of, pack_originals, unpack_originals
from ecgview.originals.pieces import ENCODINGS, Piece, pack_piece
from ecgview.originals.rebuilding import DICTIONARY_BYTES, LENGTH_BYTES, RemainderFault, rebuilt

_READ_BYTES = 1 << 20
_SMALLEST_SEARCHED = 256  # bytes
_LARGEST_PACKED_SLOWLY = 1 << 22


class NotRestorable(Exception):
    """The files cannot be stored, though their record can. The message says why."""


@dataclass(frozen=True)
class Packed:
    originals: tuple[Original, ...]
    remainder: BinaryIO

    @property
    def sections(self) -> dict[Section, bytes | BinaryIO]:
        return {Section.ORIGINALS: pack_originals(self.originals), Section.REMAINDER: self.remainder}


@contextmanager
def packed_originals(record: Record, folder: Path, progress: Progress) -> Iterator[Packed]:
    """The files of a whole record, rebuilt once from its samples and compared. Scratch goes in `folder`.

    An .ecgz hands on its own originals, even a salvaged one, since each is proved again.

    Raises:
        NotRestorable: A name or a size is past the format's limits, or the .ecgz has no sound originals.
    """
    paths = [stamp.path for stamp in record.stamps]
    with unnamed_file(folder) as remainder:
        if is_ecgz(paths[0]):
            yield _handed_on(Container(paths[0], salvage=True), record, remainder, progress)
            return
        files = [BinaryFile(path) for path in paths]
        packed = Packed(tuple(_original(file, paths[0].parent) for file in files), remainder)
        grids = wfdb_grids(paths[0]) if len(paths) > 1 else {}
        try:
            _write(files, partial(_pieces, record, grids), remainder, part_of(progress, 0, 0.7))
            _prove(packed, record, part_of(progress, 0.7, 1))
        except (RemainderFault, UnicodeError):  # a layout only saves bytes, so plain ones will do
            _write(files, _plain, remainder, part_of(progress, 0.7, 0.9))
            _prove(packed, record, part_of(progress, 0.9, 1))
        yield packed


def _handed_on(earlier: Container, record: Record, remainder: BinaryIO, progress: Progress) -> Packed:
    try:
        packed = Packed(originals_of(earlier), remainder)
        if not packed.originals:
            raise NotRestorable("")
        remainder.writelines(earlier.pieces(Section.REMAINDER))
        _prove(packed, record, progress)
    except DamagedFile:
        raise NotRestorable(f"the remainder in {earlier.name} is damaged") from None
    return packed


def _original(file: BinaryFile, folder: Path) -> Original:
    if not file.path.is_relative_to(folder):
        raise NotRestorable(f"{file.path.name} lies outside the record's folder")
    digest = hashlib.sha256()
    for content in plain_pieces(file, 0, file.size):
        digest.update(content)
    return Original(file.path.relative_to(folder).as_posix(), file.size, digest.hexdigest())


def _prove(packed: Packed, record: Record, progress: Progress) -> None:
    """By the decoder's own steps, from the bytes that will be stored."""
    size = packed.remainder.tell()
    try:
        originals = unpack_originals(
            pack_originals(packed.originals), record.length * len(record.leads), size
        )
    except DamagedFile as error:
        raise NotRestorable(str(error)) from None
    packed.remainder.seek(0)
    stream = iter(partial(packed.remainder.read, _READ_BYTES), b"")
    deque(rebuilt(originals, stream, record, progress), maxlen=0)


def _write(
    files: Sequence[BinaryFile],
    cut: Callable[[BinaryFile], tuple[Iterator[Piece], str]],
    out: BinaryIO,
    progress: Progress,
) -> None:
    total, done = sum(file.size for file in files), 0
    options = {
        "id": lzma.FILTER_LZMA2,
        "dict_size": min(max(total, 1 << 12), DICTIONARY_BYTES),
        "lc": 2,
        "pb": 0,
    }
    effort = {"preset": 6 if total <= _LARGEST_PACKED_SLOWLY else 2}
    compressor = lzma.LZMACompressor(lzma.FORMAT_RAW, filters=[options | effort])
    out.seek(0)
    out.truncate()
    for file in files:
        pieces, encoding = cut(file)
        for piece in _joined(pieces):
            progress(done / total)
            content = pack_piece(piece, encoding)
            out.write(compressor.compress(len(content).to_bytes(LENGTH_BYTES, "little") + content))
        done += file.size
    out.write(compressor.flush())


def _joined(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Plain bytes that follow each other become one piece, and empty ones none."""
    held = bytearray()
    for piece in pieces:
        is_plain = isinstance(piece, bytes)
        if held and (not is_plain or len(held) >= _READ_BYTES):
            yield bytes(held)
            held.clear()
        if isinstance(piece, bytes):
            held += piece
        else:
            yield piece
    if held:
        yield bytes(held)


def _plain(file: BinaryFile) -> tuple[Iterator[Piece], str]:
    return plain_pieces(file, 0, file.size), ""


def _pieces(record: Record, grids: Mapping[Path, Grid], file: BinaryFile) -> tuple[Iterator[Piece], str]:
    matcher = Matcher(record)
    if grid := grids.get(file.path) or edf_grid(file):
        return binary_pieces(file, [grid], matcher), ""
    if grids or file.size < _SMALLEST_SEARCHED:
        return _plain(file)
    head = file.read(0, 1 << 12)
    if b"\0" not in head:
        return text_pieces(file, "", matcher), ""
    for encoding in filter(None, ENCODINGS):
        letters = head.decode(encoding, "replace")
        if sum(" " <= each <= "~" or each in "\t\r\n" for each in letters) > 0.9 * len(letters):
            return text_pieces(file, encoding, matcher), encoding
    return binary_pieces(file, searched_grids(file, record), matcher), ""
