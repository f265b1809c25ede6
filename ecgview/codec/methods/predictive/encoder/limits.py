"""The tolerances of one block as limits on its errors, and the quantiser's penalty for nearing them."""

import numpy as np

from ecgview.beats.changes import qrs_waves, smallest_wave
from ecgview.beats.segments import PR_START, PR_STOP, QRS_START, QRS_STOP, ST_START, ST_STOP
from ecgview.codec.contract import Block, ToleranceBudget
from ecgview.codec.methods.predictive.encoder.passes import Plan
from ecgview.codec.methods.predictive.lifting import MOST_LEVELS, band_gains, synthesise, synthesised
from ecgview.codec.methods.predictive.penalty import (
    LOOKUP_SHIFT,
    QRS_PEAK,
    SAMPLE,
    ST_LEVEL,
    STOP,
    WAVE,
    Errors,
    Limits,
    Penalty,
    Shapes,
)
from ecgview.codec.methods.predictive.repairs import LONGEST_SIDE
from ecgview.codec.methods.predictive.rotations import rotated, rotated_back
from ecgview.core.arrays import Floats, Integers, Singles
from ecgview.core.record import MISSING
from ecgview.core.simd import WIDTH
from ecgview.core.tolerances import wave_samples

_EXACT_SINGLES = 2**20  # sums of errors up to a few times this are exact in single precision
_WIDEST_RATIO, _MARGIN = 100, 0.001
_LONGEST_REACH = max(4 << MOST_LEVELS, LONGEST_SIDE)  # of a shape, from its centre

# The penalty's weights, by kind of limit. That of WAVE is shared among the windows over one sample.
_WEIGHTS = np.array([4.0, 12.0, 2.0, 1.8])
_DEAD_ZONE = 0.62  # steps
_FAINTEST_MIXING, _FAINTEST_TAP = 0.1, 0.02  # less than these shares are left out, for speed


def block_limits(block: Block, budget: ToleranceBudget) -> Limits:
    """Limits that, kept in every block, keep the tolerances in the whole record."""
    tolerances, width = budget.tolerances, wave_samples(block.layout.rate)
    leads, length = block.samples.shape
    microvolts = np.array([[lead.step_microvolts] for lead in block.layout.leads], float)
    by_lead = np.array([tolerances.sample, tolerances.wave, tolerances.st, tolerances.qrs_peak]) / microvolts
    by_lead = _for_singles(by_lead, width)
    padding = _LONGEST_REACH + width + WIDTH
    inverse_samples = np.zeros((leads, length + 2 * padding), np.float32)
    for lead in range(leads):
        inverse_samples[lead, padding:-padding] = 1 / _between_integers(
            _sample_limits(budget, by_lead[lead], length, width)
        )
    by_lead[:, WAVE] = _between_integers(by_lead[:, WAVE] * width)
    whole_windows = np.zeros(length + 2 * padding, np.float32)
    whole_windows[padding : padding + max(length - width + 1, 0)] = 1

    tables = [_measures(block, lead, budget.windows) for lead in range(leads)]
    times = np.append(np.arange(0, length + 1, 1 << LOOKUP_SHIFT), length + 1)
    first_measures = np.stack(
        [np.searchsorted(np.maximum.accumulate(table[:, STOP]), times, "right") for table in tables]
    )
    first_measures += np.cumsum([0, *map(len, tables[:-1])])[:, None]
    original = np.ascontiguousarray(block.samples)
    return Limits(
        original,
        padding,
        width,
        by_lead,
        inverse_samples,
        whole_windows,
        np.concatenate(tables),
        first_measures.astype(np.int64),
    )


def _for_singles(by_lead: Floats, width: int) -> Floats:
    """Limits that hold although the errors are tracked in single precision.

    That is exact for ordinary ADC units. With far finer ones it rounds, so the limits get a margin, and none
    may be so loose that its errors' rounding outgrows the margin of the tightest.
    """
    exact = _EXACT_SINGLES / width
    loosest = _WIDEST_RATIO * by_lead.min(axis=1, keepdims=True)
    by_lead = np.minimum(by_lead, np.maximum(exact, loosest))
    return by_lead * np.where(by_lead.max(axis=1, keepdims=True) > exact, 1 - _MARGIN, 1 + 1e-9)


def _between_integers(limits: Floats) -> Floats:
    """The same limits for a whole number, where no rounding can tip a comparison."""
    return np.floor(limits) + 0.5


