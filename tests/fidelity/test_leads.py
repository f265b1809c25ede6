import json
from dataclasses import replace

import numpy as np
import pytest
import pywt

from ecgview import MISSING, Lead, Record, compare
from ecgview.errors import Cancelled, InvalidRequest
from ecgview.fidelity import Tolerances
from tests.fidelity.faults import with_noise, with_samples, with_value
from tests.synthetic import synthetic_ecg


@pytest.mark.parametrize("beats", [False, True])
def test_figures_follow_the_definitions_across_spans_and_gaps(beats):
    record = synthetic_ecg(1600)
    x = record.samples() + 1100
    x[0, 5000:9000] = MISSING
    record = with_samples(
        replace(record, leads=tuple(replace(each, baseline=1024) for each in record.leads)), x
    )
    y = np.where(x == MISSING, x, x + np.random.default_rng(0).integers(-3, 5, x.shape))
    for lead, a, b in zip(compare(record, with_samples(record, y), beats=beats).leads, x, y, strict=True):
        signal, error = (a[a != MISSING] - 1024) * 5.0, (a - b)[a != MISSING] * 5.0
        assert lead.prd == pytest.approx(100 * np.linalg.norm(error) / np.linalg.norm(signal))
        assert lead.prdn == pytest.approx(
            100 * np.linalg.norm(error) / np.linalg.norm(signal - signal.mean())
        )
        assert lead.rms == pytest.approx(np.sqrt(np.mean(error**2)))
        means = np.convolve(np.where(a == MISSING, np.nan, 5.0 * (b - a)), np.full(7, 1 / 7), "valid")
        assert lead.wave_error == pytest.approx(np.nanmax(np.abs(means)))
        assert (lead.max_error, lead.unit, lead.quality, lead.reason) == (20, "µV", "good", None)


@pytest.mark.parametrize(
    ("error", "quality"), [(19, "very good"), (20, "good"), (90, "good"), (91, "undetermined")]
)
def test_quality_classes(error, quality):
    record = Record.from_samples([1000, -1000], 360, [Lead("I")])
    assert compare(record, with_samples(record, record.samples() + error)).leads[0].quality == quality


def test_wedd_is_each_bands_prd_weighted_by_its_energy():
    record = synthetic_ecg(20, leads=1)
    record = with_samples(record, record.samples() + 1024)
    other = with_noise(record, 4)
    x, y = record.samples()[0].astype(float), other.samples()[0].astype(float)
    signal, error = (
        np.array([(band**2).sum() for band in pywt.wavedec(each, "bior4.4", level=5)])
        for each in (x - x.mean(), x - y)
    )
    lead = compare(record, other).leads[0]
    assert lead.wedd == pytest.approx(np.sum(signal / signal.sum() * 100 * np.sqrt(error / signal)), rel=0.01)
    assert lead.wedd < lead.prdn / 2


def test_a_flat_lead_has_no_prdn_and_says_why():
    record = with_value(synthetic_ecg(10), 0, slice(None), 0)
    lead = compare(record, with_value(record, 0, 700, 4)).leads[0]
    assert (lead.prd, lead.prdn, lead.wedd, lead.max_error) == (None, None, None, 20)
    assert "flat" in lead.reason
    assert compare(record, record).leads[0].prdn == 0


def test_lost_samples_are_never_counted_as_fine():
    record = synthetic_ecg(30)
    found = compare(record, with_value(with_noise(record, 30), 1, slice(4000, 4003), MISSING))
    assert (found.leads[1].lost_samples, found.leads[1].quality) == (3, "undetermined")
    assert "LOST" in found.leads[1].reason and "LOST" in found.findings()[0]
    fault = found.assessment.fault(found.assessment.ranking[0])
    assert (fault.lead, fault.text) == (1, "3 samples LOST")
    assert found.timeline.lost_samples.sum() == 3
    assert not compare(record, with_value(record, 1, 4000, MISSING)).assessment.within


def test_a_gap_filled_in_is_reported_but_is_no_error():
    whole = synthetic_ecg(30)
    found = compare(with_value(whole, 0, slice(4000, 5000), MISSING), whole)
    assert (found.leads[0].filled_samples, found.leads[0].max_error) == (1000, 0)
    assert "gap" in found.leads[0].reason
    assert len(found.beats.gained) == len(found.assessment.faulty) == 0


