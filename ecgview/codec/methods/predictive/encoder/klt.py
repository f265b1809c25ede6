"""Choosing the Givens rotations across leads, by Jacobi's method with the bits saved as its measure."""

import math

import numpy as np

from ecgview.codec.methods.predictive.rotations import (
    ANGLES,
    COSINES,
    MOST_ROTATED_ROWS,
    MOST_ROTATIONS,
    NO_ROTATIONS,
    SINES,
    rotate_rows,
)
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel

_UNCODED_VARIANCE = 0.1  # in squared steps: below about this, a coefficient costs no bits


def choose_rotations(coefficients: Floats, counts: Floats | None = None) -> Integers:
    """The rotations that save more bits than they cost. A column stands for `counts` columns."""
    rows = len(coefficients)
    if not 1 < rows <= MOST_ROTATED_ROWS:
        return NO_ROTATIONS
    # A few huge QRS coefficients must not decide for the many small ones, so sizes are judged apart.
    octaves = np.floor(np.log2(np.einsum("ij,ij->j", coefficients, coefficients) + _UNCODED_VARIANCE))
    sizes = octaves.astype(np.int64) // 3
    sizes -= sizes.min()
    groups = (np.cumsum(np.bincount(sizes) > 0) - 1)[sizes]
    counts = np.ones(len(groups)) if counts is None else counts
    covariances = np.zeros((groups.max() + 1, rows, rows))
    _add_products(np.ascontiguousarray(coefficients.T), counts, groups, covariances)
    totals = np.bincount(groups, counts).astype(np.float64)
    covariances /= totals[:, None, None]
    return _greedy_rotations(covariances, totals, 0.5 * math.log2(ANGLES * rows * (rows - 1) / 2))


@kernel
def _add_products(columns: Floats, counts: Floats, groups: Integers, sums: Floats) -> None:
    for at in range(len(columns)):
        for row in range(columns.shape[1]):
            for other in range(columns.shape[1]):
                sums[groups[at], row, other] += counts[at] * columns[at, row] * columns[at, other]


@kernel
def _best_angle(covariances: Floats, counts: Floats, low: int, high: int) -> tuple[int, float]:
    """The angle that puts most of a pair into `low`, and the bits that it should save."""
    along = across = 0.0
    floor = _UNCODED_VARIANCE
    for group in range(len(counts)):
        a, b, shared = (
            covariances[group, low, low],
            covariances[group, high, high],
            covariances[group, low, high],
        )
        weight = (
            counts[group]
            * math.hypot(a - b, 2 * shared)
            / ((a + floor) * (b + floor) - min(shared**2, a * b))
        )
        along, across = along + weight * (a - b), across + weight * 2 * shared
    angle = int(np.rint(math.atan2(across, along) / (2 * math.pi) * ANGLES)) % ANGLES
    cosine, sine, saving = COSINES[angle], SINES[angle], 0.0
    for group in range(len(counts)):
        a, b, shared = (
            covariances[group, low, low],
            covariances[group, high, high],
            covariances[group, low, high],
        )
        larger = min(max(cosine**2 * a + sine**2 * b + 2 * cosine * sine * shared, 0.0), a + b)
        before, after = (a + floor) * (b + floor), (larger + floor) * (a + b - larger + floor)
        saving += counts[group] * 0.5 * math.log2(before / after)
    return angle, saving


@kernel(allocates=True)
def _greedy_rotations(covariances: Floats, counts: Floats, cost: float) -> Integers:
    """Greedily: each rotation is the one that saves most, which also mends the rounding of earlier ones."""
    rows = covariances.shape[1]
    rotations = np.zeros((MOST_ROTATIONS, 3), np.int64)
    for count in range(MOST_ROTATIONS):
        most = cost
        for high in range(rows):
            for low in range(high):
                angle, saving = _best_angle(covariances, counts, low, high)
                if saving > most:
                    most, rotations[count, 0], rotations[count, 1], rotations[count, 2] = (
                        saving,
                        low,
                        high,
                        angle,
                    )
        if most == cost:
            return rotations[:count]
        for group in range(len(counts)):
            matrix = covariances[group]
            for _ in range(2):  # rows, then columns
                rotate_rows(matrix, rotations[count : count + 1], 1.0)
                for row in range(rows):
                    for column in range(row):
                        matrix[row, column], matrix[column, row] = matrix[column, row], matrix[row, column]
    return rotations
