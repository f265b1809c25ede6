"""A record of any length and its errors, boiled down to a fixed number of bins for the overview."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgview.core.arrays import Booleans, Floats
from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Record
from ecgview.core.tolerances import Tolerances
from ecgview.fidelity import Comparison

BINS = 2000


@dataclass(frozen=True, eq=False)
class SignalSummary:
    """By lead and bin: the lowest and highest sample (NaN if none is read), and whether any is missing."""

    low: Floats
    high: Floats
    gaps: Booleans


@dataclass(frozen=True, eq=False)
class ErrorSummary:
    """By bin: a sample's `largest` error in `unit`, and the worst error as a `multiple` of its tolerance.

    Both are NaN where nothing was compared. Where no lead is a voltage, the multiple is of the largest error.
    """

    largest: Floats
    multiple: Floats
    lost: Booleans
    unit: str
    covers_beats: bool  # whether ST level and QRS peaks count too


def summarise_signal(
    record: Record, progress: Progress, publish: Callable[[SignalSummary], None]
) -> SignalSummary:
    """Read a chunk at a time; `publish` is handed the summary so far."""
    count = min(BINS, record.length)
    edges = np.arange(count + 1, dtype=np.int64) * record.length // count
    lowest, highest = np.full((2, len(record.leads), count), np.nan)
    gaps, published = np.zeros(lowest.shape, bool), 0.0
    for start, stop in record.spans():
        bins = slice(int(np.searchsorted(edges, start, "right")) - 1, int(np.searchsorted(edges, stop)))
        samples, cuts = record.samples(start, stop), np.maximum(edges[bins] - start, 0)
        high = np.maximum.reduceat(samples, cuts, axis=1)
        low = np.minimum.reduceat(samples, cuts, axis=1)
        gaps[:, bins] |= low == MISSING
        if (low == MISSING).any():
            low = np.minimum.reduceat(np.where(samples == MISSING, -MISSING - 1, samples), cuts, axis=1)
        lowest[:, bins] = np.fmin(lowest[:, bins], np.where(high == MISSING, np.nan, low))
        highest[:, bins] = np.fmax(highest[:, bins], np.where(high == MISSING, np.nan, high))
        progress(share := stop / record.length)
        if share - published > 0.01:
            published = share
            publish(SignalSummary(lowest.copy(), highest.copy(), gaps.copy()))
    return SignalSummary(lowest, highest, gaps)


def summarise_errors(record: Record, comparison: Comparison, limits: Tolerances, count: int) -> ErrorSummary:
    """`count` bins over `record`, of which the comparison may cover only a part."""
    offset, trend = comparison.first_sample - record.first_sample, comparison.timeline
    edges = np.arange(count + 1) * record.length / count - offset

    def by_bin(values: np.ndarray, starts: np.ndarray) -> Floats:
        """The highest of the `values` whose spans, which begin at `starts`, touch each bin."""
        first = np.maximum(np.searchsorted(starts, edges[:-1], "right") - 1, 0)
        last = np.maximum(np.searchsorted(starts, edges[1:]) - 1, 0)
        highest = np.fmax(np.fmax.reduceat(values, first), values[last])
        return np.where((edges[1:] > 0) & (edges[:-1] < comparison.length), highest, np.nan)

    starts = np.arange(trend.max_error.shape[1]) * trend.bin_length
    units = [lead.unit for lead in comparison.leads]
    unit = "µV" if "µV" in units else units[0]
    leads = [each == unit for each in units]
    largest = by_bin(np.fmax.reduce(trend.max_error[leads]), starts)
    lost = by_bin(trend.lost_samples.sum(axis=0), starts) > 0
    if unit != "µV":
        return ErrorSummary(largest, largest / (np.fmax.reduce(largest) or 1), lost, unit, False)
    waves = by_bin(np.fmax.reduce(trend.wave_error[leads]), starts)
    multiple = np.fmax(largest / limits.sample, waves / limits.wave)
    covers_beats = comparison.has_beats and comparison.tolerances == limits
    if covers_beats:
        assessment = comparison.assessment
        multiple = np.fmax(
            multiple, by_bin(assessment.scores * assessment.beyond, comparison.beats.edges[:-1])
        )
    return ErrorSummary(largest, multiple, lost, unit, covers_beats)
