"""The samples around the view, read ahead so that painting never waits for a file or a decoder."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Signal

from ecgview.core.arrays import Floats
from ecgview.core.record import Record
from ecgview.errors import EcgviewError
from ecgview.ui.results import Result
from ecgview.ui.state import Source, State
from ecgview.ui.text import in_window
from ecgview.ui.traces.filters import SETTLING_SECONDS, Filters

TRACES = ("original", "reconstruction", "residual")
RESIDUALS = {"reconstruction": "residual", "pinned": "pinned_residual"}
MOST_IN_VIEW = 1_500_000  # samples over all leads; the overview shows what is longer
_LEAST_MARGIN_SECONDS = 15
_MOST_TAKEN_AT_ONCE = 250_000  # samples over all leads
_PULSE_MILLIVOLTS = 0.7  # the rest of the calibration pulse may reach beyond its strip
_SPIKE_SECONDS, _SPIKE_MILLIVOLTS = 0.006, 1.0  # a pacing spike gets no more room than this beyond the waves


@dataclass(frozen=True, eq=False)
class Trace:
    """(leads, length) values in display units from sample `start`, NaN where missing."""

    start: int
    values: Floats

    @property
    def stop(self) -> int:
        return self.start + self.values.shape[1]

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    @cached_property
    def extremes(self) -> Floats:
        """Each lead's lowest and highest value; NaN if it has none."""
        return np.column_stack([np.fmin.reduce(self.values, axis=1), np.fmax.reduce(self.values, axis=1)])

    def between(self, lead: int | list[int] | slice, first: int, last: int) -> Floats:
        return self.values[lead, first - self.start : last - self.start]

    def at(self, lead: int, sample: int) -> float:
        return float(self.values[lead, sample - self.start]) if self.start <= sample < self.stop else np.nan


class Range(NamedTuple):
    """A lead's baseline, and the values between which its waves lie."""

    low: float
    baseline: float
    high: float


