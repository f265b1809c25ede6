"""A text file as pieces: base64, lists of numbers and tables."""

import base64
import binascii
import codecs
import copy
import re
import zlib
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecgview.core.arrays import Integers
from ecgview.formats.access import BinaryFile
from ecgview.originals.encoder.matching import Matcher
from ecgview.originals.encoder.numbers import Numbers, numbers_in
from ecgview.originals.layouts import MOST_LINE_END, NUMBER, SKIP, Base64, Binary, Decimals
from ecgview.originals.pieces import MOST_VALUES, Frames, Piece, pack_piece

_CHUNK_BYTES, _TRIED_BYTES = 1 << 19, 1 << 14
_LEAST_VALUES, _MOST_TABLE_COLUMNS = 32, 128
_ELEMENT_TEXT = re.compile(rb"[^<>\"]{200,}")
_BASE64 = re.compile(rb"\s*(([A-Za-z0-9+/=]+)(\s*)[A-Za-z0-9+/=\s]*)")
_LETTER = re.compile(rb"[A-Za-z]")


def text_pieces(file: BinaryFile, encoding: str, matcher: Matcher) -> Iterator[Piece]:
    """With an `encoding`, they hold the text as UTF-8."""
    is_markup = b"<" in file.read(0, 64)
    table = _Table(matcher)
    for chunk in _chunks(file, encoding, b"<" if is_markup else b"\n"):
        if bytes([NUMBER]) in chunk or bytes([SKIP]) in chunk:
            yield chunk
        elif is_markup:
            yield from _markup(chunk, matcher)
        else:
            yield from table.pieces(chunk)


