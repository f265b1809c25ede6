"""The baseline and mains hum, which do not repeat with the beats and so are coded apart from them.

Each is a *tone*: a sinusoid whose amplitude changes slowly; the baseline has frequency 0. The amplitude
is an envelope with one knot every `spacing` samples: one envelope a row for the baseline, and two for hum,
which multiply its cosine and its sine.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.coefficients import Transformed, code_band_counts
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.lifting import MOST_LEVELS
from ecgview.codec.methods.predictive.rhythm import NO_BEATS
from ecgview.codec.methods.predictive.rotations import NO_ROTATIONS, code_rotations, rotated_back
from ecgview.codec.methods.predictive.segments import Segmentation, segment_block
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import sine_of_cycles

CYCLE = 1 << 16  # a tone's frequency is its advance of phase for each sample, in this many parts of a cycle
MOST_TONES = 4
BASELINE_GAIN = 0.8  # a little coarser, since the beats' coefficients mend what matters
PHASE_BITS = 6  # dropped to index the table
SINE_TABLE = np.array([sine_of_cycles(entry / 1024) for entry in range(1024 + 256)])


@dataclass(frozen=True)
class Tone:
    """`envelopes` has a row for each signal, and as many again unless this is the baseline (frequency 0)."""

    frequency: int
    envelopes: Floats


class TransformedTone(NamedTuple):
    """What an encoder wants coded of a tone: its envelopes after `rotations` and the wavelet transform."""

    frequency: int
    rotations: Integers
    envelopes: Transformed


def code_tones(
    fields: Fields, rows: int, length: int, spacing: int, given: Sequence[TransformedTone] = ()
) -> list[Tone]:
    """Returns the tones as a decoder has them, with envelopes in quantiser steps."""
    tones = []
    for number in range(fields.below(MOST_TONES + 2, len(given))):
        frequency, rotations, transformed = given[number] if given else (0, NO_ROTATIONS, None)
        frequency = fields.below(CYCLE // 2, frequency) if fields.flag(bool(frequency)) else 0
        envelope_rows = 2 * rows if frequency else rows
        rotations = code_rotations(fields, rotations, envelope_rows)
        segmentation = envelope_segmentation(frequency, (length - 1) // spacing + 2)
        coder = code_band_counts(fields, segmentation, envelope_rows, transformed)
        coder.code()
        envelopes = rotated_back(coder.inverse_transform(), rotations) / envelope_gain(frequency, spacing)
        tones.append(Tone(frequency, envelopes))
        fields.account("hum" if frequency else "baseline")
    return tones


def envelope_segmentation(frequency: int, knots: int) -> Segmentation:
    return segment_block(NO_BEATS, NO_BEATS.grids, 0.0, knots, envelope_levels(frequency, knots))


def envelope_levels(frequency: int, knots: int) -> int:
    return min(max(knots.bit_length() - 2, 1), MOST_LEVELS if frequency else 6)


def envelope_gain(frequency: int, spacing: int) -> float:
    """Makes an error in a knot count about as it does in the signal."""
    return math.sqrt(spacing / 2) if frequency else BASELINE_GAIN * math.sqrt(spacing)


def add_tones(signals: Floats, tones: list[Tone], spacing: int, sign: float = 1.0) -> None:
    for tone in tones:
        envelopes = np.ascontiguousarray(tone.envelopes * sign)
        for row, signal in enumerate(signals):
            _add_tone(signal, envelopes[row], envelopes[row - len(signals)], tone.frequency, spacing)


@kernel
def _add_tone(signal: Floats, cosines: Floats, sines: Floats, frequency: int, spacing: int) -> None:
    """Envelopes run straight from knot to knot."""
    per_sample, phase = 1.0 / spacing, 0
    for knot in range(len(cosines) - 1):
        cosine, sine, piece = cosines[knot], sines[knot], signal[knot * spacing : (knot + 1) * spacing]
        cosine_slope, sine_slope = (
            (cosines[knot + 1] - cosine) * per_sample,
            (sines[knot + 1] - sine) * per_sample,
        )
        for offset in range(0 if frequency else len(piece)):
            piece[offset] += cosine + cosine_slope * offset
        offset = 0 if frequency else len(piece)
        while offset < len(piece):
            along = (cosine + cosine_slope * offset) * SINE_TABLE[(phase >> PHASE_BITS) + 256]
            piece[offset] += along + (sine + sine_slope * offset) * SINE_TABLE[phase >> PHASE_BITS]
            offset, phase = offset + 1, phase + frequency & (CYCLE - 1)
