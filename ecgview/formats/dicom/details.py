"""What a DICOM waveform object says besides its signal."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pydicom.multival import MultiValue
from pydicom.valuerep import DA, DT, TM

from ecgview.core.comments import commented, filled
from ecgview.core.losses import DERIVED, Losses, is_bounds_line, is_loss_line, noticed_losses
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.record import Annotation
from ecgview.core.spellings import age_of, date_of, filters, measured, name_parts, sex_of, staff_name
from ecgview.formats.contents import Contents
from ecgview.formats.edf.annotations import symbol_and_note
from ecgview.formats.labels import one_line

MANUFACTURER = "ecgview"
UNKNOWN_DATE = dt.date(1900, 1, 1)  # in our own files, since DICOM demands a date
ACQUISITION_EQUIPMENT = ("109101", "DCM", "Acquisition Equipment")

STUDY_TEXTS = {
    "id": "StudyID",
    "accession_number": "AccessionNumber",
    "description": "StudyDescription",
    "institution": "InstitutionName",
    "department": "InstitutionalDepartmentName",
}
STAFF = {"physician": "ReferringPhysicianName", "technician": "OperatorsName"}
DEVICE_TEXTS = {
    "manufacturer": "Manufacturer",
    "model": "ManufacturerModelName",
    "serial_number": "DeviceSerialNumber",
    "software": "SoftwareVersions",
}
FILTERS = {
    "high_pass": "FilterLowFrequency",
    "low_pass": "FilterHighFrequency",
    "notch": "NotchFilterFrequency",
}
MEASUREMENTS = {  # the code that is written, and others that carts use
    "heart_rate": (("8867-4", "LN", "Heart rate"), "5.10.2.5-1", "2:16016"),
    "pr": (("2:15872", "MDC", "PR interval global"), "5.13.5-7"),
    "qrs": (("2:16156", "MDC", "QRS duration global"), "5.13.5-9"),
    "qt": (("2:16160", "MDC", "QT interval global"), "5.13.5-11"),
    "qtc": (("2:15876", "MDC", "QTc interval global"), "5.10.2.5-5", "2:15880", "2:15892"),
    "p_axis": (("2:16128", "MDC", "P Axis"), "5.10.3-11"),
    "qrs_axis": (("2:16132", "MDC", "QRS axis"), "5.10.3-13"),
    "t_axis": (("2:16136", "MDC", "T axis"), "5.10.3-15"),
}

_MEASURED = {code: name for name, (ours, *others) in MEASUREMENTS.items() for code in (ours[0], *others)}
_PATIENT_COMMENTS = {
    "PatientName": "Name",
    "PatientID": "ID",
    "PatientBirthDate": "Born",
    "PatientAge": "Age",
    "PatientSex": "Sex",
}


def add_details(contents: Contents, dataset: Any, groups: Sequence[Any]) -> list[str]:
    """Returns the names of what is not read."""
    is_ours = dataset.get("Manufacturer") == MANUFACTURER
    items = list(dataset.get("WaveformAnnotationSequence") or ())
    contents.began_at(_start(dataset))
    contents.patient, contents.study = _patient(dataset), _study(dataset)
    if not (dataset.get("SpecificCharacterSet") or _text(dataset, "PatientName").isascii()):
        contents.warnings.append("the name may be garbled: the file declares no character set for it")
    contents.device = device = _device(_recorder(dataset) if is_ours else dataset, groups[0])
    said = {label: _text(dataset, key) for key, label in _PATIENT_COMMENTS.items()}
    said |= {"Manufacturer": device.manufacturer or "", "Device": device.model or ""}
    texts = [
        text
        for item in items
        if (text := _text(item, "UnformattedTextValue")) and not (is_ours and _is_mark(item))
    ]
    contents.comments = [f"{label}: {text}" for label, text in said.items() if text]
    contents.comments += [text for text in texts if not is_bounds_line(text)]
    contents.losses = noticed_losses(texts) or noticed_losses([_text(dataset, "SeriesDescription")])
    if not contents.losses and any(group.get("WaveformOriginality") == "DERIVED" for group in groups):
        contents.losses = Losses((DERIVED,))
    # In our own files a statement is in a group, and a comment is not.
    stated = (each for each in items if "AnnotationGroupNumber" in each or not is_ours)
    contents.statements = [text for text in map(_statement, stated) if text and not is_loss_line(text)]
    has_others = _add_measurements(contents, items)
    if is_ours:
        _restore_own(contents, items)
        earlier = commented(texts, contents.start_date)  # release 2 wrote these as text
        contents.patient = filled(contents.patient, earlier.patient)
        contents.study, contents.device = (
            filled(contents.study, earlier.study),
            filled(device, earlier.device),
        )
        return []
    not_read = {"other measurements": has_others, "wave marks": any(map(_is_mark, items))}
    return [part for part, is_there in not_read.items() if is_there]


def _text(item: Any, keyword: str) -> str:
    value = item.get(keyword)
    values = value if isinstance(value, MultiValue) else [value]
    return one_line(" ".join(str(each) for each in values if each is not None))


def _number(item: Any, keyword: str) -> float | None:
    try:
        return float(_text(item, keyword))
    except ValueError:
        return None


def _code(item: Any, sequence: str, keyword: str = "CodeValue") -> str:
    return _text(next(iter(item.get(sequence) or ()), {}), keyword)


def _patient(dataset: Any) -> Patient:
    return Patient(
        **name_parts(_text(dataset, "PatientName")),
        id=_text(dataset, "PatientID"),
        birth_date=date_of(_text(dataset, "PatientBirthDate")),
        age=age_of(_text(dataset, "PatientAge")),
        sex=sex_of(_text(dataset, "PatientSex")),
    )


def _study(dataset: Any) -> Study:
    fields: dict[str, Any] = {name: _text(dataset, keyword) for name, keyword in STUDY_TEXTS.items()}
    fields |= {name: _staff(_text(dataset, keyword)) for name, keyword in STAFF.items()}
    with suppress(ValueError):
        time = TM(_text(dataset, "StudyTime"))
        fields["time"] = time and dt.time.fromisoformat(time.isoformat())
    return Study(uid=_text(dataset, "StudyInstanceUID"), date=date_of(_text(dataset, "StudyDate")), **fields)


def _staff(name: str) -> str:
    """'Family, Given', unless DICOM's own form could not be told from that."""
    parts = name_parts(name)
    if parts["full_name"] or "," in name or not parts["family_name"]:
        return name.rstrip("^") + "^" * ("^" not in name.rstrip("^") and "," in name)
    return staff_name(parts["family_name"], parts["given_name"])


