import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ecgview import MISSING, Lead, Record, Tolerances, compare, fidelity
from ecgview.fidelity.intervals import TITLES, interval_notes
from tests.synthetic import timed_ecg


def measured(record):
    return compare(record, record).intervals.original


def assert_near(intervals, pr=160, qrs=90, qt=400):
    # Smoothing widens a QRS with corners as sharp as these.
    assert (intervals.pr, intervals.qrs, intervals.qt) == pytest.approx((pr, qrs + 10, qt + 5), abs=12)
    assert intervals.reason is None


def changed(record, change):
    return Record.from_physical(change(record.physical()), record.rate, record.leads)


def with_gap(record, start, stop, leads=slice(None)):
    samples = record.samples()
    samples[leads, round(start * record.rate) : round(stop * record.rate)] = MISSING
    return Record.from_samples(samples, record.rate, record.leads)


@pytest.mark.parametrize(("rate", "leads"), [(125, 1), (250, 2), (360, 1), (500, 8), (1000, 3)])
def test_known_intervals_are_found_at_any_rate_and_in_any_number_of_leads(rate, leads):
    found = measured(timed_ecg(rate=rate, leads=leads))
    assert_near(found)
    assert found.heart_rate == pytest.approx(60 / 0.9, abs=0.2)
    assert found.qtc == pytest.approx(found.qt / 0.9 ** (1 / 3), abs=1)


@pytest.mark.parametrize(
    ("rr", "pr", "qrs", "qt"), [(1500, 320, 90, 560), (900, 200, 160, 480), (520, 130, 80, 300)]
)
def test_slow_wide_and_fast_beats(rr, pr, qrs, qt):
    assert_near(measured(timed_ecg(rr=[rr], pr=pr, qrs=qrs, qt=qt)), pr, qrs, qt)


def test_an_exact_copy_differs_by_nothing_and_a_noisy_one_by_little():
    record = timed_ecg()
    assert compare(record, record).intervals.difference == dict.fromkeys(TITLES, 0)
    noisy = changed(record, lambda x: x + np.random.default_rng(1).normal(0, 0.01, x.shape))
    assert compare(record, noisy).intervals.difference == pytest.approx(dict.fromkeys(TITLES, 0), abs=4)


@pytest.mark.parametrize(("name", "longer"), [("pr", 190), ("qrs", 120), ("qt", 430)])
def test_a_lengthened_interval_shows_and_the_others_stay(name, longer):
    difference = compare(timed_ecg(), timed_ecg(**{name: longer})).intervals.difference
    expected = {"pr": 0, "qrs": 0, "qt": 0, name: 30}
    assert {each: difference[each] for each in expected} == pytest.approx(expected, abs=5)


def test_wander_hum_and_one_noisy_lead_do_not_move_the_marks():
    time = np.arange(5000) / 500

    def spoil(x):
        x[0] += np.random.default_rng(2).normal(0, 0.2, 5000)
        return x + 0.3 * np.sin(2 * np.pi * 0.15 * time) + 0.05 * np.sin(2 * np.pi * 50 * time)

    assert_near(measured(changed(timed_ecg(leads=8), spoil)))


@pytest.mark.parametrize("seconds", [10, 11, 200])
def test_in_bigeminy_the_beat_that_is_not_premature_is_measured(seconds):
    found = measured(timed_ecg(seconds, rate=250, rr=[600, 1200], ectopic=True))
    assert_near(found)
    assert found.heart_rate == pytest.approx(60 / 0.9, abs=2.5)


def test_a_paced_qrs_starts_after_the_spike():
    record = timed_ecg(qrs=160, pr=None)

    def pace(x):
        x[:, 300 - 8 :: 450] += 4
        return x

    found = measured(changed(record, pace))
    assert found.qrs == pytest.approx(measured(record).qrs, abs=6) and found.pr is None


@pytest.mark.parametrize("seed", range(4))
def test_fibrillation_has_no_pr(seed):
    random = np.random.default_rng(seed)
    waves = 0.06 * np.sin(2 * np.pi * np.cumsum(random.normal(6, 8, 5000)) / 500)
    found = measured(changed(timed_ecg(pr=None, rr=random.uniform(600, 1100, 20)), lambda x: x + waves))
    assert found.pr is None and "fibrillation" in found.reason and found.qrs


@pytest.mark.parametrize(("conduction", "misses"), [(2, 0), (3, 2), (4, 0), (5, 0)])
def test_flutter_has_no_pr_though_its_waves_keep_step_with_the_qrs(conduction, misses):
    """At 3:1 the QRS and the T wave can hide two waves of the three, which leaves one like a P wave."""
    record, found = timed_ecg(rate=250, pr=None, rr=[220 * conduction], qt=320), []
    for phase in (0, 0.25, 0.5, 0.75):
        cycle = (np.arange(2500) / 55 + phase) % 1
        for shape in (([0, 0.3, 1], [-0.1, 0.1, -0.1]), ([0, 0.2, 0.4], [0, 0.15, 0])):
            waves = np.interp(cycle, *shape)
            found.append(measured(changed(record, lambda x, waves=waves: x + waves)))
    assert all(each.qrs for each in found)
    assert sum(each.pr is not None for each in found) <= misses


def test_a_wave_that_the_reconstruction_lost_is_named():
    intervals = compare(timed_ecg(), timed_ecg(pr=None, qt=None)).intervals
    assert intervals.original.reason is None and set(intervals.other.reasons) == {"pr", "qt", "qtc"}
    assert intervals.difference["pr"] is None and abs(intervals.difference["qrs"]) <= 2
    assert interval_notes(intervals)[0].startswith("Reconstruction. No ")


