"""Choosing a residual's quantiser index, and coding it.

Most indices are coded with the network's probabilities. The fine bands hold most of the coefficients and are
nearly all zero, so they have two short cuts past the network: a group with no activity around it costs one
skip flag, and a *sparse* coefficient, which has little around it, one significance flag.
"""

import math

import numpy as np

from ecgview.codec.methods.predictive.fields import fixed_point
from ecgview.codec.methods.predictive.model import (
    FAST,
    FIRST_FINE_BAND,
    LARGE_INDICES,
    LONG_TERM,
    MEAN,
    MEDIUM,
    RESIDUAL,
    SLOW,
    SPARSE,
    SPARSE_CONTEXTS,
    SPARSE_INDICES,
    VARIANCE,
    WEIGHT_SUM,
    Band,
    EncoderInput,
    Model,
    parents_of,
    slot_of,
)
from ecgview.codec.methods.predictive.network import (
    CENTROID_OF_MORE,
    CENTROID_OF_ONE,
    ERRORS,
    FIRST_LOGIT,
    LOGITS,
    OUTPUTS,
)
from ecgview.codec.methods.predictive.penalty import coefficient_penalty
from ecgview.codec.stages.range_coder import (
    HALF,
    Probabilities,
    State,
    Stream,
    code_bit,
    code_bits,
    code_unsigned,
)
from ecgview.core.arrays import Floats
from ecgview.core.jit import kernel
from ecgview.core.portable_math import clamped, logistic
from ecgview.core.simd import Table

# Magnitudes fall in bins with these floors. Logit i gives the probability of passing bin i; the last is open.
BIN_FLOORS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256])
_BIN_BITS = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 5, 6, 7])
LARGEST_INDEX = 2.0**38


_DEAREST_ALTERNATIVE = 1.6  # in squared steps; a repair afterwards costs less

NOT_SPARSE = -1
_SKIP_CONTEXT = SPARSE + 2 * (SPARSE_CONTEXTS - 1)
_SPARSE_ACTIVITY = 0.01  # the band's running mean magnitude must be below this
_ACTIVITY_THRESHOLDS = (0.002, 0.008, 0.025, 0.05)


@kernel(inline=True)
def _passing(network: Table, bin_number: int) -> float:
    return logistic(np.float64(network[OUTPUTS, FIRST_LOGIT + bin_number]))


@kernel(inline=True)
def dequantised(network: Table, magnitude: int) -> float:
    """The centroid of an index's cell: where its residuals lie on average, not quite at the index."""
    if magnitude == 0:
        return 0.0
    centroid = np.float64(network[OUTPUTS, CENTROID_OF_ONE if magnitude == 1 else CENTROID_OF_MORE])
    return magnitude + clamped(centroid, -0.4, 0.4)


@kernel(inline=True)
def is_penalised(source: EncoderInput, time: int) -> bool:
    """Whether tolerances bear on the choice of a coefficient's index. They do not in a template."""
    return len(source.penalty.expected) > 0 and time >= source.penalty.block_start


@kernel(inline=True)
def choose_index(source: EncoderInput, band: Band, time: int, network: Table, target: float) -> int:
    """The cheapest index for a residual, unless a neighbouring one saves more penalty than it costs."""
    multiplier = source.multipliers[band.component]
    best = _cheapest_index(network, target, multiplier)
    if not is_penalised(source, time):
        return best
    other = best + 1 if target > _value(network, best) else best - 1
    errors = _value(network, best) - target, _value(network, other) - target
    extra_bits = _extra_bits(network, min(abs(best), abs(other))) * (abs(other) - abs(best))
    return other if _prefers_second(source, band, time, errors, multiplier * extra_bits) else best


@kernel(inline=True)
def _value(network: Table, index: int) -> float:
    return -dequantised(network, -index) if index < 0 else dequantised(network, index)


