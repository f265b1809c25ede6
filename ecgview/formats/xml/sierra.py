"""Philips Sierra ECG, versions 1.03 and 1.04. sierraecg decodes the XLI compression, and sees no XML."""

import struct
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from sierraecg.xli import xli_decode

from ecgview.core.lead_names import STANDARD_LEADS
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.record import Lead
from ecgview.core.spellings import age_of, date_of, figure_of, filters, measured, name_parts, sex_of
from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as, unpack_integers
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    base64_bytes,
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

Rows = list[NDArray[np.int64]]

_WAVES, _SIGNAL = ".//parsedwaveforms", ".//signalcharacteristics"
_DETAILS = {
    "Name": ".//generalpatientdata/name",
    "ID": ".//generalpatientdata/patientid",
    "Born": ".//generalpatientdata/age/dateofbirth",
    "Age": ".//generalpatientdata/age/years",
    "Sex": ".//generalpatientdata/sex",
}
_MEASUREMENTS = {  # by their tags in versions 1.04 and 1.03
    "heart_rate": ("heartrate", "meanventrate"),
    "pr": ("print", "meanprint"),
    "qrs": ("qrsdur", "meanqrsdur"),
    "qt": ("qtint", "meanqtint"),
    "qtc": ("qtcb", "meanqtc"),
    "p_axis": ("pfrontaxis",),
    "qrs_axis": ("qrsfrontaxis",),
    "t_axis": ("tfrontaxis",),
}
_NOT_READ = {
    "median beats": ".//repbeats",
    "other measurements": ".//atrialrate",
    "measurements of each lead": ".//leadmeasurements",
}


def read(path: Path, options: ReadOptions) -> Contents:
    root = parse(path)
    if not text_at(root, _WAVES):
        raise UnreadableFile("this Philips file holds no rhythm strip")
    rate = positive_at(root, f"{_WAVES}@samplespersecond", f"{_SIGNAL}/samplingrate")
    step = positive_at(root, f"{_WAVES}@resolution", f"{_SIGNAL}/resolution", f"{_SIGNAL}/signalresolution")
    baseline = number_at(root, f"{_WAVES}@signaloffset", f"{_SIGNAL}/signaloffset", default=0)
    length = round(positive_at(root, f"{_WAVES}@durationperchannel") * rate / 1000)
    names = _lead_names(root)
    rows = _rows(root, names, length)
    contents = Contents.in_memory([Lead(name, 1 / step, baseline, "uV") for name in names], rows, rate)
    if len(rows[0]) != length:
        contents.warnings.append(
            f"each lead holds {len(rows[0])} samples but the file says {length}: all were read"
        )
    contents.leave_out(present(root, _NOT_READ))
    statements = (text_at(each, ".") for each in root.iterfind(".//interpretation/statement/leftstatement"))
    contents.comments = [*details(root, _DETAILS), *filter(None, statements)]
    _add_details(contents, root)
    _add_interpretation(contents, root)
    clock = f"{text_at(root, 'dataacquisition@date')} {text_at(root, 'dataacquisition@time')}"
    contents.began_at(moment(clock, "%Y-%m-%d %H:%M:%S"))
    return contents


def _add_details(contents: Contents, root: Element) -> None:
    def person(place: str) -> str:
        return label_at(root, f".//generalpatientdata/{place}")

    def acquirer(*places: str) -> str:
        return label_at(root, *(f"dataacquisition/acquirer/{place}" for place in places))

    ages = (
        age_of(f"{person(f'age/{unit}')} {unit}") for unit in ("years", "months", "weeks", "days", "hours")
    )
    contents.patient = Patient(
        **name_parts("^".join(person(f"name/{part}name") for part in ("last", "first", "middle"))),
        id=person("patientid"),
        birth_date=date_of(person("age/dateofbirth")),
        age=next((age for age in ages if age is not None), None),
        sex=sex_of(person("sex")),
    )
    contents.study = Study(
        accession_number=label_at(root, "orderinfo/ordernumber"),
        description=label_at(root, "orderinfo/reasonfororder"),
        institution=acquirer("institutionname"),
        department=acquirer("departmentname", "departmentid"),
        physician=acquirer("orderingclinician", "orderingclinicianname"),
        technician=acquirer("operator", "operator@id", "operatorid"),
    )
    maker, _, software = [*label_at(root, ".//machine@detaildescription").split(":"), "", ""][:3]
    lowest, _, highest = text_at(root, f"{_SIGNAL}/signalbandwidth").partition("-")
    contents.device = Device(
        manufacturer=maker,
        model=label_at(root, ".//machine"),
        software=software,
        **filters(
            figure_at(root, f"{_WAVES}@hipass", f"{_SIGNAL}/hipass") or figure_of(lowest),
            figure_at(root, f"{_WAVES}@lowpass", f"{_SIGNAL}/lowpass") or figure_of(highest),
            figure_at(root, f"{_WAVES}@notchfilterfreqs", f"{_SIGNAL}/notchfilterfreqs"),
        ),
    )


