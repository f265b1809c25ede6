"""DICOM exports, read by pydicom and checked by dciodvfy."""

import datetime as dt
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pydicom
import pytest

from ecgview import MISSING, Annotation, Lead, Record, read, write
from ecgview.errors import UnwritableFile
from tests.formats.samples import TWELVE, wiggle

DETAILS = {
    "start_date": dt.date(2021, 3, 4),
    "start_time": dt.time(5, 6, 7, 250000),
    "comments": ("Last name: Müller", "First name: Jo", "ID: 7", "Born: 1950-01-02", "Sex: female", "a\\b"),
    "annotations": (Annotation(0, "+", "(AFIB"), Annotation(3, "N"), Annotation(9, "N")),
}


def record_of(names, rate=500, length=200, **details):
    leads = [Lead(name, 1716 + index / 3, 1024, resolution=11) for index, name in enumerate(names)]
    return Record.from_samples(wiggle(len(names), length), rate, leads, **details)


def assert_valid(path):
    """dciodvfy exits with 0 whatever it finds."""
    program = shutil.which("dciodvfy", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if not program:
        pytest.skip("needs dciodvfy, of dicom3tools")
    lines = subprocess.run([program, path], capture_output=True).stderr.decode(errors="replace").splitlines()
    assert any(line.endswith("ECG") for line in lines) and not [line for line in lines if "Error" in line]


@pytest.mark.parametrize(
    ("names", "rate", "length", "kind"),
    [
        (TWELVE, 500, 16_384, "12-lead"),
        (TWELVE, 500, 16_385, "General"),
        ([*TWELVE, "vx", "vy", "vz"], 1000, 200, "General"),
        (["MLII", "odd\\one"], 513.625, 200, "General"),
        (TWELVE, 128, 200, "Ambulatory"),
        (["II"], 200, 720_001, "Ambulatory"),
    ],
)
def test_the_class_fits_and_pydicom_reads_the_same_values(names, rate, length, kind, tmp_path):
    record = record_of(names, rate, length, **DETAILS)
    write(record, tmp_path / "r.dcm")
    theirs = pydicom.dcmread(tmp_path / "r.dcm")
    assert theirs.SOPClassUID.name == f"{kind} ECG Waveform Storage"
    assert theirs.WaveformSequence[0].SamplingFrequency == rate
    np.testing.assert_allclose(theirs.waveform_array(0).T / 1000, record.physical(), rtol=0, atol=1e-12)
    np.testing.assert_array_equal(read(tmp_path / "r.dcm").samples(), record.samples())
    assert_valid(tmp_path / "r.dcm")


def test_leads_are_coded_and_details_come_back(tmp_path):
    record = record_of(["avr", "MLII", "vx", "chest"], **DETAILS)
    assert "no code for chest" in " ".join(write(record, tmp_path / "r.dcm"))
    theirs, back = pydicom.dcmread(tmp_path / "r.dcm"), read(tmp_path / "r.dcm")
    channels = theirs.WaveformSequence[0].ChannelDefinitionSequence
    assert [each.ChannelSourceSequence[0].CodeValue for each in channels] == ["2:62", "2:126", "2:16", "2:0"]
    assert [lead.name for lead in back.leads] == ["aVR", "MLII", "vx", "chest"]
    assert back.comments == ("Name: Müller^Jo", "ID: 7", "Born: 19500102", "Sex: F", "a\\b")
    assert (tmp_path / "r.dcm").read_bytes().count("Müller".encode()) == 1
    for field in ("annotations", "start_date", "start_time", "warnings"):
        assert getattr(back, field) == getattr(record, field)


def test_each_export_has_uids_of_its_own(tmp_path):
    uids = set()
    for name in ("a.dcm", "b.dcm"):
        write(record_of(["I"]), tmp_path / name)
        found = pydicom.dcmread(tmp_path / name)
        uids |= {found.SOPInstanceUID, found.SeriesInstanceUID, found.StudyInstanceUID}
    assert len(uids) == 6


def test_gaps_an_offset_a_lossy_source_and_no_start(tmp_path):
    record = Record.from_samples(
        [[100_000, MISSING, 165_534], [MISSING] * 3], 250, [Lead("I", -200), Lead("II")]
    )
    notes = " ".join(write(replace(record, lossy="spiht1d, CR 8"), tmp_path / "r.dcm"))
    back, theirs = read(tmp_path / "r.dcm"), pydicom.dcmread(tmp_path / "r.dcm")
    np.testing.assert_allclose(back.physical(), record.physical(), rtol=1e-14)
    assert (back.start_date, back.start_time, back.warnings) == (None, None, ())
    assert all(words in notes for words in ("padding", "offset of I", "1900-01-01"))
    assert theirs.SeriesDescription == back.lossy_notice == "lossy reconstruction: spiht1d, CR 8"
    assert theirs.WaveformSequence[0].WaveformOriginality == "DERIVED"
    assert_valid(tmp_path / "r.dcm")


def test_more_beats_than_one_list_holds(tmp_path):
    marks = tuple(Annotation(sample, "N") for sample in range(16_001))
    write(record_of(["I"], length=17_000, annotations=marks), tmp_path / "r.dcm")
    assert read(tmp_path / "r.dcm").annotations == marks
    assert_valid(tmp_path / "r.dcm")


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (record_of(["I"], 2000), "at 2000 Hz"),
        (record_of(["I"], 49), "at 49 Hz"),
        (record_of(["I"] * 13, 128), "13 leads at 128 Hz"),
        (record_of(["I"] * 25), "25 leads"),
        (Record.from_samples([[0, 1]], 500, [Lead("ABP", unit="mmHg")]), "only voltages, and not ABP"),
    ],
)
def test_what_no_class_holds_is_refused_and_nothing_is_written(record, cause, tmp_path):
    with pytest.raises(UnwritableFile, match=cause):
        write(record, tmp_path / "r.dcm")
    assert not list(tmp_path.iterdir())