def _chunks(file: BinaryFile, encoding: str, boundary: bytes) -> Iterator[bytes]:
    decoder, held = codecs.getincrementaldecoder(encoding)() if encoding else None, b""
    for start in range(0, file.size, _CHUNK_BYTES):
        content, is_last = file.read(start, _CHUNK_BYTES), start + _CHUNK_BYTES >= file.size
        held += decoder.decode(content, is_last).encode() if decoder else content
        cuts = (held.rfind(each, len(held) // 2) + 1 for each in (boundary, b"\r", b" ", b";", b",", b"\t"))
        cut = len(held) if is_last else next(filter(None, cuts), len(held))
        yield held[:cut]
        held = held[cut:]


def _markup(chunk: bytes, matcher: Matcher) -> Iterator[Piece]:
    position = 0
    for text in _ELEMENT_TEXT.finditer(chunk):
        yield chunk[position : text.start()]
        if _LETTER.search(text[0], 64, 128):
            yield from _base64(text[0], matcher)
        else:
            yield from _list(text[0], numbers_in(text[0], ord(".")), ord("."), matcher)
        position = text.end()
    yield chunk[position:]


def _base64(text: bytes, matcher: Matcher) -> list[Piece]:
    found = _BASE64.fullmatch(text)
    if not found or len(found[3]) > MOST_LINE_END:
        return [text]
    letters = found[1].rstrip()
    try:
        content = base64.b64decode(letters)
    except binascii.Error:
        return [text]
    line = (len(found[2]) // 4, found[3]) if len(found[2]) < len(letters) else (0, b"")
    for width in (2, 4):
        if not content or len(content) % width:
            continue
        layout = Base64(Binary(width), *line)
        values = np.frombuffer(content, f"<i{width}").astype(np.int64)[:, None]
        is_smooth = len(values) > _LEAST_VALUES and np.abs(np.diff(values[:, 0])).mean() < 256 * (width - 1)
        if is_smooth and layout.render(values) == letters:
            ((_, columns),) = matcher.split(values, [1], least=0)
            start = found.start(1)
            return [text[:start], Frames(layout, len(values), columns), text[start + len(letters) :]]
    return [text]


def _list(text: bytes, numbers: Numbers, mark: int, matcher: Matcher) -> Iterator[Piece]:
    """Numbers that follow each other in time."""
    if len(numbers.starts) < _LEAST_VALUES:
        yield text
        return
    places = np.arange(len(numbers.starts))[:, None]
    yield from _frames(text, numbers, places, numbers.starts[:, None], mark, matcher, 0)


class _Table:
    """Lines of text. The decimal mark is the one with which the first lines pack best."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher, self._mark, self._rows = matcher, 0, 0

    def pieces(self, chunk: bytes) -> list[Piece]:
        def size(mark: int) -> int:
            pieces, _ = self._lines(chunk[:_TRIED_BYTES], mark, copy.copy(self._matcher))
            return len(zlib.compress(b"".join(map(pack_piece, pieces))))

        self._mark = self._mark or min(b".,", key=size)
        pieces, rows = self._lines(chunk, self._mark, self._matcher)
        self._rows += rows
        return pieces

    def _lines(self, chunk: bytes, mark: int, matcher: Matcher) -> tuple[list[Piece], int]:
        numbers, text = numbers_in(chunk, mark), np.frombuffer(chunk, np.uint8)
        ends = np.flatnonzero(text == ord("\n" if b"\n" in chunk else "\r")) + 1
        edges = np.unique([0, *ends.tolist(), len(chunk)])
        firsts = np.searchsorted(numbers.starts, edges)
        counts = np.diff(firsts)
        width = int(np.bincount(counts, counts).argmax()) if len(numbers.starts) else 0
        if width > _MOST_TABLE_COLUMNS:  # a line for each lead
            lines = [chunk[start:stop] for start, stop in pairwise(edges)]
            return [each for line in lines for each in _list(line, numbers_in(line, mark), mark, matcher)], 0
        full = np.flatnonzero(counts == max(width, 1))
        if len(full) < _LEAST_VALUES:
            return [chunk], 0
        # Any other line that is not blank, such as one with an empty cell, stands for a row too.
        rows = np.arange(full[0], full[-1] + 1)
        rows = rows[(counts[rows] > 0) | (np.diff(edges)[rows] > 2)]
        if len(rows) * width > MOST_VALUES:
            return [chunk], 0
        is_full = (counts[rows] == width)[:, None]
        places = np.where(is_full, firsts[rows, None] + np.arange(width), -1)
        starts = np.where(is_full, numbers.starts[places], edges[rows, None])
        return list(_frames(chunk, numbers, places, starts, mark, matcher, self._rows)), len(rows)


def _frames(
    text: bytes, numbers: Numbers, places: Integers, starts: Integers, mark: int, matcher: Matcher, row: int
) -> Iterator[Piece]:
    """`places` picks a number for each value of each frame, or is -1. `starts` are their places in `text`."""
    values, known, styles = np.zeros(places.shape, np.int64), places >= 0, []
    for column, chosen in enumerate(places.T):
        present = chosen >= 0
        style, values[present, column], known[present, column] = numbers.at(chosen[present]).styled()
        styles.append(style)
    stops = np.where(known, numbers.stops[places], starts)
    yield text[: starts[0, 0]]
    for rows, columns in matcher.split(values, [1] * len(styles), row, known):
        low, high = starts[rows.start, 0], starts[rows.stop, 0] if rows.stop < len(starts) else len(text)
        template = _template(text[low:high], starts[rows].ravel() - low, stops[rows].ravel() - low)
        yield Frames(Decimals(mark, tuple(styles), template), rows.stop - rows.start, columns)


def _template(text: bytes, starts: Integers, stops: Integers) -> bytes:
    """The text with `NUMBER` in place of each span, or `SKIP` for one that is empty."""
    lengths, inside = stops - starts, np.zeros(len(text) + 1, np.int8)
    inside[starts[lengths > 0]] += 1
    inside[stops[lengths > 0]] -= 1
    rest = np.frombuffer(text, np.uint8)[inside[:-1].cumsum(dtype=np.int8) == 0]
    places = starts - (lengths.cumsum() - lengths)
    return np.insert(rest, places, np.where(lengths > 0, NUMBER, SKIP)).tobytes()
