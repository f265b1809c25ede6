"""1D SPIHT on a five-level wavelet transform of each lead: the baseline that the other papers cite.

Z. Lu, D. Y. Kim and W. A. Pearlman, "Wavelet Compression of ECG Signals by the Set Partitioning in
Hierarchical Trees Algorithm", IEEE Transactions on Biomedical Engineering 47(7), 2000, pp. 849-856, as
Sharifahmadian's paper describes it: see `espiht`.

The recipe "paper" transforms a block whole, about the recorder's zero, and writes plain bits. It adds only
that all leads share one stream, so that a file can be cut.

The recipe "tuned" departs from it:
- Each lead's mean is taken out.
- Every approximation coefficient is the parent of the coarsest detail at the same time. In the paper, the
  later half of them have two children each.
- SPIHT's decisions are arithmetic-coded, unless `coding` is plain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cached_stage, decoder, encoder, stage
from ecgview.codec.contract import Block, Budget, Context, Layout, Options
from ecgview.codec.recipe import recipe_of
from ecgview.codec.stages.decomposition import Decomposition, inverse_transform, wavelet_transform
from ecgview.codec.stages.spiht import (
    Coefficients,
    SpihtSideInformation,
    spiht_decode,
    spiht_encode,
    stream_offset,
)
from ecgview.codec.stages.spiht.coder import Variant
from ecgview.codec.stages.wavelet import usable_levels
from ecgview.core.arrays import Floats

_LEVELS = 5
_SHORTEST_PART = 64
_WIDEST_OFFSET = 2**31


@encoder
def encode(block: Block, options: Options, budget: Budget, context: Context) -> bytes:
    side = SideInformation(block.layout, options, lead_offsets(block, options))
    signal = subtract_offsets(block, side.offsets, side.channels)
    coefficients = wavelet_transform(signal, side.decompositions)
    return spiht_encode(block, side, coefficients, reconstruct, budget, context)


@decoder
def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Floats:
    source = ByteReader(payload)
    side = read_side_information(source, layout, options)
    return reconstruct(side, spiht_decode(source, side, context))


@stage
def reconstruct(side: "SideInformation", coefficients: Coefficients) -> Floats:
    signal = inverse_transform(coefficients, side.decompositions)
    return add_offsets(signal, side.offsets, side.layout.length)


def stream_start(payload: bytes, layout: Layout, options: Options) -> int:
    source = ByteReader(payload)
    return stream_offset(source, read_side_information(source, layout, options))


@dataclass(frozen=True, eq=False)
class SideInformation(SpihtSideInformation):
    layout: Layout
    options: Options
    offsets: tuple[int, ...]

    @property
    def is_paper(self) -> bool:
        return recipe_of(self.options).is_paper

    @cached_property
    def channels(self) -> Decomposition:
        """A channel is a lead, or with `espiht` one of the equal parts that a lead is cut into."""
        parts = max(min(self.options.get("parts", 1), self.layout.length // _SHORTEST_PART), 1)
        leads = tuple(lead for lead in range(len(self.offsets)) for _ in range(parts))
        length = -(-self.layout.length // parts)
        levels = usable_levels(length, self.options["levels"] or _LEVELS)
        return Decomposition(leads, 1, length, self.options["wavelet"], levels, paired_roots=self.is_paper)

    @property
    def decompositions(self) -> tuple[Decomposition, ...]:
        return (self.channels,)

    @property
    def header(self) -> bytes:
        out = ByteWriter()
        if not self.is_paper:  # the file's header has the recorder's zeros
            for offset in self.offsets:
                out.signed(offset)
        return bytes(out)

    @property
    def variant(self) -> Variant:
        return Variant(arithmetic=self.options["coding"] == "arithmetic")


@stage
def read_side_information(source: ByteReader, layout: Layout, options: Options) -> SideInformation:
    if recipe_of(options).is_paper:
        return SideInformation(layout, options, _recorder_zeros(layout))
    return SideInformation(layout, options, tuple(source.signed(_WIDEST_OFFSET) for _ in layout.leads))


def lead_offsets(block: Block, options: Options) -> tuple[int, ...]:
    if recipe_of(options).is_paper:
        return _recorder_zeros(block.layout)
    return tuple(round(mean) for mean in block.samples.mean(axis=1))


def _recorder_zeros(layout: Layout) -> tuple[int, ...]:
    return tuple(round(min(max(lead.baseline, -_WIDEST_OFFSET), _WIDEST_OFFSET)) for lead in layout.leads)


@cached_stage
def subtract_offsets(block: Block, offsets: tuple[int, ...], channels: Decomposition) -> Floats:
    """The leads less their offsets, in the shape of `channels`. The last sample fills any spare places."""
    signal = block.samples - np.array(offsets, np.float64)[:, None]
    shortfall = channels.size // len(signal) - block.layout.length
    return np.pad(signal, ((0, 0), (0, shortfall)), mode="edge").reshape(channels.shape)


def add_offsets(channels: Floats, offsets: tuple[int, ...], length: int) -> Floats:
    return channels.reshape(len(offsets), -1)[:, :length] + np.array(offsets)[:, None]
