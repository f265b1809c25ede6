"""A penalty on errors that come near a tolerance, which the quantiser adds to its rate-distortion cost.

It follows each lead's error in the time domain. Adding a multiple of a *shape* (a wavelet's synthesis
function, or a repair) changes that error over a short span, so the penalty of a choice is quick to work out.
Like `quantiser.choose_index`, it runs inside the loop that both sides share; a decoder has `NO_PENALTY`.
"""

from typing import NamedTuple

import numpy as np

from ecgview.core.arrays import Floats, Integers, Samples, Singles
from ecgview.core.jit import kernel
from ecgview.core.simd import WIDTH, Vector, broadcast, load, store, total, where_less

# Columns of `Limits.measures`. Each row is a QRS peak or, with a SIGN of 0, an ST level: read from START
# to STOP, against the mean from BASE_START to BASE_STOP. PEAK is the original's, times SIGN.
BASE_START, BASE_STOP, START, STOP, SIGN, PEAK = range(6)
LOOKUP_SHIFT = 5

# Columns of `Shapes.spans`: where a shape starts, counted from its centre, and how many samples it has.
FIRST, SIZE = range(2)

# The kinds of limit. RMS is left to rate control.
KINDS = 4
SAMPLE, WAVE, ST_LEVEL, QRS_PEAK = range(KINDS)
_ONSET = 0.65  # the share of a limit from which the quantiser is charged


class Limits(NamedTuple):
    """The tolerances in one block, in ADC units. Arrays by time have `padding` zeros at each end."""

    original: Samples
    padding: int
    width: int  # of a 20 ms window
    by_lead: Floats  # (lead, kind); that of WAVE is on a window's sum
    inverse_samples: Singles  # (lead, time): 1 / the limit, which is tighter beside a neighbouring block
    whole_windows: Singles  # by start: 1 for a window that lies in the block, and more in a guard
    measures: Integers  # lead after lead, in order of time
    first_measures: Integers  # (lead, time >> LOOKUP_SHIFT): the first that ends later; last, the lead's end


class Errors(NamedTuple):
    """Each lead's reconstruction less its original, and the sum of that over the window from each time."""

    samples: Singles
    sums: Singles


class Shapes(NamedTuple):
    """A row for each shape, and its sums over every window that meets it. Rows end in zeros."""

    values: Singles
    sums: Singles
    spans: Integers


class Penalty(NamedTuple):
    """`errors` count a coefficient that is still to be coded at its `expected` error, in quantiser steps."""

    limits: Limits
    errors: Errors
    shapes: Shapes  # by band
    expected: Singles  # (component, time)
    mixing: Floats  # (component, lead): the ADC units that one step of a component adds to a lead
    block_start: int
    weights: Floats  # by kind


_NO_ROWS, _NO_INTEGERS = np.empty((0, 0), np.float32), np.empty((0, 0), np.int64)
_NO_FLOATS = np.empty((0, 0))
NO_PENALTY = Penalty(
    Limits(
        np.empty((0, 0), np.int32),
        0,
        0,
        _NO_FLOATS,
        _NO_ROWS,
        np.empty(0, np.float32),
        _NO_INTEGERS,
        _NO_INTEGERS,
    ),
    Errors(_NO_ROWS, _NO_ROWS),
    Shapes(_NO_ROWS, _NO_ROWS, _NO_INTEGERS),
    _NO_ROWS,
    _NO_FLOATS,
    0,
    np.empty(0),
)


@kernel
def coefficient_penalty(penalty: Penalty, component: int, band: int, time: int, error: float) -> float:
    """The penalty, in squared steps, around a coefficient if it is left with this `error`."""
    change, result = error - penalty.expected[component, time], 0.0
    for lead in range(penalty.mixing.shape[1]):
        if penalty.mixing[component, lead]:
            amount, centre = change * penalty.mixing[component, lead], time - penalty.block_start
            result += excess(
                penalty.limits,
                penalty.errors,
                lead,
                penalty.shapes,
                band,
                centre,
                amount,
                _ONSET,
                penalty.weights,
            )
    return result


@kernel
def settle_coefficient(penalty: Penalty, component: int, band: int, time: int, error: float) -> None:
    """Put a coded coefficient's real `error` in the place of its expected one."""
    change = error - penalty.expected[component, time]
    for lead in range(penalty.mixing.shape[1]):
        if penalty.mixing[component, lead]:
            amount, centre = change * penalty.mixing[component, lead], time - penalty.block_start
            add_shape(penalty.limits, penalty.errors, lead, penalty.shapes, band, centre, amount)


