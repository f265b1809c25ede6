"""Ages, sexes, dates, names and measurements as files spell them. What makes no sense is not known."""

import datetime as dt
import re
from typing import Any

from dateutil.parser import parse

from ecgview.core.patient import Device, Measurements, Patient, Study

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
YEARS_IN = {"Y": 1, "M": 1 / 12, "W": 7 / 365.25, "D": 1 / 365.25, "H": 1 / 365.25 / 24}

_OLDEST = 130  # PTB-XL writes 300 for any age over 89
_AGE = re.compile(r"(\d{1,4}(?:[.,]\d+)?) *(|a|y|yrs?|years?|mo?|months?|wk?|weeks?|d|days?|h|hours?)")
_SEXES = {"m": "male", "male": "male", "f": "female", "female": "female", "o": "other", "other": "other"}
_MONTH = f"(?:{'|'.join(MONTHS)})[A-Z]*"
# dateutil would fill in a missing day, month or century, and take one side in 01/02/2024.
_WHOLE_DATE = re.compile(
    r"[12]\d{3}-?(0\d|1[0-2])-?\d\d|\d\d-\d\d-\d{4}\b|(?P<dotted>\d\d?\.\d\d?\.\d{4})\b"
    rf"|(\d\d?[-. ]+{_MONTH}|{_MONTH}[. ]+\d\d?)[-., ]+\d{{4}}\b",
    re.IGNORECASE,
)


def age_of(text: str) -> float | None:
    """Years, from '43', '8 MONTHS' or DICOM's '042Y'."""
    found = _AGE.fullmatch(text.strip().lower())
    if not found:
        return None
    years = float(found[1].replace(",", ".")) * YEARS_IN.get(found[2][:1].upper(), 1)
    return round(years, 3) if years <= _OLDEST else None


def age_in_units(years: float) -> tuple[int, str]:
    """The age as a count of the largest unit in `YEARS_IN` that gives it exactly, or else of whole units."""
    for unit in "YMWD":
        count = round(years / YEARS_IN[unit])
        if count < 1000 and abs(count * YEARS_IN[unit] - years) < 0.0006:
            return count, unit
    return (int(years), "Y") if years >= 2 else (round(years / YEARS_IN["D"]), "D")


def sex_of(text: str) -> str | None:
    return _SEXES.get(text.strip().lower())


def date_of(text: str) -> dt.date | None:
    """The date that `text` begins with. The day comes first in 01.02.2024, but last in MUSE's 01-02-2024."""
    found = _WHOLE_DATE.match(text.strip())
    try:
        return parse(found[0], dayfirst=bool(found["dotted"])).date() if found else None
    except ValueError:
        return None


def figure_of(text: str) -> float | None:
    """None for a word, such as 'Failed' or 'NONE'."""
    is_number = re.fullmatch(r"[-+]?(\d{1,9}([.,]\d*)?|\.\d+)", text.strip())
    return float(text.replace(",", ".")) if is_number else None


def name_parts(name: str) -> dict[str, Any]:
    """`Patient`'s names, from DICOM's family^given^middle^prefix^suffix in up to three scripts."""
    name = name.rstrip("^= ")
    group = next((each for each in name.split("=") if each.strip("^ ")), "")
    family, given, *_ = [*group.split("^"), ""]
    holds_more = name != f"{family}^{given}".rstrip("^")
    return {"family_name": family.strip(), "given_name": given.strip(), "full_name": name * holds_more}


def staff_name(family: str, given: str) -> str:
    return ", ".join(filter(None, (family, given)))


def measured(**figures: float | None) -> Measurements:
    """Carts write 0, or a code such as 29999, for what they could not measure. Axes run to ±180°."""
    known = {}
    for name, value in figures.items():
        if value is not None and name.endswith("axis") and abs(value) <= 360:
            known[name] = value if abs(value) <= 180 else (value + 180) % 360 - 180
        elif value is not None and not name.endswith("axis") and 0 < value < 2000:
            known[name] = value
    return Measurements(**known)


def filters(high_pass: float | None, low_pass: float | None, notch: float | None) -> dict[str, Any]:
    """`Device`'s filters. A frequency of 0 stands for none."""
    given = {"high_pass": high_pass, "low_pass": low_pass, "notch": notch}
    return {name: hertz for name, hertz in given.items() if hertz and 0 < hertz < 1e6}


def edf_patient(field: str) -> Patient:
    """EDF+ has code, sex, birth date and name. Plain EDF has any text that identifies the patient."""
    words = field.split()
    if len(words) < 4 or words[1] not in ("M", "F", "X") or not (words[2] == "X" or date_of(words[2])):
        return Patient(id=" ".join(words) if field.strip("X ") else None)
    code, sex, born, name = map(_subfield, words[:4])
    return Patient(id=code, sex=sex_of(sex), birth_date=date_of(born), family_name=name)


def edf_recording(field: str) -> tuple[Study, Device]:
    """After EDF+'s start date come the investigation's code, the technician and the equipment."""
    words = field.split()[2:] if field.startswith("Startdate ") else []
    code, technician, equipment = map(_subfield, [*words, "X", "X", "X"][:3])
    return Study(id=code, technician=technician), Device(model=equipment)


def _subfield(word: str) -> str:
    return "" if word == "X" else word.replace("_", " ").strip()
