"""Two ways to read signals between their samples: the papers' polyphase filter, and cubic splines.

In both, output `outputs[k]` is the signal at `inputs[k]`, with straight lines between those knots.
"""

import math
from functools import cache

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.core.jit import kernel

_POLE = math.sqrt(3) - 2
_KAISER_BETA, _LOBES = 5.0, 4  # the papers name no filter; 10 lobes take twice as long and gain 1% at most
_PHASES = 512  # in a lobe of the filter's table


def by_filter(signals: Floats, outputs: Floats, inputs: Floats, length: int) -> Floats:
    """Equations 1 to 3 of the reordering paper: y(n) is the sum of x(k) h(nM - kL), for M samples made L.

    That is interpolation by L, a low-pass filter h, and decimation by M, with no product that is thrown
    away. The filter runs on into the next cycle, since zeros beyond a cycle's ends would dent every R peak.
    """
    slopes = np.diff(inputs) / np.maximum(np.diff(outputs), 1e-9)
    result, weights = np.empty((len(signals), length)), np.empty(int(2 * _LOBES * slopes.max(initial=1)) + 3)
    _filter(np.ascontiguousarray(signals), outputs, inputs, slopes, _impulse_response(), weights, result)
    return result


@cache
def _impulse_response() -> Floats:
    """The later half of a windowed sinc, and then zeros."""
    reach = _LOBES * _PHASES
    taps = np.sinc(np.arange(reach) / _PHASES) * np.kaiser(2 * reach + 1, _KAISER_BETA)[reach:-1]
    return np.append(taps, [0.0, 0.0])


@kernel
def _filter(
    signals: Floats,
    outputs: Floats,
    inputs: Floats,
    slopes: Floats,
    response: Floats,
    weights: Floats,
    result: Floats,
) -> None:
    last = signals.shape[1] - 1
    for knot in range(len(outputs) - 1):
        start, origin, slope = outputs[knot], inputs[knot], slopes[knot]
        lobe = max(slope, 1.0)  # in input samples: the lower of the two rates sets the cut-off
        reach, stride = _LOBES * lobe, _PHASES / lobe
        for number in range(max(math.ceil(start), 0), min(math.ceil(outputs[knot + 1]), result.shape[1])):
            place = origin + (number - start) * slope
            first = math.ceil(place - reach)
            count, total = math.floor(place + reach) + 1 - first, 0.0
            for tap in range(count):
                phase = abs(first + tap - place) * stride
                at = np.uint64(phase)
                below, above = response[at], response[at + np.uint64(1)]
                weights[np.uint64(tap)] = below + (phase - at) * (above - below)
                total += weights[np.uint64(tap)]
            for lead in range(len(signals)):
                value = 0.0
                for tap in range(count):
                    value += (
                        weights[np.uint64(tap)] * signals[lead, np.uint64(min(max(first + tap, 0), last))]
                    )
                result[lead, number] = value / total


def by_spline(signals: Floats, outputs: Floats, inputs: Floats, length: int) -> Floats:
    """Cubic B-splines, with no filter: where outputs are fewer, what they cannot hold is aliased."""
    result, spline = np.empty((len(signals), length)), np.empty(signals.shape[1] + 4)
    for signal, row in zip(signals, result, strict=True):
        spline[0], spline[1:-3], spline[-3:] = signal[0], signal, signal[-1]
        _fit_spline(spline)
        _evaluate_spline(spline, outputs, inputs, row)
    return result


@kernel
def _fit_spline(values: Floats) -> None:
    """Turn samples into a sixth of the B-spline's coefficients, as if both ends went on level."""
    carried = values[0] / (1 - _POLE)
    for place in range(len(values)):
        carried = values[place] + _POLE * carried
        values[place] = carried
    carried *= _POLE / (_POLE - 1)
    for place in range(len(values) - 1, -1, -1):
        carried = _POLE * (carried - values[place])
        values[place] = carried


@kernel
def _evaluate_spline(spline: Floats, outputs: Floats, inputs: Floats, result: Floats) -> None:
    for knot in range(len(outputs) - 1):
        start, origin = outputs[knot], inputs[knot]
        slope = (inputs[knot + 1] - origin) / max(outputs[knot + 1] - start, 1e-9)
        for number in range(max(math.ceil(start), 0), min(math.ceil(outputs[knot + 1]), len(result))):
            place = origin + (number - start) * slope
            at = min(max(int(place), 0), len(spline) - 4)
            ahead = place - at
            behind = 1 - ahead
            result[number] = (
                spline[np.uint64(at)] * (behind * behind * behind)
                + spline[np.uint64(at + 1)] * (4 - 3 * ahead * ahead * (1 + behind))
                + spline[np.uint64(at + 2)] * (4 - 3 * behind * behind * (1 + ahead))
                + spline[np.uint64(at + 3)] * (ahead * ahead * ahead)
            )