def _add_interpretation(contents: Contents, root: Element) -> None:
    """The figures that the report prints come before the program's own."""
    places = (
        ".//interpretation/globalmeasurements",
        ".//interpretationmeasurements",
        ".//globalmeasurements",
    )
    figures = {
        name: figure_at(root, *(f"{place}/{tag}" for place in places for tag in tags))
        for name, tags in _MEASUREMENTS.items()
    }
    contents.measurements = measured(**figures)
    for statement in root.iterfind(".//interpretation/statement"):
        finding, reason = text_at(statement, "leftstatement"), text_at(statement, "rightstatement")
        contents.statements.append(f"{finding} [{reason}]" if finding and reason else finding or reason)
    severity, signature = (
        text_at(root, f".//interpretation/{tag}") for tag in ("severity", "mdsignatureline")
    )
    contents.statements = list(filter(None, [*contents.statements, severity.strip("- "), signature]))
    status = root.get("status", "").lower()
    if status == "confirmed":
        contents.confirmed = True
    elif any(word in f"{status} {signature.lower()}" for word in ("unconfirmed", "await", "preliminary")):
        contents.confirmed = False


def _lead_names(root: Element) -> list[str]:
    count = int(positive_at(root, f"{_WAVES}@numberofleads", f"{_SIGNAL}/numberchannelsallocated"))
    if not 1 <= count <= 64:
        raise UnreadableFile(f"it claims {count} leads")
    names = text_at(root, f"{_WAVES}@leadlabels").split()
    if not names and text_at(root, f"{_SIGNAL}/acquisitiontype") in ("STD-12", "10-WIRE"):
        names = list(STANDARD_LEADS)
    return names[:count] + [f"ECG {index + 1}" for index in range(len(names), count)]


def _rows(root: Element, names: list[str], length: int) -> Rows:
    text, encoding = text_at(root, _WAVES), text_at(root, f"{_WAVES}@dataencoding")
    compression = text_at(root, f"{_WAVES}@compression") or text_at(root, f"{_WAVES}@compressmethod")
    if text_at(root, f"{_WAVES}@compressflag").lower() == "false":
        compression = ""
    if (encoding, compression) == ("Base64", "XLI"):
        return _with_limb_leads(_xli_rows(base64_bytes(text), len(names)), names)
    if encoding not in ("Base64", "Plain") or compression not in ("", "Uncompressed"):
        raise UnreadableFile(f"its waveform is coded as {encoding} {compression}, which is not supported")
    samples = listed_integers(text) if encoding == "Plain" else unpack_integers(base64_bytes(text), 2)
    if not 0 < len(names) * length <= len(samples):
        raise UnreadableFile(f"it holds {len(samples)} samples, not {len(names)} leads of {length}")
    return list(samples[: len(names) * length].astype(np.int64).reshape(-1, length))


def _xli_rows(content: bytes, count: int) -> Rows:
    """One chunk for each lead. The sizes are checked here: sierraecg loops for ever on a negative one."""
    rows, position = [], 0
    with failing_as("its compressed waveform is damaged"):
        for _ in range(count):
            end = position + 8 + struct.unpack_from("<I", content, position)[0]
            if end > len(content):
                raise EOFError
            rows.append(xli_decode(content[position:end], [])[0].astype(np.int64))
            position = end
        if len({len(row) for row in rows}) > 1:
            raise ValueError("its leads differ in length")
    return rows


def _with_limb_leads(rows: Rows, names: list[str]) -> Rows:
    """Under XLI, four limb leads are stored as what I and II leave unexplained."""
    if [name.casefold() for name in names[:6]] != [name.casefold() for name in STANDARD_LEADS[:6]]:
        raise UnreadableFile(
            "its compressed waveform does not start with the six limb leads, which is not supported"
        )
    one, two = rows[:2]
    three = two - one - rows[2]
    augmented = [-((one + two) // 2) - rows[3], (one - three) // 2 - rows[4], (two + three) // 2 - rows[5]]
    return [one, two, three, *augmented, *rows[6:]]
