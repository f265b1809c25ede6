"""Functions that give the same bits on every machine, which a maths library does not promise."""

import math

import numpy as np

from ecgview.core.jit import kernel

LOGIT_REACH, LOGIT_RESOLUTION = 12, 32
TICKS_PER_SAMPLE, TAP_COUNT = 64, 6


def power_of_two(exponent: float) -> float:
    whole = math.floor(exponent)
    rest, series = (exponent - whole) * 0.6931471805599453, 1.0
    for term in range(18, 0, -1):
        series = 1.0 + series * rest / term
    return math.ldexp(series, whole)


def sine_of_cycles(cycles: float) -> float:
    angle, series = (cycles - math.floor(cycles + 0.5)) * 6.283185307179586, 1.0
    for term in range(28, 0, -2):
        series = 1.0 - series * angle * angle / (term * (term + 1))
    return angle * series


def _lanczos_taps(shift: float) -> list[float]:
    """Weights of samples -2 to 3 for the value at `shift`."""
    distances = [tap - 2 - shift for tap in range(TAP_COUNT)]
    taps = [
        sine_of_cycles(d / 2) * sine_of_cycles(d / 6) / (d * d) * 0.3039635509270133 if d else 1.0
        for d in distances
    ]
    whole = ((((taps[0] + taps[1]) + taps[2]) + taps[3]) + taps[4]) + taps[5]
    return [tap / whole for tap in taps]


LANCZOS_TAPS = np.array(
    [_lanczos_taps(entry / TICKS_PER_SAMPLE) for entry in range(TICKS_PER_SAMPLE)], np.float32
)
_LOGISTIC = np.array(
    [
        1.0 / (1.0 + power_of_two((LOGIT_REACH - entry / LOGIT_RESOLUTION) * 1.4426950408889634))
        for entry in range(2 * LOGIT_REACH * LOGIT_RESOLUTION + 2)
    ]
)


@kernel(inline=True)
def clamped(value: float, low: float, high: float) -> float:
    """`value` within limits; `low` for NaN."""
    return (value if value < high else high) if value > low else low


@kernel(inline=True)
def logistic(logit: float) -> float:
    place = (clamped(logit, -1.0 * LOGIT_REACH, 1.0 * LOGIT_REACH) + LOGIT_REACH) * LOGIT_RESOLUTION
    entry = int(place)
    return _LOGISTIC[entry] + (place - entry) * (_LOGISTIC[entry + 1] - _LOGISTIC[entry])
