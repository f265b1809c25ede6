"""A record for sharing. It is built from lists of what may stay, so a new field is left out by itself."""

import math
import re
from collections.abc import Iterator

from ecgview.core.comments import filled_from_comments
from ecgview.core.lead_names import standard_name
from ecgview.core.losses import Losses, loss_lines, noticed_losses
from ecgview.core.patient import Measurements, Patient
from ecgview.core.record import Annotation, Lead, Record
from ecgview.core.units import MICROVOLTS
from ecgview.formats.labels import is_ecg_name, lead_code, listing
from ecgview.formats.wfdb.annotations import SYMBOLS

_OLDEST = 90
_MEASUREMENTS = ("heart_rate", "pr", "qrs", "qt", "qtc", "p_axis", "qrs_axis", "t_axis")
_SYMBOLS = frozenset(SYMBOLS.values())
# Those of PhysioNet's databases.
_RHYTHM = re.compile(
    r"\((AB|AFIB|AFL|ASYS|B|BI|BII|B3|HGEA|IVR|J|N|NOD|NOISE|NSR|P|PM|PREX|SAB|SBR|SVTA|T|VER|VF|VFIB|VFL|VT)"
)
_CHANNEL = re.compile(
    r"ml(i{1,3}|\d)|(mv|cm|cc|cs|d)\d|mcl|v|[a-z]-[a-z]|(e[ck]g|ch|channel|lead|signal)[ _]?\d{0,2}"
    r"|resp|pleth|ppg|spo2|abp|art|bp|pap|cvp|icp|co2|eeg|emg|eog|eda|temp|hr",
    re.IGNORECASE | re.ASCII,
)
_UNITS = {unit.casefold() for unit in (*MICROVOLTS, "mmHg", "kPa", "cmH2O", "%", "bpm", "Ohm", "degC", "°C")}
_UNITS |= {"", "nu", "adu", "au", "a.u.", "g", "mg", "l", "l/min", "s", "ms", "us", "pm"}


def deidentified(record: Record, name: str, patient_id: str) -> Record:
    """What may be shared of `record`, under these pseudonyms.

    No output stores `files` or `warnings`: the first keep an original from being replaced, and the second
    are for whoever shares it.
    """
    record = filled_from_comments(record)
    leads = tuple(_lead(lead, number) for number, lead in enumerate(record.leads, 1))
    return Record(
        record.rate,
        leads,
        record.length,
        record.reader,
        name=name,
        annotations=tuple(_annotation(mark, len(leads)) for mark in record.annotations),
        patient=Patient(id=patient_id, age=_age(record), sex=record.patient.sex),
        measurements=Measurements(**{each: getattr(record.measurements, each) for each in _MEASUREMENTS}),
        losses=Losses(noticed_losses(loss_lines(record.losses)).steps, record.losses.errors),
        first_sample=record.first_sample,
        source_leads=record.source_leads,
        files=record.files,
        warnings=(*record.warnings, *_relabelled(record.leads, leads)),
    )


def _age(record: Record) -> float | None:
    """Whole years, but for an infant, whose ECG changes by the week."""
    age, born, day = record.patient.age, record.patient.birth_date, record.start_date or record.study.date
    if age is None and born and day:
        years = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        age = years if years >= 2 else (day - born).days / 365.25
    if age is None or age < 0:
        return None
    return round(age, 3) if age < 2 else min(math.floor(age), _OLDEST)


def _lead(lead: Lead, number: int) -> Lead:
    name, standard = lead.name, standard_name(lead.name)
    if standard:  # which also takes "II (any text)"
        name = name if name.casefold() == standard.casefold() else standard
    elif lead_code(name) is None and not _CHANNEL.fullmatch(name):
        name = f"{'ECG' if is_ecg_name(name) else 'Signal'} {number}"
    unit = lead.unit if lead.unit.casefold() in _UNITS else "NU"
    return Lead(name, lead.gain, lead.baseline, unit, lead.resolution)


def _relabelled(before: tuple[Lead, ...], after: tuple[Lead, ...]) -> Iterator[str]:
    pairs = list(zip(before, after, strict=True))
    changes = [(old.name, new.name) for old, new in pairs if not standard_name(old.name)]
    changes += [(old.unit, new.unit) for old, new in pairs]
    if told := [f"{old!r} is {new!r}" for old, new in dict.fromkeys(changes) if old != new]:
        yield f"only standard lead names and units are shared: {listing(told, 4)}"


def _annotation(mark: Annotation, lead_count: int) -> Annotation:
    rhythm = _RHYTHM.fullmatch(mark.note.strip("\0 "))
    return Annotation(
        mark.sample,
        mark.symbol if mark.symbol in _SYMBOLS else '"',
        rhythm[0] if rhythm else "",
        subtype=mark.subtype if mark.symbol == "~" and -128 <= mark.subtype < 256 else 0,  # the noisy leads
        channel=mark.channel if 0 <= mark.channel < lead_count else 0,
        duration=mark.duration,
    )
