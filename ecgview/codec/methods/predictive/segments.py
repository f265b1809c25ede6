"""The order of coding: each class's template (its mean beat), then the block, one segment for each beat."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgview.codec.methods.predictive.rhythm import HIGHEST_RATE, LOWEST_RATE, Rhythm
from ecgview.core.arrays import Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import TICKS_PER_SAMPLE, power_of_two

# Columns of the segment table. TIME is R's, in ticks; FROM and TO bound the samples that belong to the
# beat, while START and STOP lie on the wavelet's coarsest grid. EARLIER and TEMPLATE are rows.
# They and CLASS are -1 where there is none. COUNT is the number of earlier beats of the class.
# PRECISION, the exponent by which the step is made finer, is above zero only in a template.
#
#     FROM  START         TIME (R)                    STOP  TO
#     |-----[----P--------QRS---------T---------------)-----|     START and STOP are FROM and TO, rounded
START, STOP, TIME, FROM, TO, CLASS, COUNT, EARLIER, TEMPLATE, PRECISION = range(10)
_BEAT_TIME, _BEAT_FROM, _BEAT_TO, _BEAT_CLASS = range(4)  # rows of the beats that become segments
MOST_PRECISION = 15
STEP_DIVISORS = np.array([power_of_two(precision / 3) for precision in range(MOST_PRECISION + 1)])

LEAD_IN, LONGEST_TAIL = 0.28, 1.4  # seconds before and after R
_TEMPLATE_TAIL = 0.62
_CHUNK_EDGES = (*(part / 24 for part in range(24)), 0.975, 0.987, 0.995, 1)


@dataclass(frozen=True)
class Segmentation:
    """`segments` cover the templates and then, from `block_start`, the block. `rate` is clipped."""

    segments: Integers
    block_start: int
    levels: int
    rate: float

    @property
    def length(self) -> int:
        return int(self.segments[-1, STOP])

    @property
    def spacing(self) -> int:
        """Samples between the knots of a tone's envelope: about a twentieth of a second."""
        return 1 << int(self.rate / 16).bit_length() - 1

    @property
    def chunks(self) -> list[tuple[int, int]]:
        """Runs of segments, between which a job can report, stop or adjust its rate. The last are short."""
        return list(pairwise(sorted({int(len(self.segments) * share) for share in _CHUNK_EDGES})))

    @property
    def longest(self) -> int:
        return int((self.segments[:, STOP] - self.segments[:, START]).max())


def segment_block(
    rhythm: Rhythm, precisions: Integers, rate: float, length: int, levels: int
) -> Segmentation:
    """A class whose precision is above zero gets a template, whose step is divided by 2**(precision / 3)."""
    rate, grid = min(max(rate, LOWEST_RATE), HIGHEST_RATE), 1 << levels
    lead_in, tail = int(LEAD_IN * rate), int(LONGEST_TAIL * rate) + 2 * grid
    peaks = rhythm.times // TICKS_PER_SAMPLE
    intervals = np.diff(peaks, prepend=peaks[:1] - 4 * lead_in)
    froms = peaks - np.minimum(lead_in, intervals * 35 // 100)
    tos = np.minimum(np.append(froms[1:], length)[: len(froms)], peaks + int(LONGEST_TAIL * rate))

    templates, block_start = [], 0
    for kind in np.flatnonzero(precisions):
        members = rhythm.classes == kind
        before = _upper_median((peaks - froms)[members])
        after = min(_upper_median((tos - peaks)[members]), int(_TEMPLATE_TAIL * rate))
        size = (before + after + grid + grid // 2) // grid * grid
        time = (block_start + before + (size - before - after) // 2) * TICKS_PER_SAMPLE
        row = [
            block_start,
            block_start + size,
            time,
            block_start,
            block_start + size,
            kind,
            0,
            -1,
            -1,
            precisions[kind],
        ]
        templates.append(row)
        block_start += size
    table = np.array(templates, np.int64).reshape(-1, PRECISION + 1)
    beats = np.stack(
        [
            rhythm.times + block_start * TICKS_PER_SAMPLE,
            froms + block_start,
            tos + block_start,
            rhythm.classes,
        ]
    )
    segments = _segments(table, beats, len(rhythm.grids), block_start, block_start + length, grid, tail)
    return Segmentation(segments, block_start, levels, rate)


def _upper_median(values: Integers) -> int:
    return int(np.sort(values)[len(values) // 2]) if len(values) else 0


@kernel(allocates=True)
def _segments(
    templates: Integers, beats: Integers, class_count: int, at: int, end: int, grid: int, longest: int
) -> Integers:
    """Append a segment for each beat, and segments of no class wherever there is none."""
    beat_count, row = beats.shape[1], len(templates)
    table = np.zeros(
        (row + 2 * beat_count + (end - at) // (longest // grid * grid) + 2, PRECISION + 1), np.int64
    )
    template_rows, latest = np.full(class_count, -1), np.full(class_count, -1)
    for earlier in range(row):
        for column in range(PRECISION + 1):
            table[earlier, column] = templates[earlier, column]
        template_rows[templates[earlier, CLASS]] = earlier
    for beat in range(beat_count + 1):
        start = min((beats[_BEAT_FROM, beat] + grid // 2) // grid * grid, end) if beat < beat_count else end
        while at < start:
            table[row, START], table[row, STOP] = at, min(at + longest // grid * grid, start)
            table[row, CLASS] = table[row, EARLIER] = table[row, TEMPLATE] = -1
            at, row = table[row, STOP], row + 1
        if beat == beat_count:
            break
        stop = (
            end
            if beats[_BEAT_TO, beat] >= end
            else min((beats[_BEAT_TO, beat] + grid // 2) // grid * grid, end)
        )
        if stop > at:
            kind = beats[_BEAT_CLASS, beat]
            table[row, START], table[row, STOP], table[row, TIME] = at, stop, beats[_BEAT_TIME, beat]
            table[row, FROM], table[row, TO], table[row, CLASS] = (
                beats[_BEAT_FROM, beat],
                beats[_BEAT_TO, beat],
                kind,
            )
            table[row, EARLIER], table[row, TEMPLATE] = latest[kind], template_rows[kind]
            table[row, COUNT] = table[latest[kind], COUNT] + 1 if latest[kind] >= 0 else 0
            latest[kind] = row
            at, row = stop, row + 1
    return table[:row]
