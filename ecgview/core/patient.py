"""Whose ECG it is, where it was taken, and what the cart measured. None stands for what is not known."""

import datetime as dt
import math
from dataclasses import dataclass, fields
from typing import get_args

from ecgview.core.checks import expect, real_number, settle
from ecgview.errors import InvalidRequest

SEXES = ("male", "female", "other")


@dataclass(frozen=True, kw_only=True)
class _Facts:
    """False if nothing is known. Empty text counts as not known."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, kind = getattr(self, field.name), get_args(field.type)[0]
            if value is None or value == "":
                settle(self, **{field.name: None})
            elif kind is float:
                settle(self, **{field.name: real_number(value, field.name)})
                if not math.isfinite(value):
                    raise InvalidRequest(f"{field.name} must be finite, not {value}")
            elif isinstance(value, dt.datetime):  # a date too, but it would not be read back as one
                raise TypeError(f"{field.name} must be a {kind.__name__}, not a datetime")
            else:
                expect(value, kind, field.name)

    def __bool__(self) -> bool:
        return any(value is not None for value in vars(self).values())


@dataclass(frozen=True, kw_only=True)
class Patient(_Facts):
    """The person whose ECG it is.

    Args:
        family_name: The family name, or the whole name where a file does not part it.
        given_name: The given name.
        id: The patient's ID.
        birth_date: The date of birth.
        age: In years at the recording; eight months is 0.667.
        sex: "male", "female" or "other".
        full_name: DICOM's form of the name, where that holds more, such as a title or another script.

    Raises:
        InvalidRequest: The sex is another word, or the age is not finite.
    """

    family_name: str | None = None
    given_name: str | None = None
    id: str | None = None
    birth_date: dt.date | None = None
    age: float | None = None
    sex: str | None = None
    full_name: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sex not in (None, *SEXES):
            raise InvalidRequest(f"sex is one of {', '.join(SEXES)}, not {self.sex!r}")


@dataclass(frozen=True, kw_only=True)
class Study(_Facts):
    """The examination that the recording belongs to.

    Args:
        uid: DICOM's Study Instance UID.
        id: The study's or the admission's number.
        accession_number: The order's number.
        date: The day on which the study began.
        time: Its time of day.
        description: What was ordered.
        institution: The hospital or practice.
        department: Its department or ward.
        physician: Who referred the patient.
        technician: Who took the recording.

    Raises:
        TypeError: A value is of another type.
    """

    uid: str | None = None
    id: str | None = None
    accession_number: str | None = None
    date: dt.date | None = None
    time: dt.time | None = None
    description: str | None = None
    institution: str | None = None
    department: str | None = None
    physician: str | None = None
    technician: str | None = None


@dataclass(frozen=True, kw_only=True)
class Device(_Facts):
    """The recorder and its filters.

    Args:
        manufacturer: Its maker.
        model: Its model.
        serial_number: Its serial number.
        software: Its software's version.
        high_pass: The lower edge of its band, in Hz.
        low_pass: The upper edge, in Hz.
        notch: The frequency of its mains filter, in Hz.

    Raises:
        InvalidRequest: A frequency is not finite.
    """

    manufacturer: str | None = None
    model: str | None = None
    serial_number: str | None = None
    software: str | None = None
    high_pass: float | None = None
    low_pass: float | None = None
    notch: float | None = None


@dataclass(frozen=True, kw_only=True)
class Measurements(_Facts):
    """The cart's own figures, never ecgview's.

    Args:
        heart_rate: Beats a minute.
        pr: The PR interval in ms.
        qrs: The QRS duration in ms.
        qt: The QT interval in ms.
        qtc: The QT interval in ms, corrected by the cart's own formula.
        p_axis: The P wave's frontal axis in degrees.
        qrs_axis: That of the QRS.
        t_axis: That of the T wave.

    Raises:
        InvalidRequest: A figure is not finite.
    """

    heart_rate: float | None = None
    pr: float | None = None
    qrs: float | None = None
    qt: float | None = None
    qtc: float | None = None
    p_axis: float | None = None
    qrs_axis: float | None = None
    t_axis: float | None = None
