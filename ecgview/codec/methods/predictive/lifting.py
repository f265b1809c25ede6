"""The 9/7 wavelet by lifting, in place, so that a coefficient's index is its time.

Level l's details lie at the odd multiples of 2**(l-1), the approximation at the multiples of 2**levels.
"""

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Floats
from ecgview.core.jit import kernel
from ecgview.core.simd import Table, broadcast, load, store

MOST_LEVELS = 8
_LIFTS = (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)

# By level: a lifted value times its gain is the coefficient of a synthesis function of unit norm.
APPROXIMATION_GAINS = np.array([1.0, 1.1398, 1.3417, 1.5584, 1.7969, 2.0674, 2.3772, 2.733, 3.1419])
DETAIL_GAINS = np.array([1.0, 0.8873, 0.9835, 1.1722, 1.3703, 1.5832, 1.8224, 2.0957, 2.4095])


@kernel
def _lift_twice(values: Floats, count: int, reach: int, start: int, first: float, second: float) -> None:
    """Add to every other value from `start` a share of its neighbours, then to the rest a share of theirs.

    The second lift runs one place behind the first. A neighbour beyond an end is mirrored.
    """
    gap, end = np.uint64(reach), np.uint64(count)  # unsigned indices need no test
    at = np.uint64(start)
    between = values[at + gap] if at + gap < end else values[0]
    behind = values[at] + first * ((values[0] if start else between) + between)
    values[at] = behind
    if start:
        values[0] += second * (behind + behind)
    at += gap + gap
    while at + gap < end:
        after = values[at + gap]
        lifted = values[at] + first * (between + after)
        values[at], values[at - gap] = lifted, between + second * (behind + lifted)
        behind, between, at = lifted, after, at + gap + gap
    if at < end:
        lifted = values[at] + first * (between + between)
        values[at], values[at - gap] = lifted, between + second * (behind + lifted)
    elif at - gap < end:
        values[at - gap] = between + second * (behind + behind)


@kernel
def analyse(values: Floats, count: int, levels: int) -> None:
    for level in range(levels):
        if 1 << level < count:
            _lift_twice(values, count, 1 << level, 1 << level, _LIFTS[0], _LIFTS[1])
            _lift_twice(values, count, 1 << level, 1 << level, _LIFTS[2], _LIFTS[3])


@kernel
def synthesise(values: Floats, count: int, levels: int) -> None:
    for level in range(levels - 1, -1, -1):
        if 1 << level < count:
            _lift_twice(values, count, 1 << level, 0, -_LIFTS[3], -_LIFTS[2])
            _lift_twice(values, count, 1 << level, 0, -_LIFTS[1], -_LIFTS[0])


@kernel
def analyse_vectors(table: Table, count: int, levels: int) -> None:
    """`analyse` down the rows of a table, one signal in each element, with the ends held instead of mirrored.

    The four lifts of a level run in one sweep, each one place behind the last, so that rows are read once.
    """
    first, second, third, fourth = (
        broadcast(_LIFTS[0]),
        broadcast(_LIFTS[1]),
        broadcast(_LIFTS[2]),
        broadcast(_LIFTS[3]),
    )
    for level in range(levels):
        reach = 1 << level
        last = (count - 1) >> level << level
        even = load(table, 0)
        old_odd = even + first * (even + even)
        old_even = even + second * (old_odd + old_odd)
        old_detail = broadcast(0.0)
        for at in range(0, last + 2 * reach + 1, 2 * reach):
            next_even = load(table, min(at + 2 * reach, last))
            odd = load(table, min(at + reach, last)) + first * (even + next_even)
            even = even + second * (old_odd + odd)
            detail = old_odd + third * (old_even + even)
            if at:
                store(table, at - 2 * reach, old_even + fourth * (old_detail + detail))
                if at - reach <= last:
                    store(table, at - reach, detail)
            old_odd, old_even, old_detail, even = odd, even, detail, next_even


def analysed(signals: Floats, levels: int, *, in_place: bool = False) -> Floats:
    rows = np.array(signals, np.float64, order="C", copy=None if in_place else True)
    for row in rows:
        analyse(row, len(row), levels)
    return rows


def synthesised(coefficients: NDArray[np.floating], levels: int, *, in_place: bool = False) -> Floats:
    rows = np.array(coefficients, np.float64, order="C", copy=None if in_place else True)
    for row in rows:
        synthesise(row, len(row), levels)
    return rows


def band_gains(length: int, levels: int) -> Floats:
    """The gain of every index."""
    gains = np.full(length, APPROXIMATION_GAINS[levels])
    for level in range(1, levels + 1):
        gains[1 << (level - 1) :: 1 << level] = DETAIL_GAINS[level]
    return gains
