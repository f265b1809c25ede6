"""The review's finder: Pan-Tompkins on the clearest lead, checked against the slopes of all leads."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgview.beats.changes import meets_gap
from ecgview.beats.detection import detect_beats
from ecgview.beats.marks import HALF_QRS_SECONDS, REFRACTORY_SECONDS, T_WAVE_SECONDS, is_p_or_t_wave, near
from ecgview.beats.peaks import spaced_peaks
from ecgview.core.arrays import Integers, Samples, Singles
from ecgview.core.jit import kernel
from ecgview.core.record import MISSING

_SAME_BEAT_SECONDS = 0.15  # the matching window of ANSI/AAMI EC57
_SLOPE_SECONDS = 0.012
_PIECE_SECONDS = 2.0  # long enough to hold a beat
_MOST_PIECES = 32
_STEEP_QUANTILE = 0.95  # a QRS is steep for long enough to reach it, and a pacing spike is not

# A burst of slope is a beat at these shares of a usual beat's, with the detector's word and without it.
_CONFIRMED_SHARE, _UNAIDED_SHARE = 0.15, 0.6
# A burst this much weaker than a close neighbour is its T wave, its P wave or a pacing spike.
_WEAKER, _P_WAVE_SECONDS = 0.6, 0.3
# A step covers this share of the range around it, more quickly than a QRS does, and stays there.
_STEP_SHARE, _STEP_SECONDS, _STEP_LEVEL_SECONDS = 0.85, 0.008, 0.09


def find_beats(signal: Samples, slopes: Singles, rate: float, smallest: float) -> Integers:
    """The beats of one lead, given the `summed_slopes` of all.

    The detector lowers its threshold through a pause until noise passes, so a beat must be
    `smallest` steps tall.
    """
    return _confirmed(_detect(signal, rate, smallest), slopes, rate)


def without_steps(marks: Integers, signal: Samples, rate: float) -> Integers:
    """Leave out marks at which `signal` jumps from one level to another, as at a calibration pulse's edge."""
    reach, jump = round(_STEP_LEVEL_SECONDS * rate), max(round(_STEP_SECONDS * rate), 1)
    if not len(marks):
        return marks
    around = signal.take(marks[:, None] + np.arange(-reach, reach + 1), mode="clip").astype(np.int64)
    least = _STEP_SHARE * np.ptp(around, axis=1)
    is_step = (np.abs(around[:, -1] - around[:, 0]) > least) & (around.min(axis=1) != MISSING)
    steps = around[is_step]
    is_step[is_step] = np.abs(steps[:, jump:] - steps[:, :-jump]).max(axis=1) > least[is_step]
    return marks[~is_step]


def unmatched(marks: Integers, others: Integers, rate: float) -> Integers:
    """The beats among `marks` that are not among `others`."""
    return marks[~near(marks, others, round(_SAME_BEAT_SECONDS * rate))]


def summed_slopes(samples: Samples, rate: float, leads: Sequence[int]) -> tuple[Singles, int]:
    """The slopes of `leads` added up, and the lead whose QRS stands out most.

    Each lead is divided by its usual slope, so that neither a tall nor a noisy one drowns the rest.
    """
    length = samples.shape[1]
    total, slope = np.zeros((2, length), np.float32)
    piece = min(max(round(_PIECE_SECONDS * rate), 1), length)
    pieces = slope[: length - length % piece].reshape(-1, piece)
    clarity = np.zeros(len(leads))
    for place, lead in enumerate(leads):
        _slope(samples[lead], max(round(_SLOPE_SECONDS * rate), 1), slope)
        alive = np.flatnonzero(pieces.max(axis=1))
        if len(alive):
            some = np.sort(pieces[alive[:: 1 + len(alive) // _MOST_PIECES]])
            usual = _median(some.mean(axis=1))
            clarity[place] = _median(some[:, int(_STEEP_QUANTILE * piece)]) / usual * len(alive)
            slope /= usual
            total += slope
    return total, leads[int(np.argmax(clarity))]


def _median(values: Singles) -> float:
    """On so few values, `np.median` spends ten times as long in getting ready."""
    rising = np.sort(values)
    return (rising[(len(rising) - 1) // 2] + rising[len(rising) // 2]) / 2


def _slope(signal: Samples, reach: int, slope: Singles) -> None:
    """The sum of `reach` samples after each one, less that of those before it; 0 near a gap or an end."""
    slope[:] = 0
    if len(signal) > 2 * reach:
        _difference_of_sums(signal, reach, np.empty(len(signal) + 1, np.int64), slope[reach:-reach])
        if signal.min() == MISSING:
            slope[reach:-reach][meets_gap(signal == MISSING, 2 * reach + 1)] = 0


@kernel
def _difference_of_sums(signal: Samples, reach: int, sums: Integers, slope: Singles) -> None:
    sums[0] = total = 0
    for index in range(len(signal)):
        sums[index + 1] = total = total + signal[index]
    before, after, last = sums[reach:], sums[reach + 1 :], sums[2 * reach + 1 :]
    for index in range(len(slope)):  # apart from the running sum, so that it is vectorised
        slope[index] = abs(last[index] - after[index] - before[index] + sums[index])


def _confirmed(found: Integers, slopes: Singles, rate: float) -> Integers:
    """The detector's beats, put right by the bursts of slope in all leads together.

    From its one lead it misses wide complexes, which are coded worst, and marks tall T waves.
    """
    if len(found) < 2:
        return found
    half = round(HALF_QRS_SECONDS * rate)
    activity = uniform_filter1d(slopes, 2 * half + 1, mode="constant")
    activity -= np.quantile(activity[:: half + 1], 0.25)
    piece = round(_PIECE_SECONDS * rate)
    tallest = np.maximum.reduceat(activity, np.arange(0, len(activity), piece))
    usual = np.median(tallest[np.unique(found // piece)])
    bursts = spaced_peaks(activity, _CONFIRMED_SHARE * usual, round(REFRACTORY_SECONDS * rate))
    detected = near(bursts, found, round(_SAME_BEAT_SECONDS * rate))
    bursts = bursts[detected | (activity[bursts] > _UNAIDED_SHARE * usual)]
    is_wave = is_p_or_t_wave(
        bursts, activity[bursts], rate, share=_WEAKER, before=_P_WAVE_SECONDS, after=T_WAVE_SECONDS
    )
    bursts = bursts[~is_wave]
    # The detector's mark is on the R peak; a burst's is only somewhere in the QRS.
    on_peak = found[np.searchsorted(found, bursts - half).clip(max=len(found) - 1)]
    return np.where(np.abs(on_peak - bursts) <= half, on_peak, bursts)


def _detect(signal: Samples, rate: float, smallest: float) -> Integers:
    recorded = signal != MISSING
    if not recorded.any():
        return np.empty(0, np.int64)
    values = signal.astype(np.float64)
    if not recorded.all():
        values = np.interp(np.arange(len(signal)), np.flatnonzero(recorded), values[recorded])
    found, half = detect_beats(values, rate), round(HALF_QRS_SECONDS * rate)
    heights = np.ptp(values.take(found[:, None] + np.arange(-half, half + 1), mode="clip"), axis=1)
    return found[recorded[found] & (heights >= smallest)]
