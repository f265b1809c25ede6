"""Neither the size of an ADC unit nor an extreme sampling rate may upset a method."""

import numpy as np
import pytest

from ecgview import Lead, Record, Settings, compare, compress, decompress, read, write
from ecgview.codec.header import HIGHEST_RATE, LOWEST_RATE
from ecgview.codec.methods import METHODS
from tests.synthetic import synthetic_ecg

TARGETS = [{"within": True}, {"rms": 15}, {"max_error": 40}, {"prd": 8}]
SETTINGS = [Settings(**target) for target in TARGETS] + [Settings(method, prdn=12) for method in METHODS]
MILLIVOLTS = synthetic_ecg(20, 250, gain=1e9, noise=0.01).samples() / 1e9


def with_decimals(decimals, rate=250, length=None):
    leads = [Lead(name, 10**decimals, resolution=32) for name in ("I", "II")]
    return Record.from_samples(np.rint(MILLIVOLTS[:, :length] * 10**decimals), rate, leads)


def named(settings):
    return f"{settings.method} {settings.target}"


@pytest.mark.parametrize("settings", SETTINGS, ids=named)
def test_more_decimals_cost_no_more_bytes(settings):
    coarse, fine = (len(compress(with_decimals(decimals), settings)) for decimals in (3, 9))
    assert fine < 1.1 * coarse


@pytest.mark.parametrize(
    "tolerances", [True, {"sample": 1e6, "wave": 1e6, "rms": 1e6, "qrs_peak": 2}], ids=str
)
def test_tolerances_hold_under_the_finest_units(tolerances):
    record, settings = with_decimals(9), Settings(within=tolerances)
    comparison = compare(record, decompress(compress(record, settings)), tolerances=settings.within)
    assert comparison.to_json()["tolerances"]["within"]


@pytest.mark.parametrize("rate", [LOWEST_RATE, 0.001, HIGHEST_RATE])
def test_every_rate_that_a_file_holds_can_be_coded_compared_and_exported(rate, tmp_path):
    record = with_decimals(3, rate, 600)
    for settings in [Settings(), Settings(cr=8), *SETTINGS]:
        decoded = decompress(compress(record, settings))
        assert max(lead.prdn for lead in compare(record, decoded).leads) < 20
    for ending in ("hea", "edf", "bdf", "csv"):
        write(decoded, tmp_path / f"copy.{ending}")
        assert read(tmp_path / f"copy.{ending}").rate == pytest.approx(rate, rel=1e-4)
