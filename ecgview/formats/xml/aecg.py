"""HL7's annotated ECG. The median beat is a derived series inside the rhythm's, and is not read."""

import datetime as dt
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgview.core.lead_names import standard_name
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.core.record import MISSING, Lead
from ecgview.core.spellings import age_of, date_of, filters, measured, sex_of
from ecgview.errors import UnreadableFile
from ecgview.formats.access import storage_width
from ecgview.formats.contents import Contents, delayed
from ecgview.formats.labels import standard_unit
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    details,
    figure_at,
    label_at,
    listed_integers,
    moment,
    number_at,
    parse,
    positive_at,
    present,
    text_at,
)

_DETAILS = {
    "Name": ".//subjectDemographicPerson/name",
    "ID": ".//trialSubject/id@extension",
    "Born": ".//subjectDemographicPerson/birthTime@value",
    "Sex": ".//subjectDemographicPerson/administrativeGenderCode@code",
    "Device": ".//manufacturerModelName",
}
_MEASUREMENTS = {
    "MDC_ECG_HEART_RATE": "heart_rate",
    "MDC_ECG_TIME_PD_PR": "pr",
    "MDC_ECG_TIME_PD_QRS": "qrs",
    "MDC_ECG_TIME_PD_QT": "qt",
    "MDC_ECG_TIME_PD_QTC": "qtc",
    "MDC_ECG_ANGLE_P_FRONT": "p_axis",
    "MDC_ECG_ANGLE_QRS_FRONT": "qrs_axis",
    "MDC_ECG_ANGLE_T_FRONT": "t_axis",
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_NOT_READ = {"median beats": ".//derivedSeries", "wave marks": ".//annotation/support"}
_TIME = re.compile(r"(\d{8})((?:\d\d){0,3})(?:\.(\d+))?([-+]\d{4}|Z)?")


@dataclass(frozen=True)
class _TimeAxis:
    rate: float
    start: dt.datetime | None  # for absolute time
    offset: float  # seconds, for relative time


def read(path: Path, options: ReadOptions) -> Contents:
    root = parse(path)
    strips = [each for each in root.iter("series") if text_at(each, "code@code") != "REPRESENTATIVE_BEAT"]
    groups = strips[0].findall("component/sequenceSet") if strips else []
    if not groups:
        raise UnreadableFile("this HL7 aECG file holds no rhythm strip")
    axes = [_time_axis(group) for group in groups]
    start = min((axis.start for axis in axes if axis.start), key=_wall_time, default=None)
    onsets = [
        (_wall_time(axis.start) - _wall_time(start)).total_seconds() if axis.start and start else axis.offset
        for axis in axes
    ]
    leads, rows, rates = [], [], []
    for group, axis, onset in zip(groups, axes, onsets, strict=True):
        for sequence in group.iterfind("component/sequence"):
            if not _is_time(sequence):
                samples = listed_integers(text_at(sequence, "value/digits"))
                leads.append(_lead(sequence, samples))
                rows.append(delayed(samples, (onset - min(onsets)) * axis.rate))
                rates.append(axis.rate)
    contents = Contents.in_memory(leads, rows, rates)
    if len(strips) > 1:
        contents.warnings.append(f"only the first of {len(strips)} rhythm strips was read")
    if len(groups) == 1 and len({len(row) for row in rows}) > 1:
        contents.warnings.append("its leads differ in length: the shorter ones end in a gap")
    contents.leave_out(present(root, _NOT_READ))
    contents.comments = details(root, _DETAILS)
    _add_details(contents, root, strips[0])
    stamps = [text_at(strips[0], place) for place in (".//head@value", "effectiveTime/low@value")]
    contents.began_at(start or _moment(stamps[1]))
    if not any(stamp[8:9].isdigit() for stamp in stamps):
        contents.start_time = None  # a date alone is no midnight
    return contents


def _add_details(contents: Contents, root: Element, strip: Element) -> None:
    def frequency(kind: str) -> float | None:
        code = f"code[@code='MDC_ECG_CTL_VBL_ATTR_FILTER_{kind}']"
        values = strip.iterfind(f"controlVariable/controlVariable/{code}/..//value")
        return next((figure_at(each, "@value") for each in values if each.get("unit") == "Hz"), None)

    name = _DETAILS["Name"]
    age = root.find(".//relatedObservation/code[@code='21612-7']/../value")  # LOINC's reported age
    family, given = label_at(root, f"{name}/family"), label_at(root, f"{name}/given")
    contents.patient = Patient(
        family_name=family if family or given else label_at(root, name),
        given_name=given,
        id=label_at(root, _DETAILS["ID"]),
        birth_date=date_of(text_at(root, _DETAILS["Born"])),
        age=None if age is None else age_of(f"{age.get('value')} {age.get('unit', '')}"),
        sex=sex_of(text_at(root, _DETAILS["Sex"]).replace("UN", "other")),
    )
    contents.study = Study(
        description=label_at(root, ".//clinicalTrial/title"),
        institution=label_at(root, ".//testingSite/location/name", ".//trialSite/location/name"),
        technician=label_at(strip, ".//seriesPerformer/assignedPerson/name"),
    )
    contents.device = Device(
        manufacturer=label_at(strip, "author//manufacturerOrganization/name"),
        model=label_at(strip, "author//manufacturerModelName"),
        software=label_at(strip, "author//softwareName"),
        **filters(frequency("HIGH_PASS"), frequency("LOW_PASS"), frequency("NOTCH")),
    )
    contents.measurements, contents.statements = _measurements(strip), _statements(strip)


def _measurements(strip: Element) -> Measurements:
    """Those of the whole strip or of its median beat, and not of one beat or one lead."""
    figures: dict[str, float | None] = {}
    for place in ("subjectOf/annotationSet/component/annotation", "derivation//annotation"):
        for each in strip.iterfind(place):
            name = _MEASUREMENTS.get(text_at(each, "code@code").upper())
            if name and figures.get(name) is None and not _names_a_lead(each):
                value = figure_at(each, "value@value")
                figures[name] = value and round(
                    value * (1000 if text_at(each, "value@unit") == "s" else 1), 6
                )
    return measured(**figures)


def _names_a_lead(annotation: Element) -> bool:
    return any("_LEAD_" in code.get("code", "") for code in annotation.iterfind("support//boundary/code"))


def _statements(strip: Element) -> list[str]:
    """The interpretation, or failing that the rhythms that are marked."""
    coded = [(text_at(each, "code@code"), each) for each in strip.iter("annotation")]
    for kind in ("MDC_ECG_INTERPRETATION", "MDC_ECG_RHY"):
        texts = (
            label_at(each, "value", "value@displayName") for code, each in coded if code.startswith(kind)
        )
        if statements := list(dict.fromkeys(filter(None, texts))):
            return statements
    return []


def _moment(text: str) -> dt.datetime | None:
    """An HL7 time may end after any field. strptime alone would take 20021122 for 2002-01-01 02:02."""
    found = _TIME.fullmatch(text)
    if not found:
        return None
    date, time, fraction, zone = found.groups("")
    return moment(f"{date}{time:0<6}.{fraction[:6]:0<6}{zone}", "%Y%m%d%H%M%S.%f" + ("%z" if zone else ""))


def _wall_time(start: dt.datetime) -> dt.datetime:
    return start.replace(tzinfo=None)


def _is_time(sequence: Element) -> bool:
    return text_at(sequence, "code@code").startswith("TIME_")


def _time_axis(group: Element) -> _TimeAxis:
    time = next(filter(_is_time, group.iterfind("component/sequence")), None)
    if time is None:
        raise UnreadableFile("its waveform has no time sequence, which would give the rate")
    rate = float(f"{1 / (positive_at(time, 'value/increment@value') * _seconds(time, 'increment')):.12g}")
    if text_at(time, "code@code") == "TIME_ABSOLUTE":
        return _TimeAxis(rate, _moment(text_at(time, "value/head@value")), 0)
    return _TimeAxis(rate, None, number_at(time, "value/head@value", default=0) * _seconds(time, "head"))


def _seconds(time: Element, field: str) -> float:
    unit = text_at(time, f"value/{field}@unit") or "s"
    if unit not in _SECONDS:
        raise UnreadableFile(f"its time is in the unknown unit {unit!r}")
    return _SECONDS[unit]


def _lead(sequence: Element, samples: NDArray[np.int64]) -> Lead:
    code = text_at(sequence, "code@code")
    name = standard_name(code) or code.removeprefix("MDC_ECG_LEAD_")
    step, unit = (
        number_at(sequence, "value/scale@value"),
        standard_unit(text_at(sequence, "value/scale@unit")),
    )
    if not (step and unit and len(samples)):
        raise UnreadableFile(f"lead {name} lacks its scale, its unit or its digits")
    origin = number_at(sequence, "value/origin@value", default=0)
    origin_unit = standard_unit(text_at(sequence, "value/origin@unit")) or unit
    if origin and origin_unit != unit:
        sizes = [Lead(name, 1, unit=each).step_microvolts for each in (origin_unit, unit)]
        if not (sizes[0] and sizes[1]):
            raise UnreadableFile(f"lead {name} has its origin in {origin_unit} but its scale in {unit}")
        origin *= sizes[0] / sizes[1]
    present = samples[samples != MISSING]
    bits = storage_width(present.min(initial=0), present.max(initial=0))
    return Lead(name, 1 / step, -origin / step + 0.0, unit, bits)
