"""The figures of whole leads, gathered span by span."""

import math
from collections.abc import Sequence

import numpy as np

from ecgview.beats.changes import error_step
from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.jit import kernel
from ecgview.core.record import MISSING, Lead, Record
from ecgview.core.tolerances import wave_samples
from ecgview.fidelity.measures import MICROVOLTS, ErrorTrend, LeadFidelity, quality_class

_BINS = 500
# What is kept for each bin of time: six sums, then two largest sizes.
_COUNT, _LOST, _FILLED, _TOTAL, _SQUARES, _SQUARED_ERROR, _LARGEST, _LARGEST_WAVE = range(8)


class LeadSums:
    """Running sums over the samples of one lead that both records have, in bins of time."""

    def __init__(self, original: Record, lead: Lead) -> None:
        self._lead, self._length, self._width = lead, original.length, wave_samples(original.rate)
        self.bin_length = math.ceil(original.length / _BINS)
        self._bins = np.zeros((_LARGEST_WAVE + 1, math.ceil(original.length / self.bin_length)))
        # Values count from the first recorded one: a large offset would swamp a plain sum of squares.
        self._origin = MISSING

    def add(self, x: Samples, y: Samples, waves: Integers, start: int, stop: int) -> None:
        """`x`, `y` and their `wave_sums` begin at `start`, and reach 20 ms past `stop` if the record does."""
        if self._origin == MISSING:
            self._origin = int(x[np.argmax(x != MISSING)])
        _add_to_bins(x, y, waves, start, stop, self._origin, self.bin_length, self._bins)

    def trend(self) -> tuple[Floats, Floats, Floats, Integers]:
        """This lead's part of each array of an `ErrorTrend`."""
        bins = self._bins
        step = np.where(bins[_COUNT] > 0, abs(error_step(self._lead)), np.nan)
        rms = np.sqrt(bins[_SQUARED_ERROR] / np.maximum(bins[_COUNT], 1))
        waves = bins[_LARGEST_WAVE] / self._width
        return step * rms, step * bins[_LARGEST], step * waves, bins[_LOST].astype(np.int64)

    def result(self, wedd: float | None = None) -> LeadFidelity:
        lead, reasons = self._lead, []
        count, lost, filled, total, squares, squared_error = self._bins[:_LARGEST].sum(axis=1).tolist()
        prd = prdn = rms = largest = wave = None
        if lost:
            reasons.append(f"{lost:,.0f} samples of the original are LOST; the figures leave them out")
        if filled:
            reasons.append(f"{filled:,.0f} samples have a value where the original has a gap")
        if count:
            step = abs(error_step(lead))
            rms = step * math.sqrt(squared_error / count)
            largest, wave = (step * self._bins[_LARGEST:].max(axis=1) / (1, self._width)).tolist()
            mean, spread = self._origin + total / count, max(squares - total * (total / count), 0)
            prd = _percent(squared_error, spread + count * (mean - lead.baseline) ** 2)
            prdn = _percent(squared_error, spread)
            if prdn is None:
                reasons.append("the original is flat, so there is no signal to set the error against")
        else:
            reasons.append("no sample is present in both records")
        return LeadFidelity(
            name=lead.name,
            unit=MICROVOLTS if lead.step_microvolts else lead.unit,
            prd=prd,
            prdn=prdn,
            rms=rms,
            max_error=largest,
            quality=quality_class(None if lost else prdn),
            reason="; ".join(reasons) or None,
            lost_samples=int(lost),
            filled_samples=int(filled),
            wedd=wedd,
            wave_error=wave if self._length >= self._width else None,
        )


def error_trend(leads: Sequence[LeadSums]) -> ErrorTrend:
    arrays = zip(*(lead.trend() for lead in leads), strict=True)
    return ErrorTrend(leads[0].bin_length, *map(np.array, arrays))


def _percent(squared_error: float, energy: float) -> float | None:
    if not squared_error:
        return 0.0
    return 100 * math.sqrt(squared_error / energy) if energy else None


@kernel(reorder_sums=True)
def _add_to_bins(
    x: Samples, y: Samples, waves: Integers, start: int, stop: int, origin: int, bin_length: int, bins: Floats
) -> None:
    for number in range(start // bin_length, (stop - 1) // bin_length + 1):
        first, last = max(number * bin_length, start) - start, min((number + 1) * bin_length, stop) - start
        count = lost = filled = largest = largest_wave = 0
        total = squares = squared_error = 0.0
        for index in range(np.uint64(first), np.uint64(last)):
            has_x, has_y = x[index] != MISSING, y[index] != MISSING
            both = has_x & has_y
            value, error = (np.int64(x[index]) - origin) * both, abs(np.int64(y[index]) - x[index]) * both
            count, lost, filled = count + both, lost + (has_x ^ both), filled + (has_y ^ both)
            total += float(value)
            squares += float(value) * float(value)
            squared_error += float(error) * float(error)
            largest, largest_wave = max(largest, error), max(largest_wave, abs(waves[index]))
        bins[_COUNT, number] += count
        bins[_LOST, number] += lost
        bins[_FILLED, number] += filled
        bins[_TOTAL, number] += total
        bins[_SQUARES, number] += squares
        bins[_SQUARED_ERROR, number] += squared_error
        bins[_LARGEST, number] = max(bins[_LARGEST, number], largest)
        bins[_LARGEST_WAVE, number] = max(bins[_LARGEST_WAVE, number], largest_wave)
