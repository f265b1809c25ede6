"""A beat's references: earlier decoded beats of its class, aligned with it to a fraction of a sample.

Each reference takes one element of a SIMD vector, so that all are transformed and averaged at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.methods.predictive.segments import EARLIER, FROM, START, TEMPLATE, TIME, TO, Segmentation
from ecgview.core.arrays import Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import LANCZOS_TAPS, TAP_COUNT, TICKS_PER_SAMPLE
from ecgview.core.simd import WIDTH, Table, Vector, broadcast, interleaved, load, new_table, store, where_less

SIGNAL_PADDING = 2 * WIDTH
TEMPLATE_ELEMENT = 0
_TEMPLATE_WEIGHT = 2.0
_SLACK = 0.07  # seconds beyond its own beat for which a reference still counts
MOST_REFERENCES = WIDTH - 1  # the last element is left to the regression

_SOURCE, _LOWEST, _HIGHEST = range(3)
REFERENCE_WEIGHTS, _VALID_FROM, _VALID_TO, _HELD_UNTIL, _HELD_FROM, _FIRST, _LAST, _TAPS = range(8)


class References(NamedTuple):
    """`rows`[`margin` + i] holds every reference's value i samples into the segment."""

    rows: Table
    vectors: Table
    reads: Integers
    margin: int
    slack: int


def new_references(segmentation: Segmentation, margin: int) -> References:
    rows = new_table(segmentation.longest + 2 * margin + TAP_COUNT + WIDTH)
    vectors = new_table(_TAPS + TAP_COUNT)
    reads = np.zeros((3, WIDTH), np.int64)
    return References(rows, vectors, reads, margin, int(_SLACK * segmentation.rate))


@kernel
def choose_references(references: References, segments: Integers, segment: int, age_decay: float) -> None:
    """The references are the class's template and its latest beats, whose weights fall with their age."""
    store(references.vectors, REFERENCE_WEIGHTS, broadcast(0.0))
    other = segments[segment, EARLIER]
    for element in range(WIDTH):
        references.reads[_LOWEST, element] = references.reads[
            _HIGHEST, element
        ] = -WIDTH  # the padding's zeros
        if element == TEMPLATE_ELEMENT and segments[segment, TEMPLATE] >= 0:
            _place_reference(
                references,
                element,
                segments[segment],
                segments[segments[segment, TEMPLATE]],
                _TEMPLATE_WEIGHT,
            )
        elif TEMPLATE_ELEMENT < element < MOST_REFERENCES and other >= 0:
            _place_reference(
                references, element, segments[segment], segments[other], 1.0 / (1.0 + element * age_decay)
            )
            other = segments[other, EARLIER]


@kernel(inline=True)
def _place_reference(
    references: References, element: int, own: Integers, other: Integers, weight: float
) -> None:
    """Put the segment `other` in an element, as a reference for the segment `own`."""
    vectors, reads, slack, start = references.vectors, references.reads, references.slack, own[START]
    distance, shift = divmod(other[TIME] - own[TIME], TICKS_PER_SAMPLE)
    overhang = 0 if element == TEMPLATE_ELEMENT else 2 * slack  # beside a template lie only other templates
    reads[_SOURCE, element] = source = start + distance - references.margin - 2  # under the first tap
    reads[_HIGHEST, element] = highest = max(min(other[TO] + overhang, start) - 1, 0)
    reads[_LOWEST, element] = lowest = min(max(other[FROM] - overhang, 0), highest)
    vectors[_HELD_UNTIL, element], vectors[_HELD_FROM, element] = lowest - source, highest - source - 4
    vectors[REFERENCE_WEIGHTS, element] = weight
    vectors[_VALID_FROM, element] = max(other[FROM] - slack, 0) - distance - start
    vectors[_VALID_TO, element] = min(other[TO] + slack, start) - distance - start
    for tap in range(TAP_COUNT):
        vectors[_TAPS + tap, element] = LANCZOS_TAPS[shift, tap]


