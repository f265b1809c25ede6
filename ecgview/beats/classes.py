"""Beats found in all leads at once, sorted into classes by shape, and timed between samples.

A beat here is anything worth predicting from others of its shape. A wrong one costs bytes, never accuracy.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgview.beats.marks import is_p_or_t_wave
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import LANCZOS_TAPS, TAP_COUNT, TICKS_PER_SAMPLE
from ecgview.core.simd import WIDTH, Table, broadcast, load, new_table, store

_MOST_AXES = 3
_FAINTEST_BEAT = 0.06  # against the energy of the beats around it
_T_WAVE = 0.3  # a burst this much weaker than a close neighbour is that beat's T or P wave
_NEW_CLASS_ERROR = 0.2  # the relative squared error at which a beat starts a class of its own
_BEFORE, _AFTER = 0.07, 0.1  # the window around R that classes are told apart by, in seconds


@dataclass(frozen=True)
class ClassifiedBeats:
    """`steepness` is each class's root summed squared slope: the error of a beat one sample late."""

    positions: Floats
    classes: Integers
    steepness: Floats


NONE_FOUND = ClassifiedBeats(np.empty(0), np.empty(0, np.int64), np.empty(0))


def classify_beats(signal: Floats, rate: float, most_classes: int) -> ClassifiedBeats:
    """`signal` is (leads, samples), each scaled so that errors count alike. `rate` is 50 Hz or more."""
    if signal.shape[1] < rate:
        return NONE_FOUND
    axes = _main_axes(signal, rate)
    thinning = max(round(rate / 360), 1)
    smooth = np.stack([_averaged(_averaged(axis, rate / 120), rate / 120)[::thinning] for axis in axes])
    low_rate = rate / thinning
    peaks = _peaks(smooth, low_rate)
    if len(peaks) < 2:
        return NONE_FOUND
    before, span = round(_BEFORE * low_rate), round((_BEFORE + _AFTER) * low_rate)
    shapes = np.stack([axis - _averaged(axis, 0.4 * low_rate) for axis in smooth]).astype(np.float32)
    padding = span + WIDTH
    starts = peaks + padding - before
    reach = min(round(0.042 * low_rate), WIDTH // 2 - 1)
    padded = np.pad(shapes, ((0, 0), (padding, padding)))
    classes = _classify(padded, starts, span, reach, most_classes, new_table(2))
    by_count = np.argsort(-np.bincount(classes), kind="stable")
    classes = np.argsort(by_count)[classes]
    return _timed_finely(axes, (thinning * (starts - padding + before)).astype(np.float64), classes, rate)


def _main_axes(signal: Floats, rate: float) -> Floats:
    """The few mixtures of the leads that hold most of the slopes."""
    if len(signal) <= 2:
        return signal
    slopes = np.diff(signal[:, :: max(round(rate / 90), 1)])
    return np.linalg.eigh(slopes @ slopes.T)[1][:, -_MOST_AXES:].T @ signal


@kernel(allocates=True)
def _averaged(values: Floats, width: float) -> Floats:
    """A centred running mean over about `width` samples."""
    half, last = int(width / 2), len(values) - 1
    result = np.empty(len(values))
    running = 0.0
    for at in range(-half, half + 1):
        running += values[min(max(at, 0), last)]
    share = 1.0 / (2 * half + 1)
    for at in range(len(values)):
        result[at] = running * share
        running += values[np.uint64(min(at + half + 1, last))] - values[np.uint64(max(at - half, 0))]
    return result


def _peaks(smooth: Floats, rate: float) -> Integers:
    """Bursts of energy in the QRS band that stand out from those of the seconds around them."""
    band = [_averaged(axis, 0.02 * rate) - _averaged(axis, 0.1 * rate) for axis in smooth]
    energy = _averaged(_averaged(np.square(band).sum(axis=0), 0.09 * rate), 0.04 * rate)
    candidates = _local_maxima(energy, round(0.2 * rate))
    span = round(1.5 * rate)
    highest = np.maximum.reduceat(energy, np.arange(0, len(energy), span))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(highest, 4, "symmetric"), 9)
    typical = np.partition(around, 3, axis=1)[:, 3]
    candidates = candidates[energy[candidates] > _FAINTEST_BEAT * typical[candidates // span]]
    is_wave = is_p_or_t_wave(candidates, energy[candidates], rate, share=_T_WAVE, before=0.3, after=0.4)
    return candidates[~is_wave]


@kernel(allocates=True)
def _local_maxima(values: Floats, reach: int) -> Integers:
    found = np.empty(len(values) // reach + 1, np.int64)
    count = 0
    for at in range(1, len(values) - 1):
        if values[at - 1] < values[at] >= values[at + 1] and (count == 0 or at - found[count - 1] > reach):
            near = max(at - reach, 0)
            while near < min(at + reach + 1, len(values)) and values[near] <= values[at]:
                near += 1
            if near == min(at + reach + 1, len(values)):
                found[count] = at
                count += 1
    return found[:count]


@kernel(allocates=True)
def _classify(
    shapes: NDArray[np.float32], starts: Integers, span: int, reach: int, most_classes: int, scratch: Table
) -> Integers:
    """Match each window against running class means at every shift. Moves `starts` to the best shift."""
    means = np.zeros((most_classes, len(shapes), span), np.float32)
    energies = np.zeros(most_classes)
    counts = np.zeros(most_classes)
    classes = np.zeros(len(starts), np.int64)
    class_count = 0
    for beat in range(len(starts)):
        best, best_class, best_shift = np.inf, 0, 0
        for kind in range(class_count):
            errors = broadcast(0.0)
            for axis in range(len(shapes)):
                shape = shapes[axis]
                for at in range(span):
                    difference = load(shape, starts[beat] + at - WIDTH // 2) - broadcast(
                        means[kind, axis, at]
                    )
                    errors = errors + difference * difference
            store(scratch, 0, errors)
            # A well-filled class predicts better than its mean alone suggests.
            penalty = (1.0 + 1.0 / (1.0 + 0.05 * counts[kind])) * (1.0 if kind == classes[beat - 1] else 1.2)
            for shift in range(-reach, reach + 1):
                error = scratch[0, WIDTH // 2 + shift] * penalty
                if error < best:
                    best, best_class, best_shift = error, kind, shift
        if class_count < most_classes and not best < _NEW_CLASS_ERROR * energies[best_class]:
            best_class, best_shift = class_count, 0
            class_count += 1
        starts[beat] += best_shift
        classes[beat] = best_class
        counts[best_class] += 1
        alpha = max(1.0 / counts[best_class], 0.06)
        energies[best_class] = 0.0
        for axis in range(len(shapes)):
            for at in range(span):
                mean = means[best_class, axis, at]
                mean += alpha * (shapes[axis, starts[beat] + at] - mean)
                means[best_class, axis, at] = mean
                energies[best_class] += mean * mean
    return classes


def _timed_finely(axes: Floats, positions: Floats, classes: Integers, rate: float) -> ClassifiedBeats:
    """Slide each beat along its class's mean slope until the two fit."""
    before, span = round(_BEFORE * rate), round((_BEFORE + _AFTER) * rate)
    steepness = np.zeros(classes.max() + 1)
    for kind in range(len(steepness)):
        members = classes == kind
        for _ in range(2):
            beats = np.stack([windows(axis, positions[members] - before, span) for axis in axes], axis=1)
            mean = beats.mean(axis=0)
            slope = np.gradient(mean, axis=1)
            slope -= slope.mean(axis=1, keepdims=True)
            power = float((slope * slope).sum())
            shift = (beats - mean).reshape(len(beats), -1) @ slope.ravel() / (power + 1e-12)
            positions[members] -= np.clip(shift, -rate / 300, rate / 300)
        steepness[kind] = np.sqrt(power) if members.sum() > 1 else 0.0
    return ClassifiedBeats(positions, classes, steepness)


@kernel(allocates=True)
def windows(values: Floats, starts: Floats, span: int) -> Floats:
    """`span` values from each start, which may lie between samples; the ends are held."""
    result = np.zeros((len(starts), span))
    for row in range(len(starts)):
        whole, shift = divmod(int(np.rint(starts[row] * TICKS_PER_SAMPLE)), TICKS_PER_SAMPLE)
        for at in range(span):
            result[row, at] = value_between(values, whole + at, shift)
    return result


@kernel(inline=True)
def value_between(values: Floats, at: int, shift: int) -> float:
    value = 0.0
    for tap in range(TAP_COUNT):
        value += LANCZOS_TAPS[shift, tap] * values[np.uint64(min(max(at + tap - 2, 0), len(values) - 1))]
    return value