@kernel(inline=True)
def _extra_bits(network: Table, magnitude: int) -> float:
    """How many more bits the next magnitude takes than this one. Large ones all take about the same."""
    if magnitude > 3:
        return 0.0
    passing, next_passing = _passing(network, magnitude), _passing(network, magnitude + 1)
    return math.log2((1.0 - passing) / (passing * (1.0 - next_passing))) + (magnitude == 0 or magnitude == 3)


@kernel(inline=True)
def _prefers_second(
    source: EncoderInput, band: Band, time: int, errors: tuple[float, float], extra_cost: float
) -> bool:
    """Whether the second of two errors lowers the penalty by more than its square and `extra_cost` add."""
    extra_cost += errors[1] ** 2 - errors[0] ** 2
    if extra_cost > _DEAREST_ALTERNATIVE:
        return False
    first = coefficient_penalty(source.penalty, band.component, band.number, time, errors[0])
    return (
        first > extra_cost
        and first - coefficient_penalty(source.penalty, band.component, band.number, time, errors[1])
        > extra_cost
    )


@kernel(inline=True)
def _cheapest_index(network: Table, target: float, multiplier: float) -> int:
    """Rate-distortion optimised quantisation: the least squared error + `multiplier` × bits."""
    size = min(abs(target), LARGEST_INDEX)
    if size < 0.4:
        return 0
    upper = int(size) + 1
    if upper > 4:
        best = int(size + 0.5)
    else:
        best, least, bits = 0, math.inf, 0.0
        for magnitude in range(upper + 1):
            passing = _passing(network, magnitude)
            stopping = bits - math.log2(1.0 - passing) + (magnitude == 4)
            cost = (size - dequantised(network, magnitude)) ** 2 + multiplier * stopping
            if cost < least:
                best, least = magnitude, cost
            bits += (magnitude == 0) - math.log2(passing)
    return -best if target < 0 else best


@kernel(inline=True)
def code_index(state: State, stream: Stream, probabilities: Probabilities, network: Table, index: int) -> int:
    """Code an index, and leave in the network's `ERRORS` row how far off its probabilities were."""
    magnitude, bin_number = abs(index), 0
    while bin_number < LOGITS:
        passing = _passing(network, bin_number)
        passed = code_bit(
            state, stream, fixed_point(passing), 1 if magnitude >= BIN_FLOORS[bin_number + 1] else 0
        )
        network[ERRORS, FIRST_LOGIT + bin_number] = passed - passing
        if not passed:
            break
        bin_number += 1
    if bin_number == 0:
        return 0
    floor = int(BIN_FLOORS[bin_number])
    if bin_number < LOGITS:
        magnitude = floor + code_bits(state, stream, int(_BIN_BITS[bin_number]), max(magnitude - floor, 0))
    else:
        magnitude = floor + code_unsigned(
            state, stream, probabilities, LARGE_INDICES, max(magnitude - floor, 0)
        )
    return -magnitude if code_bit(state, stream, HALF, 1 if index < 0 else 0) else magnitude


@kernel(inline=True)
def _code_significance(state: State, stream: Stream, activity: Floats, context: int, bit: int) -> int:
    frequency = activity[context]
    bit = code_bit(state, stream, fixed_point(frequency), bit)
    activity[context + 1] = min(activity[context + 1] + 1.0, 4000.0)
    activity[context] += ((1.0 if bit else 1e-5) - frequency) / (activity[context + 1] + 100.0)
    return bit


@kernel(inline=True)
def _cheapest_sparse_index(target: float, frequency: float, multiplier: float) -> int:
    if abs(target) < 0.6:
        return 0
    index = int(np.rint(target))
    return index if target * target - (target - index) ** 2 > multiplier * (1.5 - math.log2(frequency)) else 0


