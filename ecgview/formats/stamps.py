"""The straight line through a column of time stamps: the sampling period, and where samples were lost.

Samples are taken evenly, but stamps are often not: they are rounded, shared by the rows of a radio packet,
late while the host is busy, or set back. So a jump is a gap only if the stamps never make up for it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ecgview.core.arrays import Booleans, Floats, Integers

_LARGEST_PACKET = 256
_PART = 1 << 19  # rows fitted at once, which bounds the memory
_LONG_STALL = 1024  # stamps
_WINDOW = (16, 4096)  # stamps on either side of a jump, in which it may be made up for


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
    rows = _packet_starts(stamped, stamps[stamped])
    if len(rows) < 2 or not 1e-15 < np.ptp(stamps[rows]) < 1e19:
        return None
    times, counts = stamps[rows] - stamps[rows[0]], np.diff(rows)
    spans, in_packets = np.diff(times), bool(np.median(counts) > 1)
    regular = _regular(spans / counts, may_be_rounded=not is_counter and np.median(counts) < 3)
    if regular is None:
        stride = min(max(len(rows) // 4, 1), 64)
        period = np.median((times[stride:] - times[:-stride]) / (rows[stride:] - rows[:-stride]))
    else:
        period = spans[regular].sum() / counts[regular].sum()
    if not period > 1e-15:
        return None
    excess = np.abs(spans / period - counts)
    suspects = (excess > 2.5 * np.percentile(excess, 90) if regular is None else ~regular) & (excess > 0.6)
    if len(rows) < len(stamped) and np.median(counts) < 4:  # rows share ticks, so one tick is no jump
        suspects &= (spans < 0) | (spans > 1.5 * np.median(spans))
    jumps, is_to_and_fro = _lasting_jumps(times / period - rows, suspects, float(np.median(counts)))
    is_jittery = regular is None or in_packets or is_to_and_fro or len(rows) < len(stamped)
    steady, rough_period = jumps == 0, period
    period = _shared_slope(rows, times, steady) if is_jittery else spans[steady].sum() / counts[steady].sum()
    if not period > 1e-15:
        return None
    lateness = np.cumsum(np.where(steady, spans / period - counts, 0))
    stray = float(np.ptp(np.append(lateness, 0)))
    jitter = stray if is_jittery else np.ptp(spans[steady] / counts[steady]) / period
    skipped = np.zeros(len(stamps))
    lost = jumps * rough_period / period if is_jittery else spans / period - counts
    skipped[rows[1:]] = np.where(jumps > 0, _whole_packets(np.maximum(lost, 0), counts), 0)
    backwards = (jumps < 0) | (spans < 0)
    restarts = (jumps < 0) & (spans < -_WINDOW[0] * period) & (times[1:] <= 2 * period)
    return StampFit(
        float(period),
        float(jitter * (1 + np.count_nonzero(jumps)) / counts[steady].sum()),
        skipped,
        stray,
        is_uneven=bool(is_jittery or stray > 3 or backwards.any()),
        step_back=min(rows[1:][backwards], default=None),
        restart=min(rows[1:][restarts], default=None),
    )


def _packet_starts(rows: Integers, times: Floats) -> Integers:
    """Where rows arrive in bursts, only the first of each tells the time. The first burst may be a part."""
    spans = np.diff(times)
    if np.count_nonzero(spans == 0) >= 0.2 * len(spans):
        return rows[1:][spans != 0]
    stride = min(len(rows) // 6 + 1, _LARGEST_PACKET // 2)  # most of which span a wait
    waits = spans > np.median(times[stride:] - times[:-stride]) / stride / 4
    return rows[1:][waits] if waits.mean() < 0.5 else rows


def _regular(intervals: Floats, *, may_be_rounded: bool) -> Booleans | None:
    """Which intervals are the usual one, but for rounding. None if too few are."""
    usual = float(np.percentile(intervals, 50, method="lower"))
    if not usual > 1e-15:
        return None
    departures = np.abs(intervals / usual - 1)
    regular = departures <= 0.55
    slips = np.abs(departures - 1) < 0.15  # one step too many or too few
    if may_be_rounded and _is_rounding(np.flatnonzero(slips), intervals, usual):
        regular |= slips
    is_only_late = regular.mean() >= 0.5 and intervals.min() > 0.45 * usual
    return regular if regular.mean() >= 0.9 or is_only_late else None


def _is_rounding(slips: Integers, intervals: Floats, usual: float) -> bool:
    """At 976.6 Hz a clock of whole ms skips every 42nd tick. Lost samples are rarer, and keep no rhythm."""
    spacing = np.diff(slips)
    if len(slips) < 3 or np.median(spacing) == 1:
        return False
    is_frequent = len(slips) > max(0.05 * len(intervals), 3)
    is_last_digit = abs(math.log10(usual) - round(math.log10(usual))) <= 1e-3  # as a step of 1 ms is
    keeps_rhythm = np.mean(np.abs(spacing - np.median(spacing)) <= 1 + 0.25 * np.median(spacing)) >= 0.7
    return bool(is_frequent or (is_last_digit and (keeps_rhythm or np.sum(intervals[slips] < usual) > 2)))


def _lasting_jumps(lateness: Floats, suspects: Booleans, packet: float) -> tuple[Floats, bool]:
    """For each interval, the samples by which the stamps jump for good; and whether they jump to and fro."""
    jumps, since = np.zeros(len(suspects)), 0
    # A queue that the host works off is one step back, though it takes many rows.
    falling = suspects & (np.diff(lateness) < 0)
    goes_on = np.append(falling[1:] & falling[:-1], False)
    firsts = np.flatnonzero(suspects & ~np.roll(goes_on, 1))
    lasts = np.flatnonzero(suspects & ~goes_on)
    for first, last in zip(firsts, lasts, strict=True):
        jump = lateness[last + 1] - lateness[first]
        reach = int(min(max(4 * abs(jump) / packet, _WINDOW[0]), _WINDOW[1]))
        after = lateness[last + 1 : last + 1 + reach]
        # A host's stamps are only ever late, so the earliest on either side are the truest.
        recent = lateness[max(first + 1 - _WINDOW[0], since) : first + 1].min()
        usual = np.median(lateness[max(first - (reach if jump > 0 else _LONG_STALL), 0) : first + 1])
        kept = after.min() - max(recent, usual) if jump > 0 else min(recent, usual) - np.median(after)
        if kept > max(abs(jump) / 2, 0.5):
            jumps[first : last + 1] = after.min() - recent if jump > 0 else jump
            since = int(last) + 1
    # Where a packet's rows are dated back from its arrival, the jumps forward are like those back.
    steps_back = -jumps[firsts][jumps[firsts] < 0]
    is_to_and_fro = len(steps_back) > 2 and bool((jumps > 0).any())
    if is_to_and_fro:
        jumps[np.abs(jumps) <= 2 * np.percentile(steps_back, 90, method="lower")] = 0
    return jumps, is_to_and_fro


def _shared_slope(rows: Integers, times: Floats, steady: Booleans) -> float:
    """Least squares, with an offset for each stretch between jumps; then again without the late stamps."""
    stretch, weights = np.concatenate([[0], np.cumsum(~steady)]), np.ones(len(rows))
    for _ in range(3 if steady.sum() >= 50 else 1):
        sizes = np.maximum(np.bincount(stretch, weights), 1)
        x, y = (each - (np.bincount(stretch, weights * each) / sizes)[stretch] for each in (rows, times))
        slope = float((weights * x * y).sum() / max((weights * x * x).sum(), 1e-9))
        lateness = y - slope * x
        weights = (lateness <= np.percentile(lateness, 80)).astype(float)
    return slope


def _whole_packets(lost: Floats, counts: Integers) -> Floats:
    """Where packets are all of one size, they are lost whole."""
    size = np.median(counts)
    return np.rint(lost / size) * size if np.mean(counts == size) > 0.95 and size > 4 else np.rint(lost)
