"""What a verdict says of the two records, and of a file alone."""

import datetime as dt
from dataclasses import replace

import pytest

from ecgview import Settings, Tolerances, compare, compress, decompress
from ecgview.core.captions import age_text, bounds_text, patient_facts
from ecgview.core.losses import Errors, Losses
from ecgview.core.patient import Measurements, Patient
from ecgview.errors import InvalidRequest
from ecgview.fidelity import Level, align
from ecgview.fidelity.bounds import verdict_alone
from ecgview.fidelity.intervals import interval_rows
from ecgview.fidelity.pairing import patient_differences
from tests.synthetic import synthetic_ecg

ZOE = Patient(family_name="van Exämple", given_name="Zoë", id="P-42", age=61, sex="female")


@pytest.mark.parametrize(
    ("other", "differences"),
    [
        (Patient(), []),
        (Patient(family_name="van Ex?mple Zoe"), []),
        (Patient(family_name="VAN_EXAMPLE ZOE", id="p 42", age=61.9), []),
        (Patient(family_name="van Exämple", age=70), []),
        (replace(ZOE, given_name="Ann"), ["name"]),
        (replace(ZOE, id="P-43"), ["ID"]),
        (Patient(age=85, sex="male"), ["age", "sex"]),
    ],
)
def test_patients_differ_only_in_what_both_records_say(other, differences):
    assert patient_differences(ZOE, other) == patient_differences(other, ZOE) == differences


def test_birth_dates_outrank_ages():
    one, two = (Patient(birth_date=dt.date(1960, 1, day), age=60 + day) for day in (1, 2))
    assert patient_differences(one, two) == ["birth date"]


def test_two_patients_are_named_first_even_if_the_signals_agree_or_cannot_be_paired():
    record = replace(synthetic_ecg(10), patient=ZOE)
    other = replace(record, patient=Patient(family_name="Doe"))
    comparison = compare(*align(record, other))
    facts = comparison.to_json()
    assert next(iter(facts.items())) == ("patient_differences", ["name"])
    assert facts["findings"][0].startswith("Two different patients") and len(facts["notes"]) == 1
    assert comparison.verdict.is_warning and comparison.verdict.level == Level.EXACT
    with pytest.raises(InvalidRequest, match=r"^these are the records of two different patients"):
        compare(record, replace(other, rate=100))


def test_a_reference_that_is_a_reconstruction_is_called_one():
    record = synthetic_ecg(10)
    copy = decompress(compress(record, Settings(max_error=5)))
    assert "reconstruction" not in str(compare(record, copy).verdict)
    verdict = compare(replace(record, losses=Losses(("by the cart",))), copy).verdict
    assert verdict.headline == "Within your tolerances, against a reconstruction" and verdict.lossy_reference
    assert align(record, copy)[1].losses == copy.losses != record.losses


@pytest.mark.parametrize(
    ("errors", "level", "words"),
    [
        (Errors(40, 15, 8), Level.UNCHECKED, "intervals need the original"),
        (Errors(400, 15, 8), Level.BEYOND, "you accept a sample 50 µV."),
        (Errors(rms=8), Level.UNCHECKED, "the sample and 20 ms mean errors have no bound"),
        (Errors(), Level.UNCHECKED, "stores no bound"),
    ],
)
def test_a_file_alone_claims_no_more_than_its_bounds(errors, level, words):
    verdict = verdict_alone(replace(synthetic_ecg(2), losses=Losses(("a step",), errors)), Tolerances())
    assert verdict.level == level and words in str(verdict)


def test_the_carts_intervals_stand_beside_ours():
    record = synthetic_ecg(10)
    assert len(interval_rows(compare(record, record).intervals)[0]) == 4
    comparison = compare(replace(record, measurements=Measurements(pr=144)), record)
    assert [row[-1] for row in interval_rows(comparison.intervals)] == ["–", "144", "–", "–", "–"]
    assert comparison.intervals.headings[-1] == "Cart's"
    assert comparison.to_json()["intervals"]["cart"]["pr"] == 144


def test_ages_and_bounds_in_words():
    ages = [age_text(years) for years in (3 / 365.25, 0.667, 7 / 12, 1, 1.5, 43.9)]
    assert ages == ["3 days", "8 months", "7 months", "1 year", "18 months", "43 years"]
    born = Patient(birth_date=dt.date(1961, 5, 2))
    assert patient_facts(born, dt.date(2021, 5, 1)) == ["born 1961-05-02 (59 years)"]
    assert bounds_text(Errors(50, None, 6.01)) == "a sample 50 µV, RMS 6.1 µV"
