"""Givens rotations of pairs of leads: a Karhunen-Loève transform (KLT) that is cheap to store.

They gather what the leads share into few *components*. Each row of `rotations` is a lower row number, a
higher one and an angle. Limb leads that follow from I and II are no special case: they come out empty.
"""

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import sine_of_cycles

NO_ROTATIONS = np.zeros((0, 3), np.int64)
MOST_ROTATED_ROWS = 32
MOST_ROTATIONS = 160
ANGLES = 128  # in half a circle
_PIECE = 256  # columns that go through every rotation while they are in the processor's cache
SINES = np.array([sine_of_cycles(angle / (2 * ANGLES)) for angle in range(ANGLES)])
COSINES = np.array([sine_of_cycles(angle / (2 * ANGLES) + 0.25) for angle in range(ANGLES)])


def rotated(rows: Floats, rotations: Integers) -> Floats:
    """Rotates `rows` in place, unless they must be copied to lie in order."""
    rows = np.ascontiguousarray(rows, np.float64)
    rotate_rows(rows, rotations, 1.0)
    return rows


def rotated_back(rows: Floats, rotations: Integers) -> Floats:
    """The reverse of `rotated`, likewise in place."""
    rows = np.ascontiguousarray(rows, np.float64)
    rotate_rows(rows, rotations[::-1].copy(), -1.0)
    return rows


def code_rotations(fields: Fields, rotations: Integers, rows: int) -> Integers:
    if not 1 < rows <= MOST_ROTATED_ROWS:
        return NO_ROTATIONS
    count = fields.unsigned(len(rotations), MOST_ROTATIONS)
    rotations = np.zeros((count, 3), np.int64) if fields.decoding else rotations.copy()
    pairs = [(low, high) for high in range(rows) for low in range(high)]
    for rotation in rotations:
        rotation[:2] = pairs[fields.below(len(pairs), rotation[1] * (rotation[1] - 1) // 2 + rotation[0])]
        rotation[2] = fields.below(ANGLES, rotation[2])
    return rotations


@kernel
def rotate_rows(rows: Floats, rotations: Integers, direction: float) -> None:
    for start in range(0, rows.shape[1], _PIECE):
        for rotation in range(len(rotations)):
            low, high = rows[rotations[rotation, 0], start:], rows[rotations[rotation, 1], start:]
            cosine, sine = COSINES[rotations[rotation, 2]], direction * SINES[rotations[rotation, 2]]
            for at in range(min(len(low), _PIECE)):
                low[at], high[at] = cosine * low[at] + sine * high[at], cosine * high[at] - sine * low[at]
