"""Bringing every sample within a bound: a multiple of 2 × bound + 1 for each, nearly always zero."""

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields, fixed_point
from ecgview.codec.stages.range_coder import (
    NUMBER_CONTEXTS,
    Probabilities,
    State,
    Stream,
    code_adaptive,
    code_bit,
    code_unsigned,
    new_probabilities,
)
from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.jit import kernel

_CURVATURES, _DENSITIES, _RECENT = 4, 6, 4


def code_corrections(
    fields: Fields, uncorrected: Samples, bounds: Integers, original: Samples | None = None
) -> Integers:
    """`uncorrected` moved to within `bounds` of the `original`, which only an encoder gives."""
    result = uncorrected.astype(np.int64)
    frequencies = np.tile([0.02, 0.0], (_CURVATURES * _DENSITIES * _RECENT, 1))
    probabilities = new_probabilities(NUMBER_CONTEXTS + 9)
    for lead, bound in enumerate(bounds):
        width = 2 * int(bound) + 1
        corrections = (
            np.zeros(len(uncorrected[lead]), np.int64)
            if original is None
            else (original[lead] - result[lead] + bound) // width
        )
        _code_corrections(
            fields.state, fields.stream, probabilities, frequencies, result[lead], corrections, width
        )
        result[lead] += corrections * width
    fields.account("corrections")
    return result


@kernel
def _code_corrections(
    state: State,
    stream: Stream,
    probabilities: Probabilities,
    frequencies: Floats,
    uncorrected: Integers,
    corrections: Integers,
    width: int,
) -> None:
    """A correction is likelier where the signal bends sharply, and among other corrections."""
    density, last, second = 0.0, 0, 0
    for at in range(len(uncorrected)):
        curvature = 4 * abs(
            uncorrected[max(at - 2, 0)] - 2 * uncorrected[at] + uncorrected[min(at + 2, len(uncorrected) - 1)]
        )
        context = int(curvature > width) + int(curvature > 3 * width) + int(curvature > 10 * width)
        density_bin = 0
        while density_bin < _DENSITIES - 1 and density > 0.0004 * (1 << 2 * density_bin):
            density_bin += 1
        context = ((context * _DENSITIES + density_bin) * 2 + int(last != 0)) * 2 + int(second != 0)
        frequency, correction = frequencies[context, 0], 0
        if code_bit(state, stream, fixed_point(frequency), 1 if corrections[at] else 0):
            correction = 1 + code_unsigned(state, stream, probabilities, 0, max(abs(corrections[at]) - 1, 0))
            correction = min(correction, (1 << 34) // width + 1)
            sign_context = NUMBER_CONTEXTS + 4 + 3 * max(min(last, 1), -1) + max(min(second, 1), -1)
            correction = (
                -correction
                if code_adaptive(state, stream, probabilities, sign_context, 1 if corrections[at] < 0 else 0)
                else correction
            )
        corrections[at], last, second = correction, correction, last
        frequencies[context, 1] = min(frequencies[context, 1] + 1.0, 8000.0)
        frequencies[context, 0] += ((1.0 if correction else 1e-5) - frequency) / (
            frequencies[context, 1] + 20.0
        )
        density += 0.008 * ((1.0 if correction else 1e-9) - density)
