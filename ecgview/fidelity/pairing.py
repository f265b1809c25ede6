"""Two records brought to the same span, leads and integer steps."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.lead_names import standard_name
from ecgview.core.patient import Patient
from ecgview.core.record import MISSING, Lead, Record
from ecgview.errors import InvalidRequest

_LONGEST_PADDING_SECONDS = 1.0  # EDF fills its last data record
_OLDEST = 90  # de-identifying gives no age above it
_OWN_DETAILS = ("patient", "study", "device", "measurements", "statements", "confirmed", "comments")
DIFFERENT_PATIENTS = "these are the records of two different patients"


def align(original: Record, other: Record) -> tuple[Record, Record]:
    """The part of `original` that `other` covers, and `other` in the original's leads and integer steps.

    Args:
        original: The record as it was recorded.
        other: All, a span or some leads of it, in any gain, baseline or unit of voltage.

    Returns:
        Two records of the same shape, of which nothing is read yet. The second one's `warnings` say what
        was left out or assumed. It keeps its own losses, and its own details if it is another patient's.

    Raises:
        InvalidRequest: If the rates differ, `other` does not lie within `original`, or a lead has no partner.
    """
    differences = patient_differences(original.patient, other.patient)
    doubts = [f"{DIFFERENT_PATIENTS}, who differ in {', '.join(differences)}"] if differences else []
    try:
        reference, aligned = _aligned(original, other)
    except InvalidRequest as refusal:
        if doubts:
            raise InvalidRequest(f"{doubts[0]}; {refusal}") from None
        raise
    own = {name: getattr(other, name) for name in ("losses", "lossy", *(_OWN_DETAILS if doubts else ()))}
    return reference, replace(aligned, warnings=tuple(dict.fromkeys((*doubts, *aligned.warnings))), **own)


def patient_differences(one: Patient, other: Patient) -> list[str]:
    """What both records say of their patient, and say differently, such as 'name' and 'ID'.

    Formats respell, reorder and shorten names, so two agree if either holds all the other's words.
    """
    names = [set(_words(f"{each.family_name or ''} {each.given_name or ''}")) for each in (one, other)]
    ids = ["".join(_words(each.id or "")) for each in (one, other)]
    ages = [min(each.age, _OLDEST) for each in (one, other) if each.age is not None]
    births = {one.birth_date, other.birth_date}
    is_identified = all(names) or all(ids) or None not in births  # one patient may be recorded at two ages
    differs = {
        "name": not (names[0] <= names[1] or names[1] <= names[0]),
        "ID": all(ids) and ids[0] != ids[1],
        "birth date": len(births - {None}) > 1,
        "age": not is_identified and len(ages) == 2 and abs(ages[0] - ages[1]) >= 1,
        "sex": len({one.sex, other.sex} - {None}) > 1,
    }
    return [name for name, is_different in differs.items() if is_different]


def _words(text: str) -> list[str]:
    """Without case, accents or punctuation. A word in which a format put "?" for a letter is left out."""
    text = " ".join(word for word in text.split() if "?" not in word)
    bare = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", bare.casefold())


def _aligned(original: Record, other: Record) -> tuple[Record, Record]:
    # Half a sample of drift over the whole record is the most that a rounded rate may cause.
    if not math.isclose(original.rate, other.rate, rel_tol=min(0.5 / other.length, 1e-3)):
        raise InvalidRequest(
            f"cannot compare records sampled at {original.rate:.10g} Hz and at {other.rate:.10g} Hz"
        )
    notes: list[str] = []
    start, stop = _shared_span(original, other, notes)
    indices = _matching_leads(original, other, notes)
    reference = original.excerpt(start, stop, indices)

    def read(first: int, last: int, rows: Sequence[int]) -> Samples:
        samples = other.samples(first, last, rows)
        for row, index in enumerate(rows):
            _convert(samples[row], other.leads[index], reference.leads[index])
        return samples

    return reference, replace(reference, reader=read, warnings=(*other.warnings, *notes))


def _shared_span(original: Record, other: Record, notes: list[str]) -> tuple[int, int]:
    start = other.first_sample - original.first_sample
    # Only an .ecgz remembers where it was cut from, so a first sample of 0 may mean "unknown".
    if 0 in (original.first_sample, other.first_sample) and _fills(other.length, original):
        start = 0
    elif other.first_sample == 0:
        if (by_clock := _start_by_clock(original, other)) is None:
            notes.append("the other record is shorter, and is taken to start with the original")
        start = by_clock or 0
    if start < 0 or start >= original.length or other.length > original.length - start + _padding(original):
        raise InvalidRequest(
            f"the other record ({_extent(other)}) does not lie within the original ({_extent(original)})"
        )
    stop = min(start + other.length, original.length)
    if stop - start < other.length:
        notes.append(f"{other.length - (stop - start):,} samples past the original's end are not compared")
    if stop - start < original.length:
        notes.append(
            f"only {start / original.rate:.1f} s to {stop / original.rate:.1f} s of the original's "
            f"{original.duration:.1f} s is compared"
        )
    return start, stop


def _padding(original: Record) -> int:
    return math.ceil(_LONGEST_PADDING_SECONDS * original.rate) - 1


def _fills(length: int, original: Record) -> bool:
    return 0 <= length - original.length <= _padding(original)


def _extent(record: Record) -> str:
    start = record.first_sample / record.rate
    return f"{start:.1f} s to {start + record.duration:.1f} s"


def _start_by_clock(original: Record, other: Record) -> int | None:
    """Where the start times place `other`, if both have one and it fits there."""
    if original.start_time is None or other.start_time is None:
        return None
    dated = original.start_date is not None and other.start_date is not None
    first, second = (
        dt.datetime.combine(day if dated and day else dt.date.min, time, tzinfo=None)
        for day, time in ((original.start_date, original.start_time), (other.start_date, other.start_time))
    )
    seconds = (second - first).total_seconds()
    start = round((seconds if dated else seconds % 86400) * original.rate)
    return start if 0 <= start <= original.length - other.length + _padding(original) else None


def _matching_leads(original: Record, other: Record, notes: list[str]) -> list[int]:
    """For each lead of `other`, its index in `original`."""
    found = [
        _namesake(original, lead, source)
        for lead, source in zip(other.leads, other.source_leads, strict=True)
    ]
    if (
        None in found
        and len(found) == len(original.leads)
        and all(i in (None, n) for n, i in enumerate(found))
    ):
        found = list(range(len(found)))
        notes.append("the leads' names differ, so they are paired by position")
    indices = []
    for lead, index in zip(other.leads, found, strict=True):
        if index is None or index in indices:
            names = ", ".join(repr(each.name) for each in original.leads)
            raise InvalidRequest(
                f"lead {lead.name!r} matches no single lead of the original, which has {names}"
            )
        if (lead.step_microvolts is None) != (original.leads[index].step_microvolts is None):
            raise InvalidRequest(
                f"lead {lead.name!r} is in {original.leads[index].unit!r} in the original "
                f"but in {lead.unit!r} in the other record"
            )
        indices.append(index)
    if absent := [repr(lead.name) for index, lead in enumerate(original.leads) if index not in indices]:
        notes.append(f"not in the other record, and not compared: {', '.join(absent)}")
    return indices


def _namesake(original: Record, lead: Lead, source: int) -> int | None:
    def spelling(name: str) -> str:
        return standard_name(name) or name.strip().casefold()

    alike = [i for i, each in enumerate(original.leads) if each.name == lead.name]
    alike = alike or [
        i for i, each in enumerate(original.leads) if spelling(each.name) == spelling(lead.name)
    ]
    if len(alike) > 1:
        alike = [index for index in alike if original.source_leads[index] == source]
    return alike[0] if len(alike) == 1 else None


def _convert(samples: Samples, given: Lead, wanted: Lead) -> None:
    """Rewrite one lead's samples in place as the nearest steps of `wanted`."""
    if (given.display_step, given.baseline) != (wanted.display_step, wanted.baseline):
        steps = np.rint(given.to_display(samples) / wanted.display_step + wanted.baseline)
        samples[:] = np.nan_to_num(steps.clip(MISSING + 1, -MISSING - 1), nan=MISSING)
