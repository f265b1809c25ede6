"""A record's details as DICOM attributes and waveform annotations."""

import datetime as dt
import re
import uuid
from collections import defaultdict

from pydicom import Dataset, uid
from pydicom.valuerep import format_number_as_ds

from ecgview.core.comments import is_about_patient, other_comments
from ecgview.core.losses import loss_lines
from ecgview.core.patient import Patient
from ecgview.core.record import Record
from ecgview.core.spellings import age_in_units
from ecgview.formats.dicom.details import (
    ACQUISITION_EQUIPMENT,
    DEVICE_TEXTS,
    MEASUREMENTS,
    STAFF,
    STUDY_TEXTS,
    UNKNOWN_DATE,
)
from ecgview.formats.edf.annotations import annotation_text
from ecgview.formats.labels import joined, one_line

_MOST_POSITIONS = 16_000  # the length of a list of sample positions has 16 bits
_MOST_TEXT_BYTES = 1024
_SHORT_TEXTS = ("StudyID", "AccessionNumber")  # 16 bytes, where others have 64
_ALL_CHANNELS = [1, 0]
_STATEMENT_GROUP, _MEASUREMENT_GROUP = 0, 1
_UID = re.compile(r"[012](\.(0|[1-9]\d*))+", re.ASCII)
# What an archive expects to find even where it is empty.
_EMPTY = (
    "PatientID",
    "PatientBirthDate",
    "ReferringPhysicianName",
    "StudyDate",
    "StudyTime",
    "AccessionNumber",
)


def add_details(dataset: Dataset, record: Record, notes: list[str]) -> None:
    for keyword in _EMPTY:
        setattr(dataset, keyword, "")
    _add_start(dataset, record, notes)
    _add_patient(dataset, record.patient, notes)
    if _is_deidentified(record):
        dataset.PatientIdentityRemoved = "YES"
        dataset.DeidentificationMethod = "ecgview: kept signal, labels, sex, age and measurements"
    _add_study(dataset, record, notes)
    if known := {
        keyword: text for name, keyword in DEVICE_TEXTS.items() if (text := vars(record.device)[name])
    }:
        recorder = Dataset()
        recorder.PurposeOfReferenceCodeSequence = [coded(*ACQUISITION_EQUIPMENT)]
        for keyword, text in ({"Manufacturer": "unknown"} | known).items():
            _add_text(recorder, keyword, text, notes)
        dataset.ContributingEquipmentSequence = [recorder]
    if items := [*_texts(record, notes), *_measurements(record), *_marks(record, notes)]:
        dataset.WaveformAnnotationSequence = items


def coded(value: str, scheme: str, meaning: str) -> Dataset:
    item = Dataset()
    item.CodeValue, item.CodingSchemeDesignator, item.CodeMeaning = value, scheme, meaning
    return item


def decimal(value: float) -> str:
    return format_number_as_ds(float(f"{value:.15g}"))


def cut(text: str, most_bytes: int) -> str:
    """A backslash would part the text into two values."""
    return one_line(text).replace("\\", "/").encode()[:most_bytes].decode(errors="ignore").strip()


def _add_text(dataset: Dataset, keyword: str, text: str, notes: list[str]) -> None:
    held = cut(text, 16 if keyword in _SHORT_TEXTS else 64)
    setattr(dataset, keyword, held)
    if held != text:
        notes.append(f"DICOM's {keyword} cannot hold all of {text!r}: it is written as {held!r}")


def _add_name(dataset: Dataset, keyword: str, name: str, notes: list[str]) -> None:
    """Up to three scripts, of five parts each."""
    groups = [cut("^".join(group.split("^")[:5]), 64) for group in name.split("=")[:3]]
    held = "=".join(groups)
    if held != name:
        notes.append(f"DICOM's {keyword} cannot hold all of {name!r}: it is written as {held!r}")
    setattr(dataset, keyword, held + "^" * ("^" not in held) if held else "")


def _day(date: dt.date) -> str:
    return date.isoformat().replace("-", "")


def _clock(time: dt.time) -> str:
    return f"{time:%H%M%S.%f}".removesuffix(".000000")


def _add_start(dataset: Dataset, record: Record, notes: list[str]) -> None:
    date, time = record.start_date or UNKNOWN_DATE, record.start_time or dt.time()
    zone = f"{dt.datetime.combine(date, time):%z}"[:5]
    dataset.ContentDate, dataset.ContentTime = _day(date), _clock(time)
    dataset.AcquisitionDateTime = _day(date) + _clock(time) + zone
    if zone:
        dataset.TimezoneOffsetFromUTC = zone
    if not (record.start_date and record.start_time):
        notes.append(f"DICOM needs a date and time, which the record lacks: it says {date} {time:%H:%M}")


def _is_deidentified(record: Record) -> bool:
    """It has the pseudonym that de-identifying gives, and no details have been added since."""
    patient = record.patient
    personal = patient.family_name, patient.given_name, patient.full_name, patient.birth_date
    added = (
        record.start_date,
        record.start_time,
        record.study,
        record.device,
        record.comments,
        record.statements,
    )
    return (
        bool(re.fullmatch(r"P[2-9B-Z]{10}", patient.id or ""))
        and record.name[:1] == "R"
        and not any((*personal, *added))
    )


