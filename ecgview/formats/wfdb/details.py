"""A record's details as a WFDB header's comments, which is the only place that it has for them.

Age and sex are spelled as in PhysioNet's databases. What the comments do not say already follows in
lines of ecgview's own, which are not comments when they are read back.
"""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, get_args

from ecgview.core.comments import commented, stated_comments
from ecgview.core.losses import is_bounds_line, is_loss_line, loss_lines, noticed_losses
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.core.record import Record
from ecgview.core.spellings import age_in_units
from ecgview.errors import InvalidRequest
from ecgview.formats.contents import Contents
from ecgview.formats.labels import exact_number, one_line

_OWN = "ecgview: {} = {}"
_OWN_LINE = re.compile(r"ecgview: ([a-z_. ]+) = ?(.*)")
_AGE_UNITS = {"Y": "", "M": " months", "W": " weeks", "D": " days"}
_KINDS = {
    f"{group.__name__.lower()}.{field.name}": get_args(field.type)[0]
    for group in (Patient, Study, Device, Measurements)
    for field in fields(group)
}


def detail_lines(record: Record) -> list[str]:
    stated, patient = stated_comments(record), record.patient
    statements = [_OWN.format("statement", one_line(statement)) for statement in record.statements]
    lines = loss_lines(record.losses)
    for comment in record.comments:
        if comment in stated:
            lines, statements = lines + statements, []
        elif not is_loss_line(comment):
            lines += comment.splitlines() or [""]
    lines = list(map(one_line, lines))
    said = commented(lines, record.start_date).patient
    if patient.age is not None and said.age is None:
        count, unit = age_in_units(patient.age)
        lines.append(f"Age: {count}{_AGE_UNITS[unit]}")
    if patient.sex and not said.sex:
        lines.append(f"Sex: {patient.sex.title()}")
    return [*lines, *statements, *(_OWN.format(*pair) for pair in _unsaid(record, lines))]


def _unsaid(record: Record, lines: list[str]) -> Iterator[tuple[str, str]]:
    said = commented(lines, record.start_date)
    for key in _KINDS:
        group, name = key.split(".")
        value = getattr(getattr(record, group), name)
        if value is not None and value != getattr(getattr(said, group, None), name, None):
            yield key, exact_number(value) if isinstance(value, float) else one_line(str(value))
    for name in ("family_name", "given_name"):  # a comment may part the name otherwise
        if record.patient and vars(said.patient)[name] and not vars(record.patient)[name]:
            yield f"patient.{name}", ""
    if record.confirmed is not None:
        yield "confirmed", "yes" if record.confirmed else "no"
    if record.start_time and record.start_time.tzinfo:
        yield "time zone", f"{dt.datetime.combine(record.start_date or dt.date.min, record.start_time):%z}"


def add_details(contents: Contents, lines: list[str]) -> None:
    lines = list(map(one_line, lines))
    contents.patient, contents.study, contents.device = commented(lines, contents.start_date)
    contents.losses = noticed_losses(lines)
    for line in lines:
        if (found := _OWN_LINE.fullmatch(line)) and found[1] == "statement":
            contents.statements.append(found[2])
            contents.comments.append(found[2])
        elif not (is_bounds_line(line) or (found and _take(contents, found[1], found[2]))):
            contents.comments.append(line)


def _take(contents: Contents, key: str, text: str) -> bool:
    """False if the line makes no sense, and so stays a comment."""
    with suppress(KeyError, ValueError, InvalidRequest):
        if key == "confirmed":
            contents.confirmed = {"yes": True, "no": False}[text]
        elif key == "time zone" and contents.start_time:
            contents.start_time = contents.start_time.replace(tzinfo=dt.datetime.strptime(text, "%z").tzinfo)
        else:
            kind: Any = _KINDS[key]
            group, name = key.split(".")
            value = kind(text) if kind in (str, float) else kind.fromisoformat(text)
            setattr(contents, group, replace(getattr(contents, group), **{name: value}))
        return True
    return False
