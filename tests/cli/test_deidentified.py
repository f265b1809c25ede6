"""What a shared record keeps, and the key that leads back."""

import csv
import datetime as dt
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np
import pydicom
import pytest

from ecgview import Annotation, Lead, Losses, Measurements, Patient, Record, deidentify, read, write
from ecgview.collection import key_file
from ecgview.collection.deidentified import deidentified
from ecgview.core.losses import UNNAMED, Errors
from ecgview.errors import UnreadableFile, UnwritableFile
from ecgview.formats.detect import WRITERS
from tests.synthetic import synthetic_ecg

MARK, DAY, TIME = "Zqmarker", dt.date(1987, 6, 5), dt.time(4, 33, 21)
TRACES = (
    "(1987, 6",
    MARK,
    MARK.upper(),
    "1987-06",
    "19870605",
    "JUN-1987",
    "06/1987",
    "05.06.87",
    "05/06/87",
    "04:33",
    "04.33",
    "043321",
)
BASE = synthetic_ecg(2)


def planted(kind):
    """A value with the mark or the date wherever its type has room. An unknown type fails the test."""
    options = [each for each in get_args(kind) if each not in (type(None), ...)]
    if getattr(kind, "__origin__", None) is tuple:
        return (planted(options[0]),)
    if options:
        return planted(options[0])
    if is_dataclass(kind):
        return kind(
            **{each.name: "male" if each.name == "sex" else planted(each.type) for each in fields(kind)}
        )
    plain = {str: MARK, dt.date: DAY, dt.time: TIME, Path: Path(MARK), int: 1, float: 1.0, bool: True}
    return {**plain, Errors: Errors(1, 1, 1)}[kind]


def marked_record():
    signal = ("rate", "length", "reader", "stamps")
    values = {each.name: planted(each.type) for each in fields(Record) if each.name not in signal}
    values["leads"] = (Lead(f"II ({MARK})"), Lead(f"ECG {MARK}"), *values["leads"])
    values["annotations"] += (Annotation(2, "+", f"(N {MARK}"), Annotation(3, "+", f"({MARK.upper()}"))
    values["losses"] = Losses((MARK, f"predictive, PRDN 5% {MARK}"))
    samples = np.vstack([BASE.samples(), BASE.samples()[:1]])
    return replace(Record.from_samples(samples, 360, values["leads"]), **values | {"source_leads": ()})


def traces(path):
    record = read(path)
    said = [
        getattr(record, each.name)
        for each in fields(Record)
        if each.name not in ("reader", "files", "stamps")
    ]
    text = repr(said).encode() + b"".join(each.read_bytes() for each in record.files)
    return [each for each in TRACES if each.encode() in text]


@pytest.mark.parametrize("ending", [".ecgz", *WRITERS])
def test_no_field_of_a_record_carries_text_or_a_date_into_a_file(tmp_path, ending):
    record = marked_record()
    write(record, tmp_path / "whole.ecgz")
    assert MARK in traces(tmp_path / "whole.ecgz") and "(1987, 6" in traces(tmp_path / "whole.ecgz")
    voltages = record.select(leads=[0, 1]) if ending == ".dcm" else record
    write(deidentified(voltages, "R1", "P1"), tmp_path / f"shared{ending}")
    assert not traces(tmp_path / f"shared{ending}")


def test_dicom_says_that_the_identity_is_removed_only_while_it_is(tmp_path):
    kept = deidentify(BASE, tmp_path / "key.csv")
    for record, mark in ((kept, "YES"), (replace(kept, start_date=DAY), None), (BASE, None)):
        write(record, tmp_path / "a.dcm", overwrite=True)
        assert pydicom.dcmread(tmp_path / "a.dcm").get("PatientIdentityRemoved") == mark


def test_what_is_allowed_stays():
    marks = [Annotation(1, "+", "(AFIB\0"), Annotation(2, "V", "Ann woke"), Annotation(3, "~", subtype=3)]
    leads = (Lead("MLII", 100, 5, "uV", 12), Lead("Lead aVR"))
    losses = Losses(("predictive, Maximum error 25 µV", "by Ann"), Errors(25, 20, 9))
    record = replace(BASE, leads=leads, annotations=marks, losses=losses, measurements=Measurements(qt=402))
    kept = deidentified(replace(record, comments=["69 F 1085 1629 x1"]), "R1", "P1")
    assert np.array_equal(kept.samples(), BASE.samples()) and kept.leads == (leads[0], Lead("aVR"))
    assert kept.annotations == (Annotation(1, "+", "(AFIB"), Annotation(2, "V"), marks[2])
    assert kept.patient == Patient(id="P1", age=69, sex="female") and kept.measurements.qt == 402
    assert kept.losses == Losses((losses.steps[0], UNNAMED), losses.errors) and not kept.warnings


