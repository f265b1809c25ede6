"""Finding a comb in a lead's histogram."""

from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.combs import LEVELS, MOST_PHASES, MOST_VALUES, Comb
from ecgview.core.arrays import Integers

_PROBED = 20_000  # samples
_LEAST_SAVING = 0.08  # bits a sample
_BITS_FOR_A_LEVEL = 10  # its four, and what chance alone would seem to save


class FoundComb(NamedTuple):
    comb: Comb | None
    saving: float  # bits a sample


def find_comb(samples: Integers) -> FoundComb:
    """The comb that saves most, if any saves enough."""
    # Flat stretches cost little anyway, and would pass for a comb.
    times = np.flatnonzero((samples[4:] != samples[3:-1]) | (samples[4:] != samples[:-4])) + 4
    if len(times) > _PROBED:
        times = times[np.linspace(0, len(times) - 1, _PROBED).astype(int)]
    if len(times) < 200:
        return FoundComb(None, 0.0)
    chosen = samples[times]
    values, counts = np.unique(chosen, return_counts=True)
    low, high = values[np.searchsorted(counts.cumsum(), [len(times) / 4, 3 * len(times) / 4])]
    saving, period, is_mirrored = max(
        (
            (_saving(np.bincount(each % period, counts, period)[None]), period, is_mirrored)
            for period in range(2, min(MOST_VALUES, high - low) + 1)  # a narrow histogram is no comb
            for is_mirrored, each in ((False, values), (True, np.abs(values)))
        ),
        default=(0.0, 0, False),
    )
    if saving < _LEAST_SAVING:
        return FoundComb(None, 0.0)
    places = (np.abs(chosen) if is_mirrored else chosen) % period
    by_phase = max(
        (
            np.bincount(times % phases * period + places, minlength=phases * period).reshape(phases, period)
            for phases in range(1, MOST_PHASES + 1)
        ),
        key=_saving,
    )
    shares = by_phase / np.maximum(by_phase.max(axis=1, keepdims=True), 1)
    return FoundComb(Comb(np.rint((LEVELS - 1) * np.sqrt(shares)).astype(np.int64), is_mirrored), saving)


def _saving(counts: Integers) -> float:
    """Against equally common values, for a histogram in each row."""
    bits = np.vdot(counts, np.log2((counts + 1e-9) / (counts.mean(axis=1, keepdims=True) + 1e-9)))
    return float((bits - _BITS_FOR_A_LEVEL * counts.size) / counts.sum())
