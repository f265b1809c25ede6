"""What the tolerances limit, measured in one lead: `x` is the original and `y` the reconstruction.

The review judges by these functions, and the codec checks its own output with them.
"""

import math

import numpy as np

from ecgview.beats.segments import PR_START, PR_STOP, QRS_START, QRS_STOP, ST_START, ST_STOP
from ecgview.core.arrays import Booleans, Integers, Samples, Singles
from ecgview.core.jit import as_int64, kernel
from ecgview.core.record import MISSING, Lead

# The columns of a beat's changes: four sizes, and the shift of its tallest wave in ms.
Q, R, S, ST, R_SHIFT = range(5)

_SMALLEST_WAVE_MICROVOLTS = 20.0
_SMALLEST_WAVE_STEPS = 4.0
_SHORTEST_WAVE_SECONDS = 0.006
# Noise seldom strays further than twice its range in the PR window. A quarter of the QRS is never noise.
_NOISE_RANGES, _SURE_SHARE = 2, 0.25
_SHIFT_SECONDS = 0.02  # how far outside its wave a peak is looked for


def error_step(lead: Lead) -> float:
    """One integer step in the unit of errors, with the gain's sign."""
    return math.copysign(lead.step_microvolts or 1 / lead.gain, lead.gain)


def smallest_wave(lead: Lead) -> float:
    """The least height, in steps, of a deflection that counts as a wave."""
    return _SMALLEST_WAVE_MICROVOLTS / lead.step_microvolts if lead.step_microvolts else _SMALLEST_WAVE_STEPS


def largest_errors(x: Samples, y: Samples, width: int) -> tuple[float, float]:
    """In steps, the largest error of any sample, and of any mean of `width` samples. Gaps do not count."""
    sample, wave = (_largest_size(wave_sums(x, y, each)) for each in (1, width))
    return sample, wave / width


def _largest_size(values: Integers) -> float:
    return float(max(values.max(initial=0), -values.min(initial=0)))


def wave_sums(x: Samples, y: Samples, width: int) -> Integers:
    """The sum of y - x over the `width` samples from each sample on; 0 where they meet a gap or the end."""
    sums, whole = np.empty(len(x), np.int64), max(len(x) - width + 1, 0)
    sums[whole:] = 0
    if whole:
        _sum_differences(x, y, width, sums[:whole])
        if min(x.min(), y.min()) == MISSING:
            sums[:whole][meets_gap((x == MISSING) | (y == MISSING), width)] = 0
    return sums


def meets_gap(missing: Booleans, width: int) -> Booleans:
    """For each whole window of `width` samples, whether any of them is `missing`."""
    counts = np.concatenate([[0], np.cumsum(missing)])
    return counts[width:] > counts[:-width]


@kernel
def _sum_differences(x: Samples, y: Samples, width: int, sums: Integers) -> None:
    """The steps from sum to sum come first, vectorised, which leaves one addition for each sample in turn."""
    total, later, newest_x, newest_y = 0, sums[1:], x[width:], y[width:]
    for index in range(len(later)):
        later[index] = as_int64(newest_y[index]) - newest_x[index] - y[index] + x[index]
    for index in range(width):
        total += as_int64(y[index]) - x[index]
    sums[0] = total
    for index in range(len(later)):
        later[index] = total = total + later[index]