def _add_patient(dataset: Dataset, patient: Patient, notes: list[str]) -> None:
    parts = (re.sub("[=^]", " ", part or "") for part in (patient.family_name, patient.given_name))
    _add_name(dataset, "PatientName", patient.full_name or "^".join(parts).rstrip("^"), notes)
    _add_text(dataset, "PatientID", patient.id or "", notes)
    dataset.PatientSex = (patient.sex or "")[:1].upper()
    if patient.birth_date:
        dataset.PatientBirthDate = _day(patient.birth_date)
    if patient.age is not None and 0 <= patient.age < 1000:
        dataset.PatientAge = "{:03}{}".format(*age_in_units(patient.age))


def _add_study(dataset: Dataset, record: Record, notes: list[str]) -> None:
    study, dataset.StudyID = record.study, "" if record.study.uid else "1"
    for name, keyword in STUDY_TEXTS.items():
        if text := vars(study)[name]:
            _add_text(dataset, keyword, text, notes)
    for name, keyword in STAFF.items():
        if text := vars(study)[name]:
            _add_name(dataset, keyword, text if "^" in text else text.replace(", ", "^", 1), notes)
    is_new = not (study.uid or study.date)
    date, time = (record.start_date, record.start_time) if is_new else (study.date, study.time)
    if date:
        dataset.StudyDate, dataset.StudyTime = _day(date), _clock(time) if time else ""
    if not study.uid:
        dataset.StudyInstanceUID = uid.generate_uid(prefix=None)
        owner = f"of the patient {dataset.PatientID}" if dataset.PatientID else "with no patient ID"
        notes.append(f"an archive will file it as a new study {owner}")
    elif len(study.uid) <= 64 and _UID.fullmatch(study.uid):
        dataset.StudyInstanceUID = study.uid
    else:
        # Made from the old one, so that the exports of one study stay together.
        dataset.StudyInstanceUID = f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, one_line(study.uid)).int}"
        notes.append(f"the study's UID, {study.uid}, is not valid: an archive will file it as a new study")


def _texts(record: Record, notes: list[str]) -> list[Dataset]:
    """The patient's details stand only in their own attributes, where an anonymiser looks for them."""
    patient, others = record.patient, other_comments(record)
    comments = [line for line in others if not is_about_patient(line, patient)]
    statements = [_annotation(text, notes) for text in map(one_line, record.statements) if text]
    for item in statements:
        item.AnnotationGroupNumber = _STATEMENT_GROUP
    absent = {
        "for comments on the patient, beyond the name, ID, date of birth, age and sex": others != comments,
        "to say whether the statements are confirmed": record.confirmed is not None and statements,
    }
    if parts := [part for part, applies in absent.items() if applies]:
        notes.append(f"DICOM has no place {joined(parts, 'or')}")
    name = re.compile(rf"\b{re.escape(patient.family_name or '')}\b", re.IGNORECASE)
    if patient.family_name and any(map(name.search, (*record.statements, *comments))):
        notes.append("a statement or comment names the patient, in text that an anonymiser may overlook")
    notices, remarks = (
        [_annotation(text, notes) for text in map(one_line, lines) if text]
        for lines in (loss_lines(record.losses), comments)
    )
    return [*notices, *statements, *remarks]


def _measurements(record: Record) -> list[Dataset]:
    items = []
    for name, (code, *_) in MEASUREMENTS.items():
        if (value := vars(record.measurements)[name]) is not None:
            unit = "/min" if name == "heart_rate" else "deg" if name.endswith("axis") else "ms"
            item = Dataset()
            item.ConceptNameCodeSequence, item.NumericValue = [coded(*code)], decimal(value)
            item.MeasurementUnitsCodeSequence = [coded(unit, "UCUM", unit)]
            item.ReferencedWaveformChannels, item.AnnotationGroupNumber = _ALL_CHANNELS, _MEASUREMENT_GROUP
            items.append(item)
    return items


def _marks(record: Record, notes: list[str]) -> list[Dataset]:
    """One item for all the annotations that read the same."""
    positions: dict[str, list[int]] = defaultdict(list)
    for mark in record.annotations:
        if 0 <= mark.sample < record.length:
            positions[annotation_text(mark)].append(mark.sample + 1)
    items = []
    for text, samples in positions.items():
        for first in range(0, len(samples) if text else 0, _MOST_POSITIONS):
            item = _annotation(text, notes)
            item.ReferencedSamplePositions = samples[first : first + _MOST_POSITIONS]
            item.TemporalRangeType = "MULTIPOINT" if len(samples) - first > 1 else "POINT"
            items.append(item)
    if any(mark.subtype or mark.channel or mark.number or mark.duration for mark in record.annotations):
        notes.append(
            "annotations are written as text: their subtype, channel, number and duration are left out"
        )
    if sum(map(len, positions.values())) < len(record.annotations):
        notes.append("annotations that lie outside the record are left out")
    return items


def _annotation(text: str, notes: list[str]) -> Dataset:
    item = Dataset()
    item.UnformattedTextValue = text.encode()[:_MOST_TEXT_BYTES].decode(errors="ignore")
    item.ReferencedWaveformChannels = _ALL_CHANNELS
    if item.UnformattedTextValue != text:
        notes.append(f"statements, comments and annotations were cut to DICOM's {_MOST_TEXT_BYTES} bytes")
    return item
