"""Schiller SEMA's XML export (SchillerEDI)."""

from pathlib import Path
from xml.etree.ElementTree import Element

from ecgview.core.lead_names import standard_name
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.record import Lead
from ecgview.core.spellings import date_of, figure_of, filters, measured, sex_of
from ecgview.core.units import voltage_unit
from ecgview.errors import UnreadableFile
from ecgview.formats.access import storage_width
from ecgview.formats.contents import Contents
from ecgview.formats.labels import one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.xml import (
    details,
    label_at,
    listed_integers,
    moment,
    number_at,
    parse,
    positive_at,
    text_at,
)

_DETAILS = {
    "Last name": "patdata/lastname",
    "First name": "patdata/firstname",
    "ID": "patdata/id",
    "Born": "patdata/birthdate",
    "Sex": "patdata/gender",
}
_MEASUREMENTS = {
    **{"HR": "heart_rate", "PQ": "pr", "QRS": "qrs", "QT": "qt", "QTC": "qtc"},
    **{"AXIS_P": "p_axis", "AXIS_QRS": "qrs_axis", "AXIS_T": "t_axis"},
}


def read(path: Path, options: ReadOptions) -> Contents:
    root = parse(path)
    strips = [
        (event, wave)
        for event in root.iterfind("eventdata/event")
        for wave in event.iterfind("wavedata")
        if text_at(wave, "type") == "ECG_RHYTHMS"
    ]
    if not strips:
        raise UnreadableFile("this Schiller file holds no rhythm strip")
    chosen = options.take_record(len(strips), f"it holds {len(strips)} records") if len(strips) > 1 else 0
    event, strip = strips[chosen]
    unit = text_at(strip, "resolution/yres/units")
    if not voltage_unit(unit):
        raise UnreadableFile(f"its samples are in the unknown unit {unit[:40]!r}")
    gain, warnings = 1 / positive_at(strip, "resolution/yres/unitperbit"), list[str]()
    leads, rows = [], []
    for channel in strip.iterfind("channel"):
        name, cells = text_at(channel, "name"), text_at(channel, "data").removesuffix(",").split(",")
        if (coding := text_at(channel, "datastype") or "COMMASEPARATE") != "COMMASEPARATE":
            raise UnreadableFile(f"its samples are coded as {coding[:40]!r}, which is not supported")
        if not all(cell.strip() for cell in cells):  # skipping one would move all that follow
            raise UnreadableFile(f"lead {name} has an empty place among its samples")
        rows.append(row := listed_integers(" ".join(cells)))
        if (promised := number_at(channel, "samplecount", default=0)) not in (0, len(row)):
            warnings.append(f"lead {name} holds {len(row)} samples but the file says {promised:.0f}")
        bits = storage_width(int(row.min()), int(row.max()))
        leads.append(Lead(standard_name(name) or name, gain, 0, unit, bits))
    contents = Contents.in_memory(leads, rows, positive_at(strip, "resolution/samplerate/value"))
    contents.warnings = warnings
    others = {
        "average beats": any(text_at(wave, "type") == "ECG_AVERAGES" for wave in event.iterfind("wavedata")),
        "measurements of each lead": event.find(".//annotation_lead") is not None,
    }
    contents.leave_out([part for part, is_there in others.items() if is_there])
    start = " ".join(text_at(root, f"examdescript/startdatetime/{part}") for part in ("date", "time"))
    if len(strips) == 1:  # else each is at an offset from the start, in a unit that the file does not give
        contents.began_at(moment(start, "%Y%m%d %H%M%S" + "%f" * (len(start) > 15)))
    _add_details(contents, root, event)
    return contents


def _add_details(contents: Contents, root: Element, event: Element) -> None:
    def figures(place: str) -> dict[str, float | None]:
        return {text_at(each, "name"): figure_of(text_at(each, "value")) for each in event.iterfind(place)}

    def exam(place: str) -> str:
        return label_at(root, f"examdescript/{place}")

    contents.patient = Patient(
        family_name=label_at(root, _DETAILS["Last name"]),
        given_name=label_at(root, _DETAILS["First name"]),
        id=label_at(root, _DETAILS["ID"]),
        birth_date=date_of(text_at(root, _DETAILS["Born"])),
        sex=sex_of(text_at(root, _DETAILS["Sex"])),
    )
    contents.study = Study(
        id=exam("case_id"),
        accession_number=exam("order_id"),
        institution=exam("idu/aquiring_institute/name"),
        department=exam("idu/aquiring_department/name"),
        physician=exam("idu/referring_user/name"),
        technician=exam("idu/aquiring_user/name"),
    )
    band, measurements = figures("filters_data/filter"), figures("annotation_global")
    contents.device = Device(
        manufacturer=exam("aquiringdevice/hardware/vendor"),
        model=exam("aquiringdevice/hardware/model"),
        software=exam("aquiringdevice/software/version"),
        **filters(*map(band.get, ("HIGHPASS_CUTOFF_FREQ", "LOWPASS_CUTOFF_FREQ", "MAINS"))),
    )
    contents.measurements = measured(**{name: measurements.get(key) for key, name in _MEASUREMENTS.items()})
    texts = (
        each.findtext("textdata", "")
        for each in event.iterfind("textdata")
        if text_at(each, "type") == "INTERPRETATION"
    )
    contents.statements = [one_line(line) for text in texts for line in text.splitlines() if line.strip()]
    contents.comments = [*details(root, _DETAILS), *contents.statements]
