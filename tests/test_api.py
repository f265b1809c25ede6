"""The public names, used as a newcomer would use them."""

import datetime as dt
import pickle

import numpy as np
import pytest

import ecgview
from ecgview import MISSING, Annotation, Lead, Record, errors
from tests.synthetic import synthetic_ecg

RECORD = synthetic_ecg(2)


def ramp(**details):
    return Record.from_samples(np.arange(900), 360, [Lead("I")], **details)


def test_millivolts_are_rounded_to_microvolts_and_nan_is_a_gap():
    record = Record.from_physical([0.0014, np.nan, -1.2346], 500, "II")
    assert record.samples().tolist() == [[1, MISSING, -1235]]
    assert record.leads == (Lead("II", gain=1000),)


def test_from_physical_reverses_physical_in_any_unit():
    leads = [Lead("I", -0.4, 7, "uV"), Lead("ABP", 12.5, -100, "mmHg")]
    record = Record.from_samples([[5, -900, MISSING], [0, 1, 2]], 125, leads)
    np.testing.assert_array_equal(
        Record.from_physical(record.physical(), 125, leads).samples(), record.samples()
    )


@pytest.mark.parametrize(
    ("values", "cause"),
    [([-200, 1100], "check the unit"), ([0, np.inf], "check the unit"), ([[1], [2], [3]], "transpose")],
)
def test_values_in_the_wrong_unit_or_shape_are_refused(values, cause):
    with pytest.raises(errors.InvalidRequest, match=cause):
        Record.from_physical(values, 500, ["II"])


@pytest.mark.parametrize(("spelling", "step"), [("µV", 1), ("μV", 1), ("mv", 1000), ("mmHg", None)])
def test_a_voltage_is_known_in_any_spelling(spelling, step):
    assert Lead("I", 1, unit=spelling).step_microvolts == step


@pytest.mark.parametrize("lead", ["II", 1, np.int64(1), ["ii"], np.array([1])])
def test_a_lead_is_chosen_the_same_way_everywhere(lead, tmp_path):
    ecgview.write(RECORD, tmp_path / "a.hea")
    for samples in (
        RECORD.samples(leads=lead),
        RECORD.select(leads=lead).samples(),
        ecgview.read(tmp_path / "a.hea", leads=lead).samples(),
    ):
        np.testing.assert_array_equal(samples, RECORD.samples()[1:])


@pytest.mark.parametrize("extension", ["hea", "edf"])
def test_annotations_may_hold_numpys_integers(extension, tmp_path):
    ecgview.write(
        ramp(annotations=(Annotation(at, "N") for at in np.array([5, 700]))), tmp_path / f"a.{extension}"
    )
    assert ecgview.read(tmp_path / f"a.{extension}").annotations == (Annotation(5, "N"), Annotation(700, "N"))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: ecgview.compress("100.hea"), "record must be a Record, not str; ecgview.read"),
        (lambda: ecgview.compress(RECORD, "spiht2d"), "settings must be a Settings"),
        (lambda: ecgview.compress_many("in", "out", {}), "settings must be a Settings"),
        (lambda: ecgview.write("a.hea", RECORD), "record must be a Record"),
        (lambda: ecgview.write(RECORD, "a.ecgz", settings=16), "settings must be a Settings"),
        (lambda: ecgview.compare(RECORD, b"ECGZ"), "other must be a Record, not bytes"),
        (lambda: ecgview.compare(RECORD, RECORD, tolerances=5), "must be a Tolerances"),
        (lambda: RECORD.select(leads=[0.5]), "index must be an integer"),
        (lambda: RECORD.samples(0.5, 2.5), "start must be an integer"),
        (lambda: Record.from_samples([1], 360, ["I"]), "each of leads must be a Lead"),
        (lambda: Record.from_samples(["1"], 360, [Lead("I")]), "must be numbers"),
        (lambda: ramp(comments="one remark"), "comments must be a list of str"),
        (lambda: ramp(annotations=[(5, "N")]), "each of annotations"),
        (lambda: ramp(start_time=dt.datetime(2024, 1, 1)), "two parts"),
        (lambda: ramp(start_date=dt.datetime(2024, 1, 1)), "two parts"),
        (lambda: ramp(start_date="2024-01-01"), "start_date must be a date"),
        (lambda: Annotation(5.5, "N"), "sample must be an integer"),
        (lambda: Lead("I", "200"), "gain must be a number"),
    ],
)
def test_a_wrong_type_is_named_at_once(mistake, cause):
    with pytest.raises(TypeError, match=cause):
        mistake()


def test_an_error_survives_the_trip_from_another_process(tmp_path):
    (tmp_path / "a.csv").write_text("0.5\n0.25\n0.75\n")
    with pytest.raises(errors.MissingInformation) as caught:
        ecgview.read(tmp_path / "a.csv")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.needs) == (str(caught.value), ("fs", "unit"))


def test_a_target_or_a_source_of_the_wrong_type_is_named():
    with pytest.raises(TypeError, match="cr must be a number, not str"):
        ecgview.Settings(cr="8")
    with pytest.raises(TypeError, match="bytes or its path, not int"):
        ecgview.decompress(8)
