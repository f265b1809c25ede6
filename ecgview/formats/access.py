"""Getting bytes, integers and text out of files, with every failure as a one-line error."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgview.errors import EcgviewError, UnreadableFile
from ecgview.formats.labels import one_line

MOST_LOADED_BYTES = 2**30

# Columns of figures with a µ among them look alike in any code page, so only the usual one is offered.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


class BinaryFile:
    """A file read by offset from any thread. Nothing stays open or mapped between reads."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        status = self.path.stat()
        if not self.path.is_file():
            raise UnreadableFile(f"{path.name} is not a file")
        self.size, self._version = status.st_size, (status.st_size, status.st_mtime_ns)

    def is_unchanged(self) -> bool:
        try:
            status = self.path.stat()
        except OSError:
            return False
        return (status.st_size, status.st_mtime_ns) == self._version

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb", buffering=0) as stream:
                status = os.fstat(stream.fileno())
                if (status.st_size, status.st_mtime_ns) != self._version:
                    raise UnreadableFile(f"{self.path} has changed since it was opened: open it again")
                yield stream
        except OSError as error:
            raise UnreadableFile(f"cannot read {self.path}: {error.strerror or error}") from error

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes; fewer only where the file ends."""
        count = min(count, self.size - offset)
        if count <= 0:
            return b""
        with self.opened() as stream:
            stream.seek(offset)
            content = stream.read(count)
            while len(content) < count and (more := stream.read(count - len(content))):
                content += more
        return content


def limited(path: Path, most: int) -> BinaryFile:
    """The file, unless it has more than `most` bytes."""
    file = BinaryFile(path)
    if file.size > most:
        raise UnreadableFile(f"{path.name} is too large for its kind: the limit is {most >> 20} MB")
    return file


def load(path: Path, most: int = MOST_LOADED_BYTES) -> bytes:
    """The whole of a file whose format cannot be read by span."""
    file = limited(path, most)
    return file.read(0, file.size)


def encoding_of(content: bytes, *others: str) -> str:
    """Unicode, Windows-1252 or one of `others`. `content` may be the start of a file."""
    import chardet  # binary formats need not wait for it

    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=(*_ENCODINGS, *others))
    return found["encoding"] or "cp1252"  # it names none for binary data


def decode_text(content: bytes, *others: str) -> str:
    """Text with plain line ends."""
    text = content.decode(encoding_of(content, *others), "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def decode_field(content: bytes) -> str:
    """A text field of a binary header."""
    content = content.split(b"\0")[0]
    try:
        return one_line(content.decode())
    except UnicodeDecodeError:
        return one_line(content.decode("latin-1"))


@contextmanager
def failing_as(problem: str) -> Iterator[None]:
    """Around another library's parser, which may raise anything on a damaged file."""
    try:
        yield
    except EcgviewError:
        raise
    except Exception as error:
        cause = "it ends too soon" if isinstance(error, struct.error | EOFError) else one_line(str(error))
        raise UnreadableFile(f"{problem}: {cause[:200] or type(error).__name__}") from error


def unpack_integers(content: bytes | NDArray[np.uint8], width: int) -> NDArray[np.signedinteger]:
    """Every whole little-endian integer of `width` bytes (2, 3 or 4) in `content`."""
    if width != 3:
        return np.frombuffer(content, f"<i{width}", len(content) // width)
    padded = np.zeros((len(content) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(content, np.uint8, 3 * len(padded)).reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def pack_integers(values: NDArray[np.integer], width: int) -> NDArray[np.uint8]:
    """The bytes of `values`, in row order."""
    if width != 3:
        return np.ascontiguousarray(values, f"<i{width}").reshape(-1).view(np.uint8)
    return np.ascontiguousarray(pack_integers(values, 4).reshape(-1, 4)[:, :3]).reshape(-1)


def storage_width(low: float, high: float) -> int:
    """The bits that values from a format without a width of its own are counted at."""
    return next((bits for bits in (16, 24) if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1)), 32)
