"""EDF+'s patient, recording and prefiltering fields, and notes on the details that have no place there."""

import datetime as dt
import textwrap

from ecgview.core.comments import filled_from_comments, other_comments
from ecgview.core.record import Lead, Record
from ecgview.core.spellings import MONTHS
from ecgview.formats.edf.header import Fields, extent_text
from ecgview.formats.labels import joined, to_ascii

_YEARS = range(1985, 2085)
_WIDTH = 80
_SEXES = {"male": "M", "female": "F"}


def identification(record: Record, notes: list[str]) -> Fields:
    record = filled_from_comments(record)
    patient, study = record.patient, record.study
    date = record.start_date if record.start_date and record.start_date.year in _YEARS else None
    person = {
        "patient's ID": patient.id,
        "sex": _SEXES.get(patient.sex or ""),
        "date of birth": _date(patient.birth_date),
        "patient's name": " ".join(filter(None, (patient.family_name, patient.given_name))),
    }
    recording = {"study's number": study.id, "technician": study.technician, "device": record.device.model}
    before, after = f"Startdate {_date(date)} ", f" {extent_text(record.length, record.rate)}"
    fields = {
        "patient": _with_additions(_subfields(person, _WIDTH, notes), record),
        "recording": (before + _subfields(recording, _WIDTH - len(before + after), notes) + after)[:_WIDTH],
        "date": f"{date or dt.date(_YEARS[0], 1, 1):%d.%m.%y}",
        "time": f"{record.start_time or dt.time():%H.%M.%S}",
    }
    notes += _left_out(record)
    return fields


def prefiltering(record: Record, lead: Lead) -> str:
    """'HP:0.05Hz LP:150Hz N:60Hz', and the last lossy step."""
    device = record.device
    stated = (
        {"HP": device.high_pass, "LP": device.low_pass, "N": device.notch} if lead.step_microvolts else {}
    )
    parts = [f"{kind}:{hertz:g}Hz" for kind, hertz in stated.items() if hertz]
    return textwrap.shorten(" ".join([*parts, to_ascii(record.lossy_notice)]), _WIDTH, placeholder=" ...")


def _date(date: dt.date | None) -> str:
    return f"{date.day:02}-{MONTHS[date.month - 1]}-{date.year:04}" if date else "X"


def _subfields(values: dict[str, str | None], room: int, notes: list[str]) -> str:
    """A part of an ID or a name could be someone else's, so what does not fit is left out whole."""
    words, spare = [], room - len(" ".join("X" * len(values)))
    for label, value in values.items():
        plain = to_ascii(value or "")
        word = "_".join(plain.split()) or "X"
        if value and plain != value and not any(map(str.isalnum, plain)):
            word = "X"
            notes.append(f"EDF's header holds only ASCII: the {label} was left out")
        elif word != "X" and len(word) - 1 > spare:
            word = "X"
            notes.append(f"EDF's header is too short for the {label}, which was left out")
        elif value and plain != value:
            notes.append(f"EDF's header holds only ASCII: the {label} is written as {word}")
        words.append(word)
        spare -= len(word) - 1
    return " ".join(words)


def _with_additions(field: str, record: Record) -> str:
    """The further subfields of an EDF+ file that the record came from, while it is the same patient's."""
    earlier = (line.removeprefix("Patient: ") for line in record.comments)
    whole = next((to_ascii(line) for line in earlier if line.startswith(f"{field} ")), field)
    return whole if len(whole) <= _WIDTH else field


def _left_out(record: Record) -> list[str]:
    date, time, marks = record.start_date, record.start_time, record.annotations
    patient, study, device = record.patient, record.study, record.device
    details = {
        "age": patient.age is not None,
        "sex": patient.sex == "other",
        "name in full": patient.full_name,
        "study details": any(vars(study)[name] for name in vars(study).keys() - {"id", "technician"}),
        "device details": device.manufacturer or device.serial_number or device.software,
        "measurements": record.measurements,
        "statements": record.statements,
        "comments": [
            line for line in other_comments(record) if not line.startswith(("Patient: ", "Recording: "))
        ],
    }
    absent = [name for name, is_there in details.items() if is_there]
    notes = {
        f"EDF has no place for the record's {joined(absent or [''], 'and')}": absent,
        f"EDF holds only the years {_YEARS[0]} to {_YEARS[-1]}: the start date was left out": (
            date and date.year not in _YEARS
        ),
        "EDF cannot hold a date without a time: the start is written as midnight": date and time is None,
        "EDF has no time zones: the start is written as local time": time and time.tzinfo,
        "EDF annotations are text: their subtype, channel and number were left out": any(
            mark.subtype or mark.channel or mark.number for mark in marks
        ),
    }
    return [note for note, applies in notes.items() if applies]