def test_a_lead_that_is_no_voltage_keeps_its_unit_and_has_no_tolerance():
    record = synthetic_ecg(20)
    record = replace(record, leads=(record.leads[0], Lead("ABP", 2, unit="mmHg")))
    found = compare(record, with_samples(record, record.samples() + np.array([[0], [100]])))
    assert (found.leads[1].unit, found.leads[1].rms) == ("mmHg", 50)
    assert found.assessment.within


def test_with_no_beats_the_verdict_says_what_is_unchecked():
    record = synthetic_ecg(1)
    record = replace(record, annotations=())
    assert "unchecked" in compare(record, with_noise(record)).findings()[0]


@pytest.mark.parametrize("beats", [False, True])
def test_a_wave_across_the_edge_of_a_span_is_seen(beats):
    record = synthetic_ecg(1600)
    samples = record.samples()
    edge = record.length // 2 if beats else next(record.spans())[1]
    samples[1, edge - 3 : edge + 4] += 5
    found = compare(record, with_samples(record, samples), beats=beats)
    assert found.leads[1].wave_error == np.nanmax(found.timeline.wave_error) == 25
    assert found.verdict.is_warning


@pytest.mark.parametrize(
    ("steps", "quick", "full"), [(0, "exact", "exact"), (1, "unchecked", "within"), (11, "beyond", "beyond")]
)
def test_without_beats_the_verdict_is_the_same_or_left_open(steps, quick, full):
    record = synthetic_ecg(10)
    found = [compare(record, with_noise(record, steps), beats=beats) for beats in (False, True)]
    assert [each.to_json()["verdict"]["level"] for each in found] == [quick, full]


AWKWARD = {
    "one sample": [5],
    "two samples": [5, -5],
    "all missing": [MISSING] * 2000,
    "flat": [7] * 4000,
    "full scale": np.random.default_rng(0).integers(-(2**31) + 9, 2**31 - 9, 4000),
    "mostly gap": np.where(np.arange(4000) % 97 < 3, np.arange(4000), MISSING),
}


@pytest.mark.parametrize(("rate", "unit"), [(360, "mV"), (0.02, "mV"), (25, "adu"), (8000, "uV")])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_signals_give_valid_json_with_reasons(name, rate, unit):
    record = Record.from_samples(AWKWARD[name], rate, [Lead("I", unit=unit)])
    x = record.samples()
    found = compare(record, with_samples(record, np.where(x == MISSING, x, x + 2)))
    lead = json.loads(json.dumps(found.to_json(), allow_nan=False))["leads"][0]
    assert lead["reason"] or None not in (lead["prd"], lead["prdn"], lead["rms"], lead["wedd"])
    assert (found.beats.edges[0], found.beats.edges[-1]) == (0, record.length)
    assert (np.diff(found.beats.edges) > 0).all()


def test_each_record_is_read_once_in_rising_order_and_progress_can_stop_it():
    record, spans = synthetic_ecg(1000, rate=125), []

    def read(start, stop, leads):
        spans.append((start, stop))
        return record.reader(start, stop, leads)

    def cancel(share):
        if share > 0:
            raise Cancelled

    compare(record, replace(record, reader=read))
    assert len(spans) > 2 and spans == sorted(spans)
    assert sum(stop - start for start, stop in spans) < 1.1 * record.length
    with pytest.raises(Cancelled):
        compare(record, record, progress=cancel)


@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf")])
def test_tolerances_must_be_positive(value):
    with pytest.raises(InvalidRequest, match="st tolerance"):
        Tolerances(st=value)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("length", [2, 3, 8, 9, 10, 11, 100, 1001])
def test_wedd_has_the_bands_of_pywavelets_at_any_length(length):
    x, y = np.random.default_rng(length).integers(-999, 999, (2, length))
    bands, errors = (pywt.wavedec(each * 1.0, "bior4.4", "symmetric", 5) for each in (x - x[0], x - y))
    bands[0] -= bands[0].mean()
    signal, error = (np.array([(band**2).sum() for band in each]) for each in (bands, errors))
    lead = compare(*(Record.from_samples(each, 360, [Lead("I")]) for each in (x, y))).leads[0]
    assert lead.wedd == pytest.approx(100 * np.sqrt(signal * error).sum() / signal.sum(), rel=1e-4)