def _recorder(dataset: Any) -> Any:
    """The equipment that made one of our own files is ecgview, and the recorder contributed to it."""
    others = dataset.get("ContributingEquipmentSequence") or ()
    purpose = "PurposeOfReferenceCodeSequence"
    return next((each for each in others if _code(each, purpose) == ACQUISITION_EQUIPMENT[0]), {})


def _device(equipment: Any, group: Any) -> Device:
    texts: dict[str, Any] = {name: _text(equipment, keyword) for name, keyword in DEVICE_TEXTS.items()}
    if texts["manufacturer"] == "unknown":
        del texts["manufacturer"]
    channel = group.ChannelDefinitionSequence[0]
    return Device(**texts, **filters(*(_number(channel, keyword) for keyword in FILTERS.values())))


def _is_mark(item: Any) -> bool:
    return "TemporalRangeType" in item


def _statement(item: Any) -> str:
    if _is_mark(item) or "NumericValue" in item:
        return ""
    coded = (
        _code(item, sequence, "CodeMeaning")
        for sequence in ("ConceptNameCodeSequence", "ConceptCodeSequence")
    )
    return _text(item, "UnformattedTextValue") or ": ".join(filter(None, coded))


def _add_measurements(contents: Contents, items: Sequence[Any]) -> bool:
    """Returns whether there are others, such as those of a single lead."""
    figures: dict[str, float | None] = {}
    numeric = [each for each in items if "NumericValue" in each]
    for item in numeric:
        name, value = _MEASURED.get(_code(item, "ConceptNameCodeSequence")), _number(item, "NumericValue")
        channels = np.atleast_1d(item.get("ReferencedWaveformChannels") or []).tolist()
        is_of_one_lead = len(channels) == 2 and channels[1] != 0
        if name and value is not None and not (is_of_one_lead or _is_mark(item)):
            is_in_seconds = _code(item, "MeasurementUnitsCodeSequence") == "s"
            figures.setdefault(name, round(1000 * value, 6) if is_in_seconds else value)
    contents.measurements = measured(**figures)
    return len(numeric) > len(figures)


def _restore_own(contents: Contents, items: Sequence[Any]) -> None:
    """In our own files, text at sample positions is an annotation."""
    marks = []
    for item in items:
        if "ReferencedSamplePositions" in item and (text := item.get("UnformattedTextValue")):
            positions = np.atleast_1d(item.ReferencedSamplePositions).tolist()
            marks += [Annotation(position - 1, *symbol_and_note(str(text))) for position in positions]
    contents.annotations = sorted(marks, key=lambda mark: mark.sample)
    if contents.start_date == UNKNOWN_DATE:
        contents.start_date = None
        contents.start_time = None if contents.start_time == dt.time() else contents.start_time


def _start(dataset: Any) -> dt.datetime | None:
    try:
        if dataset.get("AcquisitionDateTime"):
            start = dt.datetime.fromisoformat(DT(dataset.AcquisitionDateTime).isoformat())
        else:
            start = dt.datetime.combine(DA(dataset.ContentDate), TM(dataset.ContentTime))
    except (AttributeError, TypeError, ValueError):
        return None
    with suppress(ValueError):
        zone = start.tzinfo or dt.datetime.strptime(_text(dataset, "TimezoneOffsetFromUTC"), "%z").tzinfo
        start = start.replace(tzinfo=zone)
    return start
