"""The rate, start and gaps that a table's times and counters give, and which of these to trust."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ecgview.core.arrays import Floats, Integers
from ecgview.errors import Contradiction, Problem, UnreadableFile
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import PIECE, Column
from ecgview.formats.stamps import StampFit, fit_stamps

MOST_GAP_SAMPLES = 2**25

LineOf = Callable[[int], int]  # a row's line in the file

_UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86400}
_ECG_RATES = (40, 40_000)  # less than a factor of 1000, so that one unit of time at most can fit


@dataclass(frozen=True)
class _Clock:
    """A fitted column. A guessed rate rests on a unit of time that the file does not give."""

    column: Column
    fit: StampFit
    rate: float | None
    guess: str = ""


def timing_of(
    times: Sequence[Column], stated: float | None, line_of: LineOf, options: ReadOptions, warnings: list[str]
) -> tuple[float | None, Integers | None]:
    """The rate, by the times or as `stated` or given; and if there are gaps, each row's sample number."""
    cycles = {column: cycle for column in times if (cycle := _cycle(column))}
    clocks = [clock for column in times if column not in cycles and (clock := _clock(column, line_of))]
    clock = min(clocks, key=_rank, default=None)
    skipped = by_stamps = clock.fit.skipped if clock else np.zeros(0)
    counters = [each.fit.skipped for each in clocks if each.column.is_named_counter]
    is_counted = bool(cycles or (clock and clock.fit.is_uneven and counters))
    if is_counted:
        skipped = _skipped_in_cycles(*next(iter(cycles.items())), by_stamps) if cycles else counters[0]
        if clock and by_stamps.any() and not skipped.any():
            warnings.append(f"{clock.column.title} jumps, but the counter is unbroken: no gap was made")
    if clock:
        _report(clock, line_of, warnings, has_rate=bool(stated or options.fs))
    return _rate(clock, stated, is_counted, options, warnings), positions_after(skipped, warnings)


def positions_after(skipped: Floats, warnings: list[str]) -> Integers | None:
    """Sample numbers for rows, given how many samples are lost before each; None if none are."""
    total = skipped.sum()
    if total > MOST_GAP_SAMPLES:
        raise UnreadableFile(_doubt(f"its times jump by {total:.3g} samples, too many to hold as a gap"))
    if not total:
        return None
    warnings.append(f"the rows skip {total:.0f} samples in {np.sum(skipped > 0)} places: marked as missing")
    steps = skipped.astype(np.int32)
    steps[1:] += 1
    return cast(Integers, np.cumsum(steps, out=steps))


def simplest_rate(rate: float, uncertainty: float) -> float:
    """The rate with the fewest decimals within a relative `uncertainty`: 360, not 360.008."""
    tolerance = min(max(uncertainty, 1e-11), 0.01)
    candidates = (round(float(rate), decimals) for decimals in range(16))
    return next((each for each in candidates if math.isclose(each, rate, rel_tol=tolerance)), float(rate))


def _cycle(column: Column) -> float:
    """After how many samples a device's counter wraps round; 0 for any other column."""
    values, may_count = column.values, column.is_named_counter or not (column.is_named or column.unit)
    if not (may_count and column.steps.mostly_count and column.steps.falls) or np.isnan(values).any():
        return 0
    falls, cycle = np.flatnonzero(values[1:] < values[:-1]), float(np.ptp(values)) + 1
    return cycle if np.median((values[falls + 1] - values[falls]) % cycle) < cycle / 4 else 0


def _skipped_in_cycles(column: Column, cycle: float, by_stamps: Floats) -> Floats:
    """The counter tells exactly how many samples were lost, but for whole cycles, which the stamps add."""
    counter, skipped = column.values, np.zeros(len(column.values))
    for start in range(1, len(counter), PIECE):
        steps, stamped = np.diff(counter[start - 1 : start + PIECE]), by_stamps[start : start + PIECE]
        lost = np.rint(np.maximum(np.where(steps == -1, 0, steps % cycle) - 1, 0)).astype(float)
        if len(stamped):
            unseen = np.maximum(np.rint((stamped - lost) / cycle), 0) * cycle
            lost += np.where((lost > 0) | (np.abs(stamped - unseen) < 2), unseen, 0)
        skipped[start + np.flatnonzero(lost)] = lost[lost != 0]
    return skipped


