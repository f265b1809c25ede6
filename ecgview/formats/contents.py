"""What a reader finds in a file, and how one `Record` is chosen from it."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Samples
from ecgview.core.checks import listed
from ecgview.core.file_stamp import Stamp
from ecgview.core.losses import Losses
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.core.record import MISSING, Annotation, Lead, LeadChoice, Record, SpanReader
from ecgview.errors import InvalidRequest, Problem, UnreadableFile, cause_of, with_cause
from ecgview.formats.labels import is_ecg_name, joined, listing, one_line, standard_unit
from ecgview.formats.options import ReadOptions

MOST_SAMPLES = 2**40
RATES = (1e-6, 1e7)

_MOST_DELAY = 2**22
_SLOWEST_ECG = 40  # Hz
_NOT_READ, _KEPT_BY = "not read: the file's ", "; only a lossless .ecgz of the whole record keeps them"
_OTHER_RATES, _OTHER_ANNOTATORS = "left out, at other rates", "a record carries one annotation file"


@dataclass(frozen=True)
class Channel:
    lead: Lead
    rate: float
    length: int

    @property
    def name(self) -> str:
        return self.lead.name


@dataclass
class Contents:
    """Every channel of a file. `reader` is only ever asked for channels that share a rate."""

    channels: list[Channel]
    reader: SpanReader
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    comments: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    annotations: Sequence[Annotation] = ()
    annotation_rate: float | None = None  # None: that of the channels
    patient: Patient = field(default_factory=Patient)
    study: Study = field(default_factory=Study)
    device: Device = field(default_factory=Device)
    measurements: Measurements = field(default_factory=Measurements)
    statements: list[str] = field(default_factory=list)
    confirmed: bool | None = None
    losses: Losses = field(default_factory=Losses)
    companions: Sequence[Path] = ()  # the record's files besides the main one

    @classmethod
    def in_memory(
        cls, leads: Sequence[Lead], rows: Sequence[NDArray[np.integer]], rate: float | Sequence[float]
    ) -> "Contents":
        """Leads that are already decoded, at one rate or each at its own. The shorter ones end in a gap."""
        if not leads:
            raise UnreadableFile("it holds no waveform")
        rates = rate if isinstance(rate, Sequence) else [rate] * len(leads)
        stored = [row.astype(np.int32, copy=False) for row in rows]
        if not all(map(np.array_equal, stored, rows)):
            raise UnreadableFile("its samples do not fit 32 bits")

        def read(start: int, stop: int, indices: Sequence[int]) -> Samples:
            span = np.full((len(indices), stop - start), MISSING, np.int32)
            for target, index in zip(span, indices, strict=True):
                piece = stored[index][start:stop]
                target[: len(piece)] = piece
            return span

        return cls([Channel(*fields) for fields in zip(leads, rates, map(len, stored), strict=True)], read)

    def tidy_channels(self) -> list[Channel]:
        """With names on one line, and units in their standard spelling."""
        for each in self.channels:
            if not RATES[0] <= each.rate <= RATES[1] or each.length > MOST_SAMPLES:
                raise UnreadableFile(f"{each.length} samples at {each.rate:g} Hz is no plausible recording")
        return [replace(each, lead=_tidy(each.lead, index)) for index, each in enumerate(self.channels)]

    def leave_out(self, parts: Sequence[str]) -> None:
        """Name what a record has no place for. `warnings_of_copy` says what follows for a copy."""
        if parts:
            self.warnings.append(f"{_NOT_READ}{joined(parts, 'and')}{_KEPT_BY}")

    def began_at(self, moment: dt.datetime | None) -> None:
        if moment is not None:
            self.start_date, self.start_time = moment.date(), moment.timetz()


def about_what_was_read(warnings: Sequence[str]) -> list[str]:
    """Without the parts not read, which nearly every hospital file has, and only a copy can lose."""
    return [each for each in warnings if not each.startswith(_NOT_READ)]


def warnings_of_copy(warnings: Sequence[str], *, restores: bool) -> list[str]:
    """A record's warnings, for a copy of it. One that `restores` the original files leaves nothing out."""
    if restores:
        marks = _NOT_READ, _OTHER_RATES, _OTHER_ANNOTATORS
        return [each for each in warnings if not any(mark in each for mark in marks)]
    return [
        f"left out: the file's {each[len(_NOT_READ) : -len(_KEPT_BY)]}; keep the original"
        if each.startswith(_NOT_READ)
        else each
        for each in warnings
    ]


def delayed(samples: NDArray[np.integer], delay: float) -> NDArray[np.int64]:
    """A lead that starts `delay` samples after the first, as on a page of four columns."""
    if not 0 <= delay < _MOST_DELAY:
        raise UnreadableFile(f"one of its leads starts {delay:g} samples after the first")
    return np.concatenate([np.full(round(delay), MISSING, np.int64), samples])


