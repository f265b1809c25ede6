"""Finding R peaks with sleepecg's Pan-Tompkins detector, and putting right its slips onto P and T waves."""

from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType

import numpy as np

from ecgview.beats.marks import REFRACTORY_SECONDS, T_WAVE_SECONDS, is_p_or_t_wave
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel

_BAND_HERTZ = 5, 30
_LOWEST_RATE = 61
_SHORTEST_SECONDS = 2.5
_PADDING = 15  # samples at either end, in which the band-pass settles
_INTEGRATION_SECONDS, _LEARNING_SECONDS = 0.15, 2
_SLOPE_SPAN, _HALF_QRS = 0.016, 0.055  # seconds
_FAR_STEEPER = 2
_FEEBLE = 1 / 8  # of a neighbour's slope: a P wave with no QRS after it


def detect_beats(signal: np.ndarray, rate: float) -> Integers:
    """Rising sample numbers of the beats in one lead without gaps; none where it has no usable signal."""
    if rate < _LOWEST_RATE or len(signal) < _SHORTEST_SECONDS * rate:
        return np.empty(0, np.int64)
    values = np.asarray(signal, np.float64)
    peaks = pan_tompkins(values, rate)
    return _corrected(values, peaks, rate) if len(peaks) > 2 else peaks


def pan_tompkins(signal: Floats, rate: float) -> Integers:
    """What `sleepecg.detect_heartbeats` finds, by its own thresholds, without its second of imports."""
    start = 0 if signal[0] != signal[1] else int(np.argmax(signal != signal[0]))
    if signal[0] == signal[1] and (start == 0 or len(signal) - start < _LEARNING_SECONDS * rate):
        return np.empty(0, np.int64)  # flat, or flat for all but a moment
    detector, filtered = _detector(), _band_passed(signal[start:], rate)
    derivative = np.correlate(filtered, [-1, -2, 0, 2, 1], "same")
    integrated = detector._squared_moving_integration(derivative, int(_INTEGRATION_SECONDS * rate))
    return start + np.flatnonzero(detector._thresholding(filtered, integrated, rate))


@cache
def _detector() -> ModuleType:
    """sleepecg's compiled part, loaded by itself: the package would bring most of SciPy."""
    package = find_spec("sleepecg")
    spec = package and PathFinder.find_spec(
        "sleepecg._heartbeat_detection", package.submodule_search_locations
    )
    if not (spec and spec.loader):
        raise ImportError("sleepecg is not installed with its compiled beat detector")
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def _band_passed(signal: Floats, rate: float) -> Floats:
    """A second-order Butterworth filter, run forwards and backwards so that it delays nothing."""
    low, high = np.tan(np.pi * np.array(_BAND_HERTZ) / rate)
    analogue = np.roots([1, (high - low) * (1 + 1j) / np.sqrt(2), low * high])  # one of each conjugate pair
    poles = (1 + analogue) / (1 - analogue)
    gain = (high - low) ** 2 / np.prod(np.abs(1 - analogue) ** 2)
    before, after = signal[_PADDING:0:-1], signal[-2 : -_PADDING - 2 : -1]
    values = np.concatenate([2 * signal[0] - before, signal, 2 * signal[-1] - after])
    for backwards in (False, True):
        _two_biquads(values, backwards, float(gain), *(-2 * poles.real).tolist(), *(abs(poles) ** 2).tolist())
    return values[_PADDING:-_PADDING]


@kernel
def _two_biquads(
    values: Floats, backwards: bool, gain: float, a1: float, b1: float, a2: float, b2: float
) -> None:
    """In place: gain (1 - z⁻²)² / (1 + a1 z⁻¹ + a2 z⁻²)(1 + b1 z⁻¹ + b2 z⁻²), after a level past."""
    at, step = (len(values) - 1, -1) if backwards else (0, 1)
    x1 = x2 = values[at]
    u1 = u2 = y1 = y2 = 0.0
    for _ in range(len(values)):
        x = values[np.uint64(at)]
        u = gain * (x - x2) - a2 * u2 - a1 * u1
        y = u - u2 - b2 * y2 - b1 * y1
        values[np.uint64(at)] = y
        x1, x2, u1, u2, y1, y2, at = x, x1, u, u1, y, y1, at + step


def _corrected(signal: Floats, peaks: Integers, rate: float) -> Integers:
    """Move a mark onto a far steeper wave beside it, and drop marks that are feeble beside the others."""
    half_span = max(round(_SLOPE_SPAN * rate / 2), 1)
    slopes = np.zeros(len(signal))
    np.abs(signal[2 * half_span :] - signal[: -2 * half_span], out=slopes[half_span:-half_span])

    def around(marks: Integers, seconds: float) -> Integers:
        reach = round(seconds * rate)
        return np.clip(marks[:, None] + np.arange(-reach, reach + 1), half_span, len(signal) - 1 - half_span)

    nearby = around(peaks, REFRACTORY_SECONDS)
    steepness = slopes.take(nearby)
    slipped = steepness.max(axis=1) > _FAR_STEEPER * slopes.take(around(peaks, _HALF_QRS)).max(axis=1)
    complexes = around(nearby[slipped, steepness[slipped].argmax(axis=1)], _HALF_QRS)
    heights = np.abs(signal[complexes] - np.median(signal[nearby[slipped]], axis=1, keepdims=True))
    peaks = np.union1d(peaks[~slipped], complexes[np.arange(len(complexes)), heights.argmax(axis=1)])

    strengths = slopes.take(around(peaks, _HALF_QRS)).max(axis=1)
    feeble = np.zeros(len(peaks), bool)
    for seconds, share in ((REFRACTORY_SECONDS, 1), (T_WAVE_SECONDS, 1 / _FAR_STEEPER), (np.inf, _FEEBLE)):
        feeble |= is_p_or_t_wave(peaks, strengths, rate, share=share, before=seconds, after=seconds)
    return peaks[~feeble]
