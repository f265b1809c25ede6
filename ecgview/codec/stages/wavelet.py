"""Wavelet transforms of any length, with as many coefficients as samples.

Along an axis, the approximation comes first and the details follow from coarse to fine. Every
sub-band is scaled so that an error in a coefficient costs the same squared error in the signal.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import NDArray

from ecgview.core.arrays import Floats
from ecgview.core.jit import as_int64, kernel

_DEEPEST_SCALED_LEVEL = 6  # deeper levels have all but the same norms
_TAPS_AT_ONCE = 5
# Its filters are cut from endless ones: synthesis undoes analysis only to 1%, which the encoder corrects.
_INEXACT_WAVELET, _CORRECTIONS = "dmey", 4
_BATCH = 2048  # short lines are filtered end to end, this many numbers at a time, and long ones in pieces


class _Taps(NamedTuple):
    """For even and for odd outputs: weights, and where each one's input lies, counted from -`reach`."""

    weights: Floats
    places: NDArray[np.int64]
    counts: NDArray[np.int64]
    reach: int


@dataclass(frozen=True)
class _Bank:
    """Taps for even and odd outputs. Analysis leaves the approximation in the even ones."""

    analysis: _Taps
    synthesis: _Taps
    mirrored: bool
    level_gain: float  # of the approximation, for a level signal


def band_edges(length: int, levels: int) -> list[int]:
    """Where each sub-band starts, and the last one ends."""
    return [0, *(-(-length >> level) for level in range(levels, -1, -1))]


def usable_levels(length: int, wanted: int) -> int:
    """`wanted`, or as many as it takes to come down to one coefficient."""
    return max(min(wanted, (length - 1).bit_length()), 0)


def forward(values: Floats, wavelet: str, levels: int, axis: int = -1, *, overwrite: bool = False) -> Floats:
    """With `overwrite`, the result takes the place of `values`, which must be contiguous doubles."""
    result = np.array(values, np.float64, order="C", copy=not overwrite)
    lines = _as_lines(result, axis)
    for level in range(levels):
        _one_level(lines, -(-lines.shape[1] >> level), wavelet, level, True)
    return result


def inverse(
    coefficients: Floats, wavelet: str, levels: int, axis: int = -1, *, overwrite: bool = False
) -> Floats:
    result = np.array(coefficients, np.float64, order="C", copy=not overwrite)
    lines = _as_lines(result, axis)
    for level in reversed(range(levels)):
        _one_level(lines, -(-lines.shape[1] >> level), wavelet, level, False)
    return result


def forward_pyramid(images: Floats, wavelet: str, levels: int) -> Floats:
    """Mallat's 2D transform of the last two axes: each level splits the approximation in four."""
    return _pyramid(images, wavelet, list(range(levels)), True)


def inverse_pyramid(coefficients: Floats, wavelet: str, levels: int) -> Floats:
    return _pyramid(coefficients, wavelet, list(reversed(range(levels))), False)


def pyramid_bands(rows: int, columns: int, levels: int) -> dict[str, tuple[slice, slice]]:
    """Each sub-band's place: A for the approximation; H, V and D for the details of each level."""
    heights, widths = band_edges(rows, levels)[1:], band_edges(columns, levels)[1:]
    bands = {f"A{levels}": (slice(0, heights[0]), slice(0, widths[0]))}
    for level, down, across in zip(range(levels, 0, -1), pairwise(heights), pairwise(widths), strict=True):
        bands[f"H{level}"] = slice(*down), slice(0, across[0])
        bands[f"V{level}"] = slice(0, down[0]), slice(*across)
        bands[f"D{level}"] = slice(*down), slice(*across)
    return bands


def _pyramid(images: Floats, wavelet: str, levels: list[int], analysing: bool) -> Floats:
    result = np.array(images, np.float64, order="C")
    for level in levels:
        rows, columns = (-(-size >> level) for size in result.shape[-2:])
        corner = np.ascontiguousarray(result[..., :rows, :columns])
        for axis in (-1, -2):
            _one_level(_as_lines(corner, axis), corner.shape[axis], wavelet, level, analysing)
        result[..., :rows, :columns] = corner
    return result