@dataclass(frozen=True, eq=False)
class SampleBuffer:
    """The traces that exist between two samples, as they are drawn and `unfiltered`.

    `results` are by the names of their traces. Residuals are never filtered, which would hide errors.
    """

    start: int
    stop: int
    traces: dict[str, Trace]
    unfiltered: dict[str, Trace]
    results: Mapping[str, Result | None]
    filters: Filters
    ranges: list[Range]

    @property
    def result(self) -> Result | None:
        return self.results.get("reconstruction")

    @cached_property
    def largest_residuals(self) -> Floats:
        """Of each lead, in either reconstruction."""
        largest = np.zeros(len(self.ranges))
        for name in self.traces.keys() & RESIDUALS.values():
            largest = np.fmax(largest, np.abs(self.traces[name].extremes).max(axis=1))
        return largest

    def baseline(self, lead: int, first: int, last: int) -> float | None:
        """The median between two samples; None if nothing was recorded there."""
        trace = next(iter(self.traces.values()))
        values = trace.between(lead, max(first, trace.start), max(last, trace.start))
        known = values[np.isfinite(values)]
        return float(np.sort(known)[len(known) // 2]) if len(known) else None


def read_buffer(
    source: Source,
    results: Mapping[str, Result | None],
    filters: Filters,
    start: int,
    stop: int,
    before: SampleBuffer | None = None,
) -> SampleBuffer:
    """The original is taken from the buffer `before`, which must have this span and these filters."""
    record = source.record
    margin = round(SETTLING_SECONDS * record.rate) if filters else 0
    low, high = max(start - margin, 0), min(stop + margin, record.length)
    if before:
        original = before.unfiltered.get("original")
    else:
        original = Trace(low, record.physical(low, high)) if source.has_original else None
    traces = {"original": original} if original else {}
    for name, result in results.items():
        if result is None:
            continue
        offset = result.decoded.first_sample - record.first_sample
        if (first := max(low, offset)) < (last := min(high, offset + result.decoded.length)):
            traces[name] = Trace(first, result.decoded.physical(first - offset, last - offset))
            if original:
                covered = original.between(slice(None), first, last)
                traces[RESIDUALS[name]] = Trace(first, covered - traces[name].values)
    signals = [name for name in traces if filters and name not in RESIDUALS.values()]
    drawn = traces | {name: _filtered(traces[name], original, record, filters) for name in signals}
    ranges = before.ranges if before else _ranges(next(iter(drawn.values())), record)
    buffer = SampleBuffer(start, stop, drawn, traces, results, filters, ranges)
    _ = (
        buffer.largest_residuals,
        [trace.extremes for trace in drawn.values()],
    )  # worked out here, off the GUI thread
    return buffer


def _ranges(trace: Trace, record: Record) -> list[Range]:
    ranges, width = [], round(_SPIKE_SECONDS * record.rate)
    for row, lead in zip(trace.values, record.leads, strict=True):
        known = row[np.isfinite(row)]
        known = known if len(known) else np.zeros(1)
        low, baseline, high = known.min(), np.median(known[:: len(known) // 50_000 + 1]), known.max()
        if lead.step_microvolts:
            if 0 < width < len(known):
                before, after = known[:-width], known[width:]
                low = max(low, np.maximum(before, after).min() - _SPIKE_MILLIVOLTS)
                high = min(high, np.minimum(before, after).max() + _SPIKE_MILLIVOLTS)
            high = max(high, baseline + _PULSE_MILLIVOLTS)
        ranges.append(Range(float(low), float(baseline), float(high)))
    return ranges


def _filtered(trace: Trace, original: Trace | None, record: Record, filters: Filters) -> Trace:
    """Where a reconstruction ends or is lost, the original stands in, so that both ring alike."""
    whole = original or trace
    own = slice(trace.start - whole.start, trace.stop - whole.start)
    values = trace.values.copy()
    for index, lead in enumerate(record.leads):
        if lead.step_microvolts:
            known, filled = ~np.isnan(values[index]), whole.values[index].copy()
            filled[own][known] = values[index, known]
            values[index, known] = filters.apply(filled, record.rate)[own][known]
    return Trace(trace.start, values)


class BufferLoader(QObject):
    loaded = Signal()

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state = state
        self._worker = state.jobs.worker()
        # The original need not wait for a decoder, busy or compiling.
        self._early_worker = state.jobs.worker()
        self._filters = Filters()
        self._view = self._asked = (0, 0)
        self.buffer: SampleBuffer | None = None
        self.problem = ""
        state.source_changed.connect(self._forget)
        state.result_changed.connect(self._load)
        state.pinned_changed.connect(self._load)

    def follow(self, start: int, stop: int, filters: Filters) -> None:
        """Have these samples at hand, and enough on either side for panning."""
        self._view = (start, stop)
        low, high = self._around(0.25)
        if low < self._asked[0] or high > self._asked[1] or filters != self._filters:
            self._filters = filters
            self._load()

    def _around(self, share: float) -> tuple[int, int]:
        record, (start, stop) = self._state.record, self._view
        if record is None:
            return 0, 0
        margin = max(stop - start, _LEAST_MARGIN_SECONDS * record.rate)
        reach = round(share * min(margin, MOST_IN_VIEW / 2 / len(record.leads))) + 2
        return max(start - reach, 0), min(stop + reach, record.length)

    def _forget(self) -> None:
        self._early_worker.cancel()
        self.buffer, self.problem, self._view, self._asked = None, "", (0, 0), (0, 0)

    def _load(self) -> None:
        source, result, buffer = self._state.source, self._state.result, self.buffer
        if source is None:
            return
        results, filters = {"reconstruction": result, "pinned": self._state.pinned}, self._filters
        if buffer and self._is_quick(buffer, results):
            self._worker.cancel()
            self._show(read_buffer(source, results, filters, buffer.start, buffer.stop, buffer))
            return
        start, stop = self._asked = self._around(1)
        is_near = buffer and buffer.result and buffer.start < self._view[1] and self._view[0] < buffer.stop
        self._early_worker.cancel()
        if source.has_original and result and not is_near:
            self._early_worker.submit(
                lambda _: read_buffer(source, {}, filters, start, stop), self._show, on_error=self._fail
            )
        self._worker.submit(
            lambda _: read_buffer(source, results, filters, start, stop), self._show, on_error=self._fail
        )

    def _is_quick(self, buffer: SampleBuffer, results: Mapping[str, Result | None]) -> bool:
        """Whether only reconstructions are new, and are sooner taken from memory than handed to a thread."""
        low, high = self._around(0.25)
        is_same_view = (
            (buffer.start, buffer.stop) == self._asked and buffer.start <= low and high <= buffer.stop
        )
        return (
            is_same_view
            and not (buffer.filters or self._filters)
            and "original" in buffer.traces
            and buffer.traces["original"].values.size <= _MOST_TAKEN_AT_ONCE
            and all(result is None or result.is_in_memory for result in results.values())
        )

    def _show(self, buffer: SampleBuffer | None, problem: str = "") -> None:
        self._early_worker.cancel()
        self.buffer, self.problem = buffer, problem
        self.loaded.emit()

    def _fail(self, error: EcgviewError) -> None:
        self._show(None, in_window(error))
