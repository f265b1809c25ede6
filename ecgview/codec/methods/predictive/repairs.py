"""Repairs: small pulses added to the decoded samples wherever a tolerance would otherwise be broken.

There are four scales of pulse, each on its own grid of positions. A position's *amount* is how many times its
pulse is added, and is nearly always zero. All of it is in integers, so an encoder knows the result exactly.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields, fixed_point
from ecgview.codec.stages.range_coder import (
    HALF,
    NUMBER_CONTEXTS,
    Probabilities,
    State,
    Stream,
    code_bit,
    code_unsigned,
    new_probabilities,
)
from ecgview.core.arrays import Booleans, Floats, Integers, Samples
from ecgview.core.jit import kernel

# The scales: two triangles, a spike, and a spike of one ADC unit, whose amounts can make any sample exact.
SCALES = 4
WIDE, NARROW, SPIKE, UNIT = range(SCALES)
_TRIANGLES = ((0.035, 0.9), (0.014, 0.6), (0.0, 0.4))  # by scale: seconds to each side, and the norm in steps
LONGEST_SIDE = 1024  # samples
_HIGHEST = 1 << 24  # a pulse
_LARGEST = 1 << 32  # an amount: any error between two samples
_RARITIES = 17
_CURVATURES = 4


class Pulse(NamedTuple):
    """`values` are centred on a position, and positions lie `grid` samples apart."""

    values: Integers
    grid: int


class Repairs(NamedTuple):
    """One lead's repairs at one scale."""

    positions: Integers
    amounts: Integers


def pulses(rate: float, step: float) -> list[Pulse]:
    """By scale, for a lead with this quantiser step."""
    result = []
    for seconds, norm in _TRIANGLES:
        reach = min(int(seconds * rate), LONGEST_SIDE) + 1
        triangle = reach - np.abs(np.arange(1 - reach, reach))
        height = max(min(norm * step / math.sqrt((2 * reach + 1 / reach) / 3), _HIGHEST), 1.0)
        result.append(Pulse(np.rint(triangle * float(height) / reach).astype(np.int64), max(reach // 2, 1)))
    return [*result, Pulse(np.ones(1, np.int64), 1)]


def code_repairs(
    fields: Fields, samples: Samples, rate: float, steps: Floats, given: Sequence[Sequence[Repairs]] = ()
) -> Integers:
    """The repaired (leads, length) `samples`. An encoder gives the repairs, by lead and then by scale."""
    repaired, by_lead = samples.astype(np.int64), [pulses(rate, step) for step in steps]
    probabilities, lag = new_probabilities(NUMBER_CONTEXTS), 2 * by_lead[0][NARROW].grid
    for scale in range(SCALES):
        count = sum(len(own[scale].positions) for own in given)
        if not fields.flag(count > 0):
            continue
        positions = -(-samples.shape[1] // by_lead[0][scale].grid)
        # About one position in 2**rarity has a repair. That is where each context's frequency starts.
        rarity = fields.below(_RARITIES, (positions * len(samples) // max(count, 1)).bit_length() - 1)
        tried = np.repeat([2.0**rarity + 1, min(2.0**rarity + 1, 16.0)], _CURVATURES)
        model = _Model(probabilities, np.ones(len(tried)), tried, np.zeros(positions, np.bool_), lag)
        for lead, step in enumerate(steps):
            amounts = np.zeros(positions, np.int64)
            if given:
                amounts[given[lead][scale].positions] = given[lead][scale].amounts
            _code_amounts(
                fields.state,
                fields.stream,
                model,
                amounts,
                by_lead[lead][scale],
                step,
                samples[lead],
                repaired[lead],
            )
    fields.account("repairs")
    return repaired


class _Model(NamedTuple):
    probabilities: Probabilities  # of an amount's size
    repaired: Floats  # by context: how many positions had a repair
    tried: Floats  # and how many there were
    earlier: Booleans  # by position: whether an earlier lead has a repair
    lag: int  # over which curvature is measured


@kernel
def _code_amounts(
    state: State,
    stream: Stream,
    model: _Model,
    amounts: Integers,
    pulse: Pulse,
    step: float,
    samples: Samples,
    repaired: Integers,
) -> None:
    """A repair is likelier where the signal bends sharply, and where an earlier lead has one."""
    last, side = len(samples) - 1, len(pulse.values) // 2
    for position in range(len(amounts)):
        centre, amount = position * pulse.grid, amounts[position]
        around = np.int64(samples[max(centre - model.lag, 0)]) + samples[min(centre + model.lag, last)]
        curvature = abs(around - 2 * np.int64(samples[centre]))
        context = int(curvature > 0.5 * step) + int(curvature > 1.5 * step) + int(curvature > 5.0 * step)
        context += _CURVATURES if model.earlier[position] else 0
        probability = fixed_point(model.repaired[context] / model.tried[context])
        model.tried[context] += 1.0
        if code_bit(state, stream, probability, 1 if amount else 0):
            size = 1 + code_unsigned(state, stream, model.probabilities, 0, max(abs(amount) - 1, 0))
            size = min(size, _LARGEST)
            amount = -size if code_bit(state, stream, HALF, 1 if amount < 0 else 0) else size
            for time in range(max(centre - side, 0), min(centre + side, last) + 1):
                repaired[time] += amount * pulse.values[time - centre + side]
            model.repaired[context] += 1.0
            model.earlier[position] = True
