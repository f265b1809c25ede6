"""The storage formats of WFDB's signal(5), for the files that `wfdb.rdrecord` misreads or cannot reach."""

import numpy as np
from numpy.typing import NDArray

from ecgview.formats.access import BinaryFile, unpack_integers

FLAC = {508: 8, 516: 16, 524: 24}
BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10, **FLAC}

_PACKED = {212: (2, 3), 310: (3, 4), 311: (3, 4)}  # so many samples share so many bytes


def sample_count(size: int, storage: int) -> int:
    """The whole samples in `size` bytes."""
    if storage in (310, 311):
        words, rest = divmod(size, 4)
        return 3 * words + (rest // 2 if storage == 310 else rest * 8 // 10)
    return size * 8 // BITS[storage]


def read_samples(file: BinaryFile, offset: int, storage: int, start: int, stop: int) -> NDArray[np.integer]:
    """Stored values in the file's order, counted from `offset` bytes. Those of format 8 are differences."""
    count, size = _PACKED.get(storage, (1, BITS[storage] // 8))
    first, last = start // count, -(-stop // count)
    length = (last - first) * size
    content = file.read(offset + first * size, length).ljust(length, b"\0")
    return _unpacked(content, storage)[start - first * count : stop - first * count]


def _unpacked(content: bytes, storage: int) -> NDArray[np.integer]:
    bits = BITS[storage]
    if storage in (8, 61):
        return np.frombuffer(content, f">i{bits // 8}")
    if storage in (80, 160):
        return np.frombuffer(content, f"<u{bits // 8}").astype(np.int32) - 2 ** (bits - 1)
    if storage not in _PACKED:
        return unpack_integers(content, bits // 8)
    word = unpack_integers(content, _PACKED[storage][1])
    if storage == 212:
        fields = [word, (word >> 16 & 0xFF) | (word >> 4 & 0xF00)]
    elif storage == 310:
        fields = [word >> 1, word >> 17, (word >> 11 & 0x1F) | (word >> 22 & 0x3E0)]
    else:
        fields = [word, word >> 10, word >> 20]
    return np.stack(fields, axis=1).ravel() << (32 - bits) >> (32 - bits)
