"""The table of beats, filled span by span."""

from collections.abc import Sequence

import numpy as np

from ecgview.beats.changes import error_step, measure_changes, smallest_wave, wave_sums, window_mean
from ecgview.beats.delineation import Span, beats_in_lead, ecg_leads
from ecgview.beats.multilead import summed_slopes, unmatched
from ecgview.beats.segments import NO_BEAT, PR_START, PR_STOP, QRS_START, QRS_STOP, TYPES, beat_types
from ecgview.core.arrays import Bytes, Integers, Samples, Singles
from ecgview.core.jit import as_int64, kernel
from ecgview.core.record import MISSING, Record
from ecgview.core.tolerances import wave_samples
from ecgview.fidelity.lead_errors import LeadSums
from ecgview.fidelity.measures import BeatTable, Effect, Measure

# Numba indexes arrays with plain integers only.
_PRDN, _RMS, _IN_QRS, _OUTSIDE_QRS = map(int, list(Measure)[:4])
_LOST_SAMPLES, _WAVE, _BASELINE = map(int, list(Measure)[-3:])
_LOST, _ADDED, _RAISED, _LOWERED = map(int, Effect)
_CHANGES = slice(Measure.Q_CHANGE, Measure.R_SHIFT_MS + 1)

_COLUMNS = ("starts", "marks", "types", "windows", "figures", "error_ms", "effects", "lost", "gained")
# An error ends where it has fallen to this share of its size, or at the latest so far from its peak.
_FOOT_SHARE, _FURTHEST_FOOT_SECONDS = 0.25, 0.25
_PLACE_BITS = 30
_PLACE_MASK = (1 << _PLACE_BITS) - 1