@kernel(allocates=True)
def measure_changes(
    x: Samples, y: Samples, windows: Integers, step: float, smallest: float, rate: float, out: Singles
) -> None:
    """The changes in ST level and QRS peaks, into a row of `out` for each row of `windows`.

    `out` starts as NaN, and stays so where there is no such wave, or a window meets a gap or an end.
    `step` is the lead's `error_step`, and `smallest` its `smallest_wave`.
    """
    waves, last = qrs_waves(x, windows, smallest, rate), 0
    for beat in range(len(windows)):
        window, first = windows[beat], last
        while last < len(waves) and waves[last, 0] == beat:
            last += 1
        x_base = window_mean(x, window[PR_START], window[PR_STOP])
        y_base = window_mean(y, window[PR_START], window[PR_STOP])
        x_level = window_mean(x, window[ST_START], window[ST_STOP]) - x_base
        y_level = window_mean(y, window[ST_START], window[ST_STOP]) - y_base
        out[beat, ST] = step * (y_level - x_level)
        if np.isnan(y_base + window_mean(y, window[QRS_START], window[QRS_STOP])):
            continue
        tallest, after_r, reach = 0.0, False, round(_SHIFT_SECONDS * rate)
        for wave in range(first, last):
            start, stop, sign = waves[wave, 1], waves[wave, 2], waves[wave, 3]
            column = R if sign * step > 0 else S if after_r else Q
            after_r = after_r or column == R
            height = _peak(x, start, stop, x_base, sign)[0]
            change = abs(step) * (_peak(y, start, stop, y_base, sign)[0] - height)
            if not abs(change) <= abs(out[beat, column]):  # R and R′ share a figure: the larger change
                out[beat, column] = change
            if height > tallest:
                tallest = height
                low, high = max(start - reach, window[QRS_START]), min(stop + reach, window[QRS_STOP])
                shift = _peak(y, low, high, y_base, sign)[1] - _peak(x, low, high, x_base, sign)[1]
                out[beat, R_SHIFT] = 1000 * shift / rate


@kernel(allocates=True)
def qrs_waves(x: Samples, windows: Integers, smallest: float, rate: float) -> Integers:
    """The waves of each QRS, in order: its row of `windows`, the wave's start and stop, and its sign.

    A QRS is split where it crosses the PR baseline. A part is a wave if it lasts 6 ms, is `smallest` steps
    tall and stands clear of the noise. Only the PR and QRS windows are read, and both must be whole.
    """
    shortest, room, count = int(_SHORTEST_WAVE_SECONDS * rate), 0, 0
    for beat in range(len(windows)):
        room += max(windows[beat, QRS_STOP] - windows[beat, QRS_START], 0) // max(shortest, 1)
    waves = np.empty((room, 4), np.int64)
    for beat in range(len(windows)):
        window = windows[beat]
        start, end = window[QRS_START], window[QRS_STOP]
        base = window_mean(x, window[PR_START], window[PR_STOP])
        if np.isnan(base + window_mean(x, start, end)):
            continue
        noise = _NOISE_RANGES * _range(x, window[PR_START], window[PR_STOP])
        least, tallest = max(smallest, min(noise, _SURE_SHARE * _range(x, start, end))), 0.0
        while start < end:
            sign = 1 if x[start] > base else -1
            stop = start + 1
            while stop < end and (x[stop] > base) == (sign > 0):
                stop += 1
            height = _peak(x, start, stop, base, sign)[0]
            # A lesser last part that never turns back is the start of a raised or lowered ST segment.
            is_st = stop == end and height < tallest and height - sign * (x[end - 1] - base) < smallest
            if height >= least and stop - start >= shortest and not is_st:
                waves[count, 0], waves[count, 1], waves[count, 2], waves[count, 3] = beat, start, stop, sign
                count += 1
                tallest = max(tallest, height)
            start = stop
    return waves[:count]


@kernel
def _range(signal: Samples, start: int, stop: int) -> float:
    lowest = highest = signal[start]
    for index in range(start, stop):
        lowest, highest = min(lowest, signal[index]), max(highest, signal[index])
    return float(highest) - float(lowest)


@kernel
def _peak(signal: Samples, start: int, stop: int, base: float, sign: int) -> tuple[float, float]:
    """The height and position of a wave's peak; of a flat top, its middle."""
    height, first, last = -np.inf, start, start
    for index in range(start, stop):
        value = sign * (signal[index] - base)
        if value > height:
            height, first = value, index
        if value == height:
            last = index
    return height, (first + last) / 2


@kernel
def window_mean(signal: Samples, start: int, stop: int) -> float:
    """NaN for a window that is empty, holds a gap or reaches past an end."""
    if start < 0 or stop > len(signal) or stop <= start:
        return np.nan
    total = 0.0
    for index in range(start, stop):
        if signal[index] == MISSING:
            return np.nan
        total += signal[index]
    return total / (stop - start)
