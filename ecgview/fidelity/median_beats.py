"""The intervals and heart rates of two records, gathered span by span."""

from dataclasses import replace

import numpy as np

from ecgview.beats.boundaries import NoBoundary
from ecgview.beats.delineation import Span
from ecgview.beats.intervals import IntervalMeter
from ecgview.beats.marks import Boundaries
from ecgview.beats.sampling import BeatSample
from ecgview.core.arrays import Integers, Samples, runs
from ecgview.core.record import MISSING, Record
from ecgview.fidelity.intervals import TITLES, IntervalComparison, Intervals

_LONGEST_RR_SECONDS = 6  # any longer is more likely a lead that fell off


class IntervalBuilder:
    """Takes the spans of `original` in order, each with the same samples of the other record."""

    def __init__(self, original: Record) -> None:
        self._record, self._sample = original, BeatSample(original)
        self._cuts: list[Samples] = []
        self._marks: list[Integers] = []
        self._gap_starts: list[int] = []

    def add(self, span: Span, other: Samples) -> None:
        marks, sample = span.detected + span.offset, self._sample
        self._marks.append(marks[(span.start <= marks) & (marks < span.stop)])
        for samples in (span.samples, other):
            if samples[span.clearest_lead].min() == MISSING:
                self._gap_starts += [start + span.offset for start, _ in runs(samples.max(axis=0) == MISSING)]
        sample.add(span)
        self._cuts += [
            sample.cut(beat, span.offset, other) for beat in range(len(self._cuts), len(sample.cuts))
        ]

    def result(self, lost: Integers, gained: Integers) -> IntervalComparison:
        """`lost` and `gained` are the beats that the detector finds in only one of the records."""
        try:
            meter = IntervalMeter(self._sample, self._cuts)
        except NoBoundary as error:
            nothing = Intervals(reasons=dict.fromkeys(TITLES, str(error)))
            return IntervalComparison(nothing, nothing)
        marks = np.concatenate(self._marks)
        original = self._with_rate(meter.original, marks)
        other = self._with_rate(meter.measure(self._cuts), np.union1d(np.setdiff1d(marks, lost), gained))
        names = tuple(self._record.leads[index].name for index in meter.leads)
        return IntervalComparison(original, other, len(meter.centres), names)

    def _with_rate(self, found: Boundaries, marks: Integers) -> Intervals:
        if found.qrs is None:
            return Intervals(reasons=dict.fromkeys(TITLES, found.reasons["qrs"]), median=found.median)
        heart_rate, reasons = self._heart_rate(marks), dict(found.reasons)
        if heart_rate is None:
            reasons |= dict.fromkeys(("heart_rate", "qtc"), "the detector finds no two beats in a row")
        if found.qt is None:
            reasons["qtc"] = reasons["qt"]
        return replace(Intervals(**vars(found)), reasons=reasons, heart_rate=heart_rate)

    def _heart_rate(self, marks: Integers) -> float | None:
        """From the mean RR interval of the whole record, without those that a gap in either record meets."""
        rr = np.diff(marks) / self._record.rate
        unbroken = np.diff(np.searchsorted(np.sort(self._gap_starts), marks)) == 0
        rr = rr[unbroken & (rr < _LONGEST_RR_SECONDS)]
        return round(60 / float(rr.mean()), 1) if len(rr) else None