@kernel(inline=True)
def skip_group(
    state: State, stream: Stream, model: Model, source: EncoderInput, band: Band, first: int, last: int
) -> bool:
    """Whether a group was coded whole, as all zeros."""
    activity, history = band.activity, band.history
    if (
        band.number < FIRST_FINE_BAND
        or model.statistics[first + 1, WEIGHT_SUM]
        or activity[MEDIUM] >= _SPARSE_ACTIVITY
    ):
        return False
    if band.beats <= 0 and band.number == FIRST_FINE_BAND:
        return False
    local_activity, largest, stride = 0.0, 0.0, 1 << band.shift
    start = model.padding + (first << band.shift)
    for here in range(start - stride, start + ((last - first + 1) << band.shift) + 1, 2 * stride):
        local_activity += abs(history[here, RESIDUAL])  # the coarser band
    for place in range(first, last):
        local_activity += band.profile[slot_of(band, place), LONG_TERM]
    if local_activity + abs(history[start - stride // 2, RESIDUAL]) > 0.003 * (last - first):
        return False
    for place in range(first, last if len(source.coefficients) else 0):
        time = band.start + band.offset + (place << band.shift)
        largest = max(largest, abs(source.coefficients[band.component, time]))
    index = _cheapest_sparse_index(
        min(largest * band.gain, 1e6), 0.05 * activity[_SKIP_CONTEXT], source.multipliers[band.component]
    )
    if _code_significance(state, stream, activity, _SKIP_CONTEXT, 1 if index else 0):
        return False
    for column, alpha in ((FAST, 0.125), (MEDIUM, band.medium_alpha), (SLOW, band.slow_alpha)):
        activity[column] = activity[column] / (1.0 + alpha * (last - first)) + 1e-9
    return True


@kernel(inline=True)
def sparse_context(model: Model, band: Band, place: int, long_term: float) -> int:
    """A coefficient's column in `activity` if it is not worth asking the network, or else `NOT_SPARSE`."""
    if (
        band.activity[MEDIUM] >= _SPARSE_ACTIVITY
        or band.number == 0
        or (band.number <= FIRST_FINE_BAND and band.beats <= 0)
    ):
        return NOT_SPARSE
    history, stride = band.history, 1 << band.shift
    here, mean = model.padding + band.offset + (place << band.shift), model.statistics[place + 1, MEAN]
    before = abs(history[here - stride, RESIDUAL]) + abs(history[here - 2 * stride, RESIDUAL])
    around = abs(history[parents_of(band, here)[0], RESIDUAL])
    if band.component:
        around += abs(model.history[band.component - 1, here, RESIDUAL])
    local_activity = (
        model.statistics[place + 1, VARIANCE] + 0.02 * mean * mean + 0.25 * before + 0.03 * around + long_term
    )
    if not local_activity < _ACTIVITY_THRESHOLDS[3]:
        return NOT_SPARSE
    return SPARSE + 2 * (
        int(local_activity > _ACTIVITY_THRESHOLDS[0])
        + int(local_activity > _ACTIVITY_THRESHOLDS[1])
        + int(local_activity > _ACTIVITY_THRESHOLDS[2])
    )


@kernel(inline=True)
def choose_sparse_index(source: EncoderInput, band: Band, time: int, context: int, target: float) -> int:
    frequency, multiplier = band.activity[context], source.multipliers[band.component]
    best = _cheapest_sparse_index(target, frequency, multiplier)
    if best or abs(target) < 0.3 or not is_penalised(source, time):
        return best
    other, extra_cost = 1 if target > 0 else -1, multiplier * (1.5 - math.log2(frequency))
    return other if _prefers_second(source, band, time, (-target, other - target), extra_cost) else best


@kernel(inline=True)
def code_sparse_index(
    state: State, stream: Stream, model: Model, band: Band, context: int, index: int
) -> int:
    if not _code_significance(state, stream, band.activity, context, 1 if index else 0):
        return 0
    magnitude = 1 + code_unsigned(state, stream, model.probabilities, SPARSE_INDICES, max(abs(index) - 1, 0))
    return -magnitude if code_bit(state, stream, HALF, 1 if index < 0 else 0) else magnitude
