"""Abo-Zahhad and Rajoub's run-length code.

A significant coefficient is a 1, its sign and a word for its magnitude. A run of zeros is a 0, four
bits for how many bits its length takes (less one), and the length. In the paper the word is the
magnitude, in 8 bits. In the tuned recipe it is the magnitude's place in the group's table of levels, in as
few bits as that table needs.
"""

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.core.arrays import Bytes, Integers
from ecgview.core.jit import as_int64, kernel
from ecgview.errors import DamagedFile

WORD_BITS, _MOST_WORD_BITS = 8, 56
_LONGEST_RUN = 2**16 - 1


def write_group(out: ByteWriter, levels: Integers) -> None:
    """A group's table and its code."""
    places = np.flatnonzero(levels)
    table, words = np.unique(np.abs(levels[places]), return_inverse=True)
    out.unsigned(len(table))
    if len(table):
        write_numbers(out, np.diff(table, prepend=0) - 1)
        width = (len(table) - 1).bit_length()
        out.chunk(run_length_code(places, (2 + (levels[places] < 0) << width) + words, 2 + width))


def read_group(source: ByteReader, count: int) -> Integers:
    levels = np.zeros(count, np.int64)
    if size := source.unsigned(count):
        gaps = read_numbers(source, size)[0]
        code = np.frombuffer(source.chunk(), np.uint8).copy()
        if gaps.min() < 0 or not _expand(code, np.cumsum(gaps + 1), (size - 1).bit_length(), levels):
            raise DamagedFile("a run-length code does not fit its coefficients")
    return levels


def write_plain_group(out: ByteWriter, levels: Integers) -> None:
    """A group's word length, which passes the paper's only for a level that needs it, and its code."""
    places = np.flatnonzero(levels)
    width = max(int(np.abs(levels).max()).bit_length(), WORD_BITS) if len(places) else 0
    out.unsigned(width)
    if width:
        words = (2 + (levels[places] < 0) << width) + np.abs(levels[places])
        out.chunk(run_length_code(places, words, 2 + width))


def read_plain_group(source: ByteReader, count: int) -> Integers:
    levels = np.zeros(count, np.int64)
    if width := source.unsigned(_MOST_WORD_BITS):
        code = np.frombuffer(source.chunk(), np.uint8).copy()
        if not _expand(code, np.empty(0, np.int64), width, levels):
            raise DamagedFile("a run-length code does not fit its coefficients")
    return levels


def run_length_code(places: Integers, words: Integers, width: int) -> bytes:
    """Whole `words` of `width` bits at rising `places`. The zeros after the last are left unsaid."""
    code = np.zeros(len(places) * (width + 21) // 8 + 3 * (places[-1] // _LONGEST_RUN) + 8, np.uint8)
    return code[: (_pack(places, words, width, code) + 7) // 8].tobytes()


@kernel
def _pack(places: Integers, words: Integers, width: int, code: Bytes) -> int:
    at = done = as_int64(0)
    for number in range(len(places)):
        while done < places[number]:
            run, size = min(places[number] - done, _LONGEST_RUN), as_int64(1)
            while run >> size:
                size += 1
            at = _put(code, at, (size - 1 << size) + run, 5 + size)
            done += run
        at = _put(code, at, words[number], width)
        done += 1
    return at


@kernel
def _expand(code: Bytes, table: Integers, width: int, levels: Integers) -> bool:
    """With an empty `table`, a word is the magnitude itself."""
    at = done = as_int64(0)
    while at + 2 + width <= 8 * len(code) or (at < 8 * len(code) and not _take(code, at, as_int64(1))):
        if _take(code, at, as_int64(1)):
            word = _take(code, at + 2, width)
            if done >= len(levels) or 0 < len(table) <= word:
                return False
            magnitude = table[word] if len(table) else word
            levels[done] = -magnitude if _take(code, at + 1, as_int64(1)) else magnitude
            at, done = at + 2 + width, done + 1
        else:
            size = _take(code, at + 1, as_int64(4)) + 1
            at, done = at + 5 + size, done + _take(code, at + 5, size)
    return True


@kernel
def _put(code: Bytes, at: int, value: int, width: int) -> int:
    for bit in range(width):
        code[(at + bit) >> 3] |= (value >> (width - 1 - bit) & 1) << (7 - (at + bit & 7))
    return at + width


@kernel
def _take(code: Bytes, at: int, width: int) -> int:
    """Bits past the end read as zeros."""
    value = 0
    for place in range(at, at + width):
        value = 2 * value + (
            as_int64(code[place >> 3]) >> (7 - (place & 7)) & 1 if place >> 3 < len(code) else 0
        )
    return value
