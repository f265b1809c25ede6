"""When the beats fall and which class each belongs to, and how that is coded."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.methods.predictive import kalman
from ecgview.codec.methods.predictive.fields import Fields, code_below
from ecgview.codec.methods.predictive.kalman import estimate, forget, learn, restart, uncertainty
from ecgview.codec.stages.range_coder import (
    NUMBER_CONTEXTS,
    Probabilities,
    State,
    Stream,
    code_adaptive,
    code_signed,
    new_probabilities,
)
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import TICKS_PER_SAMPLE
from ecgview.core.simd import Table, new_table
from ecgview.errors import DamagedFile

MOST_CLASSES = 32
COARSEST_GRID = 12
SHORTEST_INTERVAL = 0.1  # seconds
LOWEST_RATE, HIGHEST_RATE = 50.0, 16_000.0  # outside these, a block has no beats

_HISTORY = 12
_INPUTS = _HISTORY + 2


@dataclass(frozen=True)
class Rhythm:
    """Beat `times` in ticks of 1/64 sample. A class's times are multiples of 2**`grids`[class]."""

    times: Integers
    classes: Integers
    grids: Integers

    @property
    def positions(self) -> Floats:
        return self.times / TICKS_PER_SAMPLE


NO_BEATS = Rhythm(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int64))


def code_rhythm(fields: Fields, rhythm: Rhythm, rate: float, length: int) -> Rhythm:
    most_beats = int(length / (SHORTEST_INTERVAL * rate)) + 1 if LOWEST_RATE <= rate <= HIGHEST_RATE else 0
    count = fields.below(most_beats + 1, len(rhythm.times))
    if not count:
        return NO_BEATS
    class_count = 1 + fields.unsigned(len(rhythm.grids) - 1, min(count, MOST_CLASSES) - 1)
    if fields.decoding:
        rhythm = Rhythm(*(np.zeros(size, np.int64) for size in (count, count, class_count)))
    grids = np.array([fields.below(COARSEST_GRID + 1, grid) for grid in rhythm.grids], np.int64)
    times, classes = rhythm.times.copy(), rhythm.classes.copy()
    _code_classes(fields.state, fields.stream, new_probabilities(2 * MOST_CLASSES**2), classes, class_count)
    probabilities, table = new_probabilities(2 * NUMBER_CONTEXTS), new_table(2 * kalman.ROWS)
    _code_times(
        fields.state, fields.stream, probabilities, table, times, classes, grids, rate * TICKS_PER_SAMPLE
    )
    if not are_possible(times, rate, length).all():
        raise DamagedFile("its beats are out of order")
    return Rhythm(times, classes, grids)


def are_possible(times: Integers, rate: float, length: int) -> NDArray[np.bool_]:
    spaced = np.diff(times, prepend=-(2**50)) >= SHORTEST_INTERVAL * rate * TICKS_PER_SAMPLE
    return spaced & (times >= 0) & (times < length * TICKS_PER_SAMPLE)


@kernel
def _code_classes(
    state: State, stream: Stream, probabilities: Probabilities, classes: Integers, class_count: int
) -> None:
    """In unary, the commonest class first, given roughly the last three classes."""
    last = second = third = 0
    for beat in range(len(classes)):
        number = 0
        while number < class_count - 1:
            if number == 0:
                context = MOST_CLASSES**2 + (last * 3 + min(second, 2)) * 2 + min(third, 1)
            else:
                context = (number * 2 + (number == last)) * 2 + (number == second)
            if not code_adaptive(state, stream, probabilities, context, 1 if classes[beat] > number else 0):
                break
            number += 1
        classes[beat] = number
        last, second, third = number, last, second


@kernel(allocates=True)
def _code_times(
    state: State,
    stream: Stream,
    probabilities: Probabilities,
    table: Table,
    times: Integers,
    classes: Integers,
    grids: Integers,
    second: float,
) -> None:
    """Each interval against a regression on earlier ones; steady and changing classes learn apart."""
    recent = np.zeros(_HISTORY)
    by_pair = np.zeros((MOST_CLASSES, MOST_CLASSES))
    spreads = np.array([0.08 * second, 0.15 * second])
    mean_interval = 0.8 * second
    for top in (0, kalman.ROWS):
        table[top + kalman.PRIOR, :_INPUTS] = 0.03
        restart(table, top, _INPUTS)
    table[kalman.WEIGHTS, 0] = 0.5
    table[kalman.ROWS + kalman.WEIGHTS, _HISTORY] = 0.8
    previous = last = 0
    for beat in range(len(times)):
        # Predict the interval.
        kind = classes[beat]
        changing = 1 if beat < 2 or kind != last else 0
        top, spread = changing * kalman.ROWS, spreads[changing]
        for lag in range(_HISTORY):
            table[top + kalman.INPUTS, lag] = recent[lag] - mean_interval if recent[lag] else 0.0
        pair = by_pair[last, kind]
        table[top + kalman.INPUTS, _HISTORY] = pair - mean_interval if pair else 0.0
        table[top + kalman.INPUTS, _HISTORY + 1] = 0.03 * second
        expected = mean_interval + estimate(table, top)
        expected = expected if 0.0 < expected < 3.0 * second else mean_interval

        # Code the time: a bucket about half a spread wide, then a place in it, all places being alike.
        grid = 1 << grids[kind]
        width = 1 + int(0.5 * spread / grid)
        origin = int((previous + expected) / grid) - width // 2
        bucket, rest = divmod(times[beat] // grid - origin, width)
        bucket = max(
            min(code_signed(state, stream, probabilities, changing * NUMBER_CONTEXTS, bucket), 2**28),
            -(2**28),
        )
        time = (origin + bucket * width + code_below(state, stream, width, rest)) * grid
        times[beat] = time = max(min(time, 2**40), -1)

        # Learn from the interval, unless it is the first.
        interval = min(max(1.0 * (time - previous), 0.1 * second), 2.5 * second)
        if beat:
            error = interval - expected
            own_variance = uncertainty(table, top, _INPUTS)
            learn(table, top, _INPUTS, error, own_variance, spread * spread + 0.5 * error * error + 1.0)
            forget(table, top, _INPUTS, 0.9995)
            alpha = max(1.0 / (beat + 0.5), 0.08)
            spreads[changing] += alpha * (min(abs(error), 4.0 * spread + grid) - spread)
            mean_interval += max(1.0 / beat, 0.08) * (interval - mean_interval)
            by_pair[last, kind] = pair + 0.3 * (interval - pair) if pair else interval
            for lag in range(_HISTORY - 1, 0, -1):
                recent[lag] = recent[lag - 1]
            recent[0] = interval
        previous, last = time, kind