def test_a_flat_reconstruction_has_no_intervals():
    intervals = compare(timed_ecg(), changed(timed_ecg(), np.zeros_like)).intervals
    assert_near(intervals.original)
    assert set(intervals.other.reasons) == set(TITLES)


def chaos(x):
    cycles = np.cumsum(np.random.default_rng(0).normal(5, 6, x.shape[1])) / 500
    return np.sin(2 * np.pi * cycles + np.arange(len(x))[:, None])


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (timed_ecg(2), "fewer than 3"),
        (timed_ecg(rate=80), "under 100 Hz"),
        (replace(timed_ecg(leads=1), leads=(Lead("ABP", 1000, unit="mmHg"),)), "voltage"),
        (changed(timed_ecg(), np.zeros_like), "fewer than 3"),
        (with_gap(timed_ecg(), 0, 10), "fewer than 3"),
        (changed(timed_ecg(), chaos), "ventricular fibrillation"),
        (changed(timed_ecg(), lambda x: np.random.default_rng(0).normal(0, 0.2, x.shape)), "noise"),
    ],
)
def test_where_nothing_can_be_measured_the_reason_is_given(record, cause):
    fields = compare(record, record).to_json()["intervals"]["original"]
    assert cause in fields.pop("reason")
    assert fields == dict.fromkeys(TITLES)


def test_gaps_and_a_lost_lead_are_left_out_of_both_records():
    record = changed(
        timed_ecg(20), lambda x: x + np.random.default_rng(0).normal(0, [[0], [0], [0.1]], x.shape)
    )
    intervals = compare(record, with_gap(with_gap(record, 5, 8.5), 0, 20, 2)).intervals
    assert_near(intervals.other)
    assert intervals.leads == ("I", "II")
    assert intervals.other.heart_rate == pytest.approx(60 / 0.9, abs=0.2)
    assert intervals.difference == pytest.approx(dict.fromkeys(TITLES, 0), abs=0.1)


def test_a_long_record_is_sampled_from_end_to_end():
    parts = [timed_ecg(90, rate=125, leads=1, qt=qt).samples() for qt in (400, 460, 460, 460)]
    record = Record.from_samples(np.hstack(parts), 125, [Lead("I", 1000)])
    intervals = compare(record, record).intervals
    assert_near(intervals.original, qt=460)
    assert 100 < intervals.beats <= 120


def test_json_has_both_records_and_the_difference():
    fields = json.loads(json.dumps(compare(timed_ecg(), timed_ecg(qt=440)).to_json(), allow_nan=False))
    original, other, difference = (fields["intervals"][each] for each in ("original", "other", "difference"))
    assert list(original) == list(other) == ["heart_rate", "pr", "qrs", "qt", "qtc", "reason"]
    assert difference["qt"] == other["qt"] - original["qt"] > 30
    assert "intervals" not in compare(timed_ecg(), timed_ecg(), beats=False).to_json()


ONLY_INTERVALS = Tolerances(sample=5000, wave=5000, st=5000, qrs_peak=5000, rms=5000)


def test_a_moved_or_lost_interval_is_beyond_the_tolerances_and_a_gained_one_is_not():
    found = compare(timed_ecg(), timed_ecg(pr=None, qt=430), tolerances=ONLY_INTERVALS)
    before, after = found.intervals.original.qt, found.intervals.other.qt
    assert found.verdict.level == "beyond"
    assert found.verdict.reason.startswith(f"PR is lost and QT goes from {before} to {after} ms;")
    assert "Intervals beyond 10 ms: 2 of 3." in found.findings()[1]
    fields = found.to_json()["tolerances"]
    assert (fields["interval"], fields["within"], fields["intervals_beyond"]) == (10, False, ["pr", "qt"])
    just = replace(found, tolerances=replace(ONLY_INTERVALS, interval=after - before))
    assert just.assessment.intervals_beyond == ["pr"]
    assert compare(timed_ecg(pr=None), timed_ecg(), tolerances=ONLY_INTERVALS).verdict.level == "within"


def test_an_interval_that_moves_in_a_part_of_a_file_is_neither_passed_nor_failed():
    whole, part = timed_ecg(20), timed_ecg(20, qt=430).excerpt(0, 5000)
    verdict = fidelity.compare(whole, part, whole=whole, tolerances=ONLY_INTERVALS).verdict
    assert verdict.level == "unchecked" and "in this part QT goes from" in verdict.reason


def test_taking_the_noise_out_of_one_lead_moves_no_mark():
    """Compression does that. The lead's longer QT must not then count for more."""
    clean = changed(timed_ecg(), lambda x: np.vstack([x[:2], 2 * timed_ecg(qt=460).physical()[2:]]))
    noisy = changed(clean, lambda x: x + np.random.default_rng(0).normal(0, [[0], [0], [0.15]], x.shape))
    assert measured(clean).qt - measured(noisy).qt > 20
    assert abs(compare(noisy, clean).intervals.difference["qt"]) <= 10


def test_a_growing_ripple_on_the_t_wave_moves_its_end_by_small_steps():
    since = (np.arange(5000) * 2 - 600) % 900
    ripple = np.exp(-0.5 * ((since - 385) / 10) ** 2) * 0.001
    ends = [measured(changed(timed_ecg(), lambda x, by=by: x + by * ripple)).qt for by in range(0, 120, 4)]
    assert np.abs(np.diff(ends)).max() <= 6


def test_a_calibration_pulse_is_no_beat():
    def calibrate(x):
        x[:, 4900:] = 0
        x[:, 5300:5400] = 1
        return x

    record = changed(timed_ecg(11), calibrate)
    found = compare(record, changed(record, lambda x: gaussian_filter1d(x, 5)))
    assert (found.beats.detected, len(found.beats.gained)) == (11, 0)
    assert found.intervals.original.heart_rate == pytest.approx(60 / 0.9, abs=0.2)
