"""What every method is spared: gaps, flat leads and the range of the samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import Block, Context, Layout
from ecgview.codec.header import Header
from ecgview.codec.methods import METHODS
from ecgview.core.arrays import Samples
from ecgview.core.record import MISSING
from ecgview.errors import DamagedFile

# A reconstruction stays within the narrowest of these that holds the original, so it fits the same formats.
_LIMITS = ((-(2**15) + 1, 2**15 - 1), (-(2**15), 2**15 - 1), (-(2**23), 2**23 - 1), (-(2**31) + 1, 2**31 - 1))
_HAS_GAPS, _HAS_FLAT_LEADS = 4, 8


@dataclass(frozen=True)
class Preamble:
    """The start of a stored block. `gaps` has each lead's alternating gap starts and stops."""

    layout: Layout
    gaps: list[NDArray[np.int64]]
    flat_values: dict[int, int]
    size: int


def prepare_block(header: Header, samples: Samples) -> tuple[bytes, Block | None]:
    """A span's preamble, and what is left for the method: None if every lead is flat or missing."""
    recorded = samples != MISSING
    has_gaps = not recorded.all()
    if has_gaps:
        samples = np.stack([_bridged(row, known) for row, known in zip(samples, recorded, strict=True)])
    lows, highs = samples.min(axis=1), samples.max(axis=1)
    flat = lows == highs
    width = next(n for n, (low, high) in enumerate(_LIMITS) if low <= lows.min() and highs.max() <= high)
    out = ByteWriter([width + _HAS_GAPS * has_gaps + _HAS_FLAT_LEADS * bool(flat.any())])
    for known in recorded if has_gaps else ():
        edges = np.flatnonzero(np.diff(known, prepend=True, append=True))
        out.unsigned(len(edges) // 2)
        for run in np.diff(edges, prepend=0):
            out.unsigned(run)
    if flat.any():
        out.unsigned(flat.sum())
        for index in np.flatnonzero(flat):
            out.unsigned(index)
            out.signed(lows[index])
    coded = np.flatnonzero(~flat).tolist()
    if not coded:
        return bytes(out), None
    layout = _layout(header, samples.shape[1], coded, width)
    return bytes(out), Block(layout, samples[coded], None if recorded[coded].all() else recorded[coded])


def read_preamble(header: Header, number: int, content: bytes) -> Preamble:
    start, stop = header.block_span(number)
    length, lead_count = stop - start, len(header.leads)
    source = ByteReader(content)
    flags = source.unsigned(15)
    gaps = []
    for _ in range(lead_count if flags & _HAS_GAPS else 0):
        runs = [source.unsigned(length) for _ in range(2 * source.unsigned(length))]
        if sum(runs) > length:
            raise DamagedFile("a gap lies outside its block")
        gaps.append(np.cumsum(runs, dtype=np.int64))
    flat_count = source.unsigned(lead_count) if flags & _HAS_FLAT_LEADS else 0
    flat_values = {source.unsigned(lead_count - 1): source.signed(2**31 - 1) for _ in range(flat_count)}
    coded = [index for index in range(lead_count) if index not in flat_values]
    return Preamble(_layout(header, length, coded, flags & 3), gaps, flat_values, source.position)


def decode_block(header: Header, number: int, content: bytes, context: Context) -> Samples:
    """Every lead's samples in one stored block."""
    preamble = read_preamble(header, number, content)
    layout, settings = preamble.layout, header.settings
    samples = np.empty((0, layout.length), np.int32)
    if layout.leads:
        codec = METHODS[settings.method].load()
        signal = codec.decode(content[preamble.size :], layout, settings.stream_options, context)
        samples = np.ascontiguousarray(layout.rounded(signal))
    if preamble.flat_values:
        coded, samples = samples, np.empty((len(header.leads), layout.length), np.int32)
        samples[list(layout.indices)] = coded
    for index, value in preamble.flat_values.items():
        samples[index] = value
    for row, edges in zip(samples, preamble.gaps, strict=False):
        for start, stop in edges.reshape(-1, 2):
            row[start:stop] = MISSING
    return samples


def _layout(header: Header, length: int, coded: list[int], width: int) -> Layout:
    return Layout(
        header.rate,
        length,
        tuple(header.leads[i] for i in coded),
        tuple(coded),
        _LIMITS[width],
        header.block_version,
        header.settings.within is not None,
    )


def _bridged(row: Samples, recorded: NDArray[np.bool_]) -> Samples:
    """Straight lines across the gaps, which cost a method next to nothing."""
    known = np.flatnonzero(recorded)
    if len(known) in (0, len(row)):
        return np.where(recorded, row, 0)
    return np.rint(np.interp(np.arange(len(row)), known, row[known])).astype(np.int32)
