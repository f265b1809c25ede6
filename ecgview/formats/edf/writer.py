"""A record as EDF+ or BDF+, in two passes: one for the range and gaps, one for the samples.

Its rate and scales are fitted into eight-character fields, and its samples into 16 or 24 bits.
"""

import datetime as dt
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import MISSING, Lead, Record
from ecgview.core.spellings import MONTHS
from ecgview.errors import UnwritableFile
from ecgview.formats.access import pack_integers
from ecgview.formats.edf.annotations import GAP_TEXT, annotation_text, pack_tal
from ecgview.formats.edf.header import (
    ANNOTATION_LABELS,
    Fields,
    Header,
    Scale,
    extent_text,
    scale_text,
)
from ecgview.formats.labels import listing, to_ascii

_MOST_GAP_EVENTS = 1000  # for each lead
_PIECE_SAMPLES = 1 << 20
_YEARS = range(1985, 2085)
_MOST_RECORD_SAMPLES = 2**22  # over all leads; some readers refuse data records above 10 MB
_CANDIDATES = 1 << 15


@dataclass(frozen=True)
class StoredLead:
    """How one lead is stored: divided by `divisor`, less the scale's shift, between two digital limits."""

    scale: Scale
    divisor: int
    limits: tuple[int, int]

    def stored(self, samples: Samples) -> Samples:
        steps = samples if self.divisor == 1 else np.rint(samples / self.divisor)
        return np.where(samples == MISSING, self.limits[0], steps - np.int64(self.scale.shift)).astype(
            np.int32
        )

    def physical(self, stored: int) -> float:
        return (stored + self.scale.shift - self.scale.lead.baseline) / self.scale.lead.gain

    def error_in_steps(self) -> float:
        """How far another program's values can be off, since it has only the rounded physical limits."""
        values = [self.physical(limit) for limit in self.limits]
        return max(abs(float(_field_text(value)) - value) for value in values) * abs(self.scale.lead.gain)


def write(record: Record, path: Path, progress: Progress) -> list[str]:
    width = 3 if path.suffix.lower() == ".bdf" else 2
    with path.open("wb") as out:
        count, duration = _fit_records(record.rate, record.length, len(record.leads))
        record_count = math.ceil(record.length / count)
        if record_count >= 10**8 or len(record.leads) >= 9999 or not float(duration):
            raise UnwritableFile("EDF cannot hold a record of this length, rate or number of leads")
        ranges, gaps = survey(record, part_of(progress, 0, 0.4))
        fits = [
            _fit_lead(lead, *extremes, bool(lead_gaps), 8 * width)
            for lead, extremes, lead_gaps in zip(record.leads, ranges, gaps, strict=True)
        ]
        events = _events(record, gaps, count, float(duration))
        slots = _annotation_slots(events, record_count, float(duration), _fraction(record), width)
        fields = _file_fields(record, width, record_count, duration)
        notice = textwrap.shorten(to_ascii(record.lossy_notice), 80, placeholder=" ...")
        signals = [_signal_fields(fit, count) | {"filters": notice} for fit in fits]
        out.write(Header(width, fields, [*signals, _annotation_fields(slots.shape[1], width)]).pack())
        _write_records(out, record, fits, slots, count, width, part_of(progress, 0.4, 1))
    return [*_signal_notes(record, fits, signals, count, duration), *_detail_notes(record)]


def survey(record: Record, progress: Progress) -> tuple[list[tuple[int, int]], list[list[list[int]]]]:
    """Each lead's lowest and highest sample, and its first gaps as [start, stop]."""
    lows, highs = np.full(len(record.leads), 2**31 - 1), np.full(len(record.leads), MISSING)
    gaps: list[list[list[int]]] = [[] for _ in record.leads]
    for start, stop in record.spans():
        samples = record.samples(start, stop)
        absent = samples == MISSING
        lows = np.minimum(lows, samples.min(axis=1, where=~absent, initial=2**31 - 1))
        highs = np.maximum(highs, samples.max(axis=1))
        for index in np.flatnonzero(absent.any(axis=1)):
            found = gaps[index]
            edges = start + np.flatnonzero(np.diff(absent[index], prepend=False, append=False))
            for first, last in edges.reshape(-1, 2)[:_MOST_GAP_EVENTS].tolist():
                if found and found[-1][1] == first:
                    found[-1][1] = last
                elif len(found) < _MOST_GAP_EVENTS:
                    found.append([first, last])
        progress(stop / record.length)
    pairs = zip(lows.tolist(), highs.tolist(), strict=True)
    return [(low, high) if low <= high else (0, 0) for low, high in pairs], gaps


def _fraction(record: Record) -> float:
    """The part of a second that the header's start time lacks; it is added to every onset."""
    return record.start_time.microsecond / 1e6 if record.start_time else 0.0


