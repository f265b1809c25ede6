"""The bytes of the original files, from a remainder and the samples, a piece at a time."""

import hashlib
import lzma
from collections.abc import Iterable, Iterator, Sequence

from ecgview.core.progress import Progress
from ecgview.core.record import Record
from ecgview.errors import DamagedFile
from ecgview.originals.listing import Original
from ecgview.originals.pieces import Frames, SpanCache, unpack_piece

DICTIONARY_BYTES = 1 << 22
LENGTH_BYTES = 3  # before each piece

# Each column and piece costs time, and so does each value and unpacked byte. The files' sizes bound them all.
_FREE_STEPS, _BYTES_A_STEP, _WORK_A_BYTE = 4096, 64, 16


class RemainderFault(DamagedFile):
    """What is wrong with a remainder, without the file's name."""


def rebuilt(
    originals: Sequence[Original], remainder: Iterable[bytes], record: Record, progress: Progress
) -> Iterator[tuple[Original, bytes]]:
    """The files' bytes in order, at least once for each. Nothing is proved until the end is reached."""
    stream, read = _Inflater(remainder), SpanCache(record)
    done, total = 0, sum(each.size for each in originals)
    steps, work = _FREE_STEPS + len(originals) + total // _BYTES_A_STEP, _WORK_A_BYTE * (total + _FREE_STEPS)
    for original in originals:
        digest, left = hashlib.sha256(), original.size
        yield original, b""
        while left > 0:
            progress(done / total)
            packed = stream.take(int.from_bytes(stream.take(LENGTH_BYTES), "little"))
            try:
                piece, encoding = unpack_piece(packed, len(record.leads))
            except DamagedFile as error:
                raise RemainderFault(str(error)) from None
            steps, work = steps - 1, work - len(packed)
            if isinstance(piece, Frames):
                steps, work = steps - len(piece.columns), work - piece.size
            if min(steps, work) < 0:
                raise RemainderFault("it expands past the limit for files of their size")
            content = _in_encoding(_rendered(piece, read) if isinstance(piece, Frames) else piece, encoding)
            left, done = left - len(content), done + len(content)
            if left >= 0:
                digest.update(content)
                yield original, content
        if left or digest.hexdigest() != original.sha256:
            raise RemainderFault(f"{original.name} does not come back as it was")
    stream.finish()


def _rendered(piece: Frames, read: SpanCache) -> bytes:
    frames = piece.values(read)  # a damaged block speaks for itself
    try:
        return piece.layout.render(frames)
    except DamagedFile as error:
        raise RemainderFault(str(error)) from None


def _in_encoding(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode().encode(encoding) if encoding else content
    except UnicodeDecodeError:
        raise RemainderFault("a text is not UTF-8") from None


class _Inflater:
    def __init__(self, packed: Iterable[bytes]) -> None:
        self._packed = iter(packed)
        filters = [{"id": lzma.FILTER_LZMA2, "dict_size": DICTIONARY_BYTES}]
        self._lzma = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)

    def take(self, count: int) -> bytes:
        content = self._up_to(count)
        if len(content) < count:
            raise RemainderFault("it ends too soon")
        return content

    def finish(self) -> None:
        if self._up_to(1) or self._lzma.unused_data or any(self._packed):
            raise RemainderFault("it goes on after the last file")

    def _up_to(self, count: int) -> bytes:
        content = bytearray()
        while len(content) < count and not self._lzma.eof:
            packed = next(self._packed, None) if self._lzma.needs_input else b""
            if packed is None:
                raise RemainderFault("it ends too soon")
            try:
                content += self._lzma.decompress(packed, count - len(content))
            except lzma.LZMAError:
                raise RemainderFault("it is no LZMA2 stream") from None
        return bytes(content)
