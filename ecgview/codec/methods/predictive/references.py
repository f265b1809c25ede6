"""Other beats of the same class, slid under the current one: one beat in each lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.jit import step_kernel, inner_kernel
from ecgview.codec.methods.predictive.exact import SHIFT_STEPS, SHIFT_TAPS, SHIFTS
from ecgview.codec.methods.predictive.lanes import (
    WIDTH,
    Lanes,
    Table,
    interleaved,
    load,
    new_table,
    splat,
    store,
    total,
    where_less,
)
from ecgview.codec.methods.predictive.rhythm import Integers
from ecgview.codec.methods.predictive.timeline import EARLIER, FROM, TEMPLATE, TIME, TO, Timeline
from ecgview.codec.methods.predictive.tune import T
SIGNAL_PADDING = 2 * WIDTH
TEMPLATE_LANE = 0
MOST_REFERENCES = WIDTH - 1  # the last lane is left to the regression

_SOURCE, _LOWEST, _HIGHEST = range(3)
WEIGHTS, _VALID_FROM, _VALID_TO, _COUNTING, _TAPS = range(5)


class References(NamedTuple):
    """`rows`[`margin` + i] holds every reference's value i samples into the segment."""

    rows: Table
    lanes: Table
    reads: Integers
    tile: Table
    margin: int
    slack: int


def new_references(timeline: Timeline, margin: int) -> References:
    rows = new_table(timeline.longest + 2 * margin + WIDTH)
    lanes = new_table(_TAPS + SHIFT_TAPS)
    lanes[_COUNTING] = range(WIDTH)
    reads = np.zeros((3, WIDTH), np.int64)
    return References(rows, lanes, reads, new_table(2 * WIDTH), margin, int(T["slack"] * timeline.second))


@inner_kernel
def choose_earlier(
    references: References, segments: Integers, segment: int, start: int, fading: float, template: float
) -> None:
    """Aim the lanes at the class's template and latest beats."""
    store(references.lanes, WEIGHTS, splat(0.0))
    other = segments[segment, TEMPLATE]
    if other >= 0:
        aim(references, TEMPLATE_LANE, segments, segment, other, start, start, template)
    other = segments[segment, EARLIER]
    lane = 1
    while other >= 0 and lane < MOST_REFERENCES:
        aim(references, lane, segments, segment, other, start, start, 1.0 / (1.0 + lane * fading))
        other, lane = segments[other, EARLIER], lane + 1


@inner_kernel
def aim(
    references: References,
    lane: int,
    segments: Integers,
    segment: int,
    other: int,
    start: int,
    horizon: int,
    weight: float,
) -> None:
    """Put beat `other`, known up to `horizon`, in a lane for the segment that begins at `start`."""
    lanes, reads, slack = references.lanes, references.reads, references.slack
    distance, shift = divmod(segments[other, TIME] - segments[segment, TIME], SHIFT_STEPS)
    reads[_SOURCE, lane] = start + distance - references.margin
    reads[_HIGHEST, lane] = highest = max(min(segments[other, TO] + 2 * slack, horizon) - 1, 0)
    reads[_LOWEST, lane] = min(max(segments[other, FROM] - 2 * slack, 0), highest)
    if segments[other, TEMPLATE] < 0 and lane == TEMPLATE_LANE:  # its neighbours are other templates
        reads[_LOWEST, lane], reads[_HIGHEST, lane] = segments[other, FROM], segments[other, TO] - 1
    lanes[WEIGHTS, lane] = weight
    lanes[_VALID_FROM, lane] = max(segments[other, FROM] - slack, 0) - distance - start
    lanes[_VALID_TO, lane] = min(segments[other, TO] + slack, horizon) - distance - start
    for tap in range(SHIFT_TAPS):
        lanes[_TAPS + tap, lane] = SHIFTS[shift, tap]


@inner_kernel
def gather(references: References, signal: NDArray[np.float32], size: int) -> None:
    """Fill `rows` for a segment of `size` samples. Outside its own beat, a reference holds its last value.

    `signal` has `SIGNAL_PADDING` spare values at each end.
    """
    lanes, reads, tile = references.lanes, references.reads, references.tile
    for top in range(0, size + 2 * references.margin, WIDTH):
        for lane in range(WIDTH):
            values = splat(0.0)
            if lanes[WEIGHTS, lane]:
                first, lowest, highest = reads[_SOURCE, lane] + top, reads[_LOWEST, lane], reads[_HIGHEST, lane]
                at = min(max(first, lowest - WIDTH), highest) + SIGNAL_PADDING - 2
                for tap in range(SHIFT_TAPS):
                    values = values + load(signal, at + tap) * splat(lanes[_TAPS + tap, lane])
                if first < lowest + 2 or first + WIDTH + 2 > highest:
                    places = load(lanes, _COUNTING) + splat(first)
                    values = where_less(places, splat(lowest + 2), splat(signal[lowest + SIGNAL_PADDING]), values)
                    values = where_less(places, splat(highest - 2), values, splat(signal[highest + SIGNAL_PADDING]))
            store(tile, lane, values)
        for _ in range(2):  # five perfect shuffles transpose the tile
            _shuffle(tile, 0, tile, WIDTH)
            _shuffle(tile, WIDTH, tile, 0)
        _shuffle(tile, 0, references.rows, top)


@step_kernel
def _shuffle(source: Table, source_top: int, target: Table, target_top: int) -> None:
    for row in range(WIDTH // 2):
        low, high = interleaved(load(source, source_top + row), load(source, source_top + row + WIDTH // 2))
        store(target, target_top + 2 * row, low)
        store(target, target_top + 2 * row + 1, high)


@step_kernel
def weights_at(references: References, at: int) -> Lanes:
    """Each reference's weight `at` samples into the segment: faint outside its own beat."""
    lanes, here = references.lanes, splat(1.0 * at)
    full = load(lanes, WEIGHTS)
    faint = full * splat(1.0 / 64)
    weights = where_less(here, load(lanes, _VALID_FROM), faint, full)
    return where_less(here, load(lanes, _VALID_TO), weights, faint)
