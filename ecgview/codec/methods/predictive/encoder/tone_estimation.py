"""Estimating the baseline and any mains hum from what the beats' templates leave."""

import numpy as np

from ecgview.codec.methods.predictive.lifting import analysed, band_gains, synthesised
from ecgview.codec.methods.predictive.tones import (
    CYCLE,
    MOST_TONES,
    PHASE_BITS,
    SINE_TABLE,
    Tone,
    envelope_levels,
)
from ecgview.core.arrays import Floats
from ecgview.core.jit import kernel

_LOWEST_TONE = 14.0  # Hz; railway power is at 16.7
_SPECTRUM_SECONDS = 8
_MOST_SPECTRUM_SAMPLES = 200_000


def find_baseline(rest: Floats, spacing: int) -> Tone:
    means = np.stack([envelopes_of(row, 0, spacing)[0] for row in rest])
    means[:, 1:-1] -= np.diff(means, 2) / 6  # undoes the blur of averaging and of joining by lines
    return Tone(0, _slow_part(means, 0))


def find_tones(rest: Floats, steps: Floats, rate: float, spacing: int) -> list[Tone]:
    """Tones whose energy, in `steps`, is worth more than their envelopes will cost."""
    tones = []
    for frequency in _tone_frequencies(rest, steps, rate):
        pairs = np.stack(
            [envelopes_of(np.diff(row, prepend=row[0]), frequency, spacing) for row in rest], axis=1
        )
        # Differences keep a large baseline from leaking in; this undoes what they do to the tone.
        phasors = (pairs[0] - 1j * pairs[1]) / (1 - np.exp(-2j * np.pi * frequency / CYCLE))
        tones.append(Tone(frequency, _slow_part(np.concatenate([phasors.real, -phasors.imag]), frequency)))
    return tones


def _slow_part(envelopes: Floats, frequency: int) -> Floats:
    levels = envelope_levels(frequency, envelopes.shape[1])
    stride = 1 << (levels + 1 - envelope_bands(frequency, levels))
    coefficients = analysed(envelopes, levels)
    coefficients[:, np.arange(envelopes.shape[1]) % stride > 0] = 0
    return synthesised(coefficients, levels)


def _tone_frequencies(rest: Floats, steps: Floats, rate: float) -> list[int]:
    length = rest.shape[1]
    longest = min(length, 2 * _SPECTRUM_SECONDS * rate, CYCLE)
    if longest < 256:
        return []
    size = 1 << int(np.log2(longest))
    pieces = min(-(-length // size), max(_MOST_SPECTRUM_SAMPLES // (size * len(rest)), 1))
    window = np.hanning(size)
    power = np.zeros(size // 2 + 1)
    for start in np.linspace(0, length - size, pieces).astype(int):
        piece = rest[:, start : start + size] / steps[:, None]
        power += (np.abs(np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * window)) ** 2).sum(axis=0)
    power *= 2 * length / (pieces * size * (window**2).sum())  # each bin's share of the block's energy

    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, 15, "reflect"), 31)
    floor = np.partition(around, 15, axis=1)[:, 15]
    # Noise has peaks of its own, the higher the fewer pieces are averaged.
    excess = np.convolve(power - (1.5 + 5 / np.sqrt(pieces)) * floor, np.ones(3), "same")
    excess /= 1 + 2 * floor * size / (
        length * len(rest)
    )  # amid noise that is coded anyway, a tone costs less
    excess[: int(_LOWEST_TONE / rate * size) + 2] = excess[-3:] = 0
    frequencies: list[int] = []
    cost = 8 * (1 + length / rate / 100) * np.sqrt(len(rest))  # of an envelope, in squared steps
    while len(frequencies) < MOST_TONES and excess.max() > cost:
        peak = int(excess.argmax())
        weights = power[peak - 2 : peak + 3]
        frequencies.append(round(float(peak + weights @ np.arange(-2, 3) / weights.sum()) / size * CYCLE))
        guard = int(3 / rate * size) + 3
        excess[max(peak - guard, 0) : peak + guard] = 0
    return frequencies


def envelope_bands(frequency: int, levels: int) -> int:
    """The encoder leaves the finest bands of an envelope to the beats' coefficients."""
    return max(levels + 1 - (5 if frequency else 4), 1)


def slow_coefficients(envelopes: Floats, frequency: int) -> Floats:
    """The coefficients that would be coded, with the approximation as differences."""
    levels = envelope_levels(frequency, envelopes.shape[1])
    coefficients = analysed(envelopes, levels) * band_gains(envelopes.shape[1], levels)
    coefficients[:, :: 1 << levels] = np.diff(coefficients[:, :: 1 << levels], prepend=0)
    return coefficients[:, :: 1 << (levels + 1 - envelope_bands(frequency, levels))]


def envelopes_of(signal: Floats, frequency: int, spacing: int) -> Floats:
    """The cosine's and the sine's envelope in a signal: the reverse of `_add_tone`, by weighted means."""
    sums = np.zeros((3, (len(signal) - 1) // spacing + 2))
    _sum_around_knots(signal, frequency, spacing, sums)
    return sums[:2] * ((2.0 if frequency else 1.0) / sums[2])


@kernel
def _sum_around_knots(signal: Floats, frequency: int, spacing: int, sums: Floats) -> None:
    """The signal times the cosine, times the sine, and the weights, which fall straight to the next knot."""
    per_sample = 1.0 / spacing
    for knot in range(sums.shape[1] - 1):
        cosines, sines, weights = sums[0, knot], sums[1, knot], sums[2, knot]
        next_cosines = next_sines = next_weights = 0.0
        piece = signal[knot * spacing : (knot + 1) * spacing]
        for offset in range(len(piece)):
            later = (offset + 1e-3) * per_sample
            phase = ((knot * spacing + offset) * frequency & (CYCLE - 1)) >> PHASE_BITS
            cosine, sine = piece[offset] * SINE_TABLE[phase + 256], piece[offset] * SINE_TABLE[phase]
            cosines, next_cosines = cosines + (1.0 - later) * cosine, next_cosines + later * cosine
            sines, next_sines = sines + (1.0 - later) * sine, next_sines + later * sine
            weights, next_weights = weights + (1.0 - later), next_weights + later
        sums[0, knot], sums[1, knot], sums[2, knot] = cosines, sines, weights
        sums[0, knot + 1], sums[1, knot + 1], sums[2, knot + 1] = next_cosines, next_sines, next_weights
