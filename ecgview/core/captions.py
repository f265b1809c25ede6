"""A record's details in words, the same in the window and on paper. What is not known is left out."""

import datetime as dt
from collections.abc import Iterable

from ecgview.core.losses import Errors
from ecgview.core.patient import Device, Measurements, Patient
from ecgview.core.record import Record

SEPARATOR = "  ·  "
NO_PATIENT = "The record names no patient"

_CART_FIGURES = {
    "heart_rate": "heart rate {:g}/min",
    "pr": "PR {:g} ms",
    "qrs": "QRS {:g} ms",
    "qt": "QT {:g} ms",
    "qtc": "QTc {:g} ms",
    "p_axis": "P axis {:g}°",
    "qrs_axis": "QRS axis {:g}°",
    "t_axis": "T axis {:g}°",
}
_FILTERS = {"high_pass": "high-pass {:g} Hz", "low_pass": "low-pass {:g} Hz", "notch": "notch {:g} Hz"}
_BOUNDS = {"sample": "a sample {} µV", "wave": "a 20 ms mean {} µV", "rms": "RMS {} µV"}


def patient_line(record: Record) -> str:
    """'DOE, JOHN  ·  ID 42  ·  43 years  ·  male  ·  2021-03-04 10:15:00'."""
    return SEPARATOR.join(
        filter(None, (*patient_facts(record.patient, record.start_date), start_text(record)))
    )


def page_heading(record: Record) -> str:
    """`patient_line`, which on paper also says if there is no name or ID."""
    is_named = patient_name(record.patient) or record.patient.id
    return SEPARATOR.join(filter(None, ("" if is_named else NO_PATIENT, patient_line(record))))


def patient_name(patient: Patient) -> str:
    """'DOE, JOHN', or empty."""
    return ", ".join(filter(None, (patient.family_name, patient.given_name))) or patient.full_name or ""


def patient_facts(patient: Patient, day: dt.date | None = None) -> list[str]:
    """The name, ID, age and sex. Without an age, the birth date and the age that it gives on `day`."""
    birth = patient.birth_date
    born = birth and f"born {birth}"
    if birth and day and birth < day:
        months = 12 * (day.year - birth.year) + day.month - birth.month - (day.day < birth.day)
        born = f"{born} ({age_text(months / 12 if months >= 2 else (day - birth).days / 365.25)})"
    facts = (
        patient_name(patient),
        patient.id and f"ID {patient.id}",
        born if patient.age is None else age_text(patient.age),
        "sex: other" if patient.sex == "other" else patient.sex,
    )
    return [fact for fact in facts if fact]


def age_text(years: float) -> str:
    """In whole years, but in months under two years and in days under two months."""
    unit, amount = "year", years + 0.001  # ages are stored rounded
    if years == 0:  # carts that count whole years write this for any infant
        return "under 1 year"
    if amount < 2 / 12:
        unit, amount = "day", round(years * 365.25)
    elif amount < 2 and years != 1:
        unit, amount = "month", amount * 12
    return f"{int(amount)} {unit}{'' if int(amount) == 1 else 's'}"


def start_text(record: Record) -> str:
    """'2021-03-04 10:15:00 UTC+01:00'."""
    day, time = record.start_date, record.start_time
    offset = dt.datetime.combine(day or dt.date(2000, 1, 1), time).utcoffset() if time else None
    parts = (day, time and f"{time:%H:%M:%S}", None if offset is None else dt.timezone(offset))
    return " ".join(str(part) for part in parts if part)


def statements_title(record: Record) -> str:
    return "Statements" + {True: ", confirmed", False: ", unconfirmed", None: ""}[record.confirmed]


def cart_figures(measurements: Measurements) -> str:
    """'heart rate 90/min, PR 144 ms'."""
    return _listed(measurements, _CART_FIGURES)


def filters_text(device: Device) -> str:
    return _listed(device, _FILTERS)


def bounds_text(errors: Errors, names: Iterable[str] = Errors._fields) -> str:
    """'a sample 31.5 µV, RMS 6 µV', of the named bounds that are known."""
    bounds = {name: getattr(errors, name) for name in names}
    return ", ".join(
        _BOUNDS[name].format(_rounded_up(bound)) for name, bound in bounds.items() if bound is not None
    )


def _rounded_up(bound: float) -> str:
    """A bound that was rounded down would claim too much."""
    shown = round(bound, 1)
    return f"{shown + 0.1 * (shown < bound - 1e-9):,.1f}".removesuffix(".0")


def _listed(facts: object, forms: dict[str, str]) -> str:
    values = {form: getattr(facts, name) for name, form in forms.items()}
    return ", ".join(
        form.format(value).replace(" -", " −") for form, value in values.items() if value is not None
    )
