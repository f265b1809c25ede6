"""The shape of a wavelet decomposition in 1D, 2D or 3D, and the one vector that SPIHT codes several in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgview.codec.chain import cached_stage, stage
from ecgview.codec.stages import wavelet
from ecgview.core.arrays import Floats

_LEAD_WAVELET = "haar"


@dataclass(frozen=True)
class Decomposition:
    """The shape of a (leads, rows, columns) array and of its transform. A plain signal has one row.

    `time_levels` run along a row, `beat_levels` down a column and `lead_levels` across the leads.
    Each axis is transformed to its own depth, unless it is a `pyramid` of `time_levels`.
    `leads` are places in the block. For `paired_roots`, see `spiht.trees`.
    """

    leads: tuple[int, ...]
    rows: int
    columns: int
    wavelet: str
    time_levels: int
    beat_levels: int = 0
    lead_levels: int = 0
    pyramid: bool = False
    paired_roots: bool = False
    origin: tuple[int, int, int] = (0, 0, 0)

    @property
    def region(self) -> tuple[slice, ...]:
        """Its place in a larger array that is transformed piece by piece."""
        return tuple(slice(start, start + size) for start, size in zip(self.origin, self.shape, strict=True))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.leads), self.rows, self.columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def forward(self, values: Floats) -> Floats:
        """Each lead's own transform. The one across leads waits for their steps: see `to_vector`."""
        values = values.reshape(self.shape)
        if self.pyramid:
            return wavelet.forward_pyramid(values, self.wavelet, self.time_levels)
        along = wavelet.forward(values, self.wavelet, self.time_levels)
        return wavelet.forward(along, self.wavelet, self.beat_levels, axis=1, overwrite=True)

    def inverse(self, coefficients: Floats) -> Floats:
        if self.pyramid:
            return wavelet.inverse_pyramid(coefficients, self.wavelet, self.time_levels)
        down = wavelet.inverse(coefficients, self.wavelet, self.beat_levels, axis=1)
        return wavelet.inverse(down, self.wavelet, self.time_levels, overwrite=True)


def signal_decomposition(leads: int, length: int, name: str, levels: int) -> Decomposition:
    """A 1D transform of every lead."""
    return Decomposition(tuple(range(leads)), 1, length, name, wavelet.usable_levels(length, levels))


@cached_stage
def wavelet_transform(values: Floats, decompositions: tuple[Decomposition, ...]) -> tuple[Floats, ...]:
    """The coefficients of (leads, rows, columns) values, with each decomposition on its own region."""
    return tuple(each.forward(values[each.region]) for each in decompositions)


@stage
def inverse_transform(coefficients: Sequence[Floats], decompositions: Sequence[Decomposition]) -> Floats:
    parts = [each.inverse(part) for each, part in zip(decompositions, coefficients, strict=True)]
    return assemble(parts, decompositions)


def assemble(parts: Sequence[Floats], decompositions: Sequence[Decomposition]) -> Floats:
    """One array, with each part in its decomposition's region."""
    if len(parts) == 1:
        return parts[0]
    whole = np.empty(tuple(np.max([np.add(each.origin, each.shape) for each in decompositions], axis=0)))
    for each, part in zip(decompositions, parts, strict=True):
        whole[each.region] = part
    return whole


def to_vector(
    decompositions: Sequence[Decomposition], coefficients: Sequence[Floats], steps: Floats
) -> Floats:
    """All decompositions end to end, in units of each lead's step, and transformed across leads."""
    vector = np.empty(sum(decomposition.size for decomposition in decompositions))
    for decomposition, values, part in zip(
        decompositions, coefficients, split(decompositions, vector), strict=True
    ):
        np.divide(values, steps[list(decomposition.leads), None, None], out=part)
        wavelet.forward(part, _LEAD_WAVELET, decomposition.lead_levels, axis=0, overwrite=True)
    return vector


def from_vector(decompositions: Sequence[Decomposition], vector: Floats, steps: Floats) -> list[Floats]:
    """The inverse of `to_vector`, which it works out in `vector`'s own memory."""
    parts = split(decompositions, vector)
    for decomposition, part in zip(decompositions, parts, strict=True):
        wavelet.inverse(part, _LEAD_WAVELET, decomposition.lead_levels, axis=0, overwrite=True)
        part *= steps[list(decomposition.leads), None, None]
    return parts


def split(decompositions: Sequence[Decomposition], vector: Floats) -> list[Floats]:
    """Each decomposition's part of the vector, as a view in its shape."""
    parts = np.split(vector, np.cumsum([decomposition.size for decomposition in decompositions])[:-1])
    return [
        part.reshape(decomposition.shape) for decomposition, part in zip(decompositions, parts, strict=True)
    ]