def _as_lines(values: Floats, axis: int) -> Floats:
    axis %= values.ndim
    return values.reshape(
        math.prod(values.shape[:axis]), values.shape[axis], math.prod(values.shape[axis + 1 :])
    )


def _one_level(lines: Floats, count: int, wavelet: str, level: int, analysing: bool) -> None:
    if count < 2:
        return
    if not analysing or wavelet != _INEXACT_WAVELET:
        _apply_bank(lines, count, wavelet, level, analysing)
        return
    signal = lines[:, :count].copy()
    _apply_bank(lines, count, wavelet, level, True)
    for _ in range(_CORRECTIONS):
        missed = lines[:, :count].copy()
        _apply_bank(missed, count, wavelet, level, False)
        missed = signal - missed
        _apply_bank(missed, count, wavelet, level, True)
        lines[:, :count] += missed


def _apply_bank(lines: Floats, count: int, wavelet: str, level: int, analysing: bool) -> None:
    bank = _bank(wavelet, min(level, _DEEPEST_SCALED_LEVEL))
    # A periodic transform needs an even count: an odd last sample joins the approximation.
    leftover = not bank.mirrored and count % 2
    if leftover and not analysing:
        lines[:, count // 2 : count] = np.roll(lines[:, count // 2 : count], -1, axis=1)
        lines[:, count - 1] /= bank.level_gain
    taps = bank.analysis if analysing else bank.synthesis
    flat = lines.reshape(len(lines), lines.shape[1] * lines.shape[2])
    _filter_lines(flat, count - leftover, lines.shape[2], taps, bank.mirrored, analysing)
    if leftover and analysing:
        lines[:, count - 1] *= bank.level_gain
        lines[:, count // 2 : count] = np.roll(lines[:, count // 2 : count], 1, axis=1)


@cache
def _bank(name: str, level: int) -> _Bank:
    """Output n is the sum of taps[n % 2, reach + k] * input[n + k], with the bands interleaved."""
    wavelet = pywt.Wavelet(name)
    size = wavelet.dec_len
    reach = 2 * (size // 4 + 1)
    low_gain, high_gain = _gains(name, level)
    analysis, synthesis = np.zeros((2, 2, 2 * reach + 1))
    filters = ((wavelet.dec_lo, wavelet.rec_lo, low_gain), (wavelet.dec_hi, wavelet.rec_hi, high_gain))
    for band, (splitting, joining, gain) in enumerate(filters):
        for tap in range(size):
            offset = tap - size // 2 + 1 - band  # of a sample from the coefficient that it touches
            analysis[band, reach + offset] = splitting[size - 1 - tap] * gain
            synthesis[(band + offset) % 2, reach - offset] = joining[tap] / gain
    # Mirroring about a sample suits only symmetric filters of odd length.
    mirrored = not wavelet.orthogonal and len(np.trim_zeros(wavelet.rec_lo)) % 2 == 1
    return _Bank(_sparse_taps(analysis), _sparse_taps(synthesis), mirrored, math.sqrt(2) * low_gain)


def _gains(name: str, level: int) -> tuple[float, float]:
    """What brings this level's two synthesis functions to unit energy, rounded so that no machine differs."""
    wavelet = pywt.Wavelet(name)
    if wavelet.orthogonal:
        return 1.0, 1.0

    def norm(taps: list[float], depth: int) -> float:
        shape = np.array(taps)
        for _ in range(depth):
            shape = np.convolve(np.kron(shape, [1, 0]), wavelet.rec_lo)
        return float(np.linalg.norm(shape))

    before = norm(wavelet.rec_lo, level - 1) if level else 1.0
    low, high = (round(256 * norm(taps, level) / before) / 256 for taps in (wavelet.rec_lo, wavelet.rec_hi))
    return low, high


def _sparse_taps(dense: Floats) -> _Taps:
    """From two rows of weights for the inputs from -reach to reach around an output, where reach is even."""
    counts = np.count_nonzero(dense, axis=1)
    weights = np.zeros((2, counts.max() + _TAPS_AT_ONCE))
    places = np.zeros(weights.shape, np.int64)
    for band, used in enumerate(map(np.flatnonzero, dense)):
        weights[band, : len(used)], places[band, : len(used)] = dense[band, used], used + band
    return _Taps(weights, places, counts, dense.shape[1] // 2)


def _filter_lines(
    lines: Floats, count: int, width: int, taps: _Taps, mirrored: bool, analysing: bool
) -> None:
    """One level of the filter bank, in place, on the first `count` entries of each line.

    An entry is `width` numbers, filtered side by side. Even and odd entries are first parted into two runs,
    so that every tap reads consecutive numbers and the processor can take several at once.
    """
    span = ((count + 1) // 2 + taps.reach + 1) * width
    batch = max(min(_BATCH // span, len(lines)), 1)
    runs, sums = np.zeros((2, batch * span)), np.empty(max(batch * span, 1))
    _filter(lines, count, width, taps, mirrored, analysing, runs, sums, span)


@kernel
def _filter(
    lines: Floats,
    count: int,
    width: int,
    taps: _Taps,
    mirrored: bool,
    analysing: bool,
    runs: Floats,
    sums: Floats,
    span: int,
) -> None:
    lows, batch, reach = (count + 1) // 2, len(sums) // span, taps.reach
    period = 2 * count - 2 if mirrored else count
    # Where each band starts among the entries, and how far apart its entries lie.
    read_start, read_stride = (1, 2) if analysing else (lows, 1)
    write_start, write_stride = (lows, 1) if analysing else (1, 2)
    for first in range(0, len(lines), batch):
        taken = min(batch, len(lines) - first)
        for number in range(taken):
            line, base = lines[first + number], number * span
            for band in range(2):
                source = line[band * read_start * width :]
                _copy(
                    source,
                    read_stride,
                    runs[band, base + reach // 2 * width :],
                    as_int64(1),
                    count - lows if band else lows,
                    width,
                )
            for edge in range(2 * reach):
                place = edge if edge < reach else count + edge
                entry = place - reach
                while entry < 0 or entry >= count:
                    entry = (-entry if entry < 0 else period - entry) if mirrored else entry % period
                source_at, target_at = base + (entry + reach >> 1) * width, base + (place >> 1) * width
                for column in range(width):
                    runs[place & 1, target_at + column] = runs[entry & 1, source_at + column]
        for band in range(2):
            _convolve(runs, taps, band, width, sums[: (taken - 1) * span + lows * width])
            for number in range(taken):
                target = lines[first + number, band * write_start * width :]
                _copy(
                    sums[number * span :],
                    as_int64(1),
                    target,
                    write_stride,
                    count - lows if band else lows,
                    width,
                )


@kernel
def _copy(
    source: Floats, source_stride: int, target: Floats, target_stride: int, entries: int, width: int
) -> None:
    if width == 1:
        for entry in range(entries):
            target[np.uint64(entry * target_stride)] = source[np.uint64(entry * source_stride)]
        return
    for entry in range(entries):
        there, here = target[entry * target_stride * width :], source[entry * source_stride * width :]
        for column in range(width):
            there[column] = here[column]


@kernel
def _convolve(runs: Floats, taps: _Taps, band: int, width: int, sums: Floats) -> None:
    for start in range(0, len(sums), _BATCH):
        piece = sums[start : start + _BATCH]
        for k in range(len(piece)):
            piece[k] = 0.0
        for tap in range(0, taps.counts[band], _TAPS_AT_ONCE):
            weights, places = taps.weights[band, tap:], taps.places[band, tap:]
            a = runs[places[0] & 1, (places[0] >> 1) * width + start :]
            b = runs[places[1] & 1, (places[1] >> 1) * width + start :]
            c = runs[places[2] & 1, (places[2] >> 1) * width + start :]
            d = runs[places[3] & 1, (places[3] >> 1) * width + start :]
            e = runs[places[4] & 1, (places[4] >> 1) * width + start :]
            wa, wb, wc, wd, we = weights[0], weights[1], weights[2], weights[3], weights[4]
            for k in range(len(piece)):
                piece[k] += wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k] + we * e[k]
