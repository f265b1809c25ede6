"""One pass over two records, and what it finds."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES, Tolerances, wave_samples
from ecgview.errors import InvalidRequest
from ecgview.fidelity import as_json, wording
from ecgview.fidelity.assessment import Assessment
from ecgview.fidelity.intervals import IntervalComparison, intervals_json
from ecgview.fidelity.measures import BeatTable, ErrorTrend, LeadFidelity
from ecgview.fidelity.pairing import align, patient_differences

if TYPE_CHECKING:
    from ecgview.fidelity.lead_errors import LeadSums


@dataclass(frozen=True, eq=False)
class Comparison:
    """`length` samples from `first_sample` of the recording, compared. `notes` say what was left out.

    `leads` holds each lead's figures, and `timeline` its error over time. `files` are both records'.
    `patient_differences` name what differs between their patients, such as "ID". With a `lossy_reference`,
    the original is itself a reconstruction.
    To try other tolerances, `dataclasses.replace` them: nothing has to be measured again.
    """

    rate: float
    first_sample: int
    length: int
    leads: tuple[LeadFidelity, ...]
    notes: tuple[str, ...]
    tolerances: Tolerances
    timeline: ErrorTrend
    _detail: tuple[BeatTable, IntervalComparison] | None = None
    files: tuple[Path, ...] = ()
    patient_differences: tuple[str, ...] = ()
    lossy_reference: bool = False

    @property
    def has_beats(self) -> bool:
        """Whether `beats`, `intervals` and `assessment` were asked for."""
        return self._detail is not None

    @property
    def beats(self) -> BeatTable:
        """The figures of every beat. Raises `InvalidRequest` unless `has_beats`, as do the next two."""
        return self._measured()[0]

    @property
    def intervals(self) -> IntervalComparison:
        """Heart rate, PR, QRS, QT and QTc of `original` and `other`, and their `difference`."""
        return self._measured()[1]

    @cached_property
    def assessment(self) -> Assessment:
        """The figures held against the tolerances."""
        intervals = self.intervals
        pair = intervals.original, intervals.other
        return Assessment(self.beats, self.leads, self.tolerances, pair, is_part=intervals.is_part)

    @property
    def verdict(self) -> wording.Verdict:
        """The one answer that leads everywhere. Unless `has_beats`, it cannot be "within"."""
        plain = wording.verdict(self.leads, self.tolerances, self.assessment if self.has_beats else None)
        return wording.qualified(plain, self.patient_differences, self.lossy_reference)

    def seconds(self, sample: int) -> float:
        """The time in the recording of a sample of the compared span.

        Args:
            sample: Counted from the start of the compared span.

        Returns:
            Seconds from the start of the recording.
        """
        return (self.first_sample + int(sample)) / self.rate

    def findings(self) -> list[str]:
        """What a reader should know first, in a few sentences.

        Returns:
            The verdict, the counts beyond each tolerance and the worst place; nothing unless `has_beats`.
        """
        return [str(self.verdict), *wording.findings(self.assessment)[1:]] if self.has_beats else []

    def to_json(self) -> dict[str, Any]:
        """What `ecgview compare --json` prints.

        Returns:
            Plain values only, with None for a figure that does not exist.
        """
        verdict = self.verdict
        fields = {
            "patient_differences": list(self.patient_differences),
            "rate": self.rate,
            "start": self.seconds(0),
            "duration": self.length / self.rate,
            "notes": list(self.notes),
            "verdict": asdict(verdict) | {"level": verdict.level.value},
            "leads": [asdict(lead) for lead in self.leads],
        }
        if self.has_beats:
            fields |= as_json.assessment_json(self.assessment, self.timeline)
            fields["findings"] = self.findings()
            fields["intervals"] = intervals_json(self.intervals)
        return fields

    def _measured(self) -> tuple[BeatTable, IntervalComparison]:
        if self._detail is None:
            raise InvalidRequest("beats were not measured: compare with beats=True")
        return self._detail


def compare(
    original: Record,
    other: Record,
    *,
    beats: bool = True,
    wedd: bool = True,
    whole: Record | None = None,
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    progress: Progress = silent,
) -> Comparison:
    """Measure a reconstruction against its original.

    Args:
        original: The record as it was recorded.
        other: All, a span or some leads of it.
        beats: If false, only each lead's figures without WEDD, which is much quicker.
        wedd: If false, WEDD is left out, which saves a tenth of the measuring.
        whole: If `other` is only a part of its file, the original of all of that file. Beats then get
            the windows that they have in the whole, in which the codec kept its limits. An interval that
            has moved in the part alone leaves the verdict "unchecked".
        tolerances: The limits that the verdict and the ranking go by.
        progress: Called with the finished share, from 0 to 1.

    Returns:
        The figures of each lead and each beat.

    Raises:
        InvalidRequest: If the records cannot be paired; see `align`.
        UnreadableFile: If the samples of either cannot be read.
    """
    # This loads Numba, which the window does not wait for at its start.
    from ecgview.fidelity.lead_errors import LeadSums, error_trend

    files = original.files + other.files
    original, other = align(original, other)
    sums = [LeadSums(original, lead) for lead in original.leads]
    detail = None
    if beats:
        leads, (table, intervals) = _measure_beats(original, other, whole, sums, wedd, progress)
        is_part = whole is not None and (whole.length, len(whole.leads)) != (
            original.length,
            len(original.leads),
        )
        detail = table, replace(intervals, cart=original.measurements, is_part=is_part)
    else:
        leads = _measure_leads(original, other, sums, progress)
    progress(1)
    span = original.rate, original.first_sample, original.length
    doubts = tuple(patient_differences(original.patient, other.patient)), bool(original.losses)
    return Comparison(*span, leads, other.warnings, tolerances, error_trend(sums), detail, files, *doubts)


def _measure_leads(
    original: Record, other: Record, sums: list["LeadSums"], progress: Progress
) -> tuple[LeadFidelity, ...]:
    from ecgview.beats.changes import wave_sums  # loads Numba

    width = wave_samples(original.rate)
    for start, stop in original.spans():
        progress(start / original.length)
        x, y = (np.ascontiguousarray(each.samples(start, stop + width - 1)) for each in (original, other))
        for lead, errors in enumerate(sums):
            errors.add(x[lead], y[lead], wave_sums(x[lead], y[lead], width), start, stop)
    return tuple(errors.result() for errors in sums)


def _measure_beats(
    original: Record,
    other: Record,
    whole: Record | None,
    sums: list["LeadSums"],
    with_wedd: bool,
    progress: Progress,
) -> tuple[tuple[LeadFidelity, ...], tuple[BeatTable, IntervalComparison]]:
    # These load SciPy, which the figures of leads alone do not need.
    from ecgview.beats.delineation import delineate
    from ecgview.fidelity.beat_errors import BeatTableBuilder
    from ecgview.fidelity.median_beats import IntervalBuilder
    from ecgview.fidelity.wedd import WeddSums

    table, wedds = BeatTableBuilder(original), [WeddSums(original.rate) for _ in sums]
    intervals = IntervalBuilder(original)
    for span in delineate(original, whole, part_of(progress, 0, 0)):
        progress(span.start / original.length)
        x = span.samples
        y = np.ascontiguousarray(other.samples(span.offset, span.offset + x.shape[1]))
        table.add(span, y, sums)
        intervals.add(span, y)
        first, last = span.start - span.offset, span.stop - span.offset
        for lead, wedd in enumerate(wedds if with_wedd else ()):
            wedd.add(x[lead, first:last], y[lead, first:last])
    leads = tuple(errors.result(wedd.result()) for errors, wedd in zip(sums, wedds, strict=True))
    beats = table.result()
    return leads, (beats, intervals.result(beats.lost, beats.gained))
