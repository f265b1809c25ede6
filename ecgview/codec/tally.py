"""What a file has really lost: the errors of its decoded samples, gathered block by block."""

import zlib
from dataclasses import dataclass

import numpy as np

from ecgview.beats.changes import R_SHIFT, ST, Q, R, S, largest_errors, measure_changes, smallest_wave
from ecgview.beats.segments import PR_START, ST_STOP
from ecgview.codec.header import Header
from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.losses import Errors
from ecgview.core.record import MISSING, Record
from ecgview.core.tolerances import wave_samples

# The columns of `ErrorTally.largest`, by their names in `Tolerances`.
LARGEST = ("sample", "wave", "st", "qrs_peak")


@dataclass(frozen=True)
class SpanErrors:
    """One span's part of an `ErrorTally`. `head` and `tail` are its ends, original and decoded."""

    start: int
    count: Integers
    squared: Floats
    largest: Floats
    head: Samples
    tail: Samples
    checksum: bytes


class ErrorTally:
    """Each lead's errors over its recorded samples, in ADC units, by the arithmetic of the review.

    Any thread may `measure` a span. The results are then added in order, which also measures what lies across
    their joins. ST levels and QRS peaks are read in the beats' `windows`, if there are any.
    """

    def __init__(self, record: Record | Header, windows: Integers | None = None) -> None:
        self._record, self._width = record, wave_samples(record.rate)
        self._windows = np.empty((0, 6), np.int64) if windows is None else windows
        self._reach = int((self._windows[:, ST_STOP] - self._windows[:, PR_START]).max(initial=self._width))
        self._tail = np.empty((2, len(record.leads), 0), np.int32)
        self.count = np.zeros(len(record.leads), np.int64)
        self.squared = np.zeros(len(record.leads))
        self.largest = np.zeros((len(record.leads), len(LARGEST)))
        self.checksum = 0  # of the original samples, if the spans are the file's blocks

    def windows_in(self, start: int, stop: int) -> Integers:
        """The windows of the beats that touch a span, counted from its start."""
        windows = self._windows
        return windows[(windows[:, ST_STOP] > start) & (windows[:, PR_START] < stop)] - start

    def measure(self, start: int, original: Samples, decoded: Samples) -> SpanErrors:
        squared = np.array(
            [
                np.square(np.subtract(x, y, dtype=np.float64)).sum()
                for x, y in zip(original, decoded, strict=True)
            ]
        )
        head, tail = (
            np.stack([original[:, end], decoded[:, end]])
            for end in (slice(self._reach), slice(-self._reach, None))
        )
        count = np.count_nonzero(original != MISSING, axis=1)
        largest = self._largest(start, original, decoded)
        return SpanErrors(start, count, squared, largest, head, tail, _block_checksum(original))

    def add(self, span: SpanErrors) -> None:
        original, decoded = join = np.concatenate([self._tail, span.head], axis=2)
        across = self._largest(span.start - self._tail.shape[2], original, decoded)
        self._tail = span.tail if span.tail.shape[2] == self._reach else join[:, :, -self._reach :]
        self.checksum = zlib.crc32(span.checksum, self.checksum)
        self.count += span.count
        self.squared += span.squared
        self.largest = np.maximum.reduce([self.largest, span.largest, across])

    @property
    def rms(self) -> Floats:
        return np.sqrt(self.squared / np.maximum(self.count, 1))

    @property
    def errors(self) -> Errors:
        return Errors(
            self.largest_microvolts("sample"), self.largest_microvolts("wave"), self._worst(self.rms)
        )

    def largest_microvolts(self, name: str, span: SpanErrors | None = None) -> float | None:
        """The largest figure of a kind in `LARGEST`, in all or one `span`; None if no lead is a voltage."""
        return self._worst((span or self).largest[:, LARGEST.index(name)])

    def _worst(self, steps: Floats) -> float | None:
        sizes = zip(self._record.leads, steps, strict=True)
        return max(
            (lead.step_microvolts * float(size) for lead, size in sizes if lead.step_microvolts), default=None
        )

    def _largest(self, start: int, original: Samples, decoded: Samples) -> Floats:
        largest, windows = np.zeros_like(self.largest), self.windows_in(start, start + original.shape[1])
        for lead, row, x, y in zip(self._record.leads, largest, original, decoded, strict=True):
            if np.array_equal(x, y):
                continue
            x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
            row[:2] = largest_errors(x, y, self._width)
            if len(windows):
                changes = np.full((len(windows), R_SHIFT + 1), np.nan, np.float32)
                measure_changes(x, y, windows, 1.0, smallest_wave(lead), self._record.rate, changes)
                sizes = np.nan_to_num(np.abs(changes))
                row[2:] = sizes[:, ST].max(), sizes[:, [Q, R, S]].max()
        return largest


def samples_checksum(header: Header, record: Record) -> int:
    """What `Header.checksum` is in a file that was made from this record."""
    spans = map(header.block_span, range(header.block_count))
    return zlib.crc32(b"".join(_block_checksum(record.samples(*span)) for span in spans))


def _block_checksum(samples: Samples) -> bytes:
    return zlib.crc32(np.ascontiguousarray(samples, "<i4").data).to_bytes(4, "little")