def _sample_limits(budget: ToleranceBudget, limits: Floats, length: int, width: int) -> Floats:
    """A figure that spans two blocks is seen by neither, so its samples keep to a share of its limit."""
    result = np.full(length, limits[SAMPLE])

    def tighten(start: int, stop: int, limit: float) -> None:
        span = result[max(start, 0) : max(stop, 0)]
        np.minimum(span, limit, out=span)

    for edge in budget.shared_edges:
        tighten(edge - width + 1, edge + width - 1, limits[WAVE])
        for first, last, kind in ((QRS_START, QRS_STOP, QRS_PEAK), (ST_START, ST_STOP, ST_LEVEL)):
            for window in budget.windows[
                (budget.windows[:, PR_START] < edge) & (edge < budget.windows[:, last])
            ]:
                # A level and its baseline can be off in opposite directions.
                tighten(window[PR_START], window[PR_STOP], limits[kind] / 2)
                tighten(window[first], window[last], limits[kind] / 2)
    return result


def _measures(block: Block, lead: int, windows: Integers) -> Integers:
    """The lead's rows of `Limits.measures`: every peak and ST level that the review reads in the block."""
    samples, layout = block.samples[lead], block.layout
    recorded = (
        samples if block.recorded is None else np.where(block.recorded[lead], samples, np.int32(MISSING))
    )
    beats, starts, stops, signs = qrs_waves(
        recorded, windows, smallest_wave(layout.leads[lead]), layout.rate
    ).T
    spans, padded = np.stack([starts, stops], axis=1).ravel(), np.append(samples, 0).astype(np.int64)
    peaks = np.where(
        signs > 0, np.maximum.reduceat(padded, spans)[::2], -np.minimum.reduceat(padded, spans)[::2]
    )
    waves = np.stack([windows[beats, PR_START], windows[beats, PR_STOP], starts, stops, signs, peaks], axis=1)
    whole = windows[(windows[:, PR_START] >= 0) & (windows[:, ST_STOP] <= layout.length)]
    levels = np.pad(whole[:, [PR_START, PR_STOP, ST_START, ST_STOP]], ((0, 0), (0, 2)))
    table = np.concatenate([waves, levels])
    return table[np.argsort(table[:, 0], kind="stable")]


def errors_from(limits: Limits, differences: Floats | Integers) -> Errors:
    """`differences` is the (leads, length) reconstruction less the original."""
    samples, sums = np.zeros((2, *limits.inverse_samples.shape), np.float32)
    samples[:, limits.padding : -limits.padding] = differences
    for row, own in zip(samples, sums, strict=True):
        running = np.cumsum(row, dtype=np.float64)
        own[1 : 1 - limits.width or None] = running[limits.width :] - running[: -limits.width]
    return Errors(samples, sums)


def shapes_from(rows: list[Floats] | list[Integers], width: int) -> Shapes:
    """Each row has an odd length, and is centred."""
    values, sums = np.zeros((2, len(rows), max(map(len, rows)) + width + WIDTH), np.float32)
    for number, row in enumerate(rows):
        values[number, : len(row)] = row
        sums[number, : len(row) + width - 1] = np.convolve(row, np.ones(width))
    return Shapes(values, sums, np.array([(-(len(row) // 2), len(row)) for row in rows], np.int64))


def penalty_for(limits: Limits, plan: Plan, residuals: Singles) -> Penalty:
    """`residuals` are what an earlier pass's predictions left of each lead's coefficients, in ADC units.

    They are overwritten, to save memory.
    """
    segmentation, steps = plan.analysis.segmentation, plan.steps.column
    levels, start = segmentation.levels, segmentation.block_start
    gains, expected = band_gains(segmentation.length, levels), residuals
    components = rotated(residuals / steps, plan.rotations)
    for row, own in zip(components, expected, strict=True):
        # A residual in the dead zone is dropped, and so is the error. A larger one is rounded either way.
        squares = np.square(row * gains / _DEAD_ZONE)
        row /= -1 - squares * squares * squares
        own[:] = row * gains
        synthesise(row, len(row), levels)
    leads = rotated_back(components, plan.rotations)
    leads *= steps
    mixing = rotated_back(np.eye(len(steps)), plan.rotations).T
    mixing = np.ascontiguousarray(np.where(np.abs(mixing) < _FAINTEST_MIXING, 0, mixing) * steps.T)
    errors, shapes = (
        errors_from(limits, leads[:, start:]),
        shapes_from(_synthesis_functions(levels), limits.width),
    )
    return Penalty(limits, errors, shapes, expected, mixing, start, _WEIGHTS / [1, limits.width, 1, 1])


def _synthesis_functions(levels: int) -> list[Floats]:
    """By band, what one step of a coefficient adds to the signal, without the faint ends."""
    grid = 1 << levels
    gains, functions = band_gains(16 * grid, levels), []
    for band in range(levels + 1):
        centre = 8 * grid + (grid >> band if band else 0)
        function = synthesised(np.eye(1, len(gains), centre) / gains, levels)[0]
        reach = centre - np.flatnonzero(np.abs(function) > _FAINTEST_TAP * np.abs(function).max())[0]
        functions.append(function[centre - reach : centre + reach + 1])
    return functions
