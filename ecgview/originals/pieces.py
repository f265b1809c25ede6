"""A stretch of an original file: plain bytes, or frames of integers in a layout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.core.arrays import Integers, Samples
from ecgview.core.record import MISSING, Record
from ecgview.errors import DamagedFile
from ecgview.originals.layouts import LAYOUTS, Layout

MOST_VALUES = 2**20  # in a piece
MOST_COLUMNS = 1024
ENCODINGS = ("", "utf-16-le", "utf-16-be")  # of a file whose pieces hold UTF-8

_LARGEST = 2**62 - 1

# (lead, first sample, count) -> samples, `MISSING` outside the record
LeadReader = Callable[[int, int, int], Samples]


@dataclass(frozen=True)
class Scaled:
    """A lead's samples from `first` on, times `scale`, with `gap` for those that are missing."""

    lead: int
    first: int
    scale: float = 1
    gap: int = 0

    def of(self, samples: Samples) -> Integers:
        if self.scale == 1:
            values = samples.astype(np.int64)
        else:
            values = np.rint(samples * self.scale).clip(-(2.0**62), 2.0**62).astype(np.int64)
        values[samples == MISSING] = self.gap
        return values


@dataclass(frozen=True)
class Column:
    """`per_frame` values of each frame: the sum of a lead if it has one, `offset` and a residual.

    `planes` holds the residual's differences of this `order`, a byte of each at a time.
    """

    per_frame: int
    source: Scaled | None
    offset: int
    order: int = 0
    planes: bytes = b""

    def values(self, frames: int, read: LeadReader) -> Integers:
        count, source = frames * self.per_frame, self.source
        values = source.of(read(source.lead, source.first, count)) if source else np.zeros(count, np.int64)
        if self.planes:
            wide = np.zeros((count, 8), np.uint8)
            wide[:, : len(self.planes) // count] = np.frombuffer(self.planes, np.uint8).reshape(-1, count).T
            codes = wide.view("<u8").ravel()
            residual = (codes >> 1).astype(np.int64) ^ -(codes & 1).astype(np.int64)
            for _ in range(self.order):
                residual = residual.cumsum()
            values += residual
        values += self.offset
        return values.reshape(frames, self.per_frame)

    def write(self, out: ByteWriter, frames: int) -> None:
        out.unsigned(self.per_frame)
        out.unsigned(self.source.lead + 1 if self.source else 0)
        if self.source:
            out.signed(self.source.first)
            out.number(self.source.scale)
            out.signed(self.source.gap)
        out.signed(self.offset)
        out.unsigned(3 * (len(self.planes) // (frames * self.per_frame)) + self.order)
        out.extend(self.planes)

    @classmethod
    def read(cls, fields: ByteReader, frames: int, lead_count: int) -> "Column":
        per_frame, lead, source = fields.unsigned(MOST_VALUES), fields.unsigned(lead_count), None
        if lead:
            source = Scaled(lead - 1, fields.signed(2**40), fields.number(), fields.signed(_LARGEST))
        if not per_frame or (source and abs(source.scale) > _LARGEST):
            raise DamagedFile("a column is empty, or its scale is too large")
        offset, (planes, order) = fields.signed(_LARGEST), divmod(fields.unsigned(3 * 8 + 2), 3)
        return cls(per_frame, source, offset, order, fields.take(planes * frames * per_frame))


@dataclass(frozen=True)
class Frames:
    layout: Layout
    count: int
    columns: tuple[Column, ...]

    @property
    def size(self) -> int:
        return self.count * sum(column.per_frame for column in self.columns)

    def values(self, read: LeadReader) -> Integers:
        return np.hstack([column.values(self.count, read) for column in self.columns])


Piece = bytes | Frames


def pack_piece(piece: Piece, encoding: str = "") -> bytes:
    out = ByteWriter()
    kind = LAYOUTS.index(type(piece.layout)) + 1 if isinstance(piece, Frames) else 0
    out.unsigned(8 * ENCODINGS.index(encoding) + kind)
    if isinstance(piece, bytes):
        return bytes(out) + piece
    piece.layout.write(out)
    out.unsigned(piece.count)
    out.unsigned(len(piece.columns))
    for column in piece.columns:
        column.write(out, piece.count)
    return bytes(out)


def unpack_piece(content: bytes, lead_count: int) -> tuple[Piece, str]:
    """The piece, and the encoding that its UTF-8 is to be put in, if any."""
    fields = ByteReader(content)
    encoding, kind = divmod(fields.unsigned(8 * len(ENCODINGS) - 1), 8)
    if kind > len(LAYOUTS):
        raise DamagedFile(f"there is no layout {kind}")
    if not kind:
        return fields.rest(), ENCODINGS[encoding]
    layout, count = LAYOUTS[kind - 1].read(fields), fields.unsigned(MOST_VALUES)
    columns = tuple(Column.read(fields, count, lead_count) for _ in range(fields.unsigned(MOST_COLUMNS)))
    piece = Frames(layout, count, columns)
    if fields.remaining or not 0 < piece.size <= MOST_VALUES:
        raise DamagedFile("a piece has no values, too many, or bytes to spare")
    return piece, ENCODINGS[encoding]


class SpanCache:
    """A `LeadReader` that reads all leads at once, since a piece's columns mostly share their span."""

    _AHEAD = 1 << 15  # samples, so that a resting ECG is read once

    def __init__(self, record: Record) -> None:
        self._record, self._start = record, 0
        self._held = np.empty((len(record.leads), 0), np.int32)

    def __call__(self, lead: int, first: int, count: int) -> Samples:
        record, span = self._record, np.full(count, MISSING, np.int32)
        start, stop = max(first, 0), min(first + count, record.length)
        if start >= stop:
            return span
        if not self._start <= start < stop <= self._start + self._held.shape[1]:
            if (stop - start) * len(record.leads) > 4 * MOST_VALUES:
                span[start - first : stop - first] = record.samples(start, stop, lead)[0]
                return span
            ahead = min(self._AHEAD, MOST_VALUES // len(record.leads))
            self._start, self._held = start, record.samples(start, stop + ahead)
        span[start - first : stop - first] = self._held[lead, start - self._start : stop - self._start]
        return span