@pytest.mark.parametrize(
    ("known", "age"),
    [
        *(({"age": given}, kept) for given, kept in [(89.9, 89), (104, 90), (0.667, 0.667), (-1, None)]),
        ({"birth_date": dt.date(1950, 6, 6)}, 36),
        ({"birth_date": dt.date(1950, 6, 5)}, 37),
        ({"birth_date": dt.date(1890, 1, 1)}, 90),
        ({"birth_date": dt.date(1990, 1, 1)}, None),
    ],
)
def test_age(known, age):
    assert deidentified(replace(BASE, patient=Patient(**known), start_date=DAY), "R", "P").patient.age == age


def ecg(number, **patient):
    return replace(BASE.excerpt(number, 500), patient=Patient(**patient))


def rows(key):
    with key.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


ANN = {"family_name": "Müller", "given_name": "Ann", "birth_date": DAY}


@pytest.mark.parametrize(
    ("one", "other", "is_same", "warning"),
    [
        ({"id": "7", **ANN}, {"id": "7", "family_name": "MULLER"}, True, ""),
        ({"id": "7", **ANN}, {"id": "8", **ANN}, False, ""),
        (ANN, ANN, False, ""),
        ({"id": "7", **ANN}, {"id": "7", **ANN, "given_name": "Eve"}, False, "another name"),
        ({"id": "7", "sex": "male"}, {"id": "7", "sex": "female"}, False, "another name"),
        ({"id": "000000000"}, {"id": "000000000"}, False, "placeholder"),
        ({"id": "Unknown", **ANN}, {"id": "Unknown", "family_name": "Müller"}, False, "placeholder"),
        ({"id": "000000000", **ANN}, {"id": "000000000", **ANN}, False, "placeholder"),
    ],
)
def test_who_shares_a_pseudonym(tmp_path, one, other, is_same, warning):
    first, second = (deidentify(each, tmp_path / "key.csv") for each in (ecg(0, **one), ecg(1, **other)))
    assert (first.patient.id == second.patient.id) == is_same and first.name != second.name
    assert [warning in each for each in second.warnings] == [True] * bool(warning)


def test_pseudonyms_come_from_the_key_alone(tmp_path):
    first, again, other = (deidentify(ecg(0, id="7"), tmp_path / name) for name in ("a", "a", "b"))
    assert (first.name, first.patient) == (again.name, again.patient) and len(rows(tmp_path / "a")) == 1
    assert first.name != other.name and first.patient != other.patient


@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8")])
def test_a_key_that_a_spreadsheet_saved_gives_the_same_names_and_keeps_its_notes(
    tmp_path, separator, encoding
):
    key, patient = tmp_path / "key.csv", {"id": "007", "family_name": "=Иванов()", "birth_date": DAY}
    first = deidentify(ecg(0, **patient), key)
    [row] = rows(key)
    assert (row["original_id"], row["original_name"]) == ("'007", "'=Иванов()")
    row = {"Notes": "café; seen", **row, "original_id": "7", "birth_date": "05/06/1987"}
    with key.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([["My study"], row, row.values(), [""] * 3])
    key.chmod(0o644)
    assert deidentify(ecg(0, **patient), key).name == first.name
    assert deidentify(ecg(1, **patient), key).patient.id == first.patient.id
    assert [each["Notes"] for each in rows(key)] == ["café; seen", ""]
    assert sys.platform == "win32" or key.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "content", [b"id,name\n1,Ann\n", b"\0\1\2", b"file,record,patient,fingerprints\na,b,c,d\n"]
)
def test_a_file_that_is_no_key_is_left_alone(tmp_path, content):
    (key := tmp_path / "key.csv").write_bytes(content)
    mode = key.stat().st_mode
    with pytest.raises(UnreadableFile, match="cannot be used as a key"):
        deidentify(BASE, key)
    assert (key.read_bytes(), key.stat().st_mode) == (content, mode) and [*tmp_path.iterdir()] == [key]


def test_runs_at_once_lose_no_row_and_agree_on_the_patient(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        shared = list(
            pool.map(lambda number: deidentify(ecg(number, id="7"), tmp_path / "key.csv"), range(8))
        )
    assert {each["record"] for each in rows(tmp_path / "key.csv")} == {each.name for each in shared}
    assert len({each.patient.id for each in shared}) == 1


def test_a_key_is_private_while_it_is_written_and_whole_if_that_fails(tmp_path, monkeypatch):
    deidentify(ecg(0), key := tmp_path / "key.csv")
    before, modes = key.read_bytes(), []

    def fail(out, names):
        modes.append(os.fstat(out.fileno()).st_mode & 0o777)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(key_file.csv, "DictWriter", fail)
    with pytest.raises(UnwritableFile, match="No space"):
        deidentify(ecg(1), key)
    assert key.read_bytes() == before and (sys.platform == "win32" or modes == [0o600])
