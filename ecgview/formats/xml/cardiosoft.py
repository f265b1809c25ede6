"""GE CardioSoft's CardiologyXML export."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgview.core.lead_names import standard_name
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.record import MISSING, Lead
from ecgview.core.spellings import age_of, filters, sex_of, staff_name
from ecgview.errors import UnreadableFile
from ecgview.formats.access import storage_width
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    details,
    figure_at,
    label_at,
    listed_integers,
    measurements_at,
    moment,
    number_at,
    other_measurements,
    parse,
    positive_at,
    present,
    text_at,
)

_DETAILS = {
    "Last name": "PatientInfo/Name/FamilyName",
    "First name": "PatientInfo/Name/GivenName",
    "ID": "PatientInfo/PID",
    "Age": "PatientInfo/Age",
    "Sex": "PatientInfo/Gender",
    "Device": "ClinicalInfo/DeviceInfo/Desc",
}
_MEASUREMENTS = {
    "VentricularRate": "heart_rate",
    "PQInterval": "pr",
    "QRSDuration": "qrs",
    "QTInterval": "qt",
    "QTCInterval": "qtc",
    "PAxis": "p_axis",
    "RAxis": "qrs_axis",
    "TAxis": "t_axis",
}
_NOT_READ = {
    "median beats": ".//MedianSamples",
    "vector loops": "VectorLoops",
    "beat classes": ".//ArrhythmiaResults",
    "full-disclosure recording": ".//FullDisclosure",
}
_NO_SAMPLE = -32768


def read(path: Path, options: ReadOptions) -> Contents:
    root = parse(path)
    strip = root.find("StripData")
    if strip is None or strip.find("WaveformData") is None:
        raise UnreadableFile("this GE CardioSoft file holds no resting rhythm strip")
    for place, unit in (("Resolution", "uVperLsb"), ("SampleRate", "Hz")):
        if (stated := text_at(strip, f"{place}@units") or unit).lower() != unit.lower():
            raise UnreadableFile(f"its {place} is in the unknown unit {stated[:40]!r}")
    gain, warnings = 1 / positive_at(strip, "Resolution"), list[str]()
    promised = number_at(strip, "ChannelSampleCountTotal", default=0)
    leads, rows = [], []
    for element in strip.iterfind("WaveformData"):
        name, row = standard_name(element.get("lead", "")) or element.get("lead", ""), _samples(element)
        if promised not in (0, len(row)):
            warnings.append(f"lead {name} holds {len(row)} samples but the file says {promised:.0f}")
        width = storage_width(int(row.min(initial=0)), int(row.max(initial=0)))
        leads.append(Lead(name, gain, 0, "uV", width))
        rows.append(np.where(row == _NO_SAMPLE, MISSING, row))
    if (count := number_at(strip, "NumberOfLeads", default=0)) not in (0, len(leads)):
        warnings.append(f"the file holds {len(leads)} leads but says {count:.0f}")
    contents = Contents.in_memory(leads, rows, positive_at(strip, "SampleRate"))
    contents.warnings = warnings
    contents.leave_out(
        present(root, _NOT_READ) + other_measurements(root, "RestingECGMeasurements", _MEASUREMENTS)
    )
    _add_details(contents, root)
    start = _joined(root, "ObservationDateTime", "Year Month Day Hour Minute Second")
    contents.began_at(moment(start, "%Y %m %d %H %M %S"))
    return contents


def _add_details(contents: Contents, root: Element) -> None:
    def staff(place: str) -> str:
        return staff_name(label_at(root, f"{place}/FamilyName"), label_at(root, f"{place}/GivenName"))

    born = moment(_joined(root, "PatientInfo/BirthDateTime", "Year Month Day"), "%Y %m %d")
    count, unit = text_at(root, "PatientInfo/Age"), text_at(root, "PatientInfo/Age@units").lower()
    age = count if unit in ("", "years") else f"{count} {unit}"
    contents.patient = Patient(
        family_name=label_at(root, _DETAILS["Last name"]),
        given_name=label_at(root, _DETAILS["First name"]),
        id=label_at(root, _DETAILS["ID"]),
        birth_date=born.date() if born else None,
        age=age_of(age),
        sex=sex_of(text_at(root, _DETAILS["Sex"])),
    )
    uid = label_at(root, "UID/DICOMStudyUID")
    contents.study = Study(
        uid=uid if "." in uid else None,
        accession_number=label_at(root, "PatientVisit/OrderNumber"),
        description=label_at(root, "ClinicalInfo/ReasonForStudy"),
        institution=label_at(
            root, "PatientVisit/ServicingFacility/Name", ".//AssignedPatientLocation/Facility"
        ),
        physician=staff("PatientVisit/ReferringDoctor"),
        technician=staff("ClinicalInfo/Technician"),
    )
    notches = (hz for hz in (50, 60) if text_at(root, f"FilterSetting/Filter{hz}Hz").lower() == "yes")
    high_pass, low_pass = (figure_at(root, f"FilterSetting/{edge}") for edge in ("HighPass", "LowPass"))
    contents.device = Device(
        model=label_at(root, _DETAILS["Device"]),
        software=label_at(root, "ClinicalInfo/DeviceInfo/SoftwareVer"),
        **filters(high_pass, low_pass, next(notches, None)),
    )
    contents.measurements = measurements_at(root, "RestingECGMeasurements", _MEASUREMENTS)
    statements = (text_at(each, ".") for each in root.iterfind("Interpretation//DiagnosisText"))
    contents.statements = list(filter(None, statements))
    said = [f"Age: {age}" if line.startswith("Age: ") else line for line in details(root, _DETAILS)]
    contents.comments = [*said, *([f"Born: {born.date()}"] if born else []), *contents.statements]


def _samples(element: Element) -> NDArray[np.int64]:
    cells = text_at(element, ".").removesuffix(",").split(",")
    if len(cells) > 1 and not all(map(str.strip, cells)):  # skipping one would move all that follow
        raise UnreadableFile("its waveform has an empty place between two commas")
    return listed_integers(" ".join(cells))


def _joined(root: Element, place: str, fields: str) -> str:
    return " ".join(text_at(root, f"{place}/{field}") for field in fields.split())
