"""Where a binary file holds frames of integers: as a WFDB or EDF header says, or found by searching."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgview.core.arrays import Integers
from ecgview.core.record import MISSING, Record
from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, unpack_integers
from ecgview.formats.wfdb.header import Header, file_beside, read_header
from ecgview.originals.layouts import Binary, Pairs

_WFDB: dict[int, Binary | Pairs] = {
    **{storage: Binary(storage // 8) for storage in (16, 24, 32)},
    **{61: Binary(2, big_endian=True), 80: Binary(1), 160: Binary(2), 212: Pairs()},
}
_UNSIGNED = (80, 160)
_SEARCHED = (Binary(4), Binary(4, big_endian=True), Binary(2), Binary(2, big_endian=True))  # widest first
_SEARCHED_BYTES = 1 << 22
_PROBE, _MOST_STRIDE, _MOST_PLACES = 24, 64, 2000


class Grid(NamedTuple):
    """Frames from `offset` on, with `widths` values in each column. They begin at `first_frame`."""

    offset: int
    layout: Binary | Pairs
    widths: tuple[int, ...]
    most_frames: int = 2**62
    first_frame: int = 0
    is_unsigned: bool = False

    @property
    def frame_bits(self) -> int:
        return sum(self.widths) * (8 * self.layout.width if isinstance(self.layout, Binary) else 12)

    def values(self, content: bytes) -> Integers:
        """A row for each frame."""
        layout = self.layout
        if isinstance(layout, Pairs):
            low, both, high = np.frombuffer(content, np.uint8).reshape(-1, 3).T.astype(np.int16)
            values = np.stack([low | both << 8, high | both >> 4 << 8], 1) << 4 >> 4
        elif layout.width == 3:
            values = unpack_integers(content, 3)
        else:
            values = np.frombuffer(content, _dtype(layout, "u" if self.is_unsigned else "i"))
        return values.astype(np.int64).reshape(-1, sum(self.widths))


def wfdb_grids(main_file: Path) -> dict[Path, Grid]:
    """Those of the signal files that a header names, itself or through its segments."""
    grids: dict[Path, Grid] = {}
    with suppress(UnreadableFile):  # it is no header
        header, start = read_header(main_file), 0
        grids |= _signal_grids(header, 0)
        for name, length in header.segments:
            if name != "~" and length:
                grids |= _signal_grids(read_header(file_beside(main_file, f"{name}.hea")), start)
            start += length
    return grids


def _signal_grids(header: Header, start: int) -> Iterator[tuple[Path, Grid]]:
    for name, group in groupby(header.signals, attrgetter("file")):
        signals = list(group)
        first, widths = signals[0], tuple(signal.per_frame for signal in signals)
        if first.format in _WFDB and name != "~":
            grid = Grid(first.offset, _WFDB[first.format], widths, first_frame=start)
            yield file_beside(header.path, name), grid._replace(is_unsigned=first.format in _UNSIGNED)


def edf_grid(file: BinaryFile) -> Grid | None:
    head = file.read(0, 256)
    if not head.startswith((b"0    ", b"\xffBIOSEMI")):
        return None
    try:
        count = int(head[252:])
        fields = file.read(256 + 216 * count, 8 * count)
        widths = tuple(int(fields[start : start + 8]) for start in range(0, 8 * count, 8))
    except ValueError:
        return None
    layout = Binary(3 if head[0] == 255 else 2)
    return Grid(256 * (count + 1), layout, tuple(each for each in widths if each > 0))


def searched_grids(file: BinaryFile, record: Record) -> Iterator[Grid]:
    """Leads that are interleaved, or that follow each other, in the order of the file."""
    position, layouts, lead_count = 0, list(_SEARCHED), len(record.leads)
    start = record.samples(0, min(1 << 14, (1 << 20) // lead_count))
    content = file.read(0, _SEARCHED_BYTES)
    for lead, samples in enumerate(start[:_MOST_STRIDE]):
        found = (each for layout in layouts for each in _search(content, layout, samples, lead, lead_count))
        if grid := next(found, None):
            grid = grid._replace(offset=position + grid.offset, most_frames=record.length)
            yield grid
            if len(grid.widths) > 1:
                return
            position = grid.offset + record.length * grid.frame_bits // 8
            layouts = [each for each in layouts if each == grid.layout]
            content = file.read(position, _SEARCHED_BYTES)
        elif lead >= 2 and not position:
            return


def _search(content: bytes, layout: Binary, samples: Integers, lead: int, lead_count: int) -> Iterator[Grid]:
    # The steepest place is a beat, whose values are rare.
    is_whole = np.convolve(samples == MISSING, np.ones(_PROBE), "valid") == 0
    if len(samples) <= _PROBE or not is_whole.any():
        return
    at = int((np.abs(np.diff(samples.astype(np.int64)))[: len(is_whole)] * is_whole).argmax())
    probe = samples[at : at + _PROBE]
    if probe.min() == probe.max():
        return
    strides = np.array(list(dict.fromkeys([lead_count, *range(1, _MOST_STRIDE + 1)])))
    rarest = int(np.abs(probe).argmax())
    for phase in range(min(layout.width, len(content))):
        values = np.frombuffer(content, _dtype(layout), (len(content) - phase) // layout.width, phase)
        places = np.flatnonzero(values == probe[rarest])[:_MOST_PLACES]
        firsts = (places - (at + rarest) * strides[:, None]).ravel()
        steps = np.repeat(strides, len(places))
        kept = (firsts >= 0) & (firsts + (at + _PROBE - 1) * steps < len(values))
        for number, sample in enumerate(probe, at):
            firsts, steps = firsts[kept], steps[kept]
            kept = values[firsts + number * steps] == sample
        for first, stride in zip(firsts[kept].tolist(), steps[kept].tolist(), strict=True):
            frame = first - lead if lead < stride and lead <= first else first
            yield Grid(phase + frame * layout.width, layout, (1,) * stride)


def _dtype(layout: Binary, kind: str = "i") -> str:
    return f"{'>' if layout.big_endian else '<'}{kind}{layout.width}"
