"""The lossy leads: their side information, and the decoder's chain from the stream back to the leads.

`encoder.passes.start_pass` is the same chain in the other direction.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.coefficients import CoefficientCoder, code_band_counts
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.lifting import MOST_LEVELS, synthesised
from ecgview.codec.methods.predictive.rhythm import NO_BEATS, Rhythm, code_rhythm
from ecgview.codec.methods.predictive.rotations import NO_ROTATIONS, code_rotations, rotated_back
from ecgview.codec.methods.predictive.segments import MOST_PRECISION, segment_block
from ecgview.codec.methods.predictive.tones import Tone, add_tones, code_tones
from ecgview.core.arrays import Floats, Integers
from ecgview.core.portable_math import power_of_two
from ecgview.core.progress import Progress

_PARTS = 4  # of a block, between which a decoder can be stopped; each call of the kernel has its cost
_OCTAVE = 128
_FINEST, _COARSEST = -4 * _OCTAVE, 36 * _OCTAVE


def decode_lossy(fields: Fields, rate: float, length: int, leads: int, progress: Progress) -> "LossyLeads":
    side = code_side_information(fields, rate, length, leads)
    segmentation = segment_block(side.rhythm, side.precisions, rate, length, side.levels)
    tones = code_tones(fields, leads, length, segmentation.spacing)  # baseline and hum
    coder = code_band_counts(fields, segmentation, leads)
    count = len(segmentation.segments)
    for first, last in pairwise(count * part // _PARTS for part in range(_PARTS + 1)):
        progress(first / count)
        coder.code(first, last)  # each wavelet coefficient: its prediction plus a decoded residual
    return LossyLeads(side, tones, coder)


@dataclass(frozen=True)
class LossyLeads:
    """The lossy leads as the stream holds them. An encoder has the same, so it knows the result."""

    side: "SideInformation"
    tones: list[Tone]
    coder: CoefficientCoder

    def reconstruct(self, *, in_place: bool = False) -> Floats:
        """The leads' samples, not yet rounded. `in_place` uses up the coefficients."""
        segmentation = self.coder.segmentation
        components = synthesised(self.coder.model.coefficients, segmentation.levels, in_place=in_place)
        add_tones(components[:, segmentation.block_start :], self.tones, segmentation.spacing)
        return self.leads(components)[:, segmentation.block_start :]

    def leads(self, components: Floats) -> Floats:
        """Undo the rotations and the division by each lead's step. Overwrites `components`."""
        leads = rotated_back(components, self.side.rotations)
        leads *= self.side.steps.column
        return leads


@dataclass(frozen=True)
class StepSizes:
    """A lead's quantiser step, in ADC units, is 2**(logarithm / 128).

    The logarithms differ by multiples of 2**`coarseness`.
    """

    logarithms: Integers
    coarseness: int = 0

    @classmethod
    def near(cls, sizes: Floats, coarseness: int) -> "StepSizes":
        wanted = np.clip(np.log2(sizes) * _OCTAVE, _FINEST + _OCTAVE, _COARSEST - _OCTAVE)
        offsets = np.rint((wanted - wanted[0]) / 2**coarseness).astype(np.int64) << coarseness
        return cls(offsets + round(float(np.mean(wanted - offsets))), coarseness)

    @cached_property
    def column(self) -> Floats:
        """The steps, shaped to divide rows of leads."""
        return np.array([[power_of_two(int(logarithm) / _OCTAVE)] for logarithm in self.logarithms])


class SideInformation(NamedTuple):
    rhythm: Rhythm
    precisions: Integers  # of each class's template; zero where it has none
    levels: int  # of the wavelet transform
    steps: StepSizes
    rotations: Integers


def code_side_information(
    fields: Fields, rate: float, length: int, leads: int, given: SideInformation | None = None
) -> SideInformation:
    rhythm = code_rhythm(fields, given.rhythm if given else NO_BEATS, rate, length)
    fields.account("beat positions")
    if given is None:
        no_steps = StepSizes(np.zeros(leads, np.int64))
        given = SideInformation(rhythm, np.zeros_like(rhythm.grids), 1, no_steps, NO_ROTATIONS)
    precisions = np.array([fields.below(MOST_PRECISION + 1, value) for value in given.precisions], np.int64)
    levels = 1 + fields.below(MOST_LEVELS, given.levels - 1)
    steps = code_step_sizes(fields, given.steps)
    rotations = code_rotations(fields, given.rotations, leads)
    fields.account("steps and rotations")
    return SideInformation(rhythm, precisions, levels, steps, rotations)


def code_step_sizes(fields: Fields, steps: StepSizes) -> StepSizes:
    first = _FINEST + fields.below(_COARSEST - _FINEST + 1, steps.logarithms[0] - _FINEST)
    coarseness = fields.below(8 if len(steps.logarithms) > 1 else 1, steps.coarseness)
    changes = [
        fields.signed(change >> coarseness, _COARSEST - _FINEST) for change in np.diff(steps.logarithms)
    ]
    logarithms = first + (np.cumsum([0, *changes], dtype=np.int64) << coarseness)
    return StepSizes(np.clip(logarithms, _FINEST, _COARSEST), coarseness)