@kernel(inline=True)
def add_shape(
    limits: Limits, errors: Errors, lead: int, shapes: Shapes, shape: int, centre: int, amount: float
) -> None:
    start, size = limits.padding + centre + shapes.spans[shape, FIRST], shapes.spans[shape, SIZE]
    _add(errors.samples[lead], start, shapes.values[shape], size, amount)
    _add(errors.sums[lead], start - limits.width + 1, shapes.sums[shape], size + limits.width - 1, amount)


@kernel(inline=True)
def _add(row: Singles, start: int, values: Singles, size: int, amount: float) -> None:
    for at in range(0, size, WIDTH):
        store(row, start + at, load(row, start + at) + load(values, at) * broadcast(amount))


@kernel(inline=True)
def excess(
    limits: Limits,
    errors: Errors,
    lead: int,
    shapes: Shapes,
    shape: int,
    centre: int,
    amount: float,
    onset: float,
    weights: Floats,
) -> float:
    """The penalty on all figures near a shape, were `amount` times it added to a lead.

    A figure is charged its kind's weight times the square of how far its share of the limit passes `onset`.
    """
    first, size, values = centre + shapes.spans[shape, FIRST], shapes.spans[shape, SIZE], shapes.values[shape]
    start, samples, sums = limits.padding + first, errors.samples[lead], errors.sums[lead]
    in_samples = in_windows = broadcast(0.0)
    for at in range(0, size, WIDTH):
        changed = load(samples, start + at) + load(values, at) * broadcast(amount)
        in_samples += _squared_excess(changed * load(limits.inverse_samples[lead], start + at), onset)
    start, inverse = start - limits.width + 1, broadcast(1.0 / limits.by_lead[lead, WAVE])
    for at in range(0, size + limits.width - 1, WIDTH):
        changed = load(sums, start + at) + load(shapes.sums[shape], at) * broadcast(amount)
        in_windows += _squared_excess(changed * inverse * load(limits.whole_windows, start + at), onset)
    result = weights[SAMPLE] * total(in_samples) + weights[WAVE] * total(in_windows)

    row = limits.first_measures[lead, max(first, 0) >> LOOKUP_SHIFT]
    while row < limits.first_measures[lead, -1] and limits.measures[row, BASE_START] < first + size:
        kind = QRS_PEAK if limits.measures[row, SIGN] else ST_LEVEL
        change = measured_change(limits, errors, lead, row, values[:size], first, amount)
        over = max(abs(change) / limits.by_lead[lead, kind] - onset, 0.0)
        result += weights[kind] * over * over
        row += 1
    return result


@kernel(inline=True)
def _squared_excess(shares: Vector, onset: float) -> Vector:
    zero = broadcast(0.0)
    over = where_less(shares, zero, zero - shares, shares) - broadcast(onset)
    return where_less(zero, over, over * over, zero)


@kernel(inline=True)
def measured_change(
    limits: Limits, errors: Errors, lead: int, row: int, values: Singles, first: int, amount: float
) -> float:
    """The change in a row of `measures`, were `amount` times `values` added to the lead from `first` on."""
    measure, samples = limits.measures[row], errors.samples[lead, limits.padding :]
    base = _mean(samples, measure[BASE_START], measure[BASE_STOP], values, first, amount)
    if not measure[SIGN]:
        return _mean(samples, measure[START], measure[STOP], values, first, amount) - base
    highest = -np.inf
    for time in range(measure[START], measure[STOP]):
        value = np.float64(limits.original[lead, np.uint64(time)]) + _changed(
            samples, time, values, first, amount
        )
        highest = max(highest, measure[SIGN] * value)
    return highest - measure[PEAK] - measure[SIGN] * base


@kernel(inline=True)
def _mean(samples: Singles, start: int, stop: int, values: Singles, first: int, amount: float) -> float:
    result = 0.0
    for time in range(start, stop):
        result += _changed(samples, time, values, first, amount)
    return result / (stop - start)


@kernel(inline=True)
def _changed(samples: Singles, time: int, values: Singles, first: int, amount: float) -> float:
    added = amount * values[np.uint64(time - first)] if 0 <= time - first < len(values) else 0.0
    return samples[np.uint64(time)] + added
