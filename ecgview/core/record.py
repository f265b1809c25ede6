"""A recording: integer samples that are read by span, and what is known about them."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgview.core.annotation import Annotation
from ecgview.core.arrays import Floats, Samples
from ecgview.core.checks import expect, listed, real_number, rows_of, settle, tuple_of, whole_number
from ecgview.core.file_stamp import Stamp
from ecgview.core.lead import MISSING as MISSING
from ecgview.core.lead import Lead, to_samples
from ecgview.core.losses import LOSSY_NOTICE, Losses, loss_lines, noticed_losses
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.errors import InvalidRequest

LeadChoice = int | str | Sequence[int | str]  # one lead or several, by index or name

# (start, stop, lead indices) -> a new (leads, stop - start) array. Several threads may call it at once.
SpanReader = Callable[[int, int, Sequence[int]], Samples]

_CHUNK_SAMPLES = 1 << 20


class Details(TypedDict, total=False):
    """What may be known of a record besides its signal."""

    name: str
    start_date: dt.date | None
    start_time: dt.time | None
    comments: Iterable[str]
    annotations: Iterable[Annotation]
    patient: Patient
    study: Study
    device: Device
    measurements: Measurements
    statements: Iterable[str]
    confirmed: bool | None


@dataclass(frozen=True, eq=False)
class Record:
    """Leads sampled together. Samples stay in their file until a span is asked for.

    `ecgview.read`, `from_samples` and `from_physical` are the usual ways to get one.

    Args:
        rate: The sampling rate in Hz.
        leads: Each lead's name and scale.
        length: Samples in each lead.
        reader: Gives the samples of (start, stop, lead indices).
        name: The record's name.
        start_date: The day of the first sample, if known.
        start_time: Its time of day, if known.
        comments: Lines of free text.
        annotations: Labels, such as those of beats.
        patient: Whose ECG it is.
        study: The examination that it belongs to.
        device: The recorder and its filters.
        measurements: The cart's own figures.
        statements: The interpretation, as whole lines.
        confirmed: Whether a physician has confirmed those, if known.
        losses: Every lossy coding that the signal has been through, and bounds on its error.
        warnings: What a reader had to leave out or put right.
        first_sample: For a selection, where it starts in the recording that it came from.
        source_leads: For a selection, its leads' indices in that recording.
        lossy: The method and target of the lossy .ecgz that it was decoded from; otherwise empty.
        files: Every file that belongs to it, as absolute paths, the main file first. No export replaces one.
        stamps: How those stood when they were read. Empty for a span or a choice of leads.

    Raises:
        InvalidRequest: The rate is not above zero, or there are no samples.
    """

    rate: float
    leads: tuple[Lead, ...]
    length: int
    reader: SpanReader = field(repr=False)
    _: KW_ONLY
    name: str = ""
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    comments: tuple[str, ...] = ()
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)
    patient: Patient = field(default=Patient(), repr=False)
    study: Study = field(default=Study(), repr=False)
    device: Device = field(default=Device(), repr=False)
    measurements: Measurements = field(default=Measurements(), repr=False)
    statements: tuple[str, ...] = field(default=(), repr=False)
    confirmed: bool | None = field(default=None, repr=False)
    losses: Losses = field(default=Losses(), repr=False)
    warnings: tuple[str, ...] = ()
    first_sample: int = 0
    source_leads: tuple[int, ...] = ()
    lossy: str = ""
    files: tuple[Path, ...] = field(default=(), repr=False)
    stamps: tuple[Stamp, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        expect(self.name, str, "name")
        # A datetime is a date too, and would be saved in a form that cannot be read back.
        if isinstance(self.start_date, dt.datetime) or isinstance(self.start_time, dt.datetime):
            raise TypeError("give a datetime in two parts: start_date=when.date(), start_time=when.timetz()")
        expect(self.start_date or dt.date.min, dt.date, "start_date")
        expect(self.start_time or dt.time.min, dt.time, "start_time")
        for kind in (Patient, Study, Device, Measurements, Losses):
            expect(getattr(self, kind.__name__.lower()), kind, kind.__name__.lower())
        expect(False if self.confirmed is None else self.confirmed, bool, "confirmed")
        settle(
            self,
            rate=real_number(self.rate, "rate"),
            leads=tuple_of(self.leads, Lead, "leads"),
            comments=tuple_of(self.comments, str, "comments"),
            annotations=tuple_of(self.annotations, Annotation, "annotations"),
            statements=tuple_of(self.statements, str, "statements"),
            files=tuple_of(self.files, Path, "files"),
        )
        if not self.losses:
            settle(
                self, losses=noticed_losses(self.comments).then(Losses((self.lossy,) if self.lossy else ()))
            )
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise InvalidRequest(f"the sampling rate must be above zero, not {self.rate}")
        if not self.leads or self.length < 1:
            raise InvalidRequest("the record holds no samples")
        if not self.source_leads:
            settle(self, source_leads=tuple(range(len(self.leads))))

    @classmethod
    def from_samples(
        cls, samples: ArrayLike, rate: float, leads: Sequence[Lead], **details: Unpack[Details]
    ) -> "Record":
        """Make a record of integers, such as ADC values.

        Args:
            samples: One row for each lead, `MISSING` in gaps.
            rate: The sampling rate in Hz.
            leads: The name and scale of each row.
            **details: `name`, `start_date`, `patient`, `annotations` and the like, as in `Record`.

        Returns:
            A record that holds a copy of them.

        Raises:
            InvalidRequest: The rows do not match the leads, or are no whole numbers of 32 bits.
        """
        leads = tuple_of(leads, Lead, "leads")
        given = rows_of(samples, len(leads))
        with np.errstate(invalid="ignore"):
            stored = given.astype(np.int32)
        if not np.array_equal(stored, given):
            raise InvalidRequest("samples must be whole numbers that fit 32 bits; from_physical takes mV")
        return cls(rate, leads, stored.shape[1], reader_of(stored), **details)  # type: ignore[arg-type]

    @classmethod
    def from_physical(
        cls, values: ArrayLike, rate: float, leads: str | Sequence[str | Lead], **details: Unpack[Details]
    ) -> "Record":
        """Make a record of physical values, rounded to their lead's steps: the reverse of `physical`.

        Args:
            values: One row for each lead, in mV (a lead that is no voltage: in its own unit), NaN in gaps.
            rate: The sampling rate in Hz.
            leads: One for each row. A lead given by name alone has 16 bits and steps of 1 µV.
            **details: `name`, `start_date`, `patient`, `annotations` and the like, as in `Record`.

        Returns:
            A record that holds a copy of them.

        Raises:
            InvalidRequest: The rows do not match the leads, or span more than a lead's bits hold.
        """
        named = (Lead(lead, gain=1000) if isinstance(lead, str) else lead for lead in listed(leads))
        chosen = tuple_of(named, Lead, "leads")
        rows = zip(chosen, rows_of(values, len(chosen)), strict=True)
        return cls.from_samples([to_samples(lead, row) for lead, row in rows], rate, chosen, **details)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.length / self.rate

    @property
    def header_comments(self) -> tuple[str, ...]:
        """What an .ecgz saves: `comments`, after a line in ASCII that says so if the record is `lossy`."""
        notice = LOSSY_NOTICE + self.lossy.replace("µ", "u")
        return (notice, *self.comments) if self.lossy else self.comments

    @property
    def lossy_notice(self) -> str:
        """The line that names the last lossy step; otherwise empty."""
        return next(iter(loss_lines(self.losses)), "")

    @property
    def raw_bits(self) -> int:
        """Samples times ADC resolution: the numerator of the compression ratio."""
        return self.length * sum(lead.resolution for lead in self.leads)

    def samples(self, start: int = 0, stop: int | None = None, leads: LeadChoice | None = None) -> Samples:
        """Read a span as integers.

        Args:
            start: The first sample. The span is clipped to the record.
            stop: The sample after the last; by default the end.
            leads: Names or indices; by default all.

        Returns:
            One row for each lead, `MISSING` in gaps.

        Raises:
            InvalidRequest: There is no such lead.
            UnreadableFile: The record's file has changed, gone or is damaged.
        """
        indices = self._indices(leads)
        start, stop = whole_number(start, "start"), stop if stop is None else whole_number(stop, "stop")
        start, stop = max(start, 0), self.length if stop is None else min(stop, self.length)
        if stop <= start or not len(indices):
            return np.empty((len(indices), max(stop - start, 0)), np.int32)
        return self.reader(start, stop, indices)

    def physical(self, start: int = 0, stop: int | None = None, leads: LeadChoice | None = None) -> Floats:
        """Read a span as physical values.

        Args:
            start: The first sample. The span is clipped to the record.
            stop: The sample after the last; by default the end.
            leads: Names or indices; by default all.

        Returns:
            One row for each lead, in mV (a lead that is no voltage: in its own unit), NaN in gaps.

        Raises:
            InvalidRequest: There is no such lead.
            UnreadableFile: The record's file has changed, gone or is damaged.
        """
        indices = self._indices(leads)
        rows = self.samples(start, stop, indices)
        values = np.empty(rows.shape)
        for row, index in enumerate(indices):
            values[row] = self.leads[index].to_display(rows[row])
        return values

    def spans(self) -> Iterator[tuple[int, int]]:
        """Cut the record into pieces that are small enough to hold in memory.

        Returns:
            Consecutive (start, stop) pairs, for `samples` or `physical`.
        """
        size = max(_CHUNK_SAMPLES // len(self.leads), 1)
        return ((start, min(start + size, self.length)) for start in range(0, self.length, size))

    def select(
        self, *, leads: LeadChoice | None = None, start: float = 0, duration: float | None = None
    ) -> "Record":
        """Take some leads over a span in seconds. Nothing is read yet.

        Args:
            leads: Names or indices; by default all.
            start: Seconds from the beginning.
            duration: The most seconds to take; by default the rest.

        Returns:
            A record whose start time and annotations are moved to match.

        Raises:
            InvalidRequest: A lead is unknown or chosen twice, or the span lies outside the record.
        """
        if not 0 <= start < self.duration:
            raise InvalidRequest(f"the start, {start:g} s, lies outside the record of {self.duration:g} s")
        if duration is not None and not duration > 0:
            raise InvalidRequest(f"the duration must be above zero, not {duration:g} s")
        first = min(round(start * self.rate), self.length - 1)
        count = self.length if duration is None else max(round(min(duration, self.duration) * self.rate), 1)
        return self.excerpt(first, first + count, self._indices(leads))

    def excerpt(self, start: int, stop: int, leads: Sequence[int] | None = None) -> "Record":
        """`select`, by sample numbers and lead indices.

        Args:
            start: The first sample. The span is clipped to the record.
            stop: The sample after the last.
            leads: Indices; by default all.

        Returns:
            A record whose start time and annotations are moved to match.

        Raises:
            InvalidRequest: A lead is chosen twice, or the span is empty.
        """
        chosen = tuple(range(len(self.leads)) if leads is None else leads)
        if len(set(chosen)) < len(chosen):
            raise InvalidRequest("a lead is chosen twice")
        start, stop = max(start, 0), min(stop, self.length)

        def read(first: int, last: int, indices: Sequence[int]) -> Samples:
            return self.reader(start + first, start + last, [chosen[index] for index in indices])

        start_date, start_time = self._clock_at(start)
        is_whole = stop - start == self.length and chosen == tuple(range(len(self.leads)))
        return replace(
            self,
            leads=tuple(self.leads[index] for index in chosen),
            length=stop - start,
            reader=read,
            start_date=start_date,
            start_time=start_time,
            annotations=self._annotations_within(start, stop),
            losses=self.losses if stop - start == self.length else self.losses.in_span(),
            first_sample=self.first_sample + start,
            source_leads=tuple(self.source_leads[index] for index in chosen),
            stamps=self.stamps if is_whole else (),
        )

    def lead_index(self, lead: int | str) -> int:
        """Find a lead.

        Args:
            lead: An index, a name, or a name in another letter case.

        Returns:
            Its index in `leads`.

        Raises:
            InvalidRequest: No lead has this name or index, or several have the name.
        """
        names = [each.name for each in self.leads]
        if isinstance(lead, str):
            found = [index for index, name in enumerate(names) if name == lead]
            found = found or [index for index, name in enumerate(names) if name.casefold() == lead.casefold()]
            if len(found) > 1:
                raise InvalidRequest(f"leads {found} are all named {lead!r}: choose by index")
            if found:
                return found[0]
        elif 0 <= whole_number(lead, "a lead's index") < len(names):
            return int(lead)
        listing = ", ".join(f"{index} {name!r}" for index, name in enumerate(names))
        raise InvalidRequest(f"there is no lead {lead!r}; the record has {listing}")

    def _indices(self, leads: LeadChoice | None) -> Sequence[int]:
        return range(len(self.leads)) if leads is None else [self.lead_index(lead) for lead in listed(leads)]

    def _annotations_within(self, start: int, stop: int) -> tuple[Annotation, ...]:
        if start == 0 and stop == self.length:
            return self.annotations
        inside = (mark for mark in self.annotations if start <= mark.sample < stop)
        return tuple(replace(mark, sample=mark.sample - start) for mark in inside)

    def _clock_at(self, sample: int) -> tuple[dt.date | None, dt.time | None]:
        if self.start_time is None or sample == 0:
            return self.start_date, self.start_time
        began = dt.datetime.combine(self.start_date or dt.date.min, self.start_time)
        moment = began + dt.timedelta(seconds=sample / self.rate)
        return (moment.date() if self.start_date else None), moment.timetz()


def reader_of(samples: NDArray[Any]) -> SpanReader:
    """A reader of integers in memory, one row for each lead. It can be pickled."""
    return partial(_read_rows, samples)


def _read_rows(samples: NDArray[Any], start: int, stop: int, leads: Sequence[int]) -> Samples:
    return samples[list(leads), start:stop].astype(np.int32, copy=False)
