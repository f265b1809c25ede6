"""GE MUSE's RestingECG export."""

import re
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

from ecgview.core.lead_names import standard_name
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.record import Lead
from ecgview.core.spellings import age_of, date_of, filters, sex_of, staff_name
from ecgview.errors import UnreadableFile
from ecgview.formats.access import unpack_integers
from ecgview.formats.contents import Contents, delayed
from ecgview.formats.labels import joined, standard_unit
from ecgview.formats.limb_leads import Signal, with_limb_leads
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    base64_bytes,
    details,
    figure_at,
    label_at,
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
    "Last name": "PatientDemographics/PatientLastName",
    "First name": "PatientDemographics/PatientFirstName",
    "ID": "PatientDemographics/PatientID",
    "Born": "PatientDemographics/DateofBirth",
    "Age": "PatientDemographics/PatientAge",
    "Sex": "PatientDemographics/Gender",
    "Device": "TestDemographics/AcquisitionDevice",
}
_MEASUREMENTS = {
    "VentricularRate": "heart_rate",
    "PRInterval": "pr",
    "QRSDuration": "qrs",
    "QTInterval": "qt",
    "QTCorrected": "qtc",
    "PAxis": "p_axis",
    "RAxis": "qrs_axis",
    "TAxis": "t_axis",
}
_NOT_READ = {
    "measurement matrix": "MeasurementMatrix",
    "beat classes": "QRSTimesTypes",
    "pacemaker spikes": "PaceSpikes",
}
_FAULTS = {
    "LeadOff": "was off",
    "BaselineSway": "has baseline sway",
    "ExcessiveACNoise": "has mains noise",
    "MuscleNoise": "has muscle noise",
}


def read(path: Path, options: ReadOptions) -> Contents:
    root = parse(path)
    strips = [each for each in root.iter("Waveform") if text_at(each, "WaveformType").lower() == "rhythm"]
    if not strips:
        raise UnreadableFile("this GE MUSE file holds no rhythm strip")
    warnings = [f"only the first of {len(strips)} rhythm strips was read"] if len(strips) > 1 else []
    exponent = number_at(strips[0], "SampleExponent", default=0)
    rate = positive_at(strips[0], "SampleBase") * 10 ** min(exponent, 12)
    signals = [_signal(element, rate, warnings) for element in strips[0].iter("LeadData")]
    contents = with_limb_leads(signals, rate)
    contents.warnings = warnings
    has_medians = any(text_at(each, "WaveformType").lower() == "median" for each in root.iter("Waveform"))
    others = other_measurements(root, "RestingECGMeasurements", _MEASUREMENTS)
    contents.leave_out((["median beats"] if has_medians else []) + others + present(root, _NOT_READ))
    _add_details(contents, root, strips[0])
    clock = f"{date_of(text_at(root, '*/AcquisitionDate'))} {text_at(root, '*/AcquisitionTime')}"
    contents.began_at(moment(clock, "%Y-%m-%d %H:%M:%S"))
    return contents


def _add_details(contents: Contents, root: Element, strip: Element) -> None:
    def person(tag: str) -> str:
        return label_at(root, f"PatientDemographics/{tag}")

    def test(tag: str) -> str:
        return label_at(root, f"TestDemographics/{tag}")

    count, unit = person("PatientAge"), person("AgeUnits").lower()
    age = count if unit in ("", "years") else f"{count} {unit}"
    contents.patient = Patient(
        family_name=person("PatientLastName"),
        given_name=person("PatientFirstName"),
        id=person("PatientID"),
        birth_date=date_of(person("DateofBirth")),
        age=age_of(age),
        sex=sex_of(person("Gender")),
    )
    contents.study = Study(
        id=label_at(root, "Order/HISAccountNumber"),
        institution=test("SiteName"),
        department=test("LocationName"),
        physician=staff_name(test("ReferringMDLastName"), test("ReferringMDFirstName")),
        technician=staff_name(test("AcquisitionTechLastName"), test("AcquisitionTechFirstName")),
    )
    hundredths = figure_at(strip, "HighPassFilter") or 0
    contents.device = Device(
        model=test("AcquisitionDevice"),
        serial_number=label_at(root, "PharmaData/PharmaCartID"),
        software=test("AcquisitionSoftwareVersion"),
        **filters(hundredths / 100, figure_at(strip, "LowPassFilter"), figure_at(strip, "ACFilter")),
    )
    contents.measurements = measurements_at(root, "RestingECGMeasurements", _MEASUREMENTS)
    contents.statements = _statements(root)
    contents.confirmed = {"CONFIRMED": True, "UNCONFIRMED": False}.get(test("Status").upper())
    said = [f"Age: {age}" if line.startswith("Age: ") else line for line in details(root, _DETAILS)]
    contents.comments = [*said, *contents.statements, *contents.comments]


def _statements(root: Element) -> list[str]:
    """A statement comes in pieces, up to the one that ends its line. Without such flags, each is whole."""
    pieces = root.findall("Diagnosis/*[StmtText]")
    ends = [any("ENDSLINE" in text_at(flag, ".") for flag in each.iter("StmtFlag")) for each in pieces]
    between = " " if any(ends) else "\n"
    text = "".join(
        text_at(piece, "StmtText") + ("\n" if is_last else between)
        for piece, is_last in zip(pieces, ends, strict=True)
    )
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return [re.sub(r" (?=[,;)])", "", line) for line in lines if line]


def _signal(element: Element, rate: float, warnings: list[str]) -> Signal:
    name = standard_name(text_at(element, "LeadID")) or text_at(element, "LeadID")
    content, width = (
        base64_bytes(text_at(element, "WaveFormData")),
        number_at(element, "LeadSampleSize", default=2),
    )
    if width not in (2, 4):
        raise UnreadableFile(f"lead {name} has samples of {width:g} bytes, which is not supported")
    samples = unpack_integers(content, int(width))
    promised, checksum = (
        number_at(element, tag, default=0) for tag in ("LeadSampleCountTotal", "LeadDataCRC32")
    )
    if promised not in (0, len(samples)):
        warnings.append(f"lead {name} holds {len(samples)} samples but says {promised:.0f}: all were read")
    elif checksum and checksum % 2**32 != zlib.crc32(content):
        warnings.append(f"lead {name} may be damaged: it does not meet its checksum")
    if faults := [fault for tag, fault in _FAULTS.items() if text_at(element, tag).upper() == "TRUE"]:
        warnings.append(f"the device reports that lead {name} {joined(faults, 'and')}")
    if offset := number_at(element, "LeadOffsetFirstSample", default=0):
        # Writers disagree on its meaning, so nothing is moved.
        warnings.append(f"lead {name} may start later than shown: its offset of {offset:g} was not applied")
    unit = standard_unit(text_at(element, "LeadAmplitudeUnits"))
    if not unit:
        raise UnreadableFile("it lacks LeadAmplitudeUnits")
    lead = Lead(name, 1 / positive_at(element, "LeadAmplitudeUnitsPerBit"), 0, unit, 8 * int(width))
    return lead, delayed(samples, number_at(element, "LeadTimeOffset", default=0) * rate / 1000)
