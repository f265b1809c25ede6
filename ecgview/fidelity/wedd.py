"""The wavelet energy-based diagnostic distortion (WEDD) of a lead, gathered span by span."""

import math

import numpy as np
import pywt

from ecgview.core.arrays import Floats, Samples, Singles
from ecgview.core.jit import kernel
from ecgview.core.record import MISSING

# Reversed, so that they run forwards over the signal.
_LOW_PASS, _HIGH_PASS = (np.array(taps[::-1], np.float32) for taps in pywt.Wavelet("bior4.4").filter_bank[:2])
_TAPS = len(_LOW_PASS)
_MARGIN = _TAPS - 1


class WeddSums:
    """Each sub-band's PRD is weighted by its share of the original's energy. Gaps are closed up.

    So smoothing away noise costs little, and bending a wave costs much. There are five levels at 360 Hz;
    other rates get as many as keep the lowest band near 5.6 Hz.
    """

    def __init__(self, rate: float) -> None:
        self._levels = max(5 + round(math.log2(rate / 360)), 1)
        self._signal, self._error = np.zeros((2, self._levels + 1))
        self._origin: int | None = None
        self._lowest_sum, self._lowest_count = 0.0, 0

    def add(self, original: Samples, other: Samples) -> None:
        if min(original.min(), other.min()) == MISSING:
            present = (original != MISSING) & (other != MISSING)
            original, other = original[present], other[present]
            if not len(original):
                return
        if self._origin is None:
            self._origin = int(original[0])
        lowest = _split(original, np.full_like(original, self._origin), self._signal)
        self._lowest_sum += float(lowest.sum())
        self._lowest_count += len(lowest)
        _split(original, other, self._error)

    def result(self) -> float | None:
        """In percent; None for a lead that is flat and not exact, or has no samples."""
        if not self._lowest_count:
            return None
        if not self._error.any():
            return 0.0
        signal = self._signal.copy()
        signal[-1] = max(signal[-1] - self._lowest_sum**2 / self._lowest_count, 0)  # removes the lead's mean
        # The weight signal / total times the band's PRD, sqrt(error / signal).
        return float(100 * np.sqrt(signal * self._error).sum() / signal.sum()) if signal.any() else None


def _split(first: Samples, second: Samples, energies: Floats) -> Floats:
    """Add to `energies` that of each band of the difference, finest first, and return the lowest band.

    The bands are those of `pywt.wavedec` in symmetric mode, which takes several times as long.
    """
    padded = np.empty(len(first) + 2 * _MARGIN, np.float32)
    _subtract(first, second, padded[_MARGIN:])
    for level in range(len(energies) - 1):
        halved = np.empty((len(padded) - _MARGIN) // 2 + 2 * _MARGIN, np.float32)
        energies[level] += _halve(padded, halved[_MARGIN:-_MARGIN])
        padded = halved
    lowest = padded[_MARGIN:-_MARGIN].astype(np.float64)
    energies[-1] += np.einsum("i,i", lowest, lowest)
    return lowest


@kernel(reorder_sums=True)
def _subtract(first: Samples, second: Samples, difference: Singles) -> None:
    for index in range(len(first)):
        difference[index] = float(first[index]) - float(second[index])


@kernel(reorder_sums=True)
def _halve(padded: Singles, approximation: Singles) -> float:
    """One level of the signal between the margins of `padded`. Returns the energy of its details."""
    end = len(padded) - _MARGIN
    for step in range(_MARGIN):  # both ends in turn, since a short signal is mirrored more than once
        padded[_MARGIN - 1 - step], padded[end + step] = padded[_MARGIN + step], padded[end - 1 - step]
    energy = 0.0
    for index in range(len(approximation)):
        low = high = np.float32(0)
        for tap in range(_TAPS):
            value = padded[np.uint64(2 * index + 1 + tap)]
            low, high = low + _LOW_PASS[tap] * value, high + _HIGH_PASS[tap] * value
        approximation[index] = low
        energy += float(high) * float(high)
    return energy
