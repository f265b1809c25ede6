import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from ecgview import MISSING, Lead, Record, compare, read, write
from ecgview.errors import InvalidRequest
from ecgview.fidelity import align
from tests.fidelity.faults import with_value
from tests.synthetic import synthetic_ecg

RECORD = synthetic_ecg(20.3, leads=3)


def renamed(record, *names):
    return replace(
        record, leads=tuple(replace(lead, name=name) for lead, name in zip(record.leads, names, strict=True))
    )


def exported(record):
    """As from a format that forgets where a selection came from."""
    return replace(record, first_sample=0, source_leads=())


def errors(original, other):
    return {lead.name: lead.max_error for lead in compare(original, other, beats=False).leads}


def test_a_span_of_some_leads_is_found_and_the_rest_is_noted():
    found = compare(RECORD, RECORD.select(leads=["V1", "I"], start=5, duration=4))
    assert [(lead.name, lead.max_error) for lead in found.leads] == [("V1", 0), ("I", 0)]
    assert (found.seconds(0), found.length) == (5, 4 * 360)
    assert "5.0 s to 9.0 s" in found.notes[0] and "'II'" in found.notes[1]


def test_a_selection_matches_its_own_export_either_way_round():
    part = RECORD.select(leads=[2], start=5, duration=4)
    assert errors(part, exported(part)) == errors(exported(part), part) == {"V1": 0}


def test_a_span_that_nothing_places_is_said_to_be_a_guess():
    assert "is taken to start with" in compare(RECORD, exported(RECORD.select(start=5, duration=4))).notes[0]


def test_an_exported_span_is_placed_by_its_start_time_past_midnight():
    timed = replace(RECORD, start_time=dt.time(23, 59, 58))
    assert set(errors(timed, exported(timed.select(start=5, duration=4))).values()) == {0}


def test_other_gains_units_and_baselines_come_back_in_the_originals_steps():
    original = with_value(RECORD, 0, slice(10, 20), MISSING)
    x = original.samples()
    leads = [Lead(lead.name, -2, 77, "uV") for lead in original.leads]
    other = Record.from_samples(np.where(x == MISSING, x, 77 - x.astype(np.int64) * 10), 360, leads)
    assert np.array_equal(align(original, other)[1].samples(), x)


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".csv"])
def test_an_export_is_identical_to_its_original(tmp_path, suffix):
    write(RECORD, tmp_path / f"copy{suffix}")
    found = compare(RECORD, read(tmp_path / f"copy{suffix}"))
    assert (found.length, [lead.max_error for lead in found.leads]) == (RECORD.length, [0, 0, 0])


def test_leads_are_matched_by_any_spelling_and_twins_by_position():
    assert errors(RECORD, renamed(exported(RECORD.select(leads=[2, 0])), "ECG v1", "Lead I")) == {
        "V1": 0,
        "I": 0,
    }
    twins = renamed(RECORD, "ECG", "ECG", "ECG")
    assert errors(twins, twins.select(leads=[1])) == {"ECG": 0}


def test_unnamed_columns_are_paired_by_position_with_a_note():
    assert "position" in compare(RECORD, renamed(RECORD, "a", "b", "c"), beats=False).notes[0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(RECORD, rate=250), "360 Hz and at 250 Hz"),
        (synthetic_ecg(30, leads=3), "does not lie within"),
        (replace(RECORD, first_sample=9000, length=100), "does not lie within"),
        (renamed(RECORD.select(leads=[0]), "V6"), "'V6' matches no single lead"),
        (replace(RECORD, leads=(Lead("I", unit="mmHg"), *RECORD.leads[1:])), "mmHg"),
    ],
)
def test_records_that_do_not_match_are_refused(other, message):
    with pytest.raises(InvalidRequest, match=message):
        align(RECORD, other)
