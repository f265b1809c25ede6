import json
import pickle
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from ecgview import MISSING, Record, Settings, Tolerances, compare, compress, decompress, read
from ecgview.codec.decoder import open_container
from ecgview.codec.methods.predictive.encoder import limits as limits_module
from ecgview.codec.methods.predictive.encoder import tolerances as search_module
from ecgview.codec.methods.predictive.penalty import NO_PENALTY
from ecgview.errors import InvalidRequest, UnreachableTarget
from ecgview.explain.preview import preview
from tests.codec.test_awkward_signals import SIGNALS
from tests.synthetic import synthetic_ecg

USUAL = Tolerances()
LOOSE = Tolerances(sample=500, wave=500, st=500, qrs_peak=500, rms=500, interval=None)


def checked(record, tolerances=USUAL):
    """A file's bytes, once its decoded samples pass the review and this test's own arithmetic."""
    content = compress(record, Settings(within=tolerances, signal_only=True), jobs=1)
    back = decompress(content, jobs=1)
    assert np.array_equal(back.samples() == MISSING, record.samples() == MISSING)
    width = max(round(0.02 * record.rate), 1)
    for lead, x, y in zip(record.leads, record.samples(), back.samples(), strict=True):
        if not lead.step_microvolts:
            assert np.array_equal(x, y)
            continue
        errors = np.where(x == MISSING, np.nan, (y.astype(float) - x) * lead.step_microvolts / (1 + 1e-8))
        assert not (np.abs(errors) > tolerances.sample).any()
        assert np.nansum(errors**2) <= tolerances.rms**2 * np.count_nonzero(x != MISSING)
        if len(x) >= width:
            assert not (np.abs(sliding_window_view(errors, width).mean(axis=1)) > tolerances.wave).any()
    assert compare(record, back, tolerances=tolerances).assessment.within
    return content


def in_blocks_of(samples):
    return patch("ecgview.codec.header._LONGEST_BLOCK", samples)


