"""Choosing the repairs, by matching pursuit wherever a limit is broken.

Every repair lowers the lead's squared error, which is a whole number, and with no error no limit is broken.
So the search always ends, and ends within the limits.
"""

from typing import NamedTuple

import numpy as np

from ecgview.codec.contract import Layout
from ecgview.codec.methods.predictive.encoder.limits import errors_from, shapes_from
from ecgview.codec.methods.predictive.penalty import (
    BASE_START,
    BASE_STOP,
    FIRST,
    KINDS,
    QRS_PEAK,
    SIGN,
    SIZE,
    ST_LEVEL,
    START,
    STOP,
    WAVE,
    Errors,
    Limits,
    Shapes,
    add_shape,
    excess,
    measured_change,
)
from ecgview.codec.methods.predictive.repairs import SCALES, UNIT, Repairs, pulses
from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.jit import as_int64, kernel

_REPAIR_COST = 1.4  # in squared steps: its bits times the Lagrange multiplier
_NEARBY_POSITIONS = 2


class _Lead(NamedTuple):
    limits: Limits
    errors: Errors
    row: int
    step: float
    sample_range: tuple[int, int]
    pulses: Shapes
    grids: Integers
    amounts: Integers  # (scale, position)
    weights: Floats  # by kind of limit


def choose_repairs(limits: Limits, layout: Layout, decoded: Samples, steps: Floats) -> list[list[Repairs]]:
    """The repairs that bring `decoded` within `limits`, by lead and then by scale."""
    errors, found = errors_from(limits, decoded.astype(np.int64) - limits.original), []
    for row, step in enumerate(steps):
        own = pulses(layout.rate, step)
        shapes = shapes_from([pulse.values for pulse in own], limits.width)
        grids, amounts = (
            np.array([pulse.grid for pulse in own], np.int64),
            np.zeros((SCALES, layout.length), np.int64),
        )
        lead = _Lead(limits, errors, row, float(step), layout.limits, shapes, grids, amounts, np.ones(KINDS))
        while _sweep(lead):
            pass
        positions = [np.flatnonzero(each != 0) for each in amounts]
        found.append([Repairs(where, each[where]) for where, each in zip(positions, amounts, strict=True)])
    return found


@kernel
def _sweep(lead: _Lead) -> bool:
    """Repair each broken limit in turn. Returns whether there was one, since a repair can break another."""
    limits, row, any_broken = lead.limits, lead.row, False
    samples, sums = lead.errors.samples[row, limits.padding :], lead.errors.sums[row, limits.padding :]
    inverse, length = limits.inverse_samples[row, limits.padding :], limits.original.shape[1]
    weights = limits.whole_windows[limits.padding :]
    for time in range(length - limits.width + 1):
        if abs(sums[time]) * weights[time] > limits.by_lead[row, WAVE]:
            any_broken = True
            while abs(sums[time]) * weights[time] > limits.by_lead[row, WAVE]:
                _repair(lead, time + limits.width // 2, time, time + limits.width, time, time)
    for number in range(limits.first_measures[row, 0], limits.first_measures[row, -1]):
        measure = limits.measures[number]
        while True:
            change = measured_change(limits, lead.errors, row, number, samples[:0], measure[START], 0.0)
            if abs(change) <= limits.by_lead[row, QRS_PEAK if measure[SIGN] else ST_LEVEL]:
                break
            any_broken, centre = True, _centre_of(lead, measure, change)
            _repair(lead, centre, measure[START], measure[STOP], measure[BASE_START], measure[BASE_STOP])
    for time in range(length):
        while abs(samples[time]) * inverse[time] > 1:
            any_broken = True
            _repair(lead, time, time, time + 1, time, time)
    return any_broken


@kernel
def _centre_of(lead: _Lead, measure: Integers, change: float) -> int:
    """An ST window's middle, or a peak: the reconstruction's if that is too high, else the original's."""
    centre, highest = (measure[START] + measure[STOP]) // 2, -np.inf
    for time in range(measure[START], measure[STOP] if measure[SIGN] else 0):
        error = lead.errors.samples[lead.row, lead.limits.padding + time] if change > 0 else 0.0
        height = measure[SIGN] * (np.float64(lead.limits.original[lead.row, time]) + error)
        if height > highest:
            centre, highest = time, height
    return centre


@kernel
def _repair(lead: _Lead, centre: int, start: int, stop: int, base_start: int, base_stop: int) -> None:
    """One repair of a figure that is read from `start` to `stop`, against a baseline if that is not empty."""
    least, best_scale, best_centre, best_amount = np.inf, as_int64(UNIT), 0, 0
    for place in range(2 if base_stop > base_start else 1):
        middle = (base_start + base_stop) // 2 if place else centre
        for scale in range(SCALES):
            grid = lead.grids[scale]
            nearest = (middle + grid // 2) // grid
            for position in range(max(nearest - _NEARBY_POSITIONS, 0), nearest + _NEARBY_POSITIONS + 1):
                cost, amount = _try_pulse(lead, scale, position * grid)
                if cost < least:
                    least, best_scale, best_centre, best_amount = cost, scale, position * grid, amount
    if not best_amount:  # no pulse helps: make the figure's worst sample exact
        samples = lead.errors.samples[lead.row, lead.limits.padding :]
        for time in range(min(start, base_start), stop):
            if (time >= start or time < base_stop) and abs(samples[time]) > abs(best_amount):
                best_centre, best_amount = time, -int(samples[time])
    add_shape(lead.limits, lead.errors, lead.row, lead.pulses, best_scale, best_centre, 1.0 * best_amount)
    lead.amounts[best_scale, best_centre // lead.grids[best_scale]] += best_amount


@kernel
def _try_pulse(lead: _Lead, scale: int, centre: int) -> tuple[float, int]:
    """The best amount of a pulse and its cost in squared steps, which is infinite if it does not help."""
    limits, pulse = lead.limits, lead.pulses.values[scale, : lead.pulses.spans[scale, SIZE]]
    first, length = centre + lead.pulses.spans[scale, FIRST], limits.original.shape[1]
    if centre >= length:
        return np.inf, 0
    samples, low, high = (
        lead.errors.samples[lead.row, limits.padding :],
        max(first, 0),
        min(first + len(pulse), length),
    )
    overlap = energy = 0.0
    for time in range(low, high):
        value = np.float64(pulse[time - first])
        overlap, energy = overlap + value * samples[time], energy + value * value
    amount = int(np.rint(-overlap / energy))
    change = amount * (2 * overlap + amount * energy)
    if change >= 0:
        return np.inf, 0
    for time in range(low, high):
        sample = np.float64(limits.original[lead.row, time]) + samples[time] + amount * pulse[time - first]
        if not lead.sample_range[0] <= sample <= lead.sample_range[1]:
            return np.inf, 0
    before = after = 0.0
    for trial in range(2):  # without the pulse, then with it; one call compiles in half the time of two
        before, after = (
            after,
            excess(
                limits,
                lead.errors,
                lead.row,
                lead.pulses,
                scale,
                centre,
                1.0 * trial * amount,
                1.0,
                lead.weights,
            ),
        )
    if after >= before:
        return np.inf, 0
    # A pulse that leaves a limit broken will need another.
    unfinished = 0.5 + 0.5 * np.sqrt(after / before) if after else 0.0
    return change / lead.step**2 + _REPAIR_COST * (unfinished + 0.2 * np.log2(abs(amount))), amount
