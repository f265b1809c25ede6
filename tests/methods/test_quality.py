"""Floors under each method's quality, on the built-in example and against the papers."""

import numpy as np
import pytest

from ecgview import read
from ecgview.codec.methods import WAVELETS
from tests.methods.trips import lead_errors, size


def prdn(record, method, **keywords):
    return lead_errors("prdn", record, method, **keywords).mean()


@pytest.mark.parametrize(
    ("method", "most"),
    [("spiht2d", 4.5), ("spiht3d", 4.5), ("spiht1d", 4.65), ("espiht", 4.65), ("sec", 7.5), ("qrs2d", 15.6)],
)
def test_the_example_at_cr_16(example, method, most):
    assert prdn(example, method, cr=16) < most


@pytest.mark.parametrize("cr", [8, 16, 32])
def test_reordering_helps(example, cr):
    assert prdn(example, "spiht2d", cr=cr, scenario="O") < prdn(example, "spiht2d", cr=cr, scenario="N")


def test_every_wavelet_gives_its_own_sound_result(example):
    figures = [prdn(example.select(duration=30), "spiht2d", cr=12, wavelet=name) for name in WAVELETS]
    assert len(set(figures)) == len(WAVELETS)
    assert max(figures) < 1.35 * min(figures)


def test_in_plain_bits_espiht_is_smaller_than_spiht_and_arithmetic_coding_smaller_still(example):
    spiht, espiht = (size(example, method, prdn=5, coding="plain") for method in ("spiht1d", "espiht"))
    assert size(example, "espiht", prdn=5) < espiht < 0.98 * spiht


def test_a_low_epe_costs_quality(example):
    assert prdn(example, "sec", cr=6, epe=60) > 1.1 * prdn(example, "sec", cr=6, epe=100)


@pytest.mark.parametrize(
    ("method", "option", "values"),
    [
        ("spiht2d", "clusters", (1, 3, 16)),
        ("espiht", "parts", (1, 2, 7)),
        ("sec", "cycles_per_row", (1, 2, 7)),
        ("qrs2d", "groups", (3, 5)),
        ("qrs2d", "entropy", (100, 90)),
    ],
)
def test_an_option_changes_the_file_and_the_target_still_holds(example, method, option, values):
    record = example.excerpt(0, 14401)
    figures = [prdn(record, method, prdn=4, **{option: value}) for value in values]
    assert len(set(figures)) == len(values)
    assert 3.7 < min(figures) <= max(figures) <= 4


@pytest.mark.parametrize(
    ("method", "names", "seconds", "cr", "published"),
    [
        ("spiht2d", "100 101 102 103 107 117 118 119 201 209 212 215 217 219 234", 120, 32, 4.64),
        ("espiht", "100 107 111 112 115 116 117 118 119 121 207 213 214 231", 60, 16, 3.52),
        ("spiht1d", "117", 600, 8, 1.18),
        ("sec", "104 107 111 112 115 116 117 118 119", 120, 24, 5.61),
    ],
)
def test_a_method_reaches_its_papers_mean_prd(shared, method, names, seconds, cr, published):
    records = (read(shared / "data" / "mitdb" / f"{name}.hea") for name in names.split())
    figures = [
        lead_errors("prd", each.select(leads=[0], duration=seconds), method, cr=cr) for each in records
    ]
    assert np.mean(figures) < published


def test_qrs2d_reaches_its_papers_prd_with_the_offset_in(shared):
    record = read(shared / "data" / "mitdb" / "100.hea").select(leads=[0], duration=600)
    with_offset = 5 * np.sqrt(np.mean(record.samples().astype(float) ** 2))
    assert 100 * lead_errors("rms", record, "qrs2d", cr=15.3)[0] / with_offset < 0.502
