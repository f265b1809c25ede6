"""Finding a comb in a lead's histogram."""

from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.combs import LEVELS, MOST_PHASES, MOST_VALUES, Comb
from ecgview.core.arrays import Integers

_PROBED = 50_000  # samples
_LEAST_SAVING = 0.08  # bits a sample
_BITS_FOR_A_LEVEL = 6  # its four, and what chance alone would seem to save


class FoundComb(NamedTuple):
    comb: Comb | None
    saving: float  # bits a sample


NO_COMB = FoundComb(None, 0.0)


def find_comb(samples: Integers) -> FoundComb:
    """The comb that saves most, if any saves enough."""
    middle = samples[4:_PROBED][:-4]
    before, after = np.abs(middle - samples[: len(middle)]), np.abs(middle - samples[8 : 8 + len(middle)])
    times = np.flatnonzero(before) + 4  # flat stretches cost little anyway
    if len(times) < 200:
        return NO_COMB
    values, counts = np.unique(samples[times], return_counts=True)
    saving, period, is_mirrored = max(_best_period(values, counts, False), _best_period(values, counts, True))
    if saving < _LEAST_SAVING:
        return NO_COMB
    places = (np.abs(samples[:_PROBED]) if is_mirrored else samples[:_PROBED]) % period

    def histograms(times: Integers, phases: int) -> Integers:
        bins = times % phases * period + places[times]
        return np.bincount(bins, minlength=phases * period).reshape(phases, period)

    phases = max(range(1, MOST_PHASES + 1), key=lambda phases: _saving(histograms(times[:1500], phases)))
    by_phase = histograms(times, phases)
    # Level stretches make peaks in a histogram too. A comb shows on the slopes as well.
    on_slopes = np.flatnonzero(np.minimum(before, after) > period // 2) + 4
    if _saving(histograms(on_slopes, phases)) < _LEAST_SAVING / 2:
        return NO_COMB
    shares = by_phase / np.maximum(by_phase.max(axis=1, keepdims=True), 1)
    levels = np.rint((LEVELS - 1) * np.sqrt(shares)).astype(np.int64)
    return FoundComb(Comb(levels, is_mirrored), _saving(by_phase))


def _best_period(values: Integers, counts: Integers, is_mirrored: bool) -> tuple[float, int, bool]:
    """Every other period of the histogram is judged by the rest, so that one narrow peak is no comb."""
    periods = np.arange(2, MOST_VALUES + 1)[:, None]
    odd, places = np.divmod((np.abs(values) if is_mirrored else values) % (2 * periods), periods)
    bins = (2 * (periods - 2) + odd) * MOST_VALUES + places
    totals = np.bincount(bins.ravel(), np.tile(counts, len(periods)), 2 * len(periods) * MOST_VALUES)
    halves, periods = totals.reshape(-1, 2, MOST_VALUES), periods[:, None]
    odds = periods * (halves + 1) / (halves.sum(axis=2, keepdims=True) + periods)
    bits = (halves[:, ::-1] * np.log2(odds)).sum(axis=(1, 2)) - _BITS_FOR_A_LEVEL * periods.ravel()
    return float(bits.max() / counts.sum()), 2 + int(bits.argmax()), is_mirrored


def _saving(counts: Integers) -> float:
    """Against equally common values, for a histogram in each row."""
    bits = np.vdot(counts, np.log2((counts + 1e-9) / (counts.mean(axis=1, keepdims=True) + 1e-9)))
    return float((bits - _BITS_FOR_A_LEVEL * counts.size) / max(counts.sum(), 1))
