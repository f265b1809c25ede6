"""GE CardioSoft's CardiologyXML export."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgview.core.lead_names import standard_name
from ecgview.core.record import MISSING, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import storage_width
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    details,
    listed_integers,
    moment,
    number_at,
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
_NOT_READ = {
    "median beats": ".//MedianSamples",
    "measurements": "RestingECGMeasurements",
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
    contents.leave_out(present(root, _NOT_READ))
    contents.comments = details(root, _DETAILS)
    if born := moment(_joined(root, "PatientInfo/BirthDateTime", "Year Month Day"), "%Y %m %d"):
        contents.comments.append(f"Born: {born.date()}")
    statements = root.iterfind("Interpretation//DiagnosisText")
    contents.comments += filter(None, (text_at(each, ".") for each in statements))
    start = _joined(root, "ObservationDateTime", "Year Month Day Hour Minute Second")
    contents.began_at(moment(start, "%Y %m %d %H %M %S"))
    return contents


def _samples(element: Element) -> NDArray[np.int64]:
    cells = text_at(element, ".").removesuffix(",").split(",")
    if len(cells) > 1 and not all(map(str.strip, cells)):  # skipping one would move all that follow
        raise UnreadableFile("its waveform has an empty place between two commas")
    return listed_integers(" ".join(cells))


def _joined(root: Element, place: str, fields: str) -> str:
    return " ".join(text_at(root, f"{place}/{field}") for field in fields.split())