class BeatTableBuilder:
    """Takes the spans of `original` in order, each with the same samples of the other record."""

    def __init__(self, original: Record) -> None:
        self._record, self._ecg_leads = original, ecg_leads(original)
        # Byte arrays grow in place; joining a list of arrays would hold a Holter's figures twice.
        self._columns = {name: bytearray() for name in _COLUMNS}
        self._detected = 0

    def add(self, span: Span, other: Samples, sums: Sequence[LeadSums]) -> None:
        """Each lead's `sums` get the span too, while its samples are at hand."""
        rate, found, again = self._record.rate, span.detected, self._detected_in(span, other)

        def within(marks: Integers) -> Integers:
            marks = marks + span.offset
            return marks[(span.start <= marks) & (marks < span.stop)]

        self._detected += len(within(found))
        self._append(
            starts=span.segments.edges[:, 0],
            marks=span.segments.marks,
            types=self._types(span),
            windows=span.windows + span.offset,
            lost=within(unmatched(found, again, rate)),
            gained=within(unmatched(again, found, rate)),
        )
        self._add_figures(span, other, sums)

    def result(self) -> BeatTable:
        def column(name: str, dtype: type = np.int64) -> np.ndarray:
            return np.frombuffer(self._columns[name], dtype)

        lead_count = len(self._record.leads)
        return BeatTable(
            rate=self._record.rate,
            first_sample=self._record.first_sample,
            edges=np.append(column("starts"), self._record.length),
            marks=column("marks"),
            types=column("types", np.uint8),
            windows=column("windows").reshape(-1, 6),
            figures=column("figures", np.float32).reshape(-1, lead_count, len(Measure)),
            error_ms=column("error_ms", np.int16).reshape(-1, lead_count, 2),
            effects=column("effects", np.uint8).reshape(-1, lead_count, 2),
            detected=self._detected,
            lost=column("lost"),
            gained=column("gained"),
        )

    def _append(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            self._columns[name] += array.tobytes()

    def _detected_in(self, span: Span, other: Samples) -> Integers:
        if np.array_equal(span.samples, other):
            return span.detected
        if span.samples.min() == MISSING:  # a gap that was filled in gains no beats
            other = np.where(span.samples == MISSING, MISSING, other)
        slopes = summed_slopes(other, self._record.rate, self._ecg_leads)[0]
        return beats_in_lead(self._record, other, slopes, span.clearest_lead, span.samples)

    def _types(self, span: Span) -> Bytes:
        segments, beats = span.segments, span.segments.is_beat
        types = np.full(len(beats), TYPES.index(NO_BEAT), np.uint8)
        widths = span.windows[beats, QRS_STOP] - span.windows[beats, QRS_START]
        types[beats] = beat_types(segments.symbols, segments.marks[beats], widths, self._record.rate)
        return types

    def _add_figures(self, span: Span, other: Samples, sums: Sequence[LeadSums]) -> None:
        edges, windows, rate = span.segments.edges - span.offset, span.windows, self._record.rate
        figures = np.full((len(other), len(edges), len(Measure)), np.nan, np.float32)
        places = np.zeros((len(other), len(edges), 2), np.int64)
        effects = np.zeros(places.shape, np.uint8)
        width, reach = wave_samples(rate), round(_FURTHEST_FOOT_SECONDS * rate)
        for index, lead in enumerate(self._record.leads):
            x, y, step = span.samples[index], other[index], error_step(lead)
            smallest, waves, first = smallest_wave(lead), wave_sums(x, y, width), span.start - span.offset
            sums[index].add(x[first:], y[first:], waves[first:], span.start, span.stop)
            _measure_samples(x, y, edges, windows, step, figures[index], places[index])
            _measure_waves(waves, width, edges, step, figures[index], places[index])
            _tell_effects(x, y, places[index], width, reach, step, smallest, effects[index])
            if index in self._ecg_leads:
                measure_changes(x, y, windows, step, smallest, rate, figures[index, :, _CHANGES])
            else:
                figures[index, :, _BASELINE] = np.nan
        error_ms = np.rint((places + span.offset - span.segments.marks[:, None]) * 1000 / rate)
        self._append(
            figures=figures.swapaxes(0, 1),
            error_ms=error_ms.clip(-(2**15), 2**15 - 1).astype(np.int16).swapaxes(0, 1),
            effects=effects.swapaxes(0, 1),
        )


@kernel(inline=True)
def _ranked(error: int, place: int) -> int:
    """Both in one number, so that a plain maximum, which is vectorised, finds the first largest error."""
    return error << _PLACE_BITS | ~place & _PLACE_MASK


@kernel(inline=True)
def _place_of(ranked: int) -> int:
    return ~ranked & _PLACE_MASK


@kernel(reorder_sums=True)
def _measure_samples(
    x: Samples, y: Samples, edges: Integers, windows: Integers, step: float, out: Singles, places: Integers
) -> None:
    """Each row's figures that go sample by sample, into `out`, and where its largest error lies."""
    for row in range(len(edges)):
        start, stop, window = edges[row, 0], edges[row, 1], windows[row]
        qrs_start, qrs_stop = window[QRS_START] - start, window[QRS_STOP] - start
        own_x, own_y, first = x[start:stop], y[start:stop], 0
        while first < len(own_x) - 1 and min(own_x[first], own_y[first]) == MISSING:
            first += 1
        count, lost, origin = 0, 0, as_int64(own_x[first]) if stop > start else 0
        total = squares = squared_error = 0.0
        inside = outside = -1
        for index in range(len(own_x)):
            original, other = as_int64(own_x[index]), as_int64(own_y[index])
            both, in_qrs = (
                (original != MISSING) & (other != MISSING),
                (qrs_start <= index) & (index < qrs_stop),
            )
            value, error = (original - origin) * both, abs(other - original) * both
            count, lost = count + both, lost + ((original != MISSING) ^ both)
            total += float(value)
            squares += float(value) * float(value)
            squared_error += float(error) * float(error)
            ranked = _ranked(error, index) if both else -1
            inside, outside = max(inside, ranked if in_qrs else -1), max(outside, -1 if in_qrs else ranked)
        place = start + _place_of(max(inside, outside))
        out[row, _LOST_SAMPLES], places[row, 0] = lost, place
        if count:
            spread = squares - total * total / count
            out[row, _RMS] = abs(step) * np.sqrt(squared_error / count)
            if spread > 0 or squared_error == 0:
                out[row, _PRDN] = 100 * np.sqrt(squared_error / spread) if squared_error else 0.0
        if inside >= 0:
            out[row, _IN_QRS] = abs(step) * (inside >> _PLACE_BITS)
        if outside >= 0:
            out[row, _OUTSIDE_QRS] = abs(step) * (outside >> _PLACE_BITS)
        out[row, _BASELINE] = step * _mean_error(x, y, window[PR_START], window[PR_STOP])


@kernel
def _measure_waves(
    sums: Integers, width: int, edges: Integers, step: float, out: Singles, places: Integers
) -> None:
    """Each row's largest mean error over the `width` samples around one of its own, and where it lies."""
    for row in range(len(edges)):
        first, last = max(edges[row, 0] - width // 2, 0), edges[row, 1] - width // 2
        largest, place = -1, first if first < last else 0
        for index in range(first, last):
            largest = max(largest, abs(sums[np.uint64(index)]))
        while first < last and abs(sums[np.uint64(place)]) != largest:
            place += 1
        places[row, 1] = place + width // 2
        if largest > 0 or (len(sums) >= width and not np.isnan(out[row, _RMS])):
            out[row, _WAVE] = step * sums[place] / width


@kernel
def _tell_effects(
    x: Samples,
    y: Samples,
    places: Integers,
    width: int,
    reach: int,
    step: float,
    smallest: float,
    effects: Bytes,
) -> None:
    """The `Effect` of each error, from how far the two traces stand out there over the error's two feet."""
    for row in range(len(places)):
        for column in range(2):
            size = width if column else 1
            peak = places[row, column] - size // 2
            error = _mean_error(x, y, peak, peak + size)
            effects[row, column] = _RAISED if step * error > 0 else _LOWERED
            if abs(error) > smallest:  # less is no deflection
                left, right = _foot(x, y, peak, size, peak - reach), _foot(x, y, peak, size, peak + reach)
                growth = _prominence(y, left, peak, right, size) - _prominence(x, left, peak, right, size)
                if abs(growth) > abs(error) / 4:
                    effects[row, column] = _ADDED if growth > 0 else _LOST


@kernel
def _foot(x: Samples, y: Samples, peak: int, size: int, limit: int) -> int:
    """The first window, from that at `peak` toward `limit`, in which the error has all but ended."""
    error, stride = _mean_error(x, y, peak, peak + size), max(size // 2, 1)
    stride = stride if limit > peak else -stride
    foot = peak + stride
    while abs(foot - peak) < abs(limit - peak) and _mean_error(x, y, foot, foot + size) / error > _FOOT_SHARE:
        foot += stride
    return foot


@kernel
def _prominence(signal: Samples, left: int, peak: int, right: int, size: int) -> float:
    """How far the window at `peak` lies from the straight line between those at `left` and `right`."""
    before, after = window_mean(signal, left, left + size), window_mean(signal, right, right + size)
    line = before + (after - before) * (peak - left) / (right - left)
    return abs(window_mean(signal, peak, peak + size) - line)


@kernel
def _mean_error(x: Samples, y: Samples, start: int, stop: int) -> float:
    return window_mean(y, start, stop) - window_mean(x, start, stop)