def choose_record(contents: Contents, path: Path, leads: LeadChoice | None, options: ReadOptions) -> Record:
    """The channels asked for, or else those that share the ECG's rate."""
    channels = contents.tidy_channels()
    if not any(channel.length for channel in channels):
        raise UnreadableFile("it holds no samples")
    warnings = list(contents.warnings)
    if leads is None:
        chosen = _ecg_group(channels)
        if len(chosen) < len(channels):
            warnings.append(_left_out(channels, chosen))
    else:
        chosen = _named(channels, listed(leads))
    rate, length = channels[chosen[0]].rate, max(channels[index].length for index in chosen)
    options.refuse_contradictions(rate, [channels[index].lead for index in chosen])

    def read(start: int, stop: int, indices: Sequence[int]) -> Samples:
        return contents.reader(start, stop, [chosen[index] for index in indices])

    files = tuple(dict.fromkeys(file.absolute() for file in (path, *contents.companions)))
    return Record(
        float(rate),
        tuple(channels[index].lead for index in chosen),
        length,
        read,
        name=one_line(path.stem),
        start_date=contents.start_date,
        start_time=contents.start_time,
        comments=tuple(map(one_line, contents.comments)),
        annotations=_at_rate(contents.annotations, rate / (contents.annotation_rate or rate)),
        patient=contents.patient,
        study=contents.study,
        device=contents.device,
        measurements=contents.measurements,
        statements=tuple(map(one_line, contents.statements)),
        confirmed=contents.confirmed,
        losses=contents.losses,
        warnings=tuple(with_cause(warning, one_line(cause_of(warning))) for warning in warnings),
        source_leads=tuple(chosen),
        files=files,
        stamps=tuple(map(Stamp.of, files)) if chosen == _ecg_group(channels) else (),
    )


def _tidy(lead: Lead, index: int) -> Lead:
    if not (1e-30 < abs(lead.gain) < 1e30 and abs(lead.baseline) < 1e18):
        raise UnreadableFile(f"lead {lead.name!r} has gain {lead.gain:g} and baseline {lead.baseline:g}")
    name = one_line(lead.name) or f"signal {index}"
    return Lead(name, float(lead.gain), float(lead.baseline), standard_unit(lead.unit), int(lead.resolution))


def _ecg_group(channels: Sequence[Channel]) -> list[int]:
    """The rate with the most ECG leads by name; failing that with a voltage; failing that the highest."""

    def merit(rate: float) -> tuple[int, bool, float]:
        leads = [channel.lead for channel in channels if channel.rate == rate]
        is_voltage = any(lead.step_microvolts is not None for lead in leads)
        ecg_count = sum(is_ecg_name(lead.name) for lead in leads) if rate >= _SLOWEST_ECG else 0
        return ecg_count, is_voltage, rate

    best = max({channel.rate for channel in channels if channel.length}, key=merit)
    return [index for index, channel in enumerate(channels) if channel.rate == best]


def _left_out(channels: Sequence[Channel], chosen: Sequence[int]) -> str:
    others = [index for index in range(len(channels)) if index not in chosen]
    example = [index for index in others if channels[index].rate == channels[others[0]].rate]
    return Problem(
        f"the channels at {channels[chosen[0]].rate:g} Hz were read; {_OTHER_RATES}: "
        f"{_with_rates(channels, others)}",
        "choose those one rate at a time, with {leads}",
        leads=example,
    )


def _with_rates(channels: Sequence[Channel], indices: Sequence[int]) -> str:
    return listing([f"{i} {channels[i].name} ({channels[i].rate:g} Hz)" for i in indices], most=40)


def _named(channels: Sequence[Channel], leads: Sequence[int | str]) -> list[int]:
    catalogue = Record.from_samples(np.zeros((len(channels), 1)), 1, [each.lead for each in channels])
    chosen = [catalogue.lead_index(lead) for lead in leads]
    if not chosen:
        raise InvalidRequest("no lead is chosen")
    if len(set(chosen)) < len(chosen):
        raise InvalidRequest("a lead is chosen twice")
    if len({channels[index].rate for index in chosen}) > 1:
        raise InvalidRequest(f"choose leads of one rate, not {_with_rates(channels, chosen)}")
    if not any(channels[index].length for index in chosen):
        raise UnreadableFile("the chosen leads hold no samples")
    return chosen


def _at_rate(annotations: Sequence[Annotation], factor: float) -> tuple[Annotation, ...]:
    if math.isclose(factor, 1, rel_tol=1e-9):
        return tuple(annotations)
    return tuple(replace(mark, sample=round(mark.sample * factor)) for mark in annotations)
