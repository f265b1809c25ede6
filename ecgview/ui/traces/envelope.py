"""Many samples as few points, without losing a single outlier."""

import numpy as np
from numpy.typing import NDArray

from ecgview.record import Floats


def envelope(values: Floats, first: int, samples_per_pixel: float) -> tuple[Floats, Floats]:
    """Sample numbers and values to join with a line: the lowest and highest of each pixel's samples.

    `values` start at sample `first`. Bins are tied to sample numbers, so that panning does not shimmer.
    A bin is NaN only if all of it is missing.
    """
    size = int(samples_per_pixel)
    if size <= 2 or not len(values):
        return np.arange(first, first + len(values), dtype=np.float64), values
    starts = np.maximum(np.arange(-(first % size), len(values), size), 0)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    ends = np.append(starts[1:], len(values)) - 1
    rising = values[ends] >= values[starts]
    points = np.column_stack((np.where(rising, low, high), np.where(rising, high, low))).ravel()
    quarter = (ends - starts) / 4
    return first + np.column_stack((starts + quarter, ends - quarter)).ravel(), points


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