def _events(
    record: Record, gaps: Sequence[list[list[int]]], count: int, duration: float
) -> list[tuple[int, bytes]]:
    """Packed annotations, each with the number of the data record that it falls in."""
    period = duration / count
    events = [(mark.sample, mark.duration, annotation_text(mark)) for mark in record.annotations]
    for lead, spans in zip(record.leads, gaps, strict=True):
        text = f"{GAP_TEXT} in {to_ascii(lead.name)}"
        events += [(first, (last - first) * period, text) for first, last in spans]
    if padding := -record.length % count:
        events.append((record.length, padding * period, f"{GAP_TEXT}: the recording has ended"))
    events.sort(key=lambda event: event[0])
    fraction = _fraction(record)
    return [
        (at // count, pack_tal(fraction + at * period, length, text)) for at, length, text in events if text
    ]


def _annotation_slots(
    events: Sequence[tuple[int, bytes]], record_count: int, duration: float, fraction: float, width: int
) -> np.ndarray:
    """The annotation signal of each data record. A crowded record passes annotations on to the next."""
    waiting = sum(len(packed) for _, packed in events)
    # With room for the mean load and the longest annotation, each record can take at least the mean.
    mean = waiting // record_count + 1
    room = mean + max((len(packed) for _, packed in events), default=0)
    onset_size = len(pack_tal(record_count * duration // 1 + 1, None, "")) + 8
    size = math.ceil((onset_size + room) / width) * width
    slots, position = bytearray(), 0
    for number in range(record_count):
        content = pack_tal(fraction + number * duration, None, "")
        while position < len(events):
            home, packed = events[position]
            can_wait = home > number and waiting <= (record_count - 1 - number) * mean
            if can_wait or len(content) + len(packed) > size:
                break
            content += packed
            position, waiting = position + 1, waiting - len(packed)
        slots += content.ljust(size, b"\0")
    return np.frombuffer(slots, np.uint8).reshape(record_count, size)


def _file_fields(record: Record, width: int, record_count: int, duration: str) -> Fields:
    date = record.start_date if record.start_date and record.start_date.year in _YEARS else None
    full_date = f"{date.day:02}-{MONTHS[date.month - 1]}-{date.year}" if date else "X"
    return {
        "patient": "X X X X",
        "recording": f"Startdate {full_date} X X {extent_text(record.length, record.rate)}"[:80],
        "date": f"{date or dt.date(_YEARS[0], 1, 1):%d.%m.%y}",
        "time": f"{record.start_time or dt.time():%H.%M.%S}",
        "header size": str(256 * (len(record.leads) + 2)),
        "kind": "BDF+C" if width == 3 else "EDF+C",
        "record count": str(record_count),
        "record duration": duration,
        "signal count": str(len(record.leads) + 1),
    }


def _signal_fields(fit: StoredLead, count: int) -> Fields:
    label = to_ascii(fit.scale.lead.name)[:16].strip()
    return {
        "label": label.lower() if label in ANNOTATION_LABELS.values() else label,
        "transducer": scale_text(fit.scale),
        "unit": to_ascii(fit.scale.lead.unit)[:8],
        "physical minimum": _field_text(fit.physical(fit.limits[0])),
        "physical maximum": _field_text(fit.physical(fit.limits[1])),
        "digital minimum": str(fit.limits[0]),
        "digital maximum": str(fit.limits[1]),
        "samples per record": str(count),
    }


def _annotation_fields(size: int, width: int) -> Fields:
    return {
        "label": ANNOTATION_LABELS[width],
        "physical minimum": "-1",
        "physical maximum": "1",
        "digital minimum": str(-(2 ** (8 * width - 1))),
        "digital maximum": str(2 ** (8 * width - 1) - 1),
        "samples per record": str(size // width),
    }


def _write_records(
    out: BinaryIO,
    record: Record,
    fits: Sequence[StoredLead],
    slots: np.ndarray,
    count: int,
    width: int,
    progress: Progress,
) -> None:
    piece_records = max(_PIECE_SAMPLES // (count * len(fits)), 1)
    for first in range(0, len(slots), piece_records):
        annotations = slots[first : first + piece_records]
        samples = record.samples(first * count, (first + piece_records) * count)
        # The last record is filled with the last value: a jump would ring in other programs' filters.
        samples = np.pad(samples, [(0, 0), (0, -samples.shape[1] % count)], "edge")
        signals = [
            pack_integers(fit.stored(row), width).reshape(len(annotations), -1)
            for fit, row in zip(fits, samples, strict=True)
        ]
        out.write(np.hstack([*signals, annotations]).data)
        progress((first + len(annotations)) / len(slots))


def _signal_notes(
    record: Record, fits: Sequence[StoredLead], signals: Sequence[Fields], count: int, duration: str
) -> list[str]:
    notes = []
    if coarse := [f"{fit.scale.lead.name} (to {fit.divisor} steps)" for fit in fits if fit.divisor > 1]:
        notes.append(
            f"the format has too few bits (.edf 16, .bdf 24, .hea 32), so it rounds {listing(coarse)}"
        )
    for lead, fields in zip(record.leads, signals, strict=True):
        if (fields["label"], fields["unit"]) != (lead.name, lead.unit):
            notes.append(f"EDF holds {lead.name} ({lead.unit}) as {fields['label']} ({fields['unit']})")
    if rounded := [fit.scale.lead.name for fit in fits if fit.error_in_steps() > 0.01]:
        worst = max(fit.error_in_steps() for fit in fits)
        notes.append(
            f"EDF rounds the scale of {listing(rounded)}: other programs read up to {worst:.2g} steps off"
        )
    if with_gaps := [fit.scale.lead.name for fit in fits if fit.scale.gap_mark is not None]:
        notes.append(
            f"EDF has no missing samples: other programs show the gaps in {listing(with_gaps)} "
            f"at the digital minimum, with the annotation '{GAP_TEXT}'"
        )
    if padding := -record.length % count:
        notes.append(
            f"EDF holds whole data records: other programs show {padding} samples of padding at the end"
        )
    if not math.isclose(count / float(duration), record.rate, rel_tol=1e-9):
        notes.append(f"EDF rounds the rate: other programs read {count / float(duration):.10g} Hz")
    return notes


def _detail_notes(record: Record) -> list[str]:
    date, time, marks = record.start_date, record.start_time, record.annotations
    losses = {
        "EDF has no place for the record's comments": set(record.comments) - {record.lossy_notice},
        f"EDF holds only the years {_YEARS[0]} to {_YEARS[-1]}: the start date was left out": (
            date and date.year not in _YEARS
        ),
        "EDF cannot hold a date without a time: the start is written as midnight": date and time is None,
        "EDF has no time zones: the start is written as local time": time and time.tzinfo,
        "EDF annotations are text: their subtype, channel and number were left out": any(
            mark.subtype or mark.channel or mark.number for mark in marks
        ),
    }
    return [note for note, applies in losses.items() if applies]


def _field_text(value: float) -> str:
    """The closest number that eight characters hold."""
    for decimals in range(6, -1, -1):
        text = f"{value:.{decimals}f}"
        if len(text) <= 8:
            return text.rstrip("0").rstrip(".") if decimals else text
    raise UnwritableFile(f"EDF's header cannot hold the value {value:g}; write .hea or .csv instead")


def _fit_lead(lead: Lead, low: int, high: int, has_gaps: bool, bits: int) -> StoredLead:
    """For samples from `low` to `high`. The digital minimum marks gaps, so no sample may share it."""
    floor, ceiling = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    divisor = 1
    while round(high / divisor) - round(low / divisor) + has_gaps > ceiling - floor:
        divisor *= 2
    low, high = round(low / divisor) - has_gaps, round(high / divisor)
    lead = replace(
        lead,
        gain=lead.gain / divisor,
        baseline=lead.baseline / divisor,
        resolution=min(lead.resolution, bits),
    )
    shift = 0 if floor <= low and high <= ceiling else (low + high + 1) // 2
    # Any limits outside the samples will do, so take those whose physical values lose least in print.
    lowest = _best_printed(lead, max(floor + shift, min(low, high - 1) - _CANDIDATES), low) - shift
    highest = _best_printed(lead, min(ceiling + shift, high + _CANDIDATES), high) - shift
    if lowest == highest:
        lowest, highest = floor, ceiling
    fit = StoredLead(Scale(lead, shift, lowest if has_gaps else None), divisor, (lowest, highest))
    if fit.error_in_steps() > 1e-4 * (highest - lowest):
        raise UnwritableFile(f"EDF's header cannot hold the scale of {lead.name}; write .hea or .csv instead")
    return fit


def _best_printed(lead: Lead, outer: int, inner: int) -> int:
    samples = np.linspace(outer, inner, abs(outer - inner) + 1)
    values = (samples - lead.baseline) / lead.gain
    whole_digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1 + (values < 0)
    unit = 10.0 ** np.maximum(7 - whole_digits, 0)
    errors = np.abs(np.rint(values * unit) / unit - values) * abs(lead.gain)
    errors[whole_digits > 8] = np.inf
    return round(samples[np.argmin(errors.round(7))])


def _fit_records(rate: float, length: int, lead_count: int) -> tuple[int, str]:
    """Samples in a data record and its duration: exact if possible, then without padding, then near 1 s."""
    most = max(min(round(30 * rate), _MOST_RECORD_SAMPLES // lead_count), 1)
    # The fewest samples that last a whole number of microseconds.
    unit = (10**6 / Fraction(rate).limit_denominator(10**6)).denominator
    counts = range(unit, most + 1, unit) if unit <= most else range(1, most + 1)
    shortest = min(0.1 * rate, length / 1000)

    def merit(count: int) -> tuple[float, bool, float]:
        seconds = count / rate
        error = abs(float(_field_text(seconds)) / seconds - 1)
        return (
            round(error, 8),
            bool(length % count) or not shortest <= count <= 5 * rate,
            abs(np.log(seconds)),
        )

    count = min(counts[: 4 * _CANDIDATES], key=merit)
    return count, _field_text(count / rate)
