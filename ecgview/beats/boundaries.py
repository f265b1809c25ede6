"""The global P onset, QRS onset, QRS end and T end of a median beat, from its spatial velocity.

Spatial velocity is the RMS of all leads' slopes, so a wave lasts from its earliest start in any lead to its
latest end. Each boundary is where that velocity has fallen to a share of the wave's own peak. Times are in
ms, which are the median's columns. benchmarks/intervals.py says on which ECGs the thresholds were chosen.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from ecgview.beats.median import BEFORE_MS, SLOW_WAVE_MS, MedianBeat
from ecgview.beats.peaks import local_maxima, prominences
from ecgview.core.arrays import Floats, Integers

_QRS_ONSET_SHARE, _QRS_END_SHARE, _P_ONSET_SHARE, _T_END_SHARE = 0.05, 0.05, 0.48, 0.4
_T_TAIL_MS = 20  # added, since a threshold low enough to reach the end of the tail is moved by any ripple
# A boundary is the mean over thresholds around its share, so that a ripple at one of them moves it little.
_SPREAD = np.linspace(0.7, 1.3, 13)

_QRS_SMOOTHING_MS = 6
_SEARCH_MS, _LONGEST_SIDE_MS = 120, 190
_STEEP_MS = 30  # the QRS's peak velocity is what it keeps up for this long
_NOTCH_MS = 14  # a lull within a QRS
_WIDE_MS, _RISE_MS = 150, 25  # in a wider QRS the threshold rises, since its ST segment is steep too
_SPIKE_MS = 13
_SPIKE_SHARPNESS = 3  # against the velocity that is left after a running median
_SPIKE_SPREAD = np.linspace(0.7, 2.2, 13)  # wide, since a faint spike is hard to tell from a notch
_QRS_CONTRAST = 5  # against the velocity of a single beat elsewhere

_SMOOTHING_MS = 14  # of P and T slopes: with less, noise parts a slope in two
_SHORTEST_ST_MS, _SHORTEST_TP_MS = 50, 15
_LATEST_T_PEAK_MS, _NEXT_P_MS = 620, 220
_LONGEST_PR_MS, _SHORTEST_PR_MS, _LONGEST_P_MS = 440, 70, 150
_USUAL_QTC_MS = 400  # only to bound the search for P where the T wave has no end
# A peak of velocity that is less prominent, against the wave's steepest, is no slope.
_RIPPLES = np.linspace(0.02, 0.2, 7)
# A slope this near and this steep belongs to the same wave. T asks for more, so as to leave out the U wave.
_SAME_WAVE_MS, _SAME_P_SHARE, _SAME_T_SHARE = 110, 0.3, 0.5
_SAME_SPREAD = np.linspace(0.85, 1.15, len(_RIPPLES))
_FADE_MS = 150  # the longest from a wave's outer slope to the baseline
_MERGED = 0.4  # a wave whose velocity stays above this share runs into the next
_FLAT = 0.25  # µV/ms
_STRAIGHT = 0.8  # what ends this share of its path away from its start is a slope, and no P wave
_DOUBT_IF_IRREGULAR = 1.5  # fibrillation is then likely, so a P wave must be this much clearer
_FLUTTER_CYCLES_MS, _SHARP_MS, _UNLIKE = np.arange(170, 330, 4), 7, 0.35
_RESTLESS, _RIVAL = 0.45, 0.8  # of the P wave's velocity: the RMS around it, and the steepest other wave

_NO_P = "no P wave repeats before the QRS (as in atrial fibrillation, pacing or noise)"
_P_ON_T = "no baseline parts a P wave from the T wave before it (as at a fast rate, or in flutter)"
_NO_T_END = "the T wave does not end before the next wave begins"


class NoBoundary(Exception):
    """Its text says why a wave cannot be marked."""


class Waves:
    """The waves of one median beat. Each method raises `NoBoundary` rather than guess.

    A wave must stand out from the noise `doubt` times as clearly as usual.
    """

    def __init__(self, beat: MedianBeat) -> None:
        self._beat = beat
        self._values, self._scatter = beat.values * beat.weights, beat.scatter

    def qrs(self, doubt: float = 1) -> tuple[int, int]:
        """The onset, which is after any pacing spike, and the end."""
        velocity = _velocity(_running_median(self._values, _SPIKE_MS), _QRS_SMOOTHING_MS)
        around = velocity[BEFORE_MS - _SEARCH_MS : BEFORE_MS + _SEARCH_MS]
        peak = np.sort(around)[-_STEEP_MS]
        if peak / doubt < _QRS_CONTRAST * max(np.quantile(velocity + self._scatter, 0.25), _FLAT):
            raise NoBoundary("no QRS stands out (as in ventricular fibrillation or flutter, or noise)")
        first, last = BEFORE_MS - _SEARCH_MS + np.flatnonzero(around >= peak)[[0, -1]]
        before, after = velocity[first::-1][:_LONGEST_SIDE_MS], velocity[last:][:_LONGEST_SIDE_MS]
        floors = np.quantile([before, after], 0.15, axis=1)
        onset = first - _fall(_held(before), peak, floors[0], _QRS_ONSET_SHARE)
        onset += self._spike_length(onset, velocity, peak)
        excess = np.maximum(last + np.arange(len(after)) - onset - _WIDE_MS, 0)
        end = last + _fall(_held(after) / (1 + excess / _RISE_MS), peak, floors[1], _QRS_END_SHARE)
        return int(onset), int(end)

    def t_end(self, onset: int, start: int, doubt: float = 1) -> int:
        """Where the T wave's last slope has faded, given the QRS's `onset` and the ST segment's `start`."""
        rr = self._beat.rr_after
        wave = self._values[:, start : round(min(onset + rr, self._values.shape[1]))]
        latest = onset + round(min(max(rr - _NEXT_P_MS, 0.6 * rr), _LATEST_T_PEAK_MS)) - start
        if latest <= _SHORTEST_ST_MS:
            raise NoBoundary(_NO_T_END)
        heights = _rms(gaussian_filter1d(wave - self._values[:, [onset]], SLOW_WAVE_MS, mode="nearest"))
        apex = _SHORTEST_ST_MS + int(heights[_SHORTEST_ST_MS:latest].argmax())
        velocity = _velocity(wave, _SMOOTHING_MS)
        peaks = local_maxima(velocity)
        peaks = peaks[(apex <= peaks) & (peaks < latest + _SHORTEST_ST_MS)]
        if not len(peaks):
            raise NoBoundary(_NO_T_END)
        steepest = peaks[velocity[peaks].argmax()]
        slope = _velocity(wave, SLOW_WAVE_MS)[
            max(steepest - _SMOOTHING_MS, 0) : steepest + _SMOOTHING_MS
        ].max()
        if not self._stands_out(slope / doubt, start + np.arange(apex, steepest + 1)):
            raise NoBoundary("the T wave is too flat or too noisy to show its end")
        end = _outer_edge(velocity, steepest, latest, _SAME_T_SHARE, _T_END_SHARE, doubt)
        if end is None or end + _T_TAIL_MS >= len(velocity):
            raise NoBoundary(_NO_T_END)
        return start + end + _T_TAIL_MS

    def p_onset(self, qrs_onset: int, t_end: int | None, doubt: float = 1) -> int:
        """Where the first slope of the P wave starts, after the T wave of the beat before."""
        stop, rr = qrs_onset, self._beat.rr_before
        qt = _USUAL_QTC_MS * math.cbrt(min(rr / 1000, 1)) if t_end is None else t_end - qrs_onset
        room = round(min(rr - qt, _LONGEST_PR_MS, stop))
        if room < _LONGEST_P_MS:
            raise NoBoundary(_P_ON_T)
        velocity = _velocity(self._values[:, :stop], _SMOOTHING_MS)[::-1][:room]  # back from the QRS
        peaks = local_maxima(velocity)
        if not len(peaks):
            raise NoBoundary(_NO_P)
        steepest = peaks[velocity[peaks].argmax()]
        pr = _outer_edge(velocity, steepest, room, _SAME_P_SHARE, _P_ONSET_SHARE, doubt)
        if pr is None or pr < _SHORTEST_PR_MS:
            raise NoBoundary(_NO_P)
        wave = np.arange(max(pr - _LONGEST_P_MS, 0), pr)
        times = stop - 1 - wave[::-1]
        # Whether it is a P wave at all is judged with less smoothing, which fibrillation waves outlast.
        velocity = _velocity(self._values[:, :stop], SLOW_WAVE_MS)[::-1][:room]
        peaks, height = local_maxima(velocity), velocity[max(steepest - _SMOOTHING_MS, 0) : pr].max()
        rise = _rms(self._values[:, times[-1]] - self._values[:, times[0]])
        turns = rise * doubt < _STRAIGHT * velocity[wave].sum()
        clearer = doubt * (_DOUBT_IF_IRREGULAR if self._beat.is_irregular else 1)
        if not (turns and self._stands_out(height / clearer, times)):
            raise NoBoundary(_NO_P)
        if room - pr < doubt * _SHORTEST_TP_MS:
            raise NoBoundary(_P_ON_T)
        rest = doubt * np.delete(velocity, wave) / height
        rivals = doubt * velocity[np.setdiff1d(peaks, wave)] / height
        if _rms(rest) > _RESTLESS or (rivals > _RIVAL).any() or self._recurs(times, doubt):
            raise NoBoundary("no single P wave rises from a quiet baseline (as in flutter)")
        return stop - 1 - pr

    def _spike_length(self, onset: int, velocity: Floats, peak: float) -> int:
        """How much of the start of a QRS is a pacing spike: too sharp to outlast the running median."""
        early = slice(onset, onset + 2 * _SPIKE_MS)
        sharpness = _velocity(self._values, 1)[early] / np.maximum(_SPIKE_SHARPNESS * velocity[early], peak)
        ends = np.arange(len(sharpness)) + _SPIKE_MS // 2
        return round(np.mean([ends[sharpness > threshold].max(initial=0) for threshold in _SPIKE_SPREAD]))

    def _recurs(self, times: Integers, doubt: float) -> bool:
        """Whether a wave has a double one flutter cycle before it. Curvature shows that even on a T wave."""
        curvature = gaussian_filter1d(self._values[:, : times[-1] + 1], _SHARP_MS, order=2, mode="nearest")
        wave = curvature[:, times]
        cycles = _FLUTTER_CYCLES_MS[times[0] >= _FLUTTER_CYCLES_MS]
        earlier = sliding_window_view(curvature, len(times), axis=1)[:, times[0] - cycles]
        energies = np.einsum("lct,lct->c", earlier, earlier) + np.sum(wave**2)
        distances = energies - 2 * np.einsum("lct,lt->c", earlier, wave)
        return bool((distances < doubt * _UNLIKE * energies).any())

    def _stands_out(self, velocity: float, times: Integers) -> bool:
        """Whether a wave is more than the median of a few beats keeps of waves that come at random."""
        margin = 1.2 + 3 / math.sqrt(self._beat.count)
        return bool(velocity > max(margin * self._scatter[times].mean(), _FLAT))


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.square(values).sum(axis=0) / len(values))


