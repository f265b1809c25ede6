"""The patient in a record's comments: all that WFDB has, and all that releases 1 and 2 kept."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ecgview.core.losses import is_loss_line
from ecgview.core.patient import Device, Patient, Study
from ecgview.core.spellings import age_of, date_of, edf_patient, edf_recording, name_parts, sex_of

if TYPE_CHECKING:
    from ecgview.core.record import Record

_Group = TypeVar("_Group", Patient, Study, Device)

# An Apple Watch labels the date of birth in its owner's language.
_BIRTH = re.compile(
    r"^born$|^dob$|birth ?da|of birth|geb(urts|oorte)|naissance|nacimiento|nascita|nascimento|f[öø]ds?el"
    r"|syntymä|urodzenia|рождения|生年月日|出生|생년월일"
)
_AGE_OR_SEX = re.compile(r"(?:^| )<?(age|sex|gender)>?: *(\S+(?: (?:year|month|week|day|hour)s?\b)?)", re.I)
_MIT_BIH = re.compile(r"(\d{1,3}|\?|-1) +([MF?])(?: +(?:\d|N/A).*)?")  # '69 M 1085 1629 x1'
_HES_CODE = re.compile("[A-Z][A-Z0-9]")
_FIELDS_OF = {
    **dict.fromkeys(("name", "last name", "first name"), ("family_name", "given_name")),
    **dict.fromkeys(("device", "recorder"), ("model",)),
    **dict.fromkeys(("born", "date of birth"), ("birth_date",)),
    **{name: (name,) for name in ("id", "age", "sex", "manufacturer")},
}
_PATIENT_LABELS = {"name", "last name", "first name", "id", "born", "age", "sex", "patient", "recording"}


class Commented(NamedTuple):
    patient: Patient
    study: Study
    device: Device


def commented(comments: Iterable[str], day: dt.date | None = None) -> Commented:
    """What the comments of a recording made on `day` say. The first to give a field counts."""
    said: dict[str, str] = {}
    for comment in comments:
        for label, value in _labelled(comment).items():
            said.setdefault(label, value)
    names: dict[str, Any] = {"family_name": said.get("last name"), "given_name": said.get("first name")}
    born, age = date_of(said.get("born", "")), age_of(said.get("age", ""))
    # Releases 1 and 2 dropped MUSE's unit, so that eight months read 'Age: 8'.
    if born and day and age and 0 <= (lived := (day - born).days / 365.25) < min(age - 0.5, 3):
        age = round(lived, 3)
    patient = Patient(
        **(name_parts(said["name"]) if "name" in said else names),
        id=said.get("id"),
        birth_date=born,
        age=age,
        sex=sex_of(said.get("sex", "")),
    )
    study, equipment = edf_recording(said.get("recording", ""))
    device = Device(manufacturer=said.get("manufacturer"), model=said.get("device") or said.get("recorder"))
    return Commented(filled(patient, edf_patient(said.get("patient", ""))), study, filled(device, equipment))


def filled_from_comments(record: "Record") -> "Record":
    """A program may still give the patient as comments alone."""
    return record if record.patient else replace(record, patient=commented(record.comments).patient)


def filled(known: _Group, other: _Group) -> _Group:
    """`known`, with what only `other` knows."""
    return replace(other, **{name: value for name, value in vars(known).items() if value is not None})


def other_comments(record: "Record") -> list[str]:
    """The comments that say more than the record's patient, device, statements and losses do."""
    known = {**vars(record.patient), **vars(record.device)}
    stated = stated_comments(record)

    def is_known(comment: str) -> bool:
        label, _, value = comment.partition(":")
        names = _FIELDS_OF.get(label.strip("<> ").lower(), ())
        return any(known[name] is not None for name in names) and ":" not in value

    return [line for line in record.comments if not (line in stated or is_loss_line(line) or is_known(line))]


def stated_comments(record: "Record") -> set[str]:
    """Those that repeat a statement. Of a Philips statement, a comment lacks the reason in brackets."""
    findings = (statement.rpartition(" [")[0] for statement in record.statements)
    return {*record.statements, *filter(None, findings), *hes_page(record.comments)} & set(record.comments)


def hes_page(lines: Sequence[str]) -> Sequence[str]:
    """The printed page that the Hannover ECG System gives as its statements, if the lines hold one.

    Each line begins with a code of two characters. The page opens with TT, its title, and ends with EE.
    """
    if "TT" not in lines or "EE" not in lines:
        return ()
    page = lines[lines.index("TT") : lines.index("EE") + 1]
    return page if all(_HES_CODE.match(line) for line in page) else ()


def is_about_patient(comment: str, patient: Patient) -> bool:
    """Whether the comment gives details that must stay out of a format's free text."""
    said = _labelled(comment)
    return bool(said.keys() & _PATIENT_LABELS) or patient.family_name in said.values()


def _labelled(comment: str) -> dict[str, str]:
    comment = comment.strip()
    if found := _MIT_BIH.fullmatch(comment):
        return {"age": found[1], "sex": found[2]}
    if _AGE_OR_SEX.match(comment):
        pairs = _AGE_OR_SEX.findall(comment)
        return {label.lower().replace("gender", "sex"): value.rstrip(",;") for label, value in pairs}
    label, _, value = (part.strip() for part in comment.partition(": "))
    return {"born" if _BIRTH.search(label.lower()) else label.lower(): value} if value else {}
