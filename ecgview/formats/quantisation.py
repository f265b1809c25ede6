"""Decimal values as integer samples, with the coarsest quantisation step that keeps them."""

import numpy as np

from ecgview.core.arrays import Floats, Samples
from ecgview.core.record import MISSING, Lead
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.access import storage_width
from ecgview.formats.labels import is_other_name
from ecgview.formats.roles import PIECE, pieces

_LARGEST = 2**31 - 1
_MOST_DECIMALS = 15


def quantise(
    name: str, values: Floats, gain: float, unit: str, warnings: list[str], zero: float = 0
) -> tuple[Lead, Samples]:
    """For values that count `gain` to the `unit` from `zero`, with NaN in gaps."""
    levels = np.unique(np.concatenate([np.zeros(0), *(np.unique(piece) for piece in pieces(values))]))
    levels = levels[~np.isnan(levels)]
    peak = float(np.abs(levels).max(initial=0))
    if peak > 1e18 or 0 < peak < 1e-18:
        raise UnreadableFile(_outlier(name, values, peak))
    scale = _decimal_gain(levels, peak) or _adc_gain(levels, peak)
    if scale is None:
        scale = 10.0 ** np.floor(np.log10(_LARGEST / 2 / peak))
        step = 1 / abs(scale * gain)
        warnings.append(f"{name} has more digits than 32 bits hold: rounded to {step:g} {unit}")
    steps = np.rint(levels * scale)
    spread = levels[(len(levels) - 1) * 3 // 4] - levels[(len(levels) - 1) // 4] if peak else 0
    if (
        np.abs(steps / scale - levels).max(initial=0)
        > 1e-3 * (spread or np.abs(levels).min(initial=peak)) + 1e-15 * peak
    ):
        raise UnreadableFile(_outlier(name, values, peak))
    samples = np.empty(len(values), np.int32)
    for index, piece in enumerate(pieces(values)):
        samples[index * PIECE :][:PIECE] = np.where(np.isnan(piece), MISSING, np.rint(piece * scale))
    bits = storage_width(steps.min(initial=0), steps.max(initial=0))
    lead = Lead(name, scale * gain, zero * scale, unit, bits)
    if (
        peak / abs(gain) * (Lead(name, 1, unit=unit).step_microvolts or 0) > 4e5
        and gain == 1
        and not is_other_name(name)
    ):
        cause = f"{name} reaches {peak:g} {unit}, far beyond any ECG: check the unit"
        warnings.append(Problem(cause, "raw ADC values need {gain}", gain=None))
    return lead, samples


def _outlier(name: str, values: Floats, peak: float) -> str:
    row = int(np.argmax((values == peak) | (values == -peak)))
    return (
        f"{name} has {values[row]:.10g} in row {row + 1} of its samples, which 32 bits cannot hold "
        "together with the others: if it is an error code, empty that cell"
    )


def _decimal_gain(levels: Floats, peak: float) -> float | None:
    """Steps to a unit at the printed precision, less any factor that all values share."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = levels * 10.0**decimals
        if peak * 10.0**decimals > 1e11:
            break
        if np.abs(scaled - np.rint(scaled)).max(initial=0) <= 2e-15 * peak * 10.0**decimals:
            shared = (
                int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) if decimals and len(levels) > 2 else 1
            )
            gain = 10.0**decimals / shared
            return gain if peak * gain <= _LARGEST else None
    return None


def _adc_gain(levels: Floats, peak: float) -> float | None:
    """Values with endless decimals are mostly ADC steps times a factor: find that factor."""
    if len(levels) == 1:
        return 1 / peak
    distances = np.diff(levels)
    # Where the levels are sparse, no two are a step apart, but two of their distances still differ by one.
    excesses = np.diff(np.sort(distances), prepend=0)
    for smallest in (distances.min(), excesses[excesses > 1e-11 * peak].min(initial=peak)):
        if smallest < 1e-30 * peak:  # no ADC's step, and too small to divide by
            continue
        for parts in range(1, 65):
            counts = distances / (smallest / parts)
            if np.abs(counts - np.rint(counts)).max() < 0.05:
                gain = np.rint(counts).sum() / (levels[-1] - levels[0])
                if found := _through_zero(levels, peak, gain):
                    return found
                break
    return None


def _through_zero(levels: Floats, peak: float, gain: float) -> float | None:
    """Steps that also hit zero, so that the baseline is whole: an ADC's levels often lie at half steps."""
    for parts in (1, 2):
        fine = float(f"{gain * parts:.11g}")
        # Single precision leaves a relative error of about 1e-7.
        error = np.abs(levels * fine - np.rint(levels * fine)).max()
        if peak * fine <= _LARGEST and error < min(2e-7 * peak * fine, 0.01):
            return fine
    return None
