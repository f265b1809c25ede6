"""The median beat, as an electrocardiograph forms it: beats of the dominant shape, aligned and levelled.

The beats and their alignment are chosen once, so that the medians of two records differ only as they do.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, spline_filter1d

from ecgview.core.arrays import Booleans, Floats, Integers, Singles

BEFORE_MS, AFTER_MS = 520, 760  # the median's extent around the beat's mark
FEWEST_BEATS = 3

_SHIFT_MS = 80  # a mark may be on R, on S or on a pacing spike
_HALF_QRS_MS = 80
_LEVEL_MS = 140, 80  # the stretch before a mark from which the baseline is taken
_SHAPE_SMOOTHING_MS = 8
_SAME_SHAPE = 0.85  # the least similarity: a correlation that also counts a difference in size
_RIVAL_SHARE = 0.6  # of the commonest shape's beats
_PREMATURE = 0.85  # of another RR interval
_USUAL_RR = 0.15  # either side of the median
_IRREGULAR = 0.08  # the usual change from one RR interval to the next
_QUIET_LEAD = 0.1  # µV/ms of scatter, under which no lead counts as noisy
_MAINS_HERTZ = 50, 60
SLOW_WAVE_MS = 10  # the Gaussian that keeps P and T waves and little else


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """A row for each lead and a column for each millisecond, with the beat's mark at `BEFORE_MS`.

    `values` are in µV. `weights` scale a noisy lead down until it is no noisier than the usual one.
    `scatter` is how far the slope of a single beat then strays from the median's, in µV/ms over all leads, at
    the scale of a P wave. `rr_after` is the usual time to the next beat, in ms, and `rr_before` one of the
    shorter times from the last.
    """

    values: Floats
    weights: Floats
    scatter: Floats
    count: int
    rr_before: float
    rr_after: float
    is_irregular: bool


@dataclass(frozen=True, eq=False)
class DominantBeats:
    """Rows of the cut beats, and by how many samples each is moved to line up with the rest."""

    rows: Integers
    shifts: Integers
    same_shape: int  # how many have their shape, at any RR interval


def cut_extent(rate: float) -> tuple[int, int]:
    """The samples that a beat needs before and after its mark, with room to align it."""
    shift = _samples(_SHIFT_MS, rate)
    return math.ceil(BEFORE_MS * rate / 1000) + shift, math.ceil(AFTER_MS * rate / 1000) + shift + 1


def level_extent(rate: float) -> tuple[int, int]:
    """The start and stop, from a beat's mark, of the samples that give its baseline."""
    start = -_samples(_LEVEL_MS[0], rate)
    return start, max(-_samples(_LEVEL_MS[1], rate), start + 1)


def dominant_beats(beats: Singles, rr_before: Floats, rr_after: Floats, rate: float) -> DominantBeats:
    """The beats of the commonest QRS shape that come at its usual RR interval.

    Args:
        beats: In µV and less their baseline, as (beats, leads, samples), without gaps.
        rr_before: Each one's distance from the beat before it, in ms; NaN if unknown.
        rr_after: The same to the beat after it.
        rate: The sampling rate in Hz.
    """
    shifted = _shifted_complexes(beats, rate)
    centre = shifted.shape[1] // 2
    step = _samples(_SHAPE_SMOOTHING_MS / 2, rate)
    coarse = shifted[:, centre % step :: step]
    alike = _similarity(coarse, shifted[:, centre]).max(axis=1) > _SAME_SHAPE
    model = _commonest(alike, rr_before)
    rows = np.flatnonzero(alike[:, model])
    if not len(rows):  # flat
        return DominantBeats(rows, rows, 0)
    template = shifted[model, centre]
    for _ in range(2):  # Woody's method: align to the template, and make the template anew
        best = _similarity(shifted[rows], template[None])[..., 0].argmax(axis=1)
        template = _median(shifted[rows, best])
    timely = _timely(rr_before[rows], rr_after[rows], _usual(rr_before))
    return DominantBeats(rows[timely], best[timely] - centre, len(rows))


def aligned(beats: Singles, dominant: DominantBeats, rate: float) -> Singles:
    """The dominant beats, lined up, from `BEFORE_MS` before their marks to `AFTER_MS` after."""
    reach = _samples(_SHIFT_MS, rate)
    windows = sliding_window_view(beats, beats.shape[2] - 2 * reach, axis=2)
    return windows[dominant.rows, :, dominant.shifts + reach]