@kernel
def align_references(references: References, signal: NDArray[np.float32], size: int) -> None:
    """Fill `rows` for a segment of `size` samples. Outside its own beat, a reference holds its last value.

    `signal` has `SIGNAL_PADDING` spare values at each end.
    """
    vectors, reads, rows = references.vectors, references.reads, references.rows
    count = size + 2 * references.margin
    _gather(reads, signal, rows, count + TAP_COUNT - 1)
    _interpolate(rows, vectors, count + TAP_COUNT - 1)
    held_until, held_from = 0, count
    for element in range(WIDTH):
        vectors[_FIRST, element] = signal[reads[_LOWEST, element] + SIGNAL_PADDING]
        vectors[_LAST, element] = signal[reads[_HIGHEST, element] + SIGNAL_PADDING]
        if vectors[REFERENCE_WEIGHTS, element]:
            held_until = max(held_until, int(vectors[_HELD_UNTIL, element]))
            held_from = min(held_from, int(vectors[_HELD_FROM, element]))
    for at in range(min(held_until, count)):
        store(
            rows,
            at,
            where_less(broadcast(at), load(vectors, _HELD_UNTIL), load(vectors, _FIRST), load(rows, at)),
        )
    for at in range(max(held_from, 0), count):
        store(
            rows,
            at,
            where_less(broadcast(at), load(vectors, _HELD_FROM), load(rows, at), load(vectors, _LAST)),
        )


@kernel(inline=True)
def _interpolate(rows: Table, vectors: Table, count: int) -> None:
    """Finish the transposition, and shift each element by its fraction of a sample."""
    a = b = c = d = e = broadcast(0.0)
    t0, t1, t2 = load(vectors, _TAPS), load(vectors, _TAPS + 1), load(vectors, _TAPS + 2)
    t3, t4, t5 = load(vectors, _TAPS + 3), load(vectors, _TAPS + 4), load(vectors, _TAPS + 5)
    for top in range(0, count, 4):
        four = _interleaved_four(
            load(rows, top), load(rows, top + 1), load(rows, top + 2), load(rows, top + 3)
        )
        for row in range(4):
            f = four[row]
            # Five rows pass before the taps are full. What comes of them is overwritten.
            store(rows, max(top + row - 5, 0), a * t0 + b * t1 + c * t2 + d * t3 + e * t4 + f * t5)
            a, b, c, d, e = b, c, d, e, f


@kernel(inline=True)
def _gather(reads: Integers, signal: NDArray[np.float32], rows: Table, count: int) -> None:
    """Start to put each reference's samples down its element of `rows`, `WIDTH` at a time.

    Five perfect shuffles transpose such a square: three here, on every fourth reference, and two after.
    """
    for first in range(4):
        for top in range(0, count, WIDTH):
            even = _interleaved_four(
                _piece(reads, signal, first, top),
                _piece(reads, signal, first + 8, top),
                _piece(reads, signal, first + 16, top),
                _piece(reads, signal, first + 24, top),
            )
            odd = _interleaved_four(
                _piece(reads, signal, first + 4, top),
                _piece(reads, signal, first + 12, top),
                _piece(reads, signal, first + 20, top),
                _piece(reads, signal, first + 28, top),
            )
            for pair in range(4):
                low, high = interleaved(even[pair], odd[pair])
                store(rows, top + 8 * pair + first, low)
                store(rows, top + 8 * pair + 4 + first, high)


@kernel(inline=True)
def _piece(reads: Integers, signal: NDArray[np.float32], element: int, top: int) -> Vector:
    """A piece that lies wholly outside the reference is never used, and is moved to stay within `signal`."""
    first = min(max(reads[_SOURCE, element] + top, reads[_LOWEST, element] - WIDTH), reads[_HIGHEST, element])
    return load(signal, first + SIGNAL_PADDING)


@kernel(inline=True)
def _interleaved_four(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """a[0], b[0], c[0], d[0], a[1] and so on."""
    (ac_low, ac_high), (bd_low, bd_high) = interleaved(a, c), interleaved(b, d)
    (first, second), (third, fourth) = interleaved(ac_low, bd_low), interleaved(ac_high, bd_high)
    return first, second, third, fourth


@kernel(inline=True)
def weights_at(references: References, at: int) -> Vector:
    """Each reference's weight `at` samples into the segment: small outside its own beat."""
    vectors, here = references.vectors, broadcast(1.0 * at)
    full = load(vectors, REFERENCE_WEIGHTS)
    faint = full * broadcast(1.0 / 64)
    weights = where_less(here, load(vectors, _VALID_FROM), faint, full)
    return where_less(here, load(vectors, _VALID_TO), weights, faint)
