"""Finding R peaks with sleepecg's Pan-Tompkins detector."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LOWEST_RATE = 61  # the detector's band-pass reaches 30 Hz
_SHORTEST_SECONDS = 2.5


def detect_beats(signal: NDArray[Any], rate: float) -> NDArray[np.int64]:
    """Rising sample numbers of the beats in one lead without gaps; none where it has no usable signal."""
    if rate < _LOWEST_RATE or len(signal) < _SHORTEST_SECONDS * rate:
        return np.empty(0, np.int64)
    from sleepecg import detect_heartbeats

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = detect_heartbeats(np.asarray(signal, np.float64), rate)
        except (ValueError, IndexError):  # flat, or flat for all but a moment
            return np.empty(0, np.int64)
    return np.unique(found).astype(np.int64)