def median_beat(
    beats: Singles, rate: float, rr_before: Floats, rr_after: Floats, original: MedianBeat | None = None
) -> MedianBeat:
    """The median of some `aligned` beats, which are in µV.

    A reconstruction's keeps the `original`'s weights and scatter. Compression takes noise away, so its own
    would differ, and move marks whose waves have not moved.
    """
    first = math.ceil(BEFORE_MS * rate / 1000)
    time = (np.arange(beats.shape[2]) - first) * 1000 / rate
    # What is left of each beat's own baseline would otherwise decide which beat is the middle one.
    residuals = beats - beats.mean(axis=0)
    ramp = ((time - time.mean()) / time.std()).astype(np.float32)
    trends = residuals.mean(axis=2, keepdims=True) + (residuals @ ramp)[..., None] * ramp / len(ramp)
    levelled = cast(Singles, beats - (trends - _median(cast(Singles, trends))))
    median = _median(levelled)
    milliseconds = np.arange(-BEFORE_MS, AFTER_MS + 1)
    values = _interpolated(_without_hum(median, time, rate), first + milliseconds * rate / 1000)
    if original:
        return replace(original, values=values)
    strays = gaussian_filter1d(levelled - median, SLOW_WAVE_MS * rate / 1000, order=1) * rate / 1000
    scatter = _median(np.abs(strays))
    noise = _median(scatter.T)[:, None]
    usual = max(float(np.median(noise)), _QUIET_LEAD)
    weights = usual / np.maximum(noise, usual, dtype=np.float64)
    overall = np.interp(milliseconds, time, np.sqrt(np.square(scatter * weights).mean(axis=0)))
    is_irregular = _usual(np.abs(rr_after / rr_before - 1)) > _IRREGULAR
    return MedianBeat(
        values, weights, overall, len(beats), _usual(rr_before, 0.25), _usual(rr_after), is_irregular
    )


def _interpolated(values: Floats, places: Floats) -> Floats:
    """By a cubic B-spline. Importing `scipy.interpolate` would cost more than measuring many records."""
    knots = np.pad(spline_filter1d(values, mode="mirror"), ((0, 0), (2, 3)), "reflect")
    whole, t = np.divmod(places, 1)
    shares = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3
    return (
        np.sum([knots[:, whole.astype(int) + tap] * share for tap, share in enumerate(shares, 1)], axis=0) / 6
    )


def _median(beats: Singles) -> Singles:
    """Over the first axis. On so few rows, sorting is several times as quick as `np.median`."""
    rising = np.moveaxis(beats, 0, -1).copy()
    rising.sort()
    return (rising[..., (len(beats) - 1) // 2] + rising[..., len(beats) // 2]) / 2


def _samples(milliseconds: float, rate: float) -> int:
    return max(round(milliseconds * rate / 1000), 1)


def _usual(intervals: Floats, quantile: float = 0.5) -> float:
    known = intervals[~np.isnan(intervals)]
    return float(np.quantile(known, quantile)) if len(known) else math.inf


def _shifted_complexes(beats: Singles, rate: float) -> Singles:
    """The slopes of each QRS at every shift, as (beats, shifts, the samples of all leads in a row)."""
    mark, half, reach = cut_extent(rate)[0], _samples(_HALF_QRS_MS, rate), _samples(_SHIFT_MS, rate)
    around = beats[:, :, mark - half - reach : mark + half + reach + 1]
    slopes = gaussian_filter1d(around, _SHAPE_SMOOTHING_MS * rate / 1000, order=1)
    # A noisy lead counts for no more than the usual one, and a nearly flat one for less.
    sizes = np.median(slopes.std(axis=2), axis=0)
    slopes /= np.maximum(sizes, np.median(sizes) + 1e-9)[:, None]
    windows = sliding_window_view(slopes, 2 * half + 1, axis=2)[..., :: _samples(_SHAPE_SMOOTHING_MS, rate)]
    return windows.transpose(0, 2, 1, 3).reshape(len(beats), 2 * reach + 1, -1)


def _similarity(shifted: Singles, templates: Singles) -> Singles:
    """(beats, shifts, templates): 1 for equal shapes, and 0 for unrelated ones."""
    energies = np.square(shifted).sum(axis=2, keepdims=True) + np.square(templates).sum(axis=1)
    return 2 * (shifted @ templates.T) / (energies + 1e-9)


def _commonest(alike: Booleans, rr_before: Floats) -> int:
    """The beat that most others resemble. In bigeminy that is a toss-up, and the premature shape loses."""
    counts = alike.sum(axis=0)
    first = int(counts.argmax())
    others = np.where(alike[:, first], 0, (alike & ~alike[:, [first]]).sum(axis=0))
    second = int(others.argmax())
    if others[second] < max(_RIVAL_SHARE * counts[first], FEWEST_BEATS):
        return first
    is_premature = _usual(rr_before[alike[:, first]]) < _PREMATURE * _usual(rr_before[alike[:, second]])
    return second if is_premature else first


def _timely(rr_before: Floats, rr_after: Floats, usual: float) -> Booleans:
    """Leave out beats cut short by a premature one, then those at an unusual RR, as long as enough remain."""
    enough = max(2 * FEWEST_BEATS, len(rr_before) / 4)
    whole = ~(rr_after < _PREMATURE * usual)
    if whole.sum() < enough:
        whole[:] = True
    usual = _usual(rr_before[whole])
    regular = whole & ~(np.abs(rr_before - usual) > _USUAL_RR * usual)
    return regular if regular.sum() >= enough else whole


def _without_hum(median: Floats | Singles, time: Floats, rate: float) -> Floats:
    """Mains hum outlasts the median of a few beats. It is fitted to the second differences beside the QRS."""
    phases = [2 * np.pi * hertz * time / 1000 for hertz in _MAINS_HERTZ if hertz < rate / 2]
    if not phases:
        return median.astype(np.float64)
    waves = np.concatenate([np.sin(phases), np.cos(phases)])
    beside = np.abs(time[1:-1]) > 1.5 * _HALF_QRS_MS
    amounts = np.linalg.lstsq(np.diff(waves, 2)[:, beside].T, np.diff(median, 2)[:, beside].T)[0]
    return median - amounts.T @ waves