def _running_median(values: Floats, width: int) -> Floats:
    """All leads in a row, since SciPy has a much quicker filter for one dimension."""
    padded = np.pad(values, ((0, 0), (width, width)), "symmetric")
    return median_filter(padded.ravel(), width).reshape(padded.shape)[:, width:-width]


def _velocity(values: Floats, smoothing: float) -> Floats:
    return _rms(gaussian_filter1d(values, smoothing, order=1, mode="nearest"))


def _held(velocity: Floats) -> Floats:
    """The highest of each velocity and those just after it, which bridges a notch."""
    return maximum_filter1d(velocity, _NOTCH_MS, origin=-(_NOTCH_MS // 2), mode="nearest")


def _fall(velocity: Floats, peak: float, floor: float, share: float) -> int:
    """How long `velocity` takes to fall to a share of the way from `floor` to `peak`."""
    thresholds = floor + share * _SPREAD * (peak - floor)
    return round(np.searchsorted(-np.minimum.accumulate(velocity), -thresholds).mean())


def _outer_edge(
    velocity: Floats, steepest: int, latest: int, same_wave: float, share: float, doubt: float
) -> int | None:
    """Where a wave fades beyond its last slope, which is before `latest`. None if it does not fade.

    Whether a ripple or a small slope is that last one is a toss-up, so the edge is the mean over a range of
    answers, from the most liberal to the strictest.
    """
    peaks, height = local_maxima(velocity), velocity[steepest]
    peaks = peaks[peaks > steepest]
    falls, edges = prominences(velocity, peaks), []
    for ripple, spread in zip(_RIPPLES, _SAME_SPREAD, strict=True):
        slopes = peaks[falls >= ripple * height]
        own = slopes[slopes < min(steepest + _SAME_WAVE_MS, latest)]
        last = own[velocity[own] > spread * same_wave * height].max(initial=steepest)
        fading = velocity[last : slopes[slopes > last].min(initial=last + _FADE_MS)]
        edges.append((last + _fall(fading, fading[0], fading.min(), share), fading.min()))
    edge, lowest = np.mean(edges, axis=0)
    return round(edge) if lowest * doubt <= _MERGED * height else None
