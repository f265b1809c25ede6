"""The peaks of a curve, as `scipy.signal.find_peaks` gives them. Importing that takes most of a second."""

import numpy as np

from ecgview.core.arrays import Booleans, Floats, Integers
from ecgview.core.jit import kernel


def local_maxima(values: np.ndarray) -> Integers:
    """Of a flat top, its middle. The ends are never peaks."""
    changes = np.flatnonzero(values[1:] != values[:-1])
    rises = (values[1:] > values[:-1])[changes]
    tops = np.flatnonzero(rises[:-1] > rises[1:])
    return (changes[tops] + 1 + changes[tops + 1]) // 2


def prominences(values: np.ndarray, peaks: Integers) -> Floats:
    """How far the curve falls on both sides of each peak, before it rises higher or ends."""

    def fall(side: np.ndarray) -> float:
        return side[0] - side[: np.append(side > side[0], True).argmax()].min()

    return np.array([min(fall(values[peak:]), fall(values[peak::-1])) for peak in peaks])


def spaced_peaks(values: np.ndarray, least: float, distance: int) -> Integers:
    """Those of at least this height. From the tallest down, each removes any within `distance` of it."""
    peaks = local_maxima(values)
    peaks = peaks[values[peaks] >= np.float64(least)]
    kept = np.ones(len(peaks), bool)
    _remove_near(peaks, np.argsort(values[peaks].astype(np.float64)), distance, kept)
    return peaks[kept]


@kernel
def _remove_near(peaks: Integers, rising: Integers, distance: int, kept: Booleans) -> None:
    for rank in range(len(rising) - 1, -1, -1):
        own = rising[rank]
        for step in range(-1, 2 if kept[own] else -1, 2):
            other = own + step
            while 0 <= other < len(peaks) and abs(peaks[other] - peaks[own]) < distance:
                kept[other] = False
                other += step