def random_case(seed):
    """A record, tolerances from far under an ADC unit to far over the signal, and a block length."""
    random = np.random.default_rng(seed)
    rate = random.choice([0.5, 30, 100, 128, 250, 257.3, 360, 500, 1000, 4000])
    gain = random.choice([20, 200, 333.3, -1000, 50_000])
    ecg = synthetic_ecg(
        random.integers(1, 5000) / rate,
        rate,
        random.integers(1, 5),
        seed,
        10 ** random.uniform(-3, -1),
        gain=gain,
    )
    samples = ecg.samples().astype(float)
    match random.integers(6):
        case 0:
            samples = random.normal(0, 0.03 * abs(gain), samples.shape).cumsum(axis=1)
        case 1:
            samples[random.random(samples.shape) < 0.01] += 2 * gain
        case 2:
            samples = np.clip(samples + 32_767 - 0.3 * abs(gain), -32_767, 32_767)
    samples = np.rint(samples)
    for _ in range(random.integers(4)):
        start = random.integers(ecg.length)
        samples[random.integers(len(samples)), start : start + random.choice([1, 3, 200])] = MISSING
    leads = [replace(lead, unit="mmHg") if index == 3 else lead for index, lead in enumerate(ecg.leads)]
    record = Record.from_samples(samples, rate, leads, annotations=ecg.annotations * int(random.integers(2)))
    own = {name: usual * 10 ** random.normal(0, 0.6) for name, usual in vars(USUAL).items()}
    return (
        record,
        Tolerances(**own),
        int(random.choice([ecg.length, ecg.length // random.integers(2, 7) + 1])),
    )


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_the_tolerances_hold_on_any_signal_at_any_rate_in_any_blocks(seed):
    record, tolerances, block = random_case(seed)
    with in_blocks_of(block):
        checked(record, tolerances)


@pytest.mark.parametrize("name", SIGNALS)
def test_an_awkward_signal_passes_its_own_review(name):
    checked(SIGNALS[name])


@pytest.mark.parametrize("value", [1e-30, 1e30])
def test_absurd_tolerances_are_kept_too(value):
    checked(synthetic_ecg(4), Tolerances(**dict.fromkeys(vars(USUAL), value)))


@pytest.mark.parametrize("name", ["wave", "st", "qrs_peak"])
def test_a_figure_across_two_blocks_is_kept_and_the_final_check_would_see_it_broken(name):
    record, tolerances = synthetic_ecg(12, leads=1, noise=0.02, gain=1000), replace(LOOSE, **{name: 6})
    block_limits = limits_module.block_limits
    with in_blocks_of(260):
        checked(record, tolerances)
        with (
            patch.object(
                search_module,
                "block_limits",
                lambda block, budget: block_limits(block, replace(budget, shared_edges=())),
            ),
            pytest.raises(UnreachableTarget, match="tolerance is not met"),
        ):
            compress(record, Settings(within=tolerances))


def test_a_missing_p_wave_is_not_drawn_and_an_extra_one_is_not_erased():
    clean = synthetic_ecg(40, leads=1, ectopic_every=0, noise=0.01, gain=1000)
    time = np.arange(clean.length) / clean.rate
    missing, extra = (
        clean.annotations[beat].sample / clean.rate + delay for beat, delay in ((30, -0.17), (40, 0.45))
    )
    changes = [
        height * np.exp(-0.5 * ((time - at) / 0.025) ** 2) for at, height in ((missing, -90), (extra, 70))
    ]
    record = Record.from_samples(np.rint(clean.samples() + sum(changes)), clean.rate, clean.leads)
    kept = decompress(checked(record)).samples()[0] - clean.samples()[0]
    assert all(kept @ change / (change @ change) > 0.75 for change in changes)


def test_bits_go_where_a_limit_is_broken():
    record = synthetic_ecg(40, noise=0.008)
    size = len(checked(record))
    assert size < 0.6 * len(compress(record, Settings(max_error=10, signal_only=True)))
    assert len(checked(record, replace(USUAL, st=3))) < 1.5 * size
    assert len(checked(record, LOOSE)) < 0.6 * size


def test_the_penalty_leaves_less_to_repair():
    record = synthetic_ecg(60, noise=0.008, gain=1000)
    with_penalty = preview(record, Settings(within=USUAL)).inspection.byte_shares["repairs"]
    with patch.object(search_module, "penalty_for", return_value=NO_PENALTY):
        assert with_penalty < 0.8 * preview(record, Settings(within=USUAL)).inspection.byte_shares["repairs"]


def test_the_teaching_steps_show_the_repairs_bringing_the_error_within_its_tolerance():
    shown = preview(
        synthetic_ecg(30, leads=1, noise=0.008, gain=1000), Settings(within=replace(LOOSE, wave=10))
    )
    steps = {step.title: step.view for step in shown.inspection.steps}
    assert 0 < np.count_nonzero(steps["Repairs"].series[0]["repairs"]) < 0.2 * shown.original.length
    means = steps["Error over 20 ms"].series[0]
    assert means["+ tolerance"] == pytest.approx(0.01)  # mV
    assert np.abs(means["after repairs"][4:-4]).max() <= 0.010001 < np.abs(means["before repairs"]).max()


def test_the_tolerances_survive_the_file_json_and_pickling():
    own = Settings(within=Tolerances(wave=12.5, rms=1 / 3), signal_only=True)
    assert Settings(**json.loads(json.dumps(own.keywords()))) == pickle.loads(pickle.dumps(own)) == own
    header = open_container(compress(synthetic_ecg(2), own)).header
    assert (header.settings, header.version) == (own, 3)
    assert Settings(within=True).within == USUAL
    assert own.replace(cr=8).within is None
    assert str(own.target) == "within tolerances (20 ms mean 12.5 µV, RMS 0.333333 µV)"


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"within": 25}, TypeError, "Tolerances"),
        ({"within": {"peak": 25}}, InvalidRequest, "not 'peak'"),
        ({"within": {"st": 0}}, InvalidRequest, "above zero"),
        ({"within": USUAL, "rms": 10}, InvalidRequest, "one target"),
        ({"within": USUAL, "method": "spiht2d"}, InvalidRequest, "only predictive"),
    ],
)
def test_wrong_tolerances_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        Settings(**arguments)


@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/208", "ptbxl/HR00003"])
def test_on_real_records_all_the_tolerances_cost_little_more_than_rms_alone(shared, name):
    record = read(shared / "data" / f"{name}.hea").select(duration=30)
    assert len(checked(record)) < 1.2 * len(compress(record, Settings(rms=10, signal_only=True)))
