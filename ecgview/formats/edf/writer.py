"""A record as EDF+ or BDF+, in two passes: one for the range and gaps, one for the samples.

Its rate and scales are fitted into eight-character fields, and its samples into 16 or 24 bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.losses import loss_lines
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import MISSING, Lead, Record
from ecgview.errors import UnwritableFile
from ecgview.formats.access import pack_integers
from ecgview.formats.edf.annotations import GAP_TEXT, annotation_text, pack_tal
from ecgview.formats.edf.header import (
    ANNOTATION_LABELS,
    ECG_TYPE,
    Fields,
    Header,
    Scale,
    scale_text,
)
from ecgview.formats.edf.identification import identification, prefiltering
from ecgview.formats.labels import is_ecg_name, listing, to_ascii
from ecgview.formats.rounding import Fitted, fit_bits

_PIECE_SAMPLES = 1 << 20
_MOST_RECORD_BYTES = 61_440
_LABEL_WIDTH = 16
_CANDIDATES = 1 << 15


@dataclass(frozen=True)
class StoredLead:
    """How one lead is stored: less the scale's shift, between two digital limits."""

    scale: Scale
    limits: tuple[int, int]

    def stored(self, samples: Samples) -> Samples:
        shifted = samples - np.int64(self.scale.shift)
        return np.where(samples == MISSING, self.limits[0], shifted).astype(np.int32)

    def physical(self, stored: int) -> float:
        return (stored + self.scale.shift - self.scale.lead.baseline) / self.scale.lead.gain

    def error_in_steps(self) -> float:
        """How far another program's values can be off, since it has only the rounded physical limits."""
        values = [self.physical(limit) for limit in self.limits]
        return max(abs(float(_field_text(value)) - value) for value in values) * abs(self.scale.lead.gain)


def write(record: Record, path: Path, progress: Progress) -> list[str]:
    width = 3 if path.suffix.lower() == ".bdf" else 2
    with path.open("wb") as out:
        fitted = fit_bits(record, 8 * width, part_of(progress, 0, 0.4))
        record, notes = fitted.record, fitted.notes
        fits = [
            _fit_lead(lead, *extremes, bool(gaps), 8 * width)
            for lead, extremes, gaps in zip(record.leads, fitted.ranges, fitted.gaps, strict=True)
        ]
        count, duration, slots = _data_records(fitted, width)
        fields = identification(record, notes) | _file_fields(record, width, len(slots), duration)
        signals = [
            _signal_fields(fit, count) | {"filters": prefiltering(record, fit.scale.lead)} for fit in fits
        ]
        out.write(Header(width, fields, [*signals, _annotation_fields(slots.shape[1], width)]).pack())
        _write_records(out, record, fits, slots, count, width, part_of(progress, 0.4, 1))
    return [*notes, *_signal_notes(record, fits, signals, count, duration)]


def _data_records(fitted: Fitted, width: int) -> tuple[int, str, np.ndarray]:
    """The samples of a lead in one data record, its duration, and the annotation signal of each."""
    record = fitted.record
    frame = width * len(record.leads)
    most = _MOST_RECORD_BYTES // frame
    while True:
        count, duration = _fit_records(record.rate, record.length, most)
        record_count = math.ceil(record.length / count)
        if record_count >= 10**8 or len(record.leads) >= 9999 or not float(duration):
            raise UnwritableFile("EDF cannot hold a record of this length, rate or number of leads")
        events = _events(record, fitted.gaps, count, float(duration))
        slots = _annotation_slots(events, record_count, float(duration), _fraction(record), width)
        room = (_MOST_RECORD_BYTES - slots.shape[1]) // frame
        if count <= room:
            return count, duration, slots
        if count == 1 or max((len(packed) for _, packed in events), default=0) > _MOST_RECORD_BYTES / 2:
            raise UnwritableFile("an annotation is too long for EDF's data records; write .ecgz instead")
        most = max(room, count // 2)


def _fraction(record: Record) -> float:
    """The part of a second that the header's start time lacks; it is added to every onset."""
    return record.start_time.microsecond / 1e6 if record.start_time else 0.0


def _events(
    record: Record, gaps: Sequence[list[list[int]]], count: int, duration: float
) -> list[tuple[int, bytes]]:
    """Packed annotations, each with the number of the data record that it falls in."""
    period = duration / count
    events: list[tuple[int, float | None, str]] = [
        (0, None, to_ascii(line)) for line in loss_lines(record.losses)
    ]
    events += [(mark.sample, mark.duration, annotation_text(mark)) for mark in record.annotations]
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
    return {
        "header size": str(256 * (len(record.leads) + 2)),
        "kind": "BDF+C" if width == 3 else "EDF+C",
        "record count": str(record_count),
        "record duration": duration,
        "signal count": str(len(record.leads) + 1),
    }


def _signal_fields(fit: StoredLead, count: int) -> Fields:
    label = (ECG_TYPE * fit.scale.is_prefixed + to_ascii(fit.scale.lead.name))[:_LABEL_WIDTH].strip()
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
    for fit, fields in zip(fits, signals, strict=True):
        lead = fit.scale.lead
        if (fields["label"], fields["unit"]) != (ECG_TYPE * fit.scale.is_prefixed + lead.name, lead.unit):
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
    low -= has_gaps
    lead = replace(lead, resolution=min(lead.resolution, bits))
    shift = 0 if floor <= low and high <= ceiling else (low + high + 1) // 2
    # Any limits outside the samples will do, so take those whose physical values lose least in print.
    lowest = _best_printed(lead, max(floor + shift, min(low, high - 1) - _CANDIDATES), low) - shift
    highest = _best_printed(lead, min(ceiling + shift, high + _CANDIDATES), high) - shift
    if lowest == highest:
        lowest, highest = floor, ceiling
    is_untyped = is_ecg_name(lead.name) and not f"{lead.name} ".startswith(ECG_TYPE)
    is_prefixed = is_untyped and len(ECG_TYPE + lead.name) <= _LABEL_WIDTH
    fit = StoredLead(Scale(lead, shift, lowest if has_gaps else None, is_prefixed), (lowest, highest))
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


def _fit_records(rate: float, length: int, most: int) -> tuple[int, str]:
    """Samples in a data record and its duration: exact if possible, then without padding, then near 1 s."""
    most = max(min(round(30 * rate), most), 1)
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
