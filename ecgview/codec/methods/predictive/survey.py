"""What the encoder works out once for a block, before it tries any step size."""

from dataclasses import dataclass

import numpy as np

from ecgview.codec.methods.predictive.backdrop import Tone, add_backdrop, envelope_gain, slow_coefficients
from ecgview.codec.methods.predictive.backdrop_finder import find_baseline, find_tones
from ecgview.codec.methods.predictive.lifting import MOST_LEVELS, analysed, band_gains
from ecgview.codec.methods.predictive.rhythm import Integers, Rhythm
from ecgview.codec.methods.predictive.templates import choose_fineness, make_prologue, without_templates
from ecgview.codec.methods.predictive.timeline import FINENESS, STOP, Timeline, lay_out
from ecgview.codec.methods.predictive.tune import T
from ecgview.record import Floats

_SAMPLED_COEFFICIENTS = 60_000


@dataclass(frozen=True)
class Survey:
    """A block's leads taken apart, in their own integer steps.

    `novelty` samples the coefficients that prediction will leave; each stands for `weight` of them.
    """

    signal: Floats
    rate: float
    rhythm: Rhythm
    fineness: Integers
    timeline: Timeline
    prologue: Floats
    tones: list[Tone]
    novelty: Floats
    weight: int


def survey(signal: Floats, rhythm: Rhythm, rate: float, steps: Floats | None) -> Survey:
    """`steps` are about those that the leads will get; without them, no tones are looked for."""
    length, has_beats = signal.shape[1], len(rhythm.times) > 0
    levels = round(np.log2(rate / 20) + (T["levels"] if has_beats else 2.8))
    levels = max(min(levels, MOST_LEVELS, length.bit_length() - 2), 1)
    fineness = choose_fineness(rhythm)
    timeline = lay_out(rhythm, fineness, rate, length, levels)
    prologue = make_prologue(signal, rhythm, timeline)
    rest = without_templates(signal, prologue, timeline)
    tones = [] if steps is None else find_tones(rest, steps, rate, timeline.spacing)
    if has_beats:
        tones.insert(0, find_baseline(rest, timeline.spacing))
    if tones:
        clean = signal.copy()
        add_backdrop(clean, tones, timeline.spacing, -1.0)
        prologue = make_prologue(clean, rhythm, timeline)
        rest = without_templates(clean, prologue, timeline)
    novelty, weight = _sampled(np.concatenate([prologue, rest], axis=1), timeline, has_beats)
    if has_beats:
        baseline = slow_coefficients(tones[0].envelopes * envelope_gain(0, timeline.spacing), 0)
        novelty = np.concatenate([novelty, baseline[:, ::weight]], axis=1)
    return Survey(signal, rate, rhythm, fineness, timeline, prologue, tones, novelty, weight)


def _sampled(signals: Floats, timeline: Timeline, has_baseline: bool) -> tuple[Floats, int]:
    grid, segments = 1 << timeline.levels, timeline.segments
    coefficients = analysed(signals, timeline.levels)
    if not has_baseline:
        coefficients[:, ::grid] = np.diff(coefficients[:, ::grid], prepend=coefficients[:, :1])
    stride = coefficients.size // _SAMPLED_COEFFICIENTS | 1  # odd, so that every band is met
    places = np.arange(0, timeline.length, stride)
    finer = 1 + 0.5 * segments[np.searchsorted(segments[:, STOP], places, side="right"), FINENESS]
    return coefficients[:, places] * band_gains(grid, timeline.levels)[places % grid] * finer, stride