def _clock(column: Column, line_of: LineOf) -> _Clock | None:
    fit, steps = fit_stamps(column.values, is_counter=column.is_named_count), column.steps
    known, lag = column.sample, len(column.sample) // 4 + 1
    is_shuffled = steps.falls > 0.05 * steps.total and np.mean(known[lag:] < known[:-lag]) > 0.1
    if is_shuffled or (steps.falls and fit is None):
        line = line_of(int(np.argmax(column.values < np.fmax.accumulate(column.values))))
        cause = f"{column.title} is out of order, and goes backwards in line {line}: sort the rows"
        raise UnreadableFile(_doubt(cause))
    if fit is None:
        return None
    if scale := column.seconds_per_unit:
        return _Clock(column, fit, simplest_rate(1 / (fit.period * scale), fit.uncertainty))
    if not (column.is_named_count or column.has_other_unit or column.steps.mostly_count):
        for unit, seconds in _UNITS.items():
            rate = simplest_rate(1 / (fit.period * seconds), fit.uncertainty)
            if _ECG_RATES[0] <= rate < _ECG_RATES[1]:
                guess = f"{column.title} was taken as time in {unit}, which gives {rate:g} Hz"
                return _Clock(column, fit, rate, guess)
    return _Clock(column, fit, None)


def _rank(clock: _Clock) -> tuple[bool, ...]:
    """Best first: a sensor's even count of time, a clock, a time without a unit, a host's, a counter."""
    fit = clock.fit
    return clock.rate is None, fit.is_uneven, bool(clock.guess), clock.column.is_clock, not fit.skipped.any()


def _report(clock: _Clock, line_of: LineOf, warnings: list[str], *, has_rate: bool) -> None:
    fit, title = clock.fit, clock.column.title
    if fit.restart is not None and not has_rate:
        cause = f"{title} starts again in line {line_of(fit.restart)}, as if another recording began there"
        raise UnreadableFile(Problem(cause, "split the file, or give {fs} to read it as one", fs=None))
    if fit.step_back or fit.stray > 3:
        fault = f"goes backwards or stands still in line {line_of(fit.step_back or 0)}"
        fault = fault if fit.step_back else f"is uneven, by up to {fit.stray:.0f} samples"
        warnings.append(f"{title} {fault}; the samples were placed evenly, in the file's order")


def _rate(
    clock: _Clock | None, stated: float | None, is_counted: bool, options: ReadOptions, warnings: list[str]
) -> float | None:
    """A stated or given rate counts for more than the stamps, the less exact these are."""
    claimed, fit = stated or options.take_fs(), clock and clock.fit
    if not (clock and fit and clock.rate) or math.isclose(claimed or 0, clock.rate, rel_tol=0.01):
        return claimed  # any two clocks may drift that far
    found = clock.guess or f"{clock.column.title} gives {clock.rate:g} Hz"
    if not claimed:
        if clock.guess:
            warnings.append(Problem(found, "{fs} sets another rate", fs=None))
        elif clock.rate >= _ECG_RATES[1]:
            warnings.append(_doubt(f"{found}, which is no ECG's rate: check its unit"))
        return clock.rate
    leeway = 0.25 + fit.uncertainty if fit.is_uneven else 0.05 if fit.stray > 0.1 else 0
    if clock.guess or (is_counted and stated) or math.isclose(claimed, clock.rate, rel_tol=leeway):
        warnings.append(f"{found}, but the {'stated' if stated else 'given'} rate of {claimed:g} Hz was used")
        return claimed
    if stated:
        raise UnreadableFile(_doubt(f"it says {stated:g} Hz, but its times give {clock.rate:g} Hz"))
    raise Contradiction(_doubt(f"the given sampling rate, {claimed:g}, contradicts its times: {found}"), "fs")


def _doubt(cause: str) -> Problem:
    return Problem(cause, "{time_column} ignores the times", time_column="none")
