"""Coding a sample under a logistic distribution, given a prediction and its expected error."""

import math

from ecgview.codec.methods.predictive.fields import fixed_point
from ecgview.codec.stages.range_coder import Probabilities, State, Stream, code_bit, code_bits, code_unsigned
from ecgview.core.arrays import Floats
from ecgview.core.jit import kernel
from ecgview.core.portable_math import clamped, logistic

_MOST_BUCKETS, _MOST_COMB_BUCKETS = 14, 32
_DISTANCES, _SCALES = 16, 4
CALIBRATION_CONTEXTS = 2 * _DISTANCES * _SCALES


@kernel(inline=True)
def _code_calibrated(
    state: State, stream: Stream, calibration: Floats, context: int, probability: float, bit: int
) -> int:
    """The logistic's `probability`, calibrated by how this context's bits have really fallen."""
    probability += clamped(calibration[context, 0], -1.0, 1.0) * probability * (1.0 - probability)
    bit = code_bit(state, stream, fixed_point(clamped(probability, 0.001, 0.999)), bit)
    calibration[context, 1] = min(calibration[context, 1] + 1.0, 2000.0)
    change = 4.0 * (bit - probability) / (calibration[context, 1] + 40.0)
    calibration[context, 0] = clamped(calibration[context, 0] + change, -1.0, 1.0)
    return bit


@kernel(inline=True)
def _shift(shifts: Floats, phase: int, value: int) -> float:
    """How far a comb moves the edge below `value`."""
    return shifts[phase, int(value > 0), value % shifts.shape[2]]


@kernel(inline=True)
def code_sample(
    state: State,
    stream: Stream,
    probabilities: Probabilities,
    calibration: Floats,
    shifts: Floats,
    time: int,
    prediction: float,
    mean_error: float,
    sample: int,
) -> int:
    """Which side of the prediction, then outward bucket by bucket, then the place in the bucket.

    `shifts` are those of the lead's comb, or empty.
    """
    # A logistic distribution's mean magnitude is 1.39 times its scale. A bucket is 2**bits samples wide,
    # which is widened until it spans at least 0.35 of that scale, or half as much under a comb.
    has_comb = len(shifts) > 0
    phase = time % len(shifts) if has_comb else 0
    sharpness, bits = 1.45 / mean_error, 0
    while sharpness * (2 << bits) < (0.35 if has_comb else 0.7):
        bits += 1
    first = 2 * _DISTANCES * (int(mean_error > 0.4) + int(mean_error > 0.8) + int(mean_error > 1.6))
    below = math.floor(prediction)
    shift = _shift(shifts, phase, below + 1) if has_comb else 0.0
    edge = (below + 0.5 + shift - prediction) * sharpness
    nearer_is_above = edge < 0.0
    context = first + min(int(2.0 * abs(edge)), _DISTANCES - 1)
    nearer = _code_calibrated(
        state, stream, calibration, context, logistic(abs(edge)), int((sample > below) == nearer_is_above)
    )
    above = (nearer == 1) == nearer_is_above
    edge = edge if above else -edge
    distance = max(sample - below - 1 if above else below - sample, 0)

    bucket, stride = 0, sharpness * (1 << bits)
    most, direction = _MOST_COMB_BUCKETS if has_comb else _MOST_BUCKETS, 1 if above else -1
    end = edge
    while bucket < most:
        if has_comb:
            value = below + 1 + direction * (bucket + 1 << bits)
            start, end = (
                end,
                direction * (value - 0.5 + _shift(shifts, phase, value) - prediction) * sharpness,
            )
            stride = max(end - start, 0.0)
        else:
            start = edge + bucket * stride
        start = min(start, max(11.0 - stride, 0.0))
        further = logistic(-start - stride) / logistic(-start)
        context = first + _DISTANCES + int(clamped(2.0 * (start + stride), 0.0, _DISTANCES - 1.0))
        if not _code_calibrated(state, stream, calibration, context, further, int(distance >> bits > bucket)):
            break
        bucket += 1
    if bucket == most:
        bucket += min(
            code_unsigned(state, stream, probabilities, 0, max((distance >> bits) - bucket, 0)),
            1 << 34 >> bits,
        )
    distance = (bucket << bits) + code_bits(state, stream, bits, distance)
    return below + 1 + distance if above else below - distance
