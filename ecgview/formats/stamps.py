"""The straight line through a column of time stamps: the sampling period, and where samples were lost.

Samples are taken evenly, but stamps are often not: they are rounded, shared by the rows of a radio packet,
late while the host is busy, or set back. So a jump is a gap only if the stamps never make up for it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ecgview.core.arrays import Booleans, Floats, Integers

_PART = 1 << 19  # rows fitted at once, which bounds the memory
_LARGEST_PACKET = 256  # rows
_NEARBY, _BLOCK, _LONGEST_STALL = 16, 256, 4096  # stamps


@dataclass(frozen=True)
class StampFit:
    period: float  # in the stamps' unit
    uncertainty: float  # of the period, relative
    skipped: Floats  # samples lost before each row
    stray: float  # how far the stamps wander about the line, in samples
    is_uneven: bool  # the stamps are a host's, not the sampling clock's
    step_back: int | None  # the first row whose stamp is too early
    restart: int | None  # the first row at which the stamps begin anew


def fit_stamps(stamps: Floats, *, is_counter: bool = False) -> StampFit | None:
    """None if the stamps, which have NaN in rows without one, do not advance."""
    # Its parts overlap, so that a stall near an edge is seen to be made up for.
    skipped, fits, margin = np.zeros(len(stamps)), dict[int, StampFit](), _PART // 8
    for start in range(0, len(stamps), _PART):
        first = max(start - margin, 0)
        if fit := _fit(stamps[first : start + _PART + margin].astype(float), is_counter):
            rows = start + np.flatnonzero(fit.skipped[start - first :][:_PART])
            skipped[rows] = fit.skipped[rows - first]
            fits[first] = replace(fit, skipped=skipped)
    if len(fits) < 2:
        return next(iter(fits.values()), None)
    periods = np.array([fit.period for fit in fits.values()])
    period = float(np.average(periods, weights=[min(len(stamps) - first, _PART) for first in fits]))
    drift = float(np.ptp(np.cumsum(periods / period - 1))) * _PART
    return StampFit(
        period,
        float(np.median([fit.uncertainty for fit in fits.values()])),
        skipped,
        max(drift, *(fit.stray for fit in fits.values())),
        any(fit.is_uneven for fit in fits.values()),
        next((first + fit.step_back for first, fit in fits.items() if fit.step_back), None),
        next((first + fit.restart for first, fit in fits.items() if fit.restart), None),
    )


def _fit(stamps: Floats, is_counter: bool) -> StampFit | None:
    stamped = np.flatnonzero(~np.isnan(stamps))
    rows = _packet_starts(stamped, stamps[stamped]) if len(stamped) > 1 else stamped
    if len(rows) < 2 or not 1e-15 < np.ptp(stamps[rows]) < 1e19:
        return None
    times = stamps[rows] - stamps[rows[0]]
    spans, counts = np.diff(times), np.diff(rows)
    in_packets = len(rows) < 0.8 * len(stamps)
    is_rounded = not (is_counter or in_packets) and _is_rounding(spans, counts)
    if not (period := _rough_period(rows, times, is_rounded=is_rounded)) > 1e-15:
        return None
    for _ in range(3):  # the period shows the jumps, and the stretches between them give a better period
        lateness = times / period - rows  # in samples
        unevenness = max(1.5 * _jitter(lateness), 1.5 if in_packets or is_rounded else 0.6)
        leaps = np.abs(np.diff(lateness)) > unevenness
        lasting = _lasting(lateness, leaps & (spans < 0)) if leaps.any() else lateness
        jumps = _jumps(lasting, unevenness)
        slope = _slope(rows, times, jumps != 0, np.abs(lateness - lasting) <= unevenness)
        period = slope if slope > 1e-15 else period
    doubt = stray = float(np.ptp(lateness - np.cumsum(np.append(0, jumps))))
    backwards, steady = (jumps < 0) | (spans < 0), jumps == 0
    is_uneven = bool(in_packets or stray > 1.5 or backwards.any())
    if not is_uneven and steady.any():  # a sampling clock is off by no more than its rounding
        period = float(spans[steady].sum() / counts[steady].sum())
        doubt = float(np.ptp(spans[steady] / counts[steady])) / period
    skipped = np.zeros(len(stamps))
    skipped[rows[1:]] = _whole_packets(np.maximum(jumps, 0), counts)
    restarts = (jumps < 0) & (spans < -_NEARBY * period) & (np.abs(times[1:]) <= 2 * period)
    step_back, restart = (min(rows[1:][each], default=None) for each in (backwards, restarts))
    uncertainty = doubt * (1 + np.count_nonzero(jumps)) / int(counts.sum())
    return StampFit(period, uncertainty, skipped, stray, is_uneven, step_back, restart)


def _packet_starts(rows: Integers, times: Floats) -> Integers:
    """Where rows arrive in bursts, only the first of each tells the time. The first burst may be a part."""
    stride = min(len(rows) // 6 + 1, _LARGEST_PACKET // 2)  # most of which span a wait
    waits = np.abs(np.diff(times)) > np.median(times[stride:] - times[:-stride]) / stride / 4
    return rows[np.append(waits.mean() > 0.8, waits)]


def _is_rounding(spans: Floats, counts: Integers) -> bool:
    """At 976.6 Hz a clock of whole ms skips every 42nd tick. Lost samples are rarer, and keep no rhythm."""
    tick = float(np.percentile(spans, 50, method="lower"))
    spacing = np.diff(np.flatnonzero(np.abs(spans - 2 * tick) < 0.15 * tick))
    if len(spacing) < 2:
        return False
    is_last_digit = math.isclose(tick, 10 ** round(math.log10(tick)), rel_tol=2e-3)
    is_frequent = len(spacing) > 0.05 * len(spans) or np.count_nonzero(counts == 2) > 2
    keeps_rhythm = np.mean(np.abs(spacing - np.median(spacing)) <= 1 + 0.25 * np.median(spacing)) >= 0.7
    return sum([is_last_digit, bool(is_frequent), bool(keeps_rhythm)]) >= 2


def _rough_period(rows: Integers, times: Floats, *, is_rounded: bool) -> float:
    """From the usual spans between stamps; where none is usual, from the median of longer ones."""
    spans, counts = np.diff(times), np.diff(rows)
    median = np.percentile(spans, 50, method="lower")
    is_usual = (np.abs(spans - median) <= 0.55 * median) & (counts <= 2 * np.median(counts))
    if is_usual.mean() >= 0.6 and not is_rounded:
        return float(spans[is_usual].sum() / counts[is_usual].sum())
    stride = min(len(rows) // 8 + 1, 64)
    return float(np.median((times[stride:] - times[:-stride]) / (rows[stride:] - rows[:-stride])))


def _jitter(lateness: Floats) -> float:
    """How much lateness is made up for within a usual block. Lost samples only ever add to it."""
    size = min(len(lateness) // 8 + 2, _BLOCK)
    blocks = lateness[: len(lateness) // size * size].reshape(-1, size)
    return float(np.median((np.maximum.accumulate(blocks, axis=1) - blocks).max(axis=1)))


def _lasting(lateness: Floats, is_set_back: Booleans) -> Floats:
    """Without stray stamps and stalls. A median filter and an opening both leave a staircase as it is."""
    from scipy.ndimage import grey_opening, median_filter  # slow to import, and even times have no jumps

    reach = int(np.clip(4 * np.diff(lateness).max(), _BLOCK, _LONGEST_STALL))
    smoothed = median_filter(lateness, _NEARBY + 1, mode="nearest")
    set_back = np.cumsum(np.append(0, np.diff(smoothed) * is_set_back))  # which makes up for nothing
    padded = np.pad(smoothed - set_back, reach, "edge")
    return np.asarray(grey_opening(padded, reach)[reach:-reach] + set_back)


def _jumps(lateness: Floats, unevenness: float) -> Floats:
    """For each span, in samples. A jump counts from a little before it, as the last stamp may be late."""
    jumps = np.zeros(len(lateness) - 1)
    at = np.flatnonzero(np.abs(np.diff(lateness)) > unevenness)
    jumps[at] = lateness[at + 1] - lateness[np.maximum(at - _NEARBY, np.append(0, at + 1)[:-1])]
    return jumps


def _slope(rows: Integers, times: Floats, is_jump: Booleans, is_on_time: Booleans) -> float:
    """Least squares through the stamps that are on time, with an offset for each stretch between jumps."""
    stretch = np.cumsum(np.append(0, is_jump))[is_on_time]
    x, y, sizes = rows[is_on_time], times[is_on_time], np.maximum(np.bincount(stretch), 1)
    x, y = (each - (np.bincount(stretch, each) / sizes)[stretch] for each in (x, y))
    return float((x * y).sum() / max((x * x).sum(), 1e-9))


def _whole_packets(lost: Floats, counts: Integers) -> Floats:
    """Where packets are all of one size, they are lost whole."""
    size = np.median(counts)
    return np.rint(lost / size) * size if np.mean(counts == size) > 0.95 and size > 4 else np.rint(lost)
